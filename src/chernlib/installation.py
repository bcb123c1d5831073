"""Where this installation keeps its files."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def project_root() -> Path:
    """Where the Snakefile and its companions are: the checkout, or their copy inside a wheel."""
    bundled = PACKAGE / "_project"
    return bundled if bundled.is_dir() else PACKAGE.parents[1]
