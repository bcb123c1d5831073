"""Where a model's function comes from: from memory, a Wannier90 file or the user's Python file."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ...errors import InputError, suggestion
from ...models import from_wannier90
from ...models.functions.user_code import failure
from ...models.importers.wannier90 import companions
from ...text import existing_file, read_text
from . import file_dependencies
from .blocks import Block
from .file_dependencies import FileDependencies
from .imports import files_named_by
from .watch import Watch, forget_modules, restore_modules

WANNIER90_KEYS = ("wsvec", "lattice", "positions")

Function = Callable[..., object]  # from the parameters to a model, or from k and the parameters to H


def local_path(folder: Path, name: str) -> Path:
    """A path that a config gives, which may have been typed on Windows."""
    return folder / Path(name.replace("\\", "/")).expanduser()


class Origin(ABC):
    """folder : where the paths of its files start. search : folders to look in first for its modules.

    passed : by name, the further functions that a call was given together with the model's.
    """

    def __init__(self, folder: Path, search: Iterable[str] = ()) -> None:
        self.folder = folder
        self._search = [folder / name for name in search]
        self.passed: dict[str, Function] = {}

    @cached_property
    def watch(self) -> Watch:
        """It knows the user's files that have been read so far."""
        return Watch(self.folder, self._search)

    @property
    @abstractmethod
    def function(self) -> Function:
        """It is loaded when it is first needed."""

    def function_named(self, key: str, name: str) -> Function:
        """Another function of the user's, which this key of a config names."""
        if name in self.passed:
            return self.passed[name]
        raise InputError(
            f"{key}: {name} must be a function in the model's Python file, and this model has none. Write "
            "one with a builder that returns the model."
        )

    @cached_property
    def files(self) -> FileDependencies:
        """The SHA-256 of each file that is known to matter before any model is built."""
        return {}

    @property
    def all_files(self) -> FileDependencies:
        """Those of `files`, and those that the models which were built so far have read."""
        return self.files | self.watch.file_dependencies

    def sources(self) -> dict[str, str]:
        """The text and the hash of the user's code, for the result file."""
        return {}

    def watching(self) -> AbstractContextManager[None]:
        """The context in which to call the function."""
        return nullcontext()

    def _hashes(self, paths: list[Path], more: Iterable[str] = ()) -> FileDependencies:
        """Of those paths that are files, which `watch` is told of, and of `more` that it knows already."""
        for path in paths:
            self.watch.note(path)
        names = [os.path.relpath(path, self.folder) for path in paths if path.is_file()]
        names = [name for name in (*names, *more) if "__pycache__" not in name]
        return {name: file_dependencies.current_digest(name, self.folder) for name in names}


class InMemory(Origin):
    """A built-in model, or a function that the user has passed to a call."""

    def __init__(self, function: Function, folder: Path) -> None:
        super().__init__(folder)
        self._function = function

    @property
    def function(self) -> Function:
        return self._function


class Wannier90File(Origin):
    """Its function takes no parameters."""

    def __init__(self, file: Path, block: Block) -> None:
        super().__init__(file.parent)
        self._file = file
        self._options = {key: block[key] for key in WANNIER90_KEYS if key in block}

    @cached_property
    def function(self) -> Function:
        model = from_wannier90(self._file, **self._options)
        return lambda: model

    @cached_property
    def files(self) -> FileDependencies:
        return self._hashes([self._file, *companions(self._file)])


class _Loaded(NamedTuple):
    """The user's module, and the files that loading it read."""

    module: ModuleType
    files: list[str]


class PythonFile(Origin):
    """The user's code, which may read any other file."""

    _current: "PythonFile | None" = None  # whose modules are in `sys.modules`

    def __init__(self, file: Path, block: Block) -> None:
        super().__init__(file.parent, block.get("path", []))
        self._file = file
        self._function_name = block.get("builder") or block.get("function")
        self._data = block.get("data", [])
        self._texts: dict[str, str] = {}
        self._modules: dict[str, ModuleType] = {}  # its own, while another model has the turn
        self._added_to_path: str | None = None

    def watching(self) -> AbstractContextManager[None]:
        self._take_turn()
        return self.watch.watching()

    def _take_turn(self) -> None:
        """Two models may each have a module of the same name, and each has to import its own."""
        previous = PythonFile._current
        if previous is self:
            return
        PythonFile._current = self
        if previous is not None:
            previous._modules = forget_modules()
            if previous._added_to_path and previous._added_to_path in sys.path:
                sys.path.remove(previous._added_to_path)
        restore_modules(self._modules)
        folder = str(self._file.resolve().parent)
        self._added_to_path = None
        if folder not in sys.path:
            self._added_to_path = folder
            sys.path.append(folder)

    @cached_property
    def _loaded(self) -> _Loaded:
        file = self._file.resolve()
        source = read_text(self._file, lenient=True)
        module = ModuleType(f"chernlib_user_{file.stem}")
        module.__file__ = str(file)
        sys.modules[module.__name__] = module
        try:
            with self.watching():
                exec(compile(source, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{file.name} could not be loaded: {failure(error)}.") from error
        return _Loaded(module, file_dependencies.existing_files(self.watch.file_dependencies))

    @cached_property
    def function(self) -> Function:
        """The one that the config names, or else the only one in the file, or else `hamiltonian`."""
        module = self._loaded.module
        own = _names_defined_in(module)
        if self._function_name:
            name = self._function_name
        elif len(own) == 1:
            name = own[0]
        else:
            name = "hamiltonian"
        function: Function | None = getattr(module, name, None)
        if not callable(function):
            advice = suggestion(name, own)
            raise InputError(f"{self._file.name} has no function {name!r}; set model.function. {advice}")
        return function

    def function_named(self, key: str, name: str) -> Function:
        module = self._loaded.module
        function: Function | None = getattr(module, name, None)
        if not callable(function):
            own = _names_defined_in(module)
            raise InputError(f"{key}: {self._file.name} has no function {name!r}. {suggestion(name, own)}")
        return function

    @cached_property
    def files(self) -> FileDependencies:
        """Those that the code names, those under `data`, and those that loading read."""
        read_by_loading = self._loaded.files
        paths = files_named_by(self._file, self.folder)
        for name in self._data:
            path = local_path(self.folder, name)
            if path.is_dir():
                paths += sorted(path.rglob("*"))
            else:
                paths.append(existing_file(path))
        return self._hashes(paths, read_by_loading)

    def sources(self) -> dict[str, str]:
        for name in (*self.files, *file_dependencies.existing_files(self.watch.file_dependencies)):
            if name.endswith(".py") and name not in self._texts:
                self._texts[name] = f"# {Path(name).name}\n{read_text(self.folder / name, lenient=True)}"
        source = "\n".join(self._texts[name] for name in sorted(self._texts))
        return {"source": source, "source_sha256": self.files[self._file.name]}


def _names_defined_in(module: ModuleType) -> list[str]:
    """Of its functions and classes, without those that it imports."""
    members = vars(module).items()
    return [name for name, item in members if getattr(item, "__module__", None) == module.__name__]
