"""One pass over k for all bands at once: the extremes of each, the gaps between them, and sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ..densities.base import Density, Samples
from ..densities.filling import Levels
from ..eigenstates import Solver
from ..methods.uniform import grid
from ..sampling.extremes import Extreme
from ..sampling.gap_search import GapSearch, depth_of_top, descend, height_of_bottom, is_cheap
from ..sampling.sampler import Points, Sampler, chunks_per_step
from ..sampling.spread import spread_points
from .occupation import Edges, levels_at

CONE_LIKE = 1e-3  # of the energy scale: a descent on one edge stalls at about this distance from a cone


@dataclass(frozen=True)
class Gap:
    """A range of energies that holds no state, as `gaps` returns it.

    Attributes
    ----------
    occupied : int
        The number of bands below it.
    lower, upper : float
        Its edges, in the model's energy unit.

    Examples
    --------
    >>> import chernlib as cl
    >>> model = cl.models.dirac(m=-3)
    >>> [cl.chern(model, gap.occupied).integer for gap in cl.gaps(model)]
    [-1]
    """

    occupied: int
    lower: float
    upper: float


class EdgeStarts(NamedTuple):
    """The points (d, any) from which to descend on each edge of a gap."""

    lower: Reals
    upper: Reals


class FollowedGap(NamedTuple):
    """A gap, with the points (2, d) of its lower and its upper edge."""

    gap: Gap
    points: Reals


@dataclass(frozen=True, eq=False)
class BandRanges:
    """The lowest and the highest sample of each band.

    table : (2, bands, 1 + d). For each band the least E and the least -E, each followed by its point.
    """

    table: Reals

    @classmethod
    def among(cls, energies: Reals, x: Reals) -> "BandRanges":
        """Of the energies (bands, points) at the points x."""
        both = np.stack([energies, -energies])
        return cls(np.concatenate([both.min(axis=2)[..., None], x.T[both.argmin(axis=2)]], axis=2))

    @classmethod
    def merged(cls, parts: Sequence["BandRanges"]) -> "BandRanges":
        """Of all their samples."""
        tables = np.array([part.table for part in parts])
        return cls(np.take_along_axis(tables, tables[..., :1].argmin(axis=0)[None], axis=0)[0])

    def bottom(self, band: int) -> Extreme:
        """The lowest sample of a band."""
        return Extreme(self.table[0, band, 0], self.table[0, band, 1:])

    def top(self, band: int) -> Extreme:
        """The highest sample of a band."""
        return Extreme(-self.table[1, band, 0], self.table[1, band, 1:])

    def width(self, band: int) -> float:
        """The distance between the two."""
        return self.top(band).value - self.bottom(band).value


class Scan(NamedTuple):
    """The means of some values and of their squares; the share of states in each bin; the bands' ranges."""

    means: Reals
    mean_squares: Reals
    histogram: Reals
    ranges: BandRanges


def scan(density: Density, sampler: Sampler, points: Points, count: int, rows: slice, bins: Reals) -> Scan:
    """Pass over `count` points. The density has energies in `rows`, and values in the rows before them."""
    stride = density.chunk * chunks_per_step(density, density.chunk)

    def reduce(start: int, stop: int, samples: Samples) -> tuple[Reals, BandRanges]:
        energies = samples.values[rows]
        values = samples.values[: rows.start]
        squares = np.einsum("rp,rp->r", values, values)
        sums = np.concatenate([values.sum(axis=1), squares, np.histogram(energies, bins)[0]])
        return sums, BandRanges.among(energies, points(start, stop))

    def task(start: int) -> Reals:
        items = range(start, min(start + stride, count), density.chunk)
        sums, ranges = zip(*sampler.evaluate(density, items, points, reduce), strict=True)
        return np.concatenate([sum(sums), BandRanges.merged(ranges).table], axis=None)

    sums = np.zeros(2 * rows.start + len(bins) - 1)
    ranges = []
    for start in range(0, count, stride):
        new_sums, table = np.split(sampler.step(partial(task, start)), [len(sums)])
        sums += new_sums
        ranges.append(BandRanges(table.reshape(2, -1, 1 + density.dim)))
        ranges = [BandRanges.merged(ranges)]
    means, mean_squares, histogram = np.split(sums / count, [rows.start, 2 * rows.start])
    return Scan(means, mean_squares, histogram, ranges[0])


def sampled_ranges(solver: Solver, sampler: Sampler) -> BandRanges:
    """On a spread of points."""
    levels = Levels(solver)
    count = 4096 if is_cheap(levels) else 64
    x = spread_points(levels.dim, count)

    def points(start: int, stop: int) -> Reals:
        return x[:, start:stop].copy()

    return scan(levels, sampler, points, count, slice(0, solver.model.bands), np.array([0.0, 1.0])).ranges


def refined_gaps(solver: Solver, sampler: Sampler, ranges: BandRanges) -> dict[Gap, Reals]:
    """Follow the band edges of each apparent gap from the best samples to their true extremes.

    Each gap comes with the points (2, d) of its lower and its upper edge.
    """
    dim = solver.model.dim
    # Each of these points tests every gap at once. Band edges often lie at the zone's special points.
    x = np.hstack([grid(dim, 2, 0.0)(0, 2**dim), spread_points(dim, 256, seed=4)])
    ranges = BandRanges.merged([ranges, BandRanges.among(levels_at(solver, sampler, x).energies, x)])
    found = {}
    for count in range(1, solver.model.bands):
        if ranges.bottom(count).value - ranges.top(count - 1).value <= solver.closed:
            continue
        edges = Edges(solver, count)
        followed = followed_gap(edges, sampler, ranges.bottom(count).value, _spread_starts(edges, ranges))
        if followed:
            found[followed.gap] = followed.points
    return found


def _spread_starts(edges: Edges, ranges: BandRanges) -> EdgeStarts:
    """The best sample of each edge, and points all over the zone where those are affordable or needed."""
    top = ranges.top(edges.occupied - 1)
    bottom = ranges.bottom(edges.occupied)
    widest = max(ranges.width(edges.occupied - 1), ranges.width(edges.occupied))
    other_starts: Reals = np.empty((edges.dim, 0))
    if is_cheap(edges):
        other_starts = spread_points(edges.dim, 32)
    elif bottom.value - top.value < widest:
        other_starts = spread_points(edges.dim, 8)
    return EdgeStarts(np.column_stack([top.x, other_starts]), np.column_stack([bottom.x, other_starts]))


def followed_gap(edges: Edges, sampler: Sampler, upper: float, starts: EdgeStarts) -> FollowedGap | None:
    """Descend on both edges of a gap that seems to reach up to `upper`. None if the bands meet."""
    scale = edges.solver.model.energy_scale
    closed = edges.solver.closed
    with sampler.aside():
        descend(edges, sampler, starts.lower, depth_of_top(upper, scale), 0.0)
        highest = sampler.seen.top.value
        if highest < upper:
            descend(edges, sampler, starts.upper, height_of_bottom(highest, scale), 0.0)
        if closed < sampler.seen.bottom.value - sampler.seen.top.value < CONE_LIKE * scale:
            GapSearch(edges, sampler).survey()  # the edges of a cone are not smooth
        top = sampler.seen.top
        bottom = sampler.seen.bottom
    if min(bottom.value, upper) - top.value <= closed:
        return None
    return FollowedGap(Gap(edges.occupied, top.value, bottom.value), np.array([top.x, bottom.x]))
