"""A family of models as one model with more axes.

Parameters are scaled to u in [0, 1]. On a piece of that range H is a polynomial in u, to rounding. With
u = centre + radius cos(2 pi t), Chebyshev's polynomials become waves in t. So hoppings stay hoppings, and
the compiled kernels and the bounds of the certificate work on k and the parameters together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag

from ..arrays import Complexes, Reals
from ..models import Model, TightBinding, Zone
from ..models.features import even_points
from ..models.function_model import FunctionModel
from ..models.scales import rounding
from ..models.tight_binding import hermitian_part

Build = Callable[[Reals], tuple[Model, float | None]]  # from u to the model and its Fermi energy

EXACT = 2e-13  # of the energy scale, and so below a closed gap
FEWEST_NODES, MOST_NODES = 4, 32  # along an axis. They are even, since the middle of a range is often special
SMOOTH = 30  # the least by which twice the nodes lower the last terms, from 8 on, where there is no kink
CHECKS = 12  # values at which a polynomial has to reproduce the family
MOST_BUILDS = 4000
PROBES = 6  # momenta that stand for a model without hoppings


@dataclass
class Piece:
    """The box from `low` to `high` in u. `model` is None where the family could not be followed.

    With a Fermi energy, `model` is H - E_F beside its negative: its middle gap closes where a band meets E_F.
    """

    low: Reals
    high: Reals
    model: Model | None = None
    widening: Reals | float = 1.0
    linear: bool = False

    @property
    def radius(self) -> Reals:
        """A little more than half the box, so that u changes with t everywhere in it."""
        return np.asarray((self.high - self.low) / 2 * self.widening)[:, None]

    def u(self, t: Reals) -> Reals:
        """For t as (parameters, points)."""
        return np.asarray((self.high + self.low)[:, None] / 2 + self.radius * np.cos(2 * np.pi * t))

    def t(self, u: Reals) -> Reals:
        """The inverse, from 0 to 1/2."""
        return np.arccos((u - (self.high + self.low)[:, None] / 2) / self.radius) / (2 * np.pi)


def _nodes(count: int) -> Reals:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _along_axes(matrices: list[Reals], array: Complexes) -> Complexes:
    for axis, matrix in enumerate(matrices):
        array = np.moveaxis(np.tensordot(matrix, array, (1, axis)), 0, axis)
    return array


def _to_terms(count: int) -> Reals:
    return np.linalg.inv(chebyshev.chebvander(_nodes(count), count - 1))


def _mirrored(h: Complexes) -> Complexes:
    n = h.shape[-1]
    both = np.zeros((*h.shape[:-2], 2 * n, 2 * n), complex)
    both[..., :n, :n], both[..., n:, n:] = h, -h
    return both


class _Sample:
    """The family at one u, less its Fermi energy. Samples of one `kind` can be interpolated."""

    def __init__(self, model: Model, energy: float | None) -> None:
        self.model, self.pinned = model.chart.model if model.chart else model, energy is not None
        self.shift = (energy or 0.0) * np.eye(model.bands)
        self.cell = np.eye(model.dim)
        if isinstance(self.model, TightBinding):
            self.cell = (self.model.zone.basis @ np.linalg.inv(self.model.reciprocal)).round(13)
        self.kind = model.bands, model.dim, self.cell.tobytes()
        level = 0.0 if energy is None else energy - self.model.constant
        noise = self.model.noise + rounding(self.model.constant)
        self.tolerance = EXACT * (self.model.energy_scale + abs(level)) + 2 * noise

    def at(self, x: Reals) -> Complexes:
        """H at unit coordinates (points, dim)."""
        return np.asarray(self.model.hamiltonian(x @ self.model.zone.basis) - self.shift)


def _stacked(samples: list[_Sample]) -> tuple[list[tuple[int, ...]], Complexes]:
    """The hoppings of all samples on their common vectors; or no vectors, and H at some momenta."""
    models, dim = [s.model for s in samples if isinstance(s.model, TightBinding)], samples[0].model.dim
    if len(models) < len(samples):
        return [], np.array([sample.at(even_points(PROBES, dim) - 0.5) for sample in samples])
    tables = [model.hoppings for model in models]
    vectors, zero = sorted({(0,) * dim}.union(*tables)), 0j * samples[0].shift
    stack = np.array([[table.get(vector, zero) for vector in vectors] for table in tables])
    stack[:, vectors.index((0,) * dim)] -= [sample.shift for sample in samples]
    return vectors, stack


def _with_hoppings(vectors: list[tuple[int, ...]], terms: Complexes, widening: Reals, like: _Sample) -> Model:
    counts = terms.shape[: len(widening)]
    wider = [
        _to_terms(n) @ chebyshev.chebvander(w * _nodes(n), n - 1)
        for n, w in zip(counts, widening, strict=True)
    ]
    terms, hoppings = _along_axes(wider, terms), {}
    terms[np.abs(terms) < like.tolerance / 200] = 0
    terms = _mirrored(terms) if like.pinned else terms
    for orders in product(*(range(1 - n, n) for n in counts)):
        for vector, matrix in zip(vectors, terms[tuple(map(abs, orders))], strict=True):
            if matrix.any() or not any(vector + orders):
                hoppings[vector + orders] = matrix / 2 ** np.count_nonzero(orders)
    zone = None if like.model.periodic else Zone(2 * np.pi * block_diag(like.cell, np.eye(len(counts))))
    return TightBinding.unchecked(hermitian_part(hoppings, np.inf), zone=zone)


def _without_hoppings(samples: list[_Sample], counts: list[int], widening: Reals) -> Model:
    dim, like = samples[0].model.dim, samples[0]

    def h(y: Reals) -> Complexes:
        places = (widening * np.cos(2 * np.pi * y[:, dim:])).T
        parts = [chebyshev.chebvander(z, n - 1) @ _to_terms(n) for z, n in zip(places, counts, strict=True)]
        weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(y), -1), parts)
        x, which = np.unique(y[:, :dim], axis=0, return_inverse=True)
        total = sum(
            w[:, None, None] * s.at(x)[which.ravel()] for w, s in zip(weights.T, samples, strict=True)
        )
        return _mirrored(np.asarray(total)) if like.pinned else np.asarray(total)

    model = FunctionModel(h, np.eye(dim + len(counts)), False, {}, like.model.noise)
    model.cut_off, model.detail = like.model.cut_off, None
    return model


class Interpolation:
    """Splits the range until the family is a polynomial on each piece, or the piece is `finest` wide."""

    def __init__(self, build: Build, parameters: int, finest: float) -> None:
        self.build, self.parameters, self.finest, self.builds = build, parameters, finest, 0

    def _samples(self, piece: Piece, places: Reals) -> list[_Sample]:
        self.builds += len(places)
        return [_Sample(*self.build(piece.low + (piece.high - piece.low) * (z + 1) / 2)) for z in places]

    def _grid(self, piece: Piece, counts: list[int]) -> list[_Sample]:
        return self._samples(piece, np.array(list(product(*map(_nodes, counts)))))

    def _fit(self, piece: Piece) -> int | None:
        """Give the piece its model, or return the axis along which to split it."""
        axes, widest = range(self.parameters), int((piece.high - piece.low).argmax())
        counts, before = [FEWEST_NODES] * self.parameters, np.full(self.parameters, np.inf)
        places = 2 * even_points(CHECKS, self.parameters) - 1
        places[:2] = [[-1 + 1e-9], [1 - 1e-9]]  # a kink may lie beyond the outermost node
        checks = self._samples(piece, places)
        while True:
            samples = self._grid(piece, counts)
            if len({sample.kind for sample in checks + samples}) > 1:
                return widest
            vectors, stack = _stacked(checks + samples)
            terms = _along_axes(
                list(map(_to_terms, counts)), stack[CHECKS:].reshape(*counts, *stack.shape[1:])
            )
            tolerance = max(sample.tolerance for sample in samples)
            sizes = [
                np.abs(np.moveaxis(terms, axis, 0)).reshape(counts[axis], -1).max(axis=1) for axis in axes
            ]
            needed = [1 + int(np.flatnonzero(size > tolerance / 10).max(initial=0)) for size in sizes]
            terms = terms[tuple(map(slice, needed))]
            fitted = _along_axes(
                [chebyshev.chebvander(z, n - 1) for z, n in zip(places.T, needed, strict=True)], terms
            )
            if np.abs(fitted[(np.arange(CHECKS),) * self.parameters] - stack[:CHECKS]).max() <= 2 * tolerance:
                piece.widening = widening = 1 + 0.5 / np.maximum(needed, 2) ** 2.0
                piece.linear = bool(vectors) and max(needed) <= 2 and samples[0].model.periodic
                piece.model = (
                    _with_hoppings(vectors, terms, widening, samples[0])
                    if vectors
                    else _without_hoppings(self._grid(piece, needed), needed, widening)
                )
                return None
            tails = np.array([size[-2:].max() * (n > 2) for size, n in zip(sizes, counts, strict=True)])
            rough = tails > tolerance / 10 if tails.max() > tolerance / 10 else np.ones(len(tails), bool)
            for axis in np.flatnonzero(rough).tolist():
                if counts[axis] >= MOST_NODES or (counts[axis] > 8 and SMOOTH * tails[axis] > before[axis]):
                    return int(tails.argmax()) if tails.max() > tolerance else widest
            counts = [
                2 * n if rough[axis] else needed[axis] + needed[axis] % 2 for axis, n in enumerate(counts)
            ]
            before = tails

    def pieces(self) -> Iterator[Piece]:
        """The widest first, so that what the budget leaves over is small."""
        queue = [Piece(np.zeros(self.parameters), np.ones(self.parameters))]
        for piece in queue:
            axis = self._fit(piece) if self.builds < MOST_BUILDS else None
            if axis is None or (piece.high - piece.low)[axis] <= self.finest:
                yield piece
                continue
            middle = np.where(np.arange(self.parameters) == axis, (piece.low + piece.high) / 2, np.nan)
            queue += (
                Piece(piece.low, np.fmin(piece.high, middle)),
                Piece(np.fmax(piece.low, middle), piece.high),
            )
