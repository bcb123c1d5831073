"""Private copies of the user's functions, and of all that they reach, so that no symbol is left behind."""

import collections
import contextlib
import enum
import functools
import logging
import numbers
import sys
import types
import warnings
from typing import Any

import numpy as np

from .arrays import Array
from .calls import Function, Wrapper, varies
from .elementwise import each
from .foreign import LIBRARIES, Foreign
from .matrices import Matrix, SparseArray, SparseMatrix
from .standins import BUILTINS, TYPES, silent
from .trace import Trace

_ATOMS = frozenset({int, float, complex, bool, str, bytes, range, slice, type(None), type(...)})
_UNCHANGING = (Wrapper, np.generic, np.dtype, numbers.Number, enum.Enum, str, frozenset, types.CodeType)
# These only hand values on, so they may be given symbols.
_TRANSPARENT = {
    *("builtins", "functools", "_functools", "itertools", "operator", "_operator", "copy", "collections"),
    *("typing", "dataclasses", "contextlib", "abc", "numbers", "types"),
}
_CONTAINERS = (list, tuple, dict, set, collections.deque)
_CACHED = type(functools.cache(silent))
_NOT_COPIED = (
    "__dict__",
    "__weakref__",
    "__slots__",
    "__init_subclass__",
    "__abstractmethods__",
    "_abc_impl",
)
_LOUD = (warnings.warn, logging.debug, logging.info, logging.warning, logging.error, np.seterr)


def _package(name: Any) -> str:
    return str(name).partition(".")[0]


def _is_library(name: Any) -> bool:
    """A module of the user's may have the name of a standard one that is not loaded, such as `code`."""
    package = _package(name)
    return package in LIBRARIES and package in sys.modules


def _is_copied(kind: type) -> bool:
    """Whether the methods of a class are run on symbols. Those of our own models are."""
    if _package(kind.__module__) == "chernlib":
        return hasattr(kind, "_hamiltonian")
    return not _is_library(kind.__module__) and not issubclass(kind, BaseException | enum.Enum)


class _Names(dict[str, Any]):
    """The globals of a module. Each is copied when it is first used."""

    def __init__(self, original: dict[str, Any], copier: "Copier") -> None:
        super().__init__({name: original.get(name) for name in ("__name__", "__package__", "__spec__")})
        self.original = original
        self.copier = copier
        self["__builtins__"] = _Builtins(self, copier)

    def __missing__(self, name: str) -> Any:
        self[name] = self.copier.copy(self.original[name])
        return self[name]


class _Builtins(dict[str, Any]):
    """`eval` and the body of a class do not ask for missing globals, but they do ask for missing builtins."""

    def __init__(self, names: _Names, copier: "Copier") -> None:
        super().__init__(__import__=copier.import_module, __build_class__=BUILTINS["__build_class__"])
        self.names = names

    def __missing__(self, name: str) -> Any:
        if name in self.names.original:
            return self.names[name]
        return BUILTINS[name]


