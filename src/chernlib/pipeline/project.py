"""The project that `chernlib init` lays out. It includes the installed workflow, so upgrades reach it."""

from pathlib import Path

from ..errors import InputError
from ..installation import project_root
from ..storage.files import files_under, write_atomically


def init(folder: str | Path) -> None:
    """Lay out a project in `folder`. A file there that differs from ours is never overwritten."""
    root = project_root()
    template = dict(files_under(root / "workflow/template", ["."]))
    if not template:
        raise InputError(
            "This installation of chernlib has no copy of the workflow. Install it again with pip."
        )
    companions = dict(files_under(root, ["examples", "profiles", "environment.yml"]))
    files = {Path(folder) / name: data for name, data in (template | companions).items()}

    for path, data in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != data):
            raise InputError(
                f"{path} already exists and differs, so nothing was written. Choose another folder."
            )
    for path, data in files.items():
        if not path.exists():
            write_atomically(path, data)
