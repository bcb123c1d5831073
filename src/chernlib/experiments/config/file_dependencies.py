"""The user's files that a model has read, with their hashes, and whether they have changed.

`watch.py` lists them, and can miss some. So results are kept by their fingerprints, and this list serves
archives, and models that are known only by samples.
"""

import ast
import glob
import hashlib
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

ABSENT = "absent"  # in place of the hash of a file that is not there
PATTERN = "pattern "  # before an entry that stands for the names that a glob pattern matches
CODE = "code "  # before an entry that stands for a Python file without its comments and docstrings

FileDependencies = dict[str, str]  # a path relative to the model's folder, and the SHA-256 of what is there


class _FileVersion(NamedTuple):
    path: str
    size: int
    modified_ns: int
    changed_ns: int


_digests: dict[_FileVersion, str] = {}


def file_digest(path: str) -> str:
    """The SHA-256 of a file, or ABSENT."""
    try:
        status = os.stat(path)
        if not os.path.isfile(path):
            return ABSENT
        version = _FileVersion(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if version not in _digests:
            with open(path, "rb") as file:
                _digests[version] = hashlib.file_digest(file, "sha256").hexdigest()
        return _digests[version]
    except (OSError, ValueError):
        return ABSENT


@cache
def _code_digest(path: str, sha256: str) -> str:
    """The hash of the syntax tree of a Python file that has this SHA-256, less its docstrings."""
    try:
        tree = ast.parse(Path(path).read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return sha256
    for node in ast.walk(tree):
        is_documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if is_documented and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()


def current_digest(entry: str, folder: Path) -> str:
    """The hash of a file, or of the names that a pattern matches, as they are at present."""
    if entry.startswith(CODE):
        path = os.path.abspath(folder / entry.removeprefix(CODE))
        return _code_digest(path, file_digest(path))
    if not entry.startswith(PATTERN):
        return file_digest(os.path.abspath(folder / entry))
    names = glob.glob(entry.removeprefix(PATTERN), root_dir=folder, recursive=True)
    names = sorted(name for name in names if not is_written_by_runs(folder / name))
    return hashlib.sha256(os.fsencode("\0".join(names))).hexdigest()


def is_written_by_runs(path: str | Path) -> bool:
    """A model that lists the project's folder sees these too, and they change with each run."""
    parts = Path(os.path.relpath(path)).parts
    return parts[:1] == ("results",) or not {"__pycache__", ".snakemake"}.isdisjoint(parts)


def at_present(dependencies: FileDependencies, folder: Path) -> FileDependencies:
    """The same entries, with the hashes that they have now."""
    return {entry: current_digest(entry, folder) for entry in dependencies}


def changed(dependencies: FileDependencies, folder: Path) -> list[str]:
    """The entries that no longer hold."""
    return [entry for entry, digest in dependencies.items() if current_digest(entry, folder) != digest]


def changed_in_effect(dependencies: FileDependencies, folder: Path) -> list[str]:
    """Those of `changed` in which more than comments and docstrings has changed."""
    entries = changed(dependencies, folder)
    return [
        entry
        for entry in entries
        if not entry.startswith(CODE) and (CODE + entry in entries or CODE + entry not in dependencies)
    ]


def existing_files(dependencies: FileDependencies) -> list[str]:
    """The entries that are files, and not absent."""
    present = [entry for entry, digest in dependencies.items() if digest != ABSENT]
    return [entry for entry in present if not entry.startswith((PATTERN, CODE))]
