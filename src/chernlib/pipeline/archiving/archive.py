"""Packing a run: its results, its config, its model, the user's own rules, and chernlib itself."""

import gzip
import hashlib
import io
import json
import os
import sys
import tarfile
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import yaml

from ...errors import InputError
from ...experiments.jobs.plan import Plan
from ...installation import PACKAGE, project_root
from ...storage.files import files_under, write_atomically
from ...storage.provenance import commit
from . import reproduce
from .model_files import archived_models
from .own_files import OwnFiles
from .packages import imported_by, pins
from .trial import Trial, try_models

PLUGIN = "snakemake_logger_plugin_chernlib"
WORKFLOW = ("Snakefile", "config", "examples", "workflow", "profiles", "environment.yml", "results/reference")
BUILD = (
    "pyproject.toml",
    "requirements.lock",
    "Makefile",
    "README.md",
    "CONTRIBUTING.md",
    "LICENSE",
    "CITATION.cff",
    "docs",
)

# The dates of the members are fixed, so that equal runs give equal archives.
_SOURCE_TIME = 1.7e9
_RESULT_TIME = _SOURCE_TIME + 60  # Snakemake must find the results newer than the sources

_HOW_TO = """This is an archived chernlib run, "{name}". It was made with Python {python}.
With that or a later one, and with access to pip's index,

    python3 reproduce.py

copies it into a new folder, and leaves this one alone. There it checks the files, installs the pinned
packages, redraws the figures without the model, computes everything again, and compares the answers.

`sha256sum -c SHA256SUMS` checks the files alone. To restyle a figure, edit the config in a copy of this
folder, and run `make redraw CONFIG=config/archived.yaml` there.

results/                   the run, and under reference/ its tables once more
config/archived.yaml       the whole config
config/model/              the model's own modules and data
project/                   the project's own Snakefile and scripts, if it had any
requirements.lock          the packages of chernlib
requirements-run.lock      those that the run had beyond them, or in other versions

If the model opens a data file by an absolute path, put the copy back at that path, or edit the path.
"""
_UNSEEN_FILE = (
    "The model reads something that was not seen being read. List it under model.data, and archive again. "
    "Until then the archive can be redrawn, but not recomputed."
)
_SOURCE_SUFFIXES = (".py", ".smk", ".ipynb", "Snakefile", "snakefile")

Members = dict[str, bytes]  # by their paths in the archive


def archive(output: str | Path, plan: Plan, results: Iterable[str], own: OwnFiles) -> list[str]:
    """Pack a run and these files of it, with checksums. Returns what the user should know is amiss."""
    if not plan.computes:
        raise InputError("An archive needs the model, so it cannot be made with compute: false.")
    models = archived_models(plan)
    values = dict(models.values)
    if plan.studies:
        values["retry_failed"] = False  # a run in the archive is not to change it
    archived = replace(plan, values=values, model_folders=models.folders, confirmed={})
    of_run = _files_of_run(plan, [*results, *plan.files()])
    of_run[f"results/{plan.name}/plan/run.json"] = json.dumps(archived.as_json()).encode()

    trial = Trial([], [])
    if models.files:
        trial = try_models(models.files | of_run, plan.name)
    faults = [f"{fault} {_UNSEEN_FILE}" for fault in trial.faults]
    faults += [f"{file} has not been made, so it is not in the archive." for file in own.left_out]

    sources = _placed(own.sources, "project")
    outputs = _placed(own.outputs) | of_run
    code = _code()
    members = models.files | sources | _placed(own.data) | code | outputs
    for path, data in (_placed(own.data) | _placed(own.outputs)).items():
        if code.get(path, data) != data:  # both are kept, and chernlib's in its place
            members |= {path: code[path], f"project/{path}": data}

    members |= _environment(models.files | sources | {"Snakefile": code["Snakefile"]}, trial.modules)
    members |= _instructions(plan.name, own, faults)
    members[reproduce.CONFIG] = yaml.safe_dump(values, sort_keys=False, allow_unicode=True).encode()
    for path in [path for path in members if path.startswith(f"results/reference/{plan.name}/")]:
        del members[path]
    for path, data in of_run.items():
        if path.startswith(f"results/{plan.name}/tables/"):
            members[path.replace("results/", "results/reference/", 1)] = data
    members[reproduce.CHECKSUMS] = _checksums(members)
    write_atomically(output, _packed(f"chernlib-{plan.name}", members, outputs))
    return faults


