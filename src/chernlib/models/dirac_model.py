"""Lattice Dirac models."""

import numpy as np

from ..errors import real_number
from .tight_binding import TightBinding

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def _lattice_dirac(dim: int, m: float, c: float) -> TightBinding:
    m, c = real_number("m", m), real_number("c", c)
    gamma = list(_PAULI)
    while len(gamma) <= dim:
        identity = np.eye(len(gamma[0]))
        gamma = [np.kron(s, identity) for s in _PAULI[:2]] + [np.kron(_PAULI[2], g) for g in gamma]
    hoppings = {(0,) * dim: m * gamma[0]}
    for axis, step in enumerate(np.eye(dim, dtype=int)):
        for sign in 1, -1:
            hoppings[tuple(sign * step)] = (c * gamma[0] - 1j * sign * gamma[axis + 1]) / 2
    positions = np.zeros((len(gamma[0]), dim))
    return TightBinding(hoppings, mirrors=range(dim), lattice=np.eye(dim), positions=positions)


def dirac(m: float, c: float = 1.0) -> TightBinding:
    """The 4D Dirac model H = d.Gamma, with d = (m + c sum_j cos k_j, sin k_1, ..., sin k_4).

    Gamma = (sx x 1, sy x 1, sz x sx, sz x sy, sz x sz). It has two doubly degenerate bands, whose gap
    closes at m/c = 0, +-2 and +-4.
    """
    return _lattice_dirac(4, m, c)


def dirac6d(m: float, c: float = 1.0) -> TightBinding:
    """The 6D Dirac model: as `dirac`, with six momenta and Gamma = (sx x 1, sy x 1, sz x Gamma_4D).

    It has two fourfold degenerate bands, whose gap closes at m/c = 0, +-2, +-4 and +-6.
    """
    return _lattice_dirac(6, m, c)


BUILDERS = dirac, dirac6d, _lattice_dirac  # their code runs on symbols as it is, when a family is read
