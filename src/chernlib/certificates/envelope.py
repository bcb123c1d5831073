"""What the hoppings say about H in the whole zone."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Reals
from ..kernels.bounds import Limits
from ..models import TightBinding

UNIT_ROUNDING = 2.0**-53
_FLOOR = 1e-8  # the multiple of the identity that keeps the envelope positive definite through rounding


@dataclass(frozen=True)
class Envelope:
    """Bounds on the derivatives of H along the unit coordinates x, and on rounding.

    matrix, bending : +-d_mu d_nu H(x) <= bending[mu, nu] matrix, as Hermitian matrices, at every x.
    slopes : |d_mu H(x)| <= slopes[mu].
    rounding : computed eigenpairs are exact for a matrix within this norm of H(x).
    frequency : the largest 2 pi |r_mu|. An error of the hoppings is at most this times larger in dH/dx.
    """

    matrix: Complexes
    bending: Reals
    slopes: Reals
    rounding: float
    frequency: float

    def limits(self, slack: float, factor: float = 0.0) -> Limits:
        """For the bounds in a cell, where H may be off by `slack`."""
        return Limits(self.bending, self.slopes, slack, slack * self.frequency, factor)


def envelope_cost(model: TightBinding) -> int:
    """The matrices that `envelope` factorises."""
    return (len(model.vectors) + 1) // 2 + 1 + model.dim * (model.dim + 1) // 2


def envelope(model: TightBinding) -> Envelope:
    """The bounds for a model.

    With T = U s V^+, the term T exp(it) + h.c. lies between -M and M for M = U s U^+ + V s V^+ and
    every t, because M -+ (T exp(it) + h.c.) = (U -+ V exp(-it)) s (U -+ V exp(-it))^+. Each derivative
    shifts t and brings a factor 2 pi r_mu.
    """
    scale, n = model.energy_scale, model.bands
    half = len(model.vectors) // 2  # the upper half holds one of each pair +-R, and R = 0
    rates = 2 * math.pi * np.abs(model.zone_vectors[half:])
    left, values, right = np.linalg.svd(model.matrices[half:] / scale)
    bounds = (left * values[:, None]) @ left.conj().swapaxes(1, 2)
    bounds += (right.conj().swapaxes(1, 2) * values[:, None]) @ right
    sizes = np.where(rates.any(axis=1), 2, 1) * values[:, 0]
    sizes = np.minimum(sizes, np.abs(bounds).sum(axis=2).max(axis=1))

    rows, columns = np.triu_indices(model.dim)
    second = np.tensordot((rates[:, rows] * rates[:, columns]).T, bounds, 1)
    matrix = second[rows == columns].sum(axis=0)
    matrix = matrix / (np.abs(matrix).max() or 1.0) + _FLOOR * np.eye(n)
    inverse = np.linalg.inv(np.linalg.cholesky(matrix))
    bending = np.zeros((model.dim, model.dim))
    bending[rows, columns] = np.linalg.eigvalsh(inverse @ second @ inverse.conj().T)[:, -1]
    bending[columns, rows] = bending[rows, columns]

    # The eigensolver, the sum over the terms, and the phase of each term, whose x may reach 2.
    rounding = UNIT_ROUNDING * float(sizes @ (4 * n + len(model.vectors) + 2 * rates.sum(axis=1)))
    return Envelope(
        matrix * scale, bending * (1 + 1e-5), sizes @ rates * scale, rounding * scale, float(rates.max())
    )