def _files_of_run(plan: Plan, files: Iterable[str]) -> Members:
    """In the archive they are in results/, whatever a module's prefix was."""
    within = [Path(file).relative_to(plan.results_folder).as_posix() for file in files]
    return {f"results/{path}": data for path, data in files_under(Path(plan.results_folder), within)}


def _path_in_archive(file: str | Path) -> str:
    """That from the working folder. What lies outside it goes under outside/."""
    parts = Path(os.path.relpath(file)).parts
    if parts[0] == os.pardir:
        parts = ("outside", *(part for part in parts if part != os.pardir))
    return "/".join(parts)


def _placed(files: Iterable[str], folder: str = "") -> Members:
    """Files and folders of the user's."""
    members = {}
    for file in map(Path, files):
        for path, data in files_under(file.parent, [file.name]):
            members[Path(folder, _path_in_archive(file.parent / path)).as_posix()] = data
    return members


def _code() -> Members:
    """The workflow and the package."""
    members = dict(files_under(project_root(), WORKFLOW + BUILD))
    members |= {f"src/{path}": data for path, data in files_under(PACKAGE.parent, [PACKAGE.name, PLUGIN])}
    members["COMMIT"] = f"{commit()}\n".encode()
    return members


def _environment(users_files: Members, loaded: Iterable[str]) -> Members:
    """The pins for the modules that the user's code names, and for those that building the models loaded."""
    modules = set(loaded)
    for path, data in users_files.items():
        if path.endswith(_SOURCE_SUFFIXES):
            modules |= imported_by(data)
    found = pins(modules)
    heading = "# What this run had beyond requirements.lock, or in another version."
    return found.wheels | {reproduce.PINS: "\n".join([heading, *found.lines, ""]).encode()}


def _instructions(name: str, own: OwnFiles, faults: list[str]) -> Members:
    """For people, and for the script that checks the archive."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    text = "\n".join([_HOW_TO.format(name=name, python=python), *faults])
    manifest = {
        "name": name,
        "snakefile": own.snakefile and f"project/{_path_in_archive(own.snakefile)}",
        "own_outputs": [
            path for path in map(_path_in_archive, own.to_make) if not path.startswith("outside/")
        ],
    }
    return {
        "ARCHIVE.txt": text.encode(),
        reproduce.MANIFEST: json.dumps(manifest, indent=1).encode(),
        "reproduce.py": Path(reproduce.__file__).read_bytes(),
    }


def _checksums(members: Members) -> bytes:
    """As `sha256sum` writes them."""
    lines = [f"{hashlib.sha256(members[path]).hexdigest()}  {path}\n" for path in sorted(members)]
    return "".join(lines).encode()


def _packed(folder: str, members: Members, results: Collection[str]) -> bytes:
    """A .tar.gz that unpacks into `folder`."""
    buffer = io.BytesIO()
    with (
        gzip.GzipFile(fileobj=buffer, mode="wb", mtime=0) as compressed,
        tarfile.open(fileobj=compressed, mode="w") as tar,
    ):
        for path, data in sorted(members.items()):
            info = tarfile.TarInfo(f"{folder}/{path}")
            info.size = len(data)
            info.mtime = _RESULT_TIME if path in results else _SOURCE_TIME
            info.mode = 0o755 if data.startswith(b"#!") else 0o644
            tar.addfile(info, io.BytesIO(data))
    return buffer.getvalue()
