"""Settings of the whole process that a call changes for a while, from any number of threads at once.

To save a setting and put it back is not enough: a thread that starts second saves what the first one set,
and leaves that behind if it ends last.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

# The threads of BLAS


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # it has a BLAS of its own, which is found only once it is loaded
    return ThreadpoolController()


@cache
def _process_wide_pools() -> ThreadpoolController:
    """Those with one limit for all threads. With OpenMP and MKL, each thread has its own."""
    files = [
        pool["filepath"]
        for pool in _thread_pools().info()
        if pool["internal_api"] not in ("openmp", "mkl") and pool.get("threading_layer") != "openmp"
    ]
    return _thread_pools().select(filepath=files)


class _SharedLimit:
    """The first thread to enter sets the limit, and the last one to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: AbstractContextManager[object] = nullcontext()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit = _process_wide_pools().limit(limits=1)
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                with self._limit:  # threadpoolctl wants one thread to enter and to leave it
                    pass


_SHARED_LIMIT = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, because its sums depend on the number."""
    with _SHARED_LIMIT, _thread_pools().limit(limits=1):
        yield


# Warnings

_IS_SILENT = ContextVar("is_silent", default=False)


class _MatchesWhileSilent(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _IS_SILENT.get()


class _Silenced(Warning, metaclass=_MatchesWhileSilent):
    """As the category of a filter, it matches every warning of a silent thread, and none of any other."""


_FILTER = ("ignore", None, _Silenced, None, 0)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Ignore the warnings of this thread. `catch_warnings` would ignore those of all."""
    filters: Any = warnings.filters
    token = _IS_SILENT.set(True)
    filters.insert(0, _FILTER)
    try:
        yield
    finally:
        _IS_SILENT.reset(token)
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(_FILTER)
