"""A model's files, which may be compressed one by one or packed together in an archive."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, cast

from ...errors import InputError
from ...limits import MAX_MODEL_FILE_BYTES
from ...text import decoded

MOST_EXPANSION = 1000  # tables of numbers pack about 10 to 1, and never this well
ALWAYS_ALLOWED_BYTES = 2**26  # however well they were packed
MOST_MEMBERS = 10_000  # of a tar archive
MOST_GZIP_EXPANSION = 1032  # that the format can reach

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_WANTED = re.compile(r"(?i)((hr|tb|wsvec)\.dat([-_.][^/]*)?|(\.win|_centres\.xyz)(\.gz|\.bz2|\.xz)?)$")
_MODEL = re.compile(r"(?i)(?P<seed>.*)(hr|tb)\.dat(?P<remark>[-_.][^/]*)?")  # as in TG_hr.dat-sparse
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    struct.error,
)


class ModelFiles:
    """The model file `name` and what lies beside it, on disk or in one archive. Nothing is written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = _without_compression(path.name)
        self._members: dict[str, bytes] = {}
        with _opened(path) as file:
            self._allowance = _Allowance(path, path)  # for all members together
            head = file.read(262)
            is_zip = head.startswith(b"PK\3\4")
            is_tar = head[257:] == b"ustar"
            if is_zip or is_tar:
                file.seek(0)
                unpack = _zip_members if is_zip else _tar_members
                self._members = dict(unpack(file, self._allowance))
                self.name = self._model_in_archive()

    def _model_in_archive(self) -> str:
        """A name with a remark after .dat counts only if there is no plain one, since it may be a backup."""
        names = dict.fromkeys(map(_without_compression, self._members))
        matches = [match for name in names if (match := _MODEL.fullmatch(name))]
        matches = [match for match in matches if not match["remark"]] or matches
        models = [match.string for match in matches]
        if len({(match["seed"], match["remark"]) for match in matches}) != 1:
            found = ", ".join(ascii(name) for name in models[:5]) or "none"
            raise InputError(f"{self.path} must hold one _hr.dat or _tb.dat, and has {found}. Unpack it.")
        return max(models)  # a _tb.dat has all that its _hr.dat has

    def on_disk(self, name: str) -> Path | None:
        """The file of that name, perhaps compressed, if the model is not in an archive."""
        if self._members:
            return None
        if name == self.name:
            candidates = [self.path]
        else:
            candidates = [self.path.with_name(name + suffix) for suffix in ("", *_COMPRESSED_SUFFIXES)]
        return next((file for file in candidates if file.is_file()), None)

    def names_from(self, start: str) -> list[str]:
        """Those of the files beside the model that begin in this way."""
        names = list(self._members) or [file.name for file in self.path.parent.glob("*")]
        return sorted(_printable(name) for name in names if name.startswith(start))

    def label(self, name: str) -> str:
        """How a message names a file."""
        if self._members:
            return f"{self.path}: {_printable(name)}"
        return str(self.on_disk(name))

    def text(self, name: str) -> str | None:
        """The text of a file, if it is there."""
        for suffix in ("", *_COMPRESSED_SUFFIXES):
            if name + suffix in self._members:
                return decoded(self._member(name + suffix), name, lenient=True)
        path = self.on_disk(name)
        if path is None:
            return None
        allowance = _Allowance(path, self.path)
        with _opened(path) as file:
            if isinstance(file, gzip.GzipFile):
                allowance.require(_stated_gzip_size(path))  # so that a refusal takes no time
            return decoded(_read_within(file, allowance), path, lenient=True)

    def _member(self, name: str) -> bytes:
        """It may be compressed once more."""
        stored = io.BytesIO(self._members[name])
        with _damage_named(self.label(name)), _decompressed(stored) as file:
            if file is stored:
                return self._members[name]
            return _read_within(file, self._allowance)


def _without_compression(name: str) -> str:
    return re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)


class _Allowance:
    """The bytes that one file may unpack to. A refusal names the `model` file."""

    def __init__(self, path: Path, model: Path) -> None:
        plausible = max(ALWAYS_ALLOWED_BYTES, MOST_EXPANSION * path.stat().st_size)
        self.limit = min(MAX_MODEL_FILE_BYTES, plausible)
        self._left = self.limit
        self._model = model

    def require(self, size: int) -> None:
        if size > self._left:
            raise InputError(f"{self._model} unpacks to more than its limit of {self.limit >> 20:,} MiB.")

    def spend(self, size: int) -> None:
        self.require(size)
        self._left -= size


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file, decompressed as its first bytes ask."""
    with _damage_named(str(path)), path.open("rb") as raw, _decompressed(raw) as file:
        yield file


@contextmanager
def _damage_named(label: str) -> Iterator[None]:
    """Damage that shows on reading becomes an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{label} cannot be read or unpacked: {_printable(str(error))[:100]}.") from None


def _decompressed(raw: IO[bytes]) -> IO[bytes]:
    head = raw.read(6)
    raw.seek(0)
    if head.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(raw))
    if head.startswith(b"BZh"):
        return bz2.open(raw)
    if head.startswith(b"\xfd7zXZ"):
        return lzma.open(raw)
    return raw


def _stated_gzip_size(path: Path) -> int:
    """The unpacked size that the last bytes state, or 0 if it cannot be true."""
    with path.open("rb") as raw:
        raw.seek(-4, 2)
        stated = int.from_bytes(raw.read(), "little")
    if stated > MOST_GZIP_EXPANSION * path.stat().st_size:
        return 0
    return stated


def _read_within(file: IO[bytes], allowance: _Allowance) -> bytes:
    parts = []
    while part := file.read(2**24):
        allowance.spend(len(part))
        parts.append(part)
    return b"".join(parts)


def _zip_members(file: IO[bytes], allowance: _Allowance) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if _is_wanted(member.filename):
                allowance.spend(member.file_size)
                yield member.filename, archive.read(member)


def _tar_members(file: IO[bytes], allowance: _Allowance) -> Iterator[tuple[str, bytes]]:
    """A tar archive is unpacked as a stream, so every member counts, even an empty or unwanted one."""
    with tarfile.open(fileobj=file, mode="r|") as archive:
        for member in archive:
            allowance.spend(member.size + allowance.limit // MOST_MEMBERS)
            if member.isfile() and _is_wanted(member.name) and (content := archive.extractfile(member)):
                yield member.name, content.read()


def _is_wanted(name: str) -> bool:
    is_macos_metadata = PurePosixPath(name).name.startswith("._")
    return bool(_WANTED.search(name)) and not is_macos_metadata


def _printable(text: str) -> str:
    """With escapes in place of all that is not printable ASCII."""
    return ascii(text)[1:-1]
