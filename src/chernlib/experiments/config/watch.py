"""Seeing which of the user's own files a model reads: its modules, its data and the folders that it lists.

They are seen through Python's audit events while the model is loaded and built. Installed packages and the
system's files are not the user's own. What a C library or another program reads can be missed.
"""

import contextlib
import glob
import importlib.util
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ...installation import PACKAGE
from .file_dependencies import (
    CODE,
    PATTERN,
    FileDependencies,
    current_digest,
    file_digest,
    is_written_by_runs,
)

_imported: set[str] = set()  # the user's modules, by name
_watches: list["Watch"] = []  # the last is told of the events of all threads, since a model may start some
_this_thread = threading.local()  # `is_noting`, while it hashes a file


def forget_modules() -> dict[str, ModuleType]:
    """Take the user's modules that earlier models imported out of `sys.modules`, and return them."""
    modules = {name: sys.modules.pop(name) for name in _imported if name in sys.modules}
    _imported.clear()
    importlib.invalidate_caches()
    return modules


def restore_modules(modules: dict[str, ModuleType]) -> None:
    """The reverse of `forget_modules`."""
    sys.modules.update(modules)
    _imported.update(modules)


@cache
def _foreign_folders() -> tuple[str, ...]:
    """Those that hold nothing of the user's own, each with its final slash, and single modules likewise."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    folders += ["/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/lib", "/System"]
    folders += [os.path.expanduser(f"~/{name}") for name in (".cache", ".config", ".matplotlib")]
    spellings = [*map(os.path.abspath, folders), *map(os.path.realpath, folders)]
    return (*(os.path.join(folder, "") for folder in spellings), *_packages_on_python_path())


def _packages_on_python_path() -> set[str]:
    """The modules and folders of the packages that are installed there, as is usual on a cluster."""
    folders = [
        os.path.abspath(folder) for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep) if folder
    ]
    places = set()
    for package in metadata.distributions(path=folders):
        if package.read_text("RECORD") is None:  # such as the notes that a build leaves in a source tree
            continue
        for file in package.files or ():
            top, slash, _ = file.as_posix().partition("/")
            if top != os.pardir:
                places.add(f"{package.locate_file(top)}{slash and os.sep}")
    return places


def _is_own(path: str) -> bool:
    return not path.startswith(_foreign_folders()) and not os.path.basename(path).startswith("python3")


class Watch:
    """Collects the `file_dependencies` of the code that runs within it. Paths are relative to `folder`.

    search : folders in which modules are looked for before any other.
    import_roots : the folders from which modules were imported, as an ordered set.
    searched_for_links : the HDF5 files whose external links have been noted.
    """

    def __init__(self, folder: Path, search: Sequence[Path] = ()) -> None:
        self.folder = Path(os.path.abspath(folder))
        self.search = [os.path.abspath(path) for path in search]
        self.file_dependencies: FileDependencies = {}
        self.import_roots: dict[str, None] = {}
        self.searched_for_links: set[str] = set()
        self._written: set[str] = set()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Record what is read meanwhile."""
        _install_audit_hook()
        modules_before = set(sys.modules)
        _watches.append(self)
        sys.meta_path.insert(0, self)
        try:
            with _auditing_h5py():
                yield
        finally:
            _watches.remove(self)
            sys.meta_path.remove(self)
            for name in sys.modules.keys() - modules_before:
                self._note_module(name)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """As an entry of `sys.meta_path`, look for a top-level module in `search`."""
        if path or not self.search:
            return None
        return PathFinder.find_spec(name, self.search)

    def note(self, path: object, written: bool = False) -> None:
        """Record a file as it is at present. One that the model itself writes is no input."""
        if not isinstance(path, str | bytes | os.PathLike) or not os.fspath(path):
            return
        name = os.path.abspath(os.fsdecode(path))
        if "__pycache__" in name:
            if written or not name.endswith(".pyc"):
                return
            name = importlib.util.source_from_cache(name)
        is_of_the_workflow = ".snakemake" in Path(name).parts  # each job has a thread that reads the lock
        if not _is_own(name) or is_of_the_workflow or os.path.isdir(name):
            return
        entry = self._relative(name)
        if written:
            self._written.add(entry)
            self.file_dependencies.pop(entry, None)
            self.file_dependencies.pop(CODE + entry, None)
        elif entry not in self._written and entry not in self.file_dependencies:
            self.file_dependencies[entry] = file_digest(name)
            if entry.endswith(".py"):
                self.file_dependencies[CODE + entry] = current_digest(CODE + entry, self.folder)

    def note_event(self, event: str, arguments: tuple[Any, ...], caller: CodeType) -> None:
        """Take in one of `_EVENTS`, with the arguments that Python's table of audit events lists."""
        match event, arguments:
            case "open", (path, _, flags):
                self.note(path, written=bool(flags & (os.O_WRONLY | os.O_TRUNC)))
            case (("sqlite3.connect" | "ctypes.dlopen"), (path, *_)):
                self.note(path)
            case "glob.glob/2", (pattern, _, root, *_):
                self._note_pattern(os.path.join(os.fsdecode(root or ""), os.fsdecode(pattern)))
            case "pathlib.Path.glob", (folder, pattern):
                self._note_pattern(os.path.join(folder, pattern))
            case "pathlib.Path.rglob", (folder, pattern):
                self._note_pattern(os.path.join(folder, "**", pattern))
            case (("os.listdir" | "os.scandir"), (folder,)):
                if not isinstance(folder, int) and _lists_for_the_user(caller):
                    self._note_pattern(os.path.join(glob.escape(os.fsdecode(folder or ".")), "*"))

    def _note_pattern(self, pattern: str) -> None:
        """Record the names that a glob pattern matches at present."""
        pattern = os.path.abspath(pattern)
        if _is_own(pattern) and not is_written_by_runs(pattern):
            entry = PATTERN + self._relative(pattern)
            self.file_dependencies.setdefault(entry, current_digest(entry, self.folder))

    def _note_module(self, name: str) -> None:
        """A module that was imported. A compiled one is not opened through Python, and has made no event."""
        module_spec = getattr(sys.modules[name], "__spec__", None)
        file = getattr(module_spec, "origin", None)
        if not isinstance(file, str) or not os.path.isfile(file):
            return
        file = os.path.abspath(file)
        if not _is_own(file):
            return
        self.note(file)
        _imported.add(name)
        depth = name.count(".")
        if os.path.basename(file).startswith("__init__."):
            depth += 1
        self.import_roots[os.path.relpath(Path(file).parents[depth], self.folder)] = None

    def _relative(self, path: str) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()


