"""Checks the archive of a chernlib run: python3 reproduce.py [ARCHIVE.tar.gz] [--into FOLDER]

It copies the archive into a new folder, and leaves the original alone. There it checks the files, builds the
archived environment, redraws the figures without the model, recomputes everything, and compares the answers.

Each archive holds this file, which therefore uses nothing but Python's standard library.
"""

import argparse
import filecmp
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

MANIFEST = "archive.json"
PINS = "requirements-run.lock"
CONFIG = "config/archived.yaml"
CHECKSUMS = "SHA256SUMS"


class NotReproduced(Exception):
    """A step of the check has failed. The message says which."""


def reproduce(archive: Path, into: Path | None, cores: str = "all", snakefile: str | None = None) -> None:
    """Check a packed or an unpacked archive in the new folder `into`.

    snakefile : that of an installed chernlib, to use in place of the archived code and packages.
    """
    if not archive.exists():
        raise NotReproduced(f"There is no archive {archive}.")
    if into is None:
        into = _unused_folder(archive)
    if into.exists() and (not into.is_dir() or any(into.iterdir())):
        raise NotReproduced(f"{into} is in use. Name a new folder with --into.")
    _say(f"Copying {archive} into {into}.")
    _copy(archive, into)
    _check_files(into)

    copy = _Copy(into.absolute(), cores, snakefile)
    copy.install()
    if copy.manifest:
        copy.redraw()
    else:
        _say("This archive is of a release that needs the model to redraw, so that step is left out.")
    copy.install(PINS)
    copy.recompute()
    copy.run_own_rules()
    _say(
        f"Reproduced. The new results are in {into / copy.results}, and the archived ones in {into}/archived."
    )


def _say(text: str) -> None:
    print(text, flush=True)


# The files


def _unused_folder(archive: Path) -> Path:
    """In the working folder, or beside an unpacked archive."""
    if archive.is_dir():
        stem = f"{archive.resolve()}-reproduced"
    else:
        stem = f"{archive.name.removesuffix('.gz').removesuffix('.tar')}-reproduced"
    folder = Path(stem)
    count = 1
    while folder.exists():
        count += 1
        folder = Path(f"{stem}-{count}")
    return folder


