"""Local searches between the samples: for the smallest gap, and for band edges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...kernels.bfgs import bfgs_round, squared_gap
from ..densities.base import Density, Samples
from .sampler import Sampler
from .spread import spread_points

Objective = Callable[[Samples], Reals]  # rows: the function to minimise, then its gradient

CHEAP = 1e-4  # seconds a point, so that a thousand take a tenth of a second
FIRST_STEP = 0.05  # of the zone, at most: well inside the basin of a nearest-neighbour model
MOST_ROUNDS = 150  # a cone takes about 40 to reach rounding
NEW_LOW = 0.5  # of the least gap that a search has found: a sample below it belongs to another minimum


class Effort(NamedTuple):
    """How hard to search.

    points : of a survey. starts : the descents from each of its two rankings.
    patience : the relative gain that another round of a descent must promise.
    """

    points: int
    starts: int
    patience: float


def is_cheap(density: Density) -> bool:
    """Whether a thousand more points go unnoticed."""
    return density.seconds < CHEAP


def _effort(density: Density) -> Effort:
    if is_cheap(density):
        return Effort(points=256, starts=8, patience=1e-7)
    return Effort(points=16, starts=1, patience=1e-5)


def descend(
    density: Density,
    sampler: Sampler,
    x: Reals,
    objective: Objective,
    floor: float,
    units: Reals | None = None,
    patience: float | None = None,
) -> Reals:
    """Run BFGS from all columns of x at once, and return the points reached.

    `units` are the natural lengths along the axes at each start, if they differ much.
    It stops early when the objective falls to `floor`. The sampler keeps the extremes that it meets.
    SciPy's minimisers take one point at a time, which would leave the SIMD lanes idle.
    """
    patience = patience or _effort(density).patience
    dim, count = x.shape
    x = x.T.copy()
    if count > sampler.left:
        return x.T
    here = sampler.at(density, x.T, objective).T.copy()
    values = here[:, 0]
    gradients = here[:, 1:]

    lengths = np.ones_like(x) if units is None else units.T
    slope = np.linalg.norm(gradients * lengths, axis=1) + 1e-150
    first_step = np.minimum(FIRST_STEP, 2 * np.abs(values) / slope)
    inverse_hessian = (first_step / slope)[:, None, None] * np.eye(dim)
    inverse_hessian *= lengths[:, None] ** 2

    step = np.zeros_like(x)
    damping = np.ones(count)
    trial = here
    active: Integers = np.arange(0)
    for _ in range(MOST_ROUNDS):
        active = bfgs_round(x, here, trial, active, step, inverse_hessian, damping, patience)
        if not 0 < len(active) <= sampler.left or values.min() <= floor:
            break
        trial = sampler.at(density, (x + step)[active].T, objective).T.copy()
    return x.T


def _edge_objective(edge: int, reference: float, factor: float) -> Objective:
    def objective(samples: Samples) -> Reals:
        assert samples.edges is not None and samples.edge_slopes is not None
        return np.vstack([samples.edges[edge] - reference, samples.edge_slopes[edge]]) * factor

    return objective


def depth_of_top(reference: float, unit: float) -> Objective:
    """How far the band below the gap lies under a reference energy, in the given unit."""
    return _edge_objective(0, reference, -1 / unit)


def height_of_bottom(reference: float, unit: float) -> Objective:
    """How far the band above the gap lies over a reference energy, in the given unit."""
    return _edge_objective(1, reference, 1 / unit)


class GapSearch:
    """Looks for the smallest direct gap of a density, and tells when integrating has become pointless.

    minima : the local minima of the gap that were found, (d, count).
    """

    def __init__(self, density: Density, sampler: Sampler, fermi_energy: float | None = None) -> None:
        self.density = density
        self.sampler = sampler
        self.fermi_energy = fermi_energy
        self.minima = np.empty((density.dim, 0))
        self._least_searched = np.inf

    @property
    def closed(self) -> bool:
        """Whether a point has been seen where the gap is closed."""
        return self.sampler.seen.gap.value <= self.density.closed

    @property
    def clearance(self) -> float:
        """The distance from the Fermi energy to the nearer band edge; negative inside a band."""
        if self.fermi_energy is None:
            return np.inf
        return self.sampler.seen.clearance(self.fermi_energy)

    @property
    def hopeless(self) -> bool:
        """Whether the gap is closed or a band reaches the Fermi energy."""
        return self.closed or self.clearance <= self.density.closed

    def survey(self, *, for_guard: bool = True) -> None:
        """Descend from the most promising of a spread of points, and from the extremes seen so far.

        Where no warning of a peak could change the verdict, `for_guard=False` makes the points cheaper.
        """
        effort = _effort(self.density)
        if not self.density.closed or self.closed or effort.points > self.sampler.left:
            return
        density = self.density if for_guard else self.density.for_edges()
        x = spread_points(density.dim, effort.points)
        rows = self.sampler.at(density.at_common_points(), x, self._squared_gap)
        squares = rows[0]
        distance_to_zero = squares / (np.linalg.norm(rows[1:], axis=0) + 1e-150)
        narrowest = np.argsort(squares)[: effort.starts]
        nearest = np.argsort(distance_to_zero)[: effort.starts]
        seen = self.sampler.seen
        starts = np.column_stack([x[:, narrowest], x[:, nearest], seen.gap.x, seen.sharpness.x])
        distinct = sorted(set(map(tuple, starts.T.tolist())))  # np.unique takes ten times as long
        self._descend(density, np.array(distinct).T)

    def descend_from(self, x: Reals) -> None:
        """Descend from the points x (d, count)."""
        self._descend(self.density, x)

    def follow_up(self) -> None:
        """Descend from a sample whose gap is far below all that the search has found."""
        gap = self.sampler.seen.gap
        if gap.value < NEW_LOW * self._least_searched:
            self.descend_from(gap.x[:, None])

    def _squared_gap(self, samples: Samples) -> Reals:
        """The squared gap is smooth at a Dirac point. It is 1 where the gap counts as closed."""
        assert samples.edges is not None and samples.edge_slopes is not None
        return squared_gap(samples.edges, samples.edge_slopes, self.density.closed)

    def _descend(self, density: Density, x: Reals) -> None:
        if not self.closed:
            reached = descend(density, self.sampler, x, self._squared_gap, 1.0)
            self.minima = np.hstack([self.minima, reached])
        self._least_searched = self.sampler.seen.gap.value
