"""One gap over k and the parameters: descents to its zeros, and boxes in which it has none."""

import math
from itertools import product

import numpy as np

from ..arrays import Flags, Integers, Reals
from ..certificates.cover import ORIGIN, SPLITS, Norms, judge
from ..certificates.envelope import envelope, envelope_cost
from ..densities.base import Density, Samples
from ..eigenstates import solver_for
from ..engine.occupation import Edges
from ..integrators.ridges import slant
from ..integrators.sampler import Sampler
from ..integrators.search import descend
from ..kernels import bounds
from ..models import TightBinding
from .pieces import Piece

WIDEST = 1 / 8  # half-width of a box that samples alone may clear
MARGIN = 1.5  # on the slant of such a box, since nothing checks it afterwards


class Landscape(Density):
    """The gap above `cut` bands at points y = (x, u), in units of a closed gap, and its gradient."""

    def __init__(self, pieces: list[Piece], cut: int, sampler: Sampler) -> None:
        self.pieces, self.cut, self.sampler = [piece for piece in pieces if piece.model], cut, sampler
        self.solvers = [solver_for(piece.model) for piece in self.pieces if piece.model]
        self.dim, self.momenta = sampler.dim, sampler.dim - len(pieces[0].low)
        self.chunk = min((solver.chunk(6 * self.dim) for solver in self.solvers), default=1)
        self.seconds = max((solver.seconds for solver in self.solvers), default=1.0)
        self.components = 1 + self.dim

    def __call__(self, y: Reals) -> Samples:
        rows, first = np.zeros((1 + self.dim, y.shape[1])), self.momenta
        rows[0], u, left = 1e15, y[first:].clip(0, 1), np.ones(y.shape[1], bool)
        for piece, solver in zip(self.pieces, self.solvers, strict=True):
            here = left & ((u >= piece.low[:, None]) & (u <= piece.high[:, None])).all(axis=0)
            if here.any():
                t, left = piece.t(u[:, here]), left & ~here
                cut = solver.cut(np.vstack([y[:first, here], t]), self.cut, None)
                slopes = cut.edge_slopes[1] - cut.edge_slopes[0]
                slopes[first:] /= -2 * np.pi * piece.radius * np.sin(2 * np.pi * t)
                rows[:, here] = np.vstack([cut.edges[1] - cut.edges[0], slopes]) / solver.closed
        rows[1 + first :] *= u == y[first:]
        return Samples(rows)

    def descend(self, y: Reals, held: tuple[int, ...] = ()) -> tuple[Reals, Reals]:
        """Where descents from y end, and the gap there; NaN without budget. Parameters `held` stay put."""
        free = ~np.isin(np.arange(self.dim) - self.momenta, held)[:, None]

        def square(samples: Samples) -> Reals:
            gap = samples.values[:1] * (samples.values[:1] > 1)
            return np.vstack([gap**2, 2 * gap * samples.values[1:] * free])

        if y.shape[1]:
            y = descend(self, self.sampler, y, square, -math.inf)
            y[self.momenta :] = y[self.momenta :].clip(0, 1)
        if not 0 < y.shape[1] <= self.sampler.left:
            return y, np.full(y.shape[1], np.nan)
        return y, self.sampler.at(self, y, lambda samples: samples.values[:1])[0]


class Boxes:
    """The boxes of one piece where the gap may yet close, as columns of middles and half-widths in (x, t).

    With hoppings, a box is cleared by the bound of the certificate; without, by the slope at its centre.
    """

    def __init__(self, landscape: Landscape, index: int) -> None:
        self.piece, self.sampler, self.first = landscape.pieces[index], landscape.sampler, landscape.momenta
        solver, self.dim = landscape.solvers[index], landscape.dim
        ticks = [[0.25 + ORIGIN, 0.75 + ORIGIN] if mu < self.first else [0.25] for mu in range(self.dim)]
        self.open: Reals = np.array([[*middle, *[0.25] * self.dim] for middle in product(*ticks)]).T.copy()
        self._density: Density = Edges(solver, landscape.cut)
        if isinstance(solver.model, TightBinding):
            self.sampler.charge(envelope_cost(solver.model))
            known = envelope(solver.model)
            self._limits = known.limits(known.rounding)
            self._density = Norms(solver, landscape.cut, known, math.nan)

    def __len__(self) -> int:
        return self.open.shape[1]

    def spans(self, boxes: Reals) -> tuple[Reals, Reals]:
        """The lower and the upper u (parameters, boxes), within the piece."""
        t, half = boxes[self.first : self.dim], boxes[self.dim + self.first :]
        low, high = self.piece.low[:, None], self.piece.high[:, None]
        return np.maximum(self.piece.u(t + half), low), np.minimum(self.piece.u(t - half), high)

    def centres(self, boxes: Reals) -> Reals:
        """As points y of the landscape."""
        return np.vstack([boxes[: self.first], np.mean(self.spans(boxes), axis=0)])

    def keep(self, wanted: Flags) -> None:
        """Drop the other boxes."""
        self.open = self.open.compress(wanted, axis=1)

    def examine(self) -> tuple[Integers, Reals]:
        """Drop the clear boxes. Returns for the others the axes to halve, as bits, and their gaps."""
        halves, bits = self.open[self.dim :], 2 ** np.arange(self.dim)

        def reduce(start: int, stop: int, samples: Samples) -> Reals:
            assert samples.edges is not None
            half, gap = halves[:, start:stop], samples.edges[1] - samples.edges[0]
            if samples.steepness is None:
                return np.array(
                    [judge(samples.values, half, self._limits, 0.0, 0.0, SPLITS)[bounds.AXES], gap]
                )
            s = np.abs(samples.steepness) * half
            exposed = (MARGIN * slant(s) >= 1) | (gap <= self._density.closed)
            chosen = (half > WIDEST) | (exposed & ((2 * s >= s.max(axis=0)) | (half > 4 * half.min(axis=0))))
            return np.array([bits @ chosen, gap])

        axes, gaps = self.sampler.columns(self._density, self.open[: self.dim], reduce)
        self.keep(axes != 0)
        return axes[axes != 0].astype(int), gaps[axes != 0]

    def halve(self, axes: Integers) -> None:
        """Replace the boxes by their parts within the piece."""
        self.open = bounds.halved(self.open, axes.astype(float))
        low, high = self.spans(self.open)
        self.keep(np.asarray((low < high).all(axis=0)))
