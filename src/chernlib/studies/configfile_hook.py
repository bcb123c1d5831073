"""Lets `snakemake --configfile` open every file that we can read.

Snakemake parses that file itself, as UTF-8 only, before it reads the Snakefile. The default profile
is evaluated earlier still, and calls `install`. The Snakefile reads the file again with our reader,
so a file that Snakemake cannot parse may count as empty here: our reader takes it, or names the line.
"""

from typing import Any


def install() -> None:
    """Wrap Snakemake's reader, where this version of Snakemake has it in the known place."""
    from snakemake.settings import types

    original = getattr(types, "load_configfile", None)

    def load_configfile(path: Any) -> Any:
        try:
            return original(path) if original else {}
        except Exception:
            return {}

    types.load_configfile = load_configfile
