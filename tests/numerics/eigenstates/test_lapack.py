"""LAPACK is called with the integers that SciPy's signature names."""

import ctypes

import numpy as np
import pytest
from scipy.linalg import cython_lapack

from chernlib.numerics.eigenstates import lapack

BANDS = 100
new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


@pytest.fixture
def h(rng):
    matrices = rng.normal(size=(2, BANDS, BANDS, 2)) @ [1, 1j]
    return matrices + matrices.conj().swapaxes(1, 2)


@pytest.fixture(autouse=True)
def found_anew():
    lapack._zheevd.cache_clear()
    yield
    lapack._zheevd.cache_clear()


def array_at(address, dtype, count=1):
    memory = (ctypes.c_byte * (count * np.dtype(dtype).itemsize)).from_address(address)
    return np.frombuffer(memory, dtype)


def assert_solved(h):
    energies, states = lapack.eigh(h)
    assert energies == pytest.approx(np.linalg.eigvalsh(h))
    assert np.abs(h @ states - states * energies[:, None]).max() < 1e-11


def test_the_installed_scipy_has_a_signature_that_we_know(h):
    assert lapack._zheevd() is not None
    assert_solved(h)


@pytest.mark.parametrize(("integer", "calls"), [("int64_t", 2), ("some_new_type", 0)])
def test_another_build_of_scipy_gets_its_own_integers_or_is_left_alone(monkeypatch, h, integer, calls):
    sizes = []

    @ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)
    def zheevd(job, triangle, size, matrix, leading, values, *rest):
        """As with 64-bit integers."""
        sizes.append([array_at(address, np.int64).item() for address in (size, leading, rest[5])])
        stored = array_at(matrix, complex, BANDS**2).reshape(BANDS, BANDS).T
        array_at(values, float, BANDS)[:], stored[:] = np.linalg.eigh(stored)

    arguments = "char char I z I d z I d I I I I".replace("I", integer).split()
    signature = f"void ({', '.join(f'{argument} *' for argument in arguments)})".encode()
    capsule = new_capsule(ctypes.cast(zheevd, ctypes.c_void_p), signature, None)
    monkeypatch.setitem(cython_lapack.__pyx_capi__, "zheevd", capsule)
    assert_solved(h)
    assert sizes == [[BANDS, BANDS, 5 * BANDS + 3]] * calls
    assert calls == 0 or lapack._zheevd().integer is np.int64
