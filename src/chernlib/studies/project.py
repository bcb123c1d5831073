"""Copies of the project: the working copy of `chernlib init`, and the archive of a run."""

import copy
import gzip
import hashlib
import io
import tarfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..storage.files import write_atomically
from ..storage.provenance import PACKAGE, commit, project_root
from .model_spec import ModelSpec

WORKFLOW = ("Snakefile", "config", "examples", "workflow", "profiles", "environment.yml", "results/reference")
BUILD = ("pyproject.toml", "requirements.lock", "Makefile", "README.md", "LICENSE", "CITATION.cff", "docs")
_SOURCE_TIME, _RESULT_TIME = 1.7e9, 1.7e9 + 60  # Snakemake must find the results newer than the sources

_HOW_TO = """This is an archived chernlib run, "{name}". It needs Python 3.11+ and make.

Check the files:             sha256sum -c SHA256SUMS
Redraw, without integrating: rm -r results/{name}/figures && make run CONFIG=config/archived.yaml
Recompute and compare:       rm -r results/{name} && make verify CONFIG=config/archived.yaml

The comparison is with the archived tables, which are also in results/reference/{name}/tables.
"""


def _files(root: Path, names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    for name in names:
        for file in [root / name] if (root / name).is_file() else sorted((root / name).rglob("*")):
            path = file.relative_to(root)
            if file.is_file() and not {"__pycache__", "_project"} & set(path.parts):
                yield path.as_posix(), file.read_bytes()


def init(folder: str | Path) -> None:
    """Lay out the workflow in `folder`. A file there that differs from ours is never overwritten."""
    files = {Path(folder) / name: data for name, data in _files(project_root(), WORKFLOW)}
    if not files:
        raise InputError(
            "This installation of chernlib has no copy of the workflow. Install it again with pip."
        )
    for path, data in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != data):
            raise InputError(
                f"{path} already exists and differs, so nothing was written. Choose another folder."
            )
    for path, data in files.items():
        if not path.exists():
            write_atomically(path, data)


def archive(
    output: str | Path, values: dict[str, Any], model_folder: str | Path, results: Iterable[str]
) -> None:
    """Pack the sources, the merged config, the user's model and the given result files, with checksums."""
    name, values = values["name"], copy.deepcopy(values)
    sources = dict(_files(project_root(), WORKFLOW + BUILD))
    sources |= _files(Path(), ("Snakefile", "workflow", "profiles", "config/paper.yaml"))  # as they were run
    sources |= {f"src/{path}": data for path, data in _files(PACKAGE.parent, [PACKAGE.name])}
    if "model" in values:
        model = ModelSpec(values["model"], Path(model_folder))
        sources |= {f"config/model/{path}": data for path, data in _files(model.folder, model.files)}
        if model.files:
            values["model"][model.kind] = f"model/{model.spec[model.kind]}"
    sources["config/archived.yaml"] = yaml.safe_dump(values, sort_keys=False).encode()
    sources |= {"COMMIT": f"{commit()}\n".encode(), "ARCHIVE.txt": _HOW_TO.format(name=name).encode()}
    outputs = dict(_files(Path(), results))
    sources |= {
        path.replace("results/", "results/reference/", 1): data
        for path, data in outputs.items()
        if "/tables/" in path
    }
    members = sources | outputs
    members["SHA256SUMS"] = "".join(
        f"{hashlib.sha256(members[path]).hexdigest()}  {path}\n" for path in sorted(members)
    ).encode()

    buffer = io.BytesIO()
    with (
        gzip.GzipFile(fileobj=buffer, mode="wb", mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w") as tar,
    ):
        for path in sorted(members):
            info = tarfile.TarInfo(f"chernlib-{name}/{path}")
            info.size, info.mtime = len(members[path]), _RESULT_TIME if path in outputs else _SOURCE_TIME
            info.mode = 0o755 if members[path].startswith(b"#!") else 0o644
            tar.addfile(info, io.BytesIO(members[path]))
    write_atomically(output, buffer.getvalue())