def _place(name: str, folder: Path) -> Path:
    """Where a file of the archive goes. That is never outside the folder."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise NotReproduced(f"The archive names a file outside its folder: {name}.")
    return folder / path


def _checksums(folder: Path) -> dict[str, str]:
    if not (folder / CHECKSUMS).is_file():
        raise NotReproduced(f"This is no archive of chernlib: it has no {CHECKSUMS}.")
    lines = (folder / CHECKSUMS).read_text(encoding="utf-8").splitlines()
    return {line[66:]: line[:64] for line in lines if line}


def _copy(archive: Path, into: Path) -> None:
    if archive.is_dir():
        for name in [*_checksums(archive), CHECKSUMS]:
            if _place(name, archive).is_file():
                _place(name, into).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(_place(name, archive), _place(name, into))
        return
    try:
        with tarfile.open(archive) as tar:
            for member in tar:
                if member.isfile() and (data := tar.extractfile(member)):
                    file = _place(member.name.partition("/")[2] or member.name, into)
                    file.parent.mkdir(parents=True, exist_ok=True)
                    file.write_bytes(data.read())
                    file.chmod(member.mode & 0o755 | 0o600)
                    os.utime(file, (member.mtime, member.mtime))
    except (tarfile.TarError, EOFError, zlib.error) as error:
        first_line = str(error).partition("\n")[0].rstrip(":")
        raise NotReproduced(f"{archive} is damaged, or is no .tar.gz file ({first_line}).") from None


def _check_files(folder: Path) -> None:
    for name, sha256 in _checksums(folder).items():
        file = _place(name, folder)
        if not file.is_file():
            raise NotReproduced(f"{name} is missing from the archive.")
        if hashlib.sha256(file.read_bytes()).hexdigest() != sha256:
            raise NotReproduced(f"{name} is damaged or was edited: its checksum does not match.")


# The runs


class _Copy:
    """An archive in a folder that is ours to change. What is replaced there moves to archived/."""

    def __init__(self, folder: Path, cores: str, snakefile: str | None) -> None:
        self._folder = folder
        self._cores = cores
        self._snakefile = snakefile
        self.manifest: dict[str, Any] = {}
        if (folder / MANIFEST).is_file():
            self.manifest = json.loads((folder / MANIFEST).read_bytes())
        self.results = Path("results", self._name())

    def _name(self) -> str:
        if self.manifest:
            return str(self.manifest["name"])
        names = [folder.name for folder in self._folder.glob("results/*") if folder.name != "reference"]
        if len(names) != 1:
            raise NotReproduced("This is no archive of chernlib: it does not hold one run in results/.")
        return names[0]

    def _run(self, step: str, command: Sequence[str]) -> None:
        environment = dict(os.environ)
        if not self._snakefile:
            environment.pop("PYTHONPATH", None)
            environment["PATH"] = os.pathsep.join(
                [str(self._folder / ".venv/bin"), environment.get("PATH", "")]
            )
        if subprocess.run(command, cwd=self._folder, env=environment, check=False).returncode:
            raise NotReproduced(f"{step} failed, as is said above. The files are in {self._folder}.")

    def _snakemake(self, step: str, *targets: str, options: Sequence[str] = ()) -> None:
        python = str(self._folder / ".venv/bin/python")
        if self._snakefile:
            python = sys.executable
            if "--snakefile" not in options:
                options = ["--snakefile", self._snakefile, *options]
        arguments = [*targets, "--cores", self._cores, "--configfile", CONFIG, *options]
        self._run(step, [python, "-m", "snakemake", *arguments])

    def _set_aside(self, path: Path | str) -> None:
        if (self._folder / path).exists():
            kept = self._folder / "archived" / path
            kept.parent.mkdir(parents=True, exist_ok=True)
            (self._folder / path).rename(kept)

    def _report(self, what: str, paths: Sequence[Path | str]) -> None:
        """Bytes can differ with the machine, so that is no failure. `verify` has compared the answers."""
        kept = self._folder / "archived"
        files = [file for path in paths for file in (kept / path, *(kept / path).rglob("*"))]
        files = [file.relative_to(kept) for file in files if file.is_file()]
        differing = [str(file) for file in files if not self._is_as_archived(file)]
        if differing:
            _say(f"Of {what}, these differ from the archived files in their bytes: {', '.join(differing)}")
        else:
            _say(f"All {len(files)} files of {what} equal the archived ones, byte for byte.")

    def _is_as_archived(self, file: Path) -> bool:
        new = self._folder / file
        return new.is_file() and filecmp.cmp(new, self._folder / "archived" / file, shallow=False)

    def install(self, *locks: str) -> None:
        """Build .venv from the lock file, and add what these pin."""
        wanted = [lock for lock in locks if (self._folder / lock).is_file()]
        if not self._snakefile and len(wanted) == len(locks):
            self._run("The installation", [sys.executable, "workflow/scripts/setup_venv.py", *locks])

    def redraw(self) -> None:
        """The tables and the figures from the HDF5 files, while the model is out of the way."""
        _say("Redrawing from the archived results, without the model.")
        drawn = [self.results / "tables", self.results / "figures"]
        for path in *drawn, Path("config/model"):
            self._set_aside(path)
        try:
            self._snakemake("Redrawing", "all", "verify", options=["--config", "compute=False"])
        finally:
            if (self._folder / "archived/config/model").exists():
                (self._folder / "archived/config/model").rename(self._folder / "config/model")
                (self._folder / "archived/config").rmdir()
        self._report("the redrawn tables and figures", drawn)
        (self._folder / "redrawn").mkdir()
        for path in drawn:
            (self._folder / path).rename(self._folder / "redrawn" / path.name)

    def recompute(self) -> None:
        """Everything from the model, against the archived tables."""
        _say("Computing everything again.")
        for path in sorted((self._folder / self.results).iterdir()):
            self._set_aside(self.results / path.name)
        self._snakemake("Recomputing", "all", "verify")

    def run_own_rules(self) -> None:
        """Those that the user had added to the workflow."""
        snakefile = self.manifest.get("snakefile")
        outputs = self.manifest.get("own_outputs")
        if not snakefile or not outputs:
            return
        _say("Running the project's own rules.")
        for path in outputs:
            self._set_aside(_place(path, Path()))
        targets = [os.path.join(os.curdir, path) for path in outputs]  # so that none looks like an option
        self._snakemake("A rule of the project", *targets, options=["--snakefile", snakefile])
        self._report("the project's own outputs", outputs)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Those that this script shares with `chernlib reproduce`."""
    parser.add_argument("--into", type=Path, metavar="FOLDER", help="a new folder for the copy")
    parser.add_argument("--cores", default="all", metavar="N", help="how many to use; by default all")


def _main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("archive", nargs="?", type=Path, default=Path(__file__).parent)
    add_options(parser)
    arguments = parser.parse_args()
    try:
        reproduce(arguments.archive, arguments.into, arguments.cores)
    except (NotReproduced, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    _main()
