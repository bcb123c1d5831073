"""A checkpoint for a call that is made of several integrals, each of which deletes its own when it ends."""

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError
from ...storage import hdf5
from ...storage.files import digest
from ...storage.hdf5 import Contents
from ...storage.provenance import code_hash
from ..sampling import checkpoint


class KeptEntries:
    """The entries so far. With a folder, they are saved from time to time, and deleted when the call ends.

    The file is named by a hash of `identity` and the code, so that those of any other call are never seen.
    """

    def __init__(self, folder: str | os.PathLike[str] | None, identity: Callable[[], object]) -> None:
        self.entries = Contents()
        self._file: Path | None = None
        self._saved_at = time.monotonic()
        if folder is not None:
            self._file = Path(folder) / f"{digest([identity(), code_hash()])}.h5"
            with contextlib.suppress(InputError):  # there is none yet, or it is damaged
                self.entries = hdf5.read(self._file)

    def add(self, new: Contents) -> None:
        """Keep these too."""
        self.entries.update(new)
        if time.monotonic() - self._saved_at >= checkpoint.SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        if self._file:
            hdf5.write(self._file, self.entries)
        self._saved_at = time.monotonic()

    def __enter__(self) -> "KeptEntries":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is KeyboardInterrupt:
            self._save()
        elif kind is None and self._file:
            self._file.unlink(missing_ok=True)
