"""The Chern character Tr F^n / (n! (2 pi)^n)."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Complexes, Integers, Reals
from ..eigenstates import Solver
from ..kernels.traces import trace_products
from ..models import Zone
from .base import BandDensity, Samples


def _pairings(axes: tuple[int, ...]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    if not axes:
        yield 1, []
    for i in range(1, len(axes)):
        for sign, rest in _pairings(axes[1:i] + axes[i + 1 :]):
            yield sign * (-1) ** (i - 1), [(axes[0], axes[i]), *rest]


@cache
def pfaffian_terms(dim: int) -> tuple[Integers, Reals]:
    """The density is sum_t weights[t] Re Tr prod_j F[factors[t, j]], a Pfaffian over (2 pi)^n.

    In four dimensions that is Tr(F_12 F_34 - F_13 F_24 + F_14 F_23) / (4 pi^2). The n! orders of the
    factors give the same real part for n <= 3.
    """
    pairs = list(combinations(range(dim), 2))
    signs, terms = zip(*_pairings(tuple(range(dim))), strict=True)
    factors = np.array([[pairs.index(pair) for pair in term] for term in terms])
    return factors, np.array(signs) / (2 * math.pi) ** (dim // 2)


def zone_factor(zone: Zone) -> float:
    """Copies of the cell in the Brillouin zone, with the sign that orients x like k."""
    return float(zone.copies * np.linalg.slogdet(zone.basis)[0])


class ChernDensity(BandDensity):
    """The Chern density of the lowest `occupied` bands."""

    def __init__(self, solver: Solver, occupied: int) -> None:
        super().__init__(solver)
        self.occupied = occupied
        self._factors, weights = pfaffian_terms(self.dim)
        self._weights = weights * zone_factor(solver.model.zone)

    def of_curvature(self, curvature: Complexes) -> Reals:
        """The density for given matrices F (pairs, a, a, points)."""
        return trace_products(curvature, self._factors, self._weights)

    def __call__(self, x: Reals) -> Samples:
        cut = self.solver.cut(x, self.occupied)
        return Samples.of_cut(self.of_curvature(cut.data)[None], cut)


class Frames(ChernDensity):
    """The occupied states in place of the density, for a method that takes F from their overlaps."""

    def __call__(self, x: Reals) -> Samples:
        cut = self.solver.cut(x, self.occupied, "vectors")
        samples = Samples.of_cut(np.empty((0, x.shape[1])), cut)
        samples.frames = cut.data
        return samples
