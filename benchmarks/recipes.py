"""Runs the manual's recipes for models from other packages: pip install sympy qutip sisl tbmodels.

Each builds H = sin kx sx + sin ky sy + (1 + cos kx + cos ky) sz, and must give the integer of its hoppings.
"""

import itertools
from importlib.metadata import version

import numpy as np
import qutip
import sisl
import sympy
import tbmodels

import chernlib as cl

SX = np.array([[0, 1], [1, 0]])
SY = np.array([[0, -1j], [1j, 0]])
SZ = np.diag([1, -1])
FORWARD = {(1, 0): (SZ - 1j * SX) / 2, (0, 1): (SZ - 1j * SY) / 2}
HOPPINGS = {(0, 0): SZ} | FORWARD | {(-x, -y): t.conj().T for (x, y), t in FORWARD.items()}
POINTS = np.random.default_rng(0).uniform(-np.pi, np.pi, (16, 2))


def from_function(h, **parameters):
    """The model, and what came of reading its function."""
    model = cl.from_function(h, 2, parameters=parameters)
    return model, model.reading.reason or "read"


def from_sympy():
    kx, ky, m = sympy.symbols("kx ky m", real=True)
    mass = m + sympy.cos(kx) + sympy.cos(ky)
    corner = sympy.sin(kx) - sympy.I * sympy.sin(ky)
    matrix = sympy.Matrix([[mass, corner], [corner.conjugate(), -mass]])
    return from_function(sympy.lambdify((kx, ky, m), matrix), m=1.0)


def from_qutip():
    sx, sy, sz = (operator.full() for operator in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()))
    return from_function(lambda k: np.sin(k[0]) * sx + np.sin(k[1]) * sy + (1 + np.cos(k).sum()) * sz)


def from_qutip_objects():
    def h(k):
        mass = (1 + np.cos(k).sum()) * qutip.sigmaz()
        return np.sin(k[0]) * qutip.sigmax() + np.sin(k[1]) * qutip.sigmay() + mass

    return from_function(h)


def from_sisl():
    lattice = sisl.Lattice([1, 1, 10], nsc=[3, 3, 1])
    geometry = sisl.Geometry([[0, 0, 0], [0.5, 0.5, 0]], sisl.Atom(1), lattice)
    H = sisl.Hamiltonian(geometry, dtype=np.complex128)
    for (vector, matrix), i, j in itertools.product(HOPPINGS.items(), range(2), range(2)):
        H[i, j, (*vector, 0)] = matrix[i, j]

    blocks = np.hsplit(H.tocsr().toarray(), H.n_s)
    model = cl.TightBinding(dict(zip(map(tuple, H.lattice.sc_off), blocks, strict=True))).fix({2: 0.0})

    for k in POINTS:
        assert np.allclose(model.hamiltonian(k), H.Hk([*k / (2 * np.pi), 0], format="array"))
    return model, "exact hoppings"


def from_tbmodels():
    tb = tbmodels.Model(hop=HOPPINGS, pos=[[0, 0], [0.5, 0.5]])

    hoppings = {}
    for R, t in tb.hop.items():  # it keeps one of R and -R, and half of the matrix at R = 0
        for vector, matrix in (R, np.array(t)), (tuple(-r for r in R), np.array(t).conj().T):
            hoppings[vector] = hoppings.get(vector, 0) + matrix
    model = cl.TightBinding(hoppings, positions=tb.pos)

    for k in POINTS:
        assert np.allclose(model.hamiltonian(k), tb.hamilton(k / (2 * np.pi)))
    return model, "exact hoppings"


def from_tbmodels_method():
    tb = tbmodels.Model(hop=HOPPINGS, pos=[[0, 0], [0.5, 0.5]])
    return from_function(lambda k: tb.hamilton(k / (2 * np.pi)))


if __name__ == "__main__":
    expected = cl.chern(cl.TightBinding(HOPPINGS), occupied=1).integer
    assert abs(expected) == 1
    for recipe in from_sympy, from_qutip, from_qutip_objects, from_sisl, from_tbmodels, from_tbmodels_method:
        model, how = recipe()
        result = cl.chern(model, occupied=1)
        assert result.integer == expected and result.certified
        package = recipe.__name__.split("_")[1]
        print(f"{recipe.__name__}, with {package} {version(package)}: C = {result.integer}; {how}")
