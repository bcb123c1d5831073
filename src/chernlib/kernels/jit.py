"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba

F = TypeVar("F", bound=Callable[..., Any])

_config: Any = numba.config
CPU = _config.CPU_NAME or llvm.get_host_cpu_name()
FEATURES = _config.CPU_FEATURES
if FEATURES is None:
    FEATURES = llvm.get_host_cpu_features().flatten()

_sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_TAG = hashlib.sha256(_sources + f"{CPU} {FEATURES}".encode()).hexdigest()[:10]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Numba names cache files after the function and notices edits to the function's own file only.
    The tag in the name makes an edit to any kernel file a cache miss, and keeps the different CPUs
    of a cluster out of each other's files.
    """
    function.__qualname__ += f"_{_TAG}"
    try:
        compiled: Any = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder: compile in each process
        compiled = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    return cast(F, compiled)