def _lists_for_the_user(caller: CodeType) -> bool:
    """Imports and globs list folders too, and those listings are no dependencies."""
    if caller.co_name in ("iterdir", "walk", "_walk"):
        return True
    is_built_into_python = caller.co_filename.startswith("<")
    return not is_built_into_python and _is_own(caller.co_filename)


_EVENTS = {
    "open",
    "sqlite3.connect",
    "ctypes.dlopen",
    "glob.glob/2",
    "pathlib.Path.glob",
    "pathlib.Path.rglob",
    "os.listdir",
    "os.scandir",
}


def _audit(event: str, arguments: tuple[object, ...]) -> None:
    if event not in _EVENTS or getattr(_this_thread, "is_noting", False):
        return
    for watch in _watches[-1:]:
        _this_thread.is_noting = True  # hashing opens files too
        try:
            with contextlib.suppress(ValueError, TypeError):  # not a path that can be read
                watch.note_event(event, arguments, caller=sys._getframe(1).f_code)
        finally:
            _this_thread.is_noting = False


@cache
def _install_audit_hook() -> None:
    """Python cannot remove such a hook. It does nothing while nobody is watching."""
    sys.addaudithook(_audit)


_h5py_lock = threading.RLock()


@contextlib.contextmanager
def _auditing_h5py() -> Iterator[None]:
    """The C library of h5py opens files without an event, so `h5py.File` reports them while this lasts.

    Threads take turns, so that each puts back what it found.
    """
    import h5py

    with _h5py_lock:
        original = h5py.File.__init__

        def opened(
            self: h5py.File, name: object, mode: str = "r", *arguments: object, **options: object
        ) -> None:
            _audit("open", (name, mode, os.O_WRONLY if mode[0] in "wx" else os.O_RDONLY))
            original(self, name, mode, *arguments, **options)
            if mode == "r" and isinstance(name, str | os.PathLike):
                _audit_external_links(self)

        h5py.File.__init__ = opened
        try:
            yield
        finally:
            h5py.File.__init__ = original


def _audit_external_links(file: Any) -> None:
    """HDF5 follows them by itself, from the folder of the file that holds them."""
    import h5py

    def audit(name: str, link: object) -> None:
        if isinstance(link, h5py.ExternalLink):
            target = os.path.join(os.path.dirname(file.filename), link.filename)
            _audit("open", (target, "r", os.O_RDONLY))

    for watch in _watches[-1:]:
        if file.filename not in watch.searched_for_links:
            watch.searched_for_links.add(file.filename)
            file.visititems_links(audit)
