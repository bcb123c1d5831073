"""Files: writing one so that nobody ever sees half of it, reading a tree of them, and hashes."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write under a temporary name, flush to disk, and rename. A failure leaves the old file as it was."""
    target = Path(path)
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            message = (
                f"The disk is full, so {target} was not written. Free some "
                "space and run the same command again"
            )
            raise OSError(error.errno, message) from None
        raise OSError(error.errno, f"Cannot write {target}: {error.strerror}") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def digest(tree: object) -> str:
    """A short hash of nested dicts, lists, arrays and scalars."""
    sha = hashlib.sha256()

    def feed(item: object) -> None:
        if isinstance(item, dict):
            item = sorted(item.items())
        if isinstance(item, list | tuple):
            sha.update(b"[")
            for part in item:
                feed(part)
            sha.update(b"]")
        elif isinstance(item, np.ndarray):
            sha.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        else:
            sha.update(f"{item!r},".encode())

    feed(tree)
    return sha.hexdigest()[:20]


def files_under(root: Path, names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """The files of these names or in these folders, each with its path within `root`."""
    for name in names:
        for file in [root / name, *sorted((root / name).rglob("*"))]:
            path = file.relative_to(root)
            if file.is_file() and {"__pycache__", "_project"}.isdisjoint(path.parts):
                yield path.as_posix(), file.read_bytes()