class _Module:
    """A module of the user's."""

    def __init__(self, names: _Names) -> None:
        object.__setattr__(self, "_names", names)

    def __getattr__(self, name: str) -> Any:
        try:
            return self._names[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self._names[name] = value


class Copier:
    """Makes the copies for one call. What is reached twice is copied once."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._copies: dict[int, Any] = {}
        self._originals: list[Any] = []  # kept alive, so that no other object gets the id of one

    def _remember(self, original: Any, copy: Any) -> Any:
        self._copies[id(original)] = copy
        self._originals.append(original)
        return copy

    def copy(self, value: Any) -> Any:
        if type(value) in _ATOMS or isinstance(value, _UNCHANGING):
            return value
        if id(value) in self._copies:
            return self._copies[id(value)]
        self.trace.spend(0.3)
        return self._remember(value, self._new_copy(value))

    def import_module(self, *args: Any, **kwargs: Any) -> Any:
        return self.copy(__import__(*args, **kwargs))

    def _names(self, original: dict[str, Any]) -> Any:
        known = self._copies.get(id(original))
        return known if isinstance(known, _Names) else self._remember(original, _Names(original, self))

    def _new_copy(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.ModuleType):
            return Foreign(value) if _is_library(value.__name__) else _Module(self._names(vars(value)))
        if isinstance(value, _CONTAINERS):
            return self._container(value)
        if isinstance(value, types.SimpleNamespace):
            return self._filled(value, types.SimpleNamespace())
        if _is_copied(type(value)):
            return self._instance(value)
        if callable(value):
            return self._callable(value)
        if isinstance(value, logging.Logger):
            return types.SimpleNamespace(**dict.fromkeys(dir(logging.Logger), silent))
        if type(value).__module__.startswith("scipy.sparse") and hasattr(value, "toarray"):
            kind = SparseMatrix if type(value).__name__.endswith("matrix") else SparseArray
            return kind.borrowing(value.toarray())
        return value if type(value) is object else Foreign(value)

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype == object:
            copy = np.empty(array.shape, object)
            for index in np.ndindex(array.shape):
                copy[index] = self.copy(array[index])
            return copy
        if array.dtype.kind not in "biufc" or isinstance(array, np.ma.MaskedArray):
            return Foreign(array)
        if isinstance(array, np.matrix):
            return Matrix.borrowing(np.asarray(array))
        return Array.borrowing(np.asarray(array))

    def _container(self, value: Any) -> Any:
        self.trace.spend(len(value) / 50)
        kind = self._class(type(value)) if _is_copied(type(value)) else type(value)
        if isinstance(value, tuple):
            return self._filled(value, tuple.__new__(kind, map(self.copy, value)))
        copy = self._filled(value, kind.__new__(kind))
        if isinstance(value, collections.defaultdict):
            copy.default_factory = self.copy(value.default_factory)
        if isinstance(value, dict):
            for key, item in list(value.items()):
                copy[key] = self.copy(item)
        elif isinstance(value, set):
            copy.update(value)
        else:
            copy.extend(map(self.copy, list(value)))
        return copy

    def _callable(self, value: Any) -> Any:
        if any(value is loud for loud in _LOUD):
            return silent
        if isinstance(value, types.FunctionType) and not _is_library(value.__globals__.get("__name__")):
            return self._function(value)
        if isinstance(value, types.MethodType) and not isinstance(self.copy(value.__self__), Wrapper):
            return types.MethodType(self._member(value.__func__), self.copy(value.__self__))
        if isinstance(value, functools.partial):
            return functools.partial(
                self.copy(value.func), *self.copy(value.args), **self.copy(value.keywords)
            )
        if isinstance(value, _CACHED):
            return self._uncached(value)
        if isinstance(value, np.vectorize):
            return functools.partial(each, self.copy(value.pyfunc))
        if _package(type(value).__module__) == "numba" and hasattr(value, "__wrapped__"):
            function = self.copy(value.__wrapped__)
            return function if hasattr(value, "py_func") else functools.partial(each, function)
        if isinstance(value, types.BuiltinMethodType) and isinstance(value.__self__, _CONTAINERS):
            return getattr(self.copy(value.__self__), value.__name__)
        module = getattr(value, "__module__", None)
        if module == "builtins":
            return BUILTINS.get(getattr(value, "__name__", ""), value)
        return value if module in _TRANSPARENT else Foreign(value)

    def _uncached(self, cached: Any) -> Function:
        """A function under lru_cache. Calls with symbols go round the cache, and the rest use a private one."""

        @functools.cache
        def remembered(*args: Any, **kwargs: Any) -> Any:
            return self.copy(cached.__wrapped__)(*args, **kwargs)

        def function(*args: Any, **kwargs: Any) -> Any:
            if varies(args) or varies(kwargs):
                return self.copy(cached.__wrapped__)(*args, **kwargs)
            return remembered(*args, **kwargs)

        return function

    def _function(self, function: types.FunctionType) -> Any:
        if _package(function.__globals__.get("__name__")) != "chernlib":
            self.trace.files.add(function.__code__.co_filename)
        originals = function.__closure__ or ()
        new = [cell for cell in originals if id(cell) not in self._copies]
        for cell in new:
            self._remember(cell, types.CellType())
        cells = tuple(self._copies[id(cell)] for cell in originals)
        copy = types.FunctionType(function.__code__, self._names(function.__globals__), closure=cells)
        self._filled(function, copy)
        copy.__defaults__ = self.copy(function.__defaults__)
        copy.__kwdefaults__ = self.copy(function.__kwdefaults__)
        for cell in new:
            with contextlib.suppress(ValueError):  # it is empty
                self._copies[id(cell)].cell_contents = self.copy(cell.cell_contents)
        return copy

    def _member(self, value: Any) -> Any:
        """What the body of a class holds."""
        if isinstance(value, types.FunctionType) and _package(value.__module__) == "chernlib":
            return self._function(value)
        if isinstance(value, staticmethod | classmethod):
            return type(value)(self._member(value.__func__))
        if isinstance(value, property):
            return property(*map(self._member, (value.fget, value.fset, value.fdel)))
        if isinstance(value, functools.cached_property):
            copy = functools.cached_property(self._member(value.func))
            copy.attrname = value.attrname
            return copy
        if _is_library(type(value).__module__) and hasattr(value, "__get__"):
            copy = self.copy(value)
            return value if isinstance(copy, Foreign) else copy
        return self.copy(value)

    def _class(self, kind: type) -> Any:
        """The copy is no subclass of the original, which would keep a record of it."""
        if id(kind) in self._copies:
            return self._copies[id(kind)]
        if kind in TYPES:
            return TYPES[kind]
        if kind.__name__ == "prange":
            return range
        if not _is_copied(kind):
            untouched = kind.__module__ in _TRANSPARENT or issubclass(kind, BaseException | enum.Enum)
            return kind if untouched else Foreign(kind)
        bases = [self._class(base) for base in kind.__bases__ if _is_copied(base) or base in _CONTAINERS]
        if id(kind) in self._copies:  # a method of a base has reached it
            return self._copies[id(kind)]
        copy = self._remember(kind, type(kind.__name__, tuple(bases), {}))
        for name, value in vars(kind).items():
            if name.startswith("__dataclass"):
                setattr(copy, name, value)
            elif name not in _NOT_COPIED and not isinstance(value, types.MemberDescriptorType):
                setattr(copy, name, self._member(value))
        return copy

    def _instance(self, value: Any) -> Any:
        kinds = type(value).__mro__
        compiled = isinstance(vars(kinds[0]).get("__new__"), types.BuiltinFunctionType)
        if compiled or any(not _is_copied(kind) and kind.__module__ not in _TRANSPARENT for kind in kinds):
            return Foreign(value)
        kind = self._class(kinds[0])
        if id(value) in self._copies:  # the class has reached it
            return self._copies[id(value)]
        copy = self._filled(value, object.__new__(kind))
        for kind in kinds:
            for name, slot in vars(kind).items():
                if isinstance(slot, types.MemberDescriptorType) and hasattr(value, name):
                    vars(copy)[name] = self.copy(getattr(value, name))
        return copy

    def _filled(self, value: Any, copy: Any) -> Any:
        """The copy, with copies of the attributes."""
        self._remember(value, copy)
        with contextlib.suppress(AttributeError):
            for name, attribute in list(object.__getattribute__(value, "__dict__").items()):
                vars(copy)[name] = self.copy(attribute)
        return copy
