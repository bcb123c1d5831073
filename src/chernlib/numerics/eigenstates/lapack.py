"""LAPACK's eigensolver for large Hermitian matrices.

NumPy gives it too little workspace to transform the vectors back in blocks, and SciPy's wrapper holds the
GIL. So the routine in SciPy's library is called by its address.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Reals

_BLOCKED_FROM = 100  # bands; below, the gain is less than the cost of a call from Python
_ARGUMENTS = 13  # of zheevd; the last is the integer `info`

# SciPy can be built with 64-bit integers for LAPACK. These are the ways in which its signatures spell both.
_INTEGERS: dict[str, type[np.integer]] = {"int": np.intc, "int64_t": np.int64, "npy_int64": np.int64}

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _Routine(NamedTuple):
    """A routine of LAPACK, and the type of its integers."""

    call: Callable[..., None]
    integer: type[np.integer]


@cache
def _zheevd() -> _Routine | None:
    """None if we do not know its C signature. Found on first use, since that imports much of SciPy."""
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__["zheevd"]
    signature = _capsule_name(capsule)
    arguments = signature.decode().removesuffix(")").split(",")
    integer = _INTEGERS.get(arguments[-1].strip(" *"))
    if integer is None or len(arguments) != _ARGUMENTS:
        return None
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * _ARGUMENTS)
    return _Routine(prototype(_capsule_address(capsule, signature)), integer)


def eigh(h: Complexes) -> tuple[Reals, Complexes]:
    """As `np.linalg.eigh`, for a stack (points, n, n)."""
    n = h.shape[1]
    if n < _BLOCKED_FROM or (zheevd := _zheevd()) is None:
        return np.linalg.eigh(h)
    energies = np.empty(h.shape[:2])
    matrices = np.array(h.swapaxes(1, 2), complex, order="C")  # in Fortran's order; they become the states

    # Fortran takes everything by address, and each work array is followed by its length.
    work = np.empty(n * n + 80 * n + 5000, complex)
    real_work = np.empty(2 * n * n + 5 * n + 1)
    integer_work = np.empty(5 * n + 3, zheevd.integer)
    workspace = []
    for array in work, real_work, integer_work:
        workspace += [array, np.array(len(array), zheevd.integer)]
    size = np.array(n, zheevd.integer)
    info = np.zeros((), zheevd.integer)
    for matrix, values in zip(matrices, energies, strict=True):
        addresses = [array.ctypes.data for array in (size, matrix, size, values, *workspace, info)]
        zheevd.call(b"V", b"L", *addresses)  # with vectors, from the lower triangle
        if info:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return energies, np.ascontiguousarray(matrices.swapaxes(1, 2))
