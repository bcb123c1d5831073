"""How kernels are compiled and cached."""

import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

F = TypeVar("F", bound=Callable[..., Any])

_config: Any = numba.config
CPU = _config.CPU_NAME or llvm.get_host_cpu_name()
FEATURES = _config.CPU_FEATURES
if FEATURES is None:
    FEATURES = llvm.get_host_cpu_features().flatten()

_sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_TAG = hashlib.sha256(_sources + f"{CPU} {FEATURES}".encode()).hexdigest()[:10]
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "no_cfunc_wrapper": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
}


@contextmanager
def _effort(vectorize: bool) -> Iterator[None]:
    """Set Numba's optimiser for one compilation, and pause the garbage collector meanwhile."""
    with global_compiler_lock:
        before, collecting = (_config.OPT, _config.LOOP_VECTORIZE), gc.isenabled()
        _config.OPT, _config.LOOP_VECTORIZE = type(_config.OPT)(1 + vectorize), int(vectorize)
        gc.disable()
        try:
            yield
        finally:
            _config.OPT, _config.LOOP_VECTORIZE = before
            if collecting:
                gc.enable()


@cache
def _notice() -> None:
    print("chernlib is compiling kernels for this machine. That takes some seconds, once.", file=sys.stderr)


class _Compiled(CPUDispatcher):
    """A function that is compiled with no more effort than it needs, since users wait for that once."""

    vectorize = False

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile a helper once more for each constant that a caller passes."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)

    def compile(self, signature: Any) -> Any:
        if self.targetoptions.get("no_cpython_wrapper"):  # a helper is never taken from the cache
            _notice()
        with _effort(self.vectorize):
            return super().compile(signature)


def helper(function: F) -> F:
    """Compile a function that only kernels call. Each of them optimises it again."""
    return cast(
        F,
        _Compiled(
            function,
            targetoptions=_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False},
        ),
    )


def inlined(function: F) -> F:
    """A short helper that is pasted into its callers, which spares it a compilation of its own."""
    return cast(F, numba.njit(inline="always")(function))


def kernel(function: F, *, vectorize: bool = False, allocates: bool = True) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Numba names cache files after the function and notices edits to the function's own file only.
    The tag in the name makes an edit to any kernel file a cache miss, and keeps the different CPUs
    of a cluster out of each other's files.
    """
    function.__qualname__ += f"_{_TAG}"
    compiled = _Compiled(function, targetoptions=_OPTIONS | {"_nrt": allocates})
    compiled.vectorize = vectorize
    with suppress(RuntimeError):  # no writable cache folder: compile in each process
        compiled.enable_caching()
    return cast(F, compiled)


def vectorized(function: F) -> F:
    """A kernel whose loops over plain numbers are worth the compiler's own vectoriser."""
    return kernel(function, vectorize=True)


def in_place(function: F) -> F:
    """A kernel that creates no NumPy array, and so need not count references to those that it is given."""
    return kernel(function, allocates=False)
