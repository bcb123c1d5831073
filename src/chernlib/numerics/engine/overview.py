"""The whole spectrum from one lattice: its gaps, its density of states, and the sum over each Fermi sea.

The points are those with which the lattice rule begins, so the estimates of the gaps get them for nothing.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ..densities.base import BandDensity, Samples
from ..densities.filling import Levels, chern_at_every_cut, fillings_at
from ..densities.shared import SharedCuts
from ..eigenstates import Solver
from ..methods.auto.lattice_rule import COPIES
from ..methods.uniform import grid
from ..sampling.gap_search import descend, is_cheap
from ..sampling.sampler import Sampler
from ..sampling.spread import spread_points
from .occupation import Edges, levels_at
from .scanning import EdgeStarts, Gap, followed_gap

FIRST_POINTS = 32  # that show which gaps there may be
FEWEST_POINTS = 64
MOST_POINTS = 4096
SCAN_SECONDS = 1.0  # by the fixed cost model
LEVELS_IN_2D = 2**13  # bands times points, which give a smooth density of states
CANDIDATES = 128  # the most extreme samples of a band, among which its descents start
APART = 0.2  # of the zone: samples that are nearer than this along every axis lead to the same extreme
STARTS = 6  # for each edge
STARTS_OF_DEAR_POINTS = 3
MOST_ENERGIES = 800
MARGIN = 0.04  # of the width of the spectrum, on each side
BROADENING = 1.5  # a level is spread over what it changes by along this many spacings of the points


@dataclass(frozen=True, eq=False)
class Overview:
    """The spectrum from `lowest` to `highest`.

    dos : states per unit cell and energy, in a bin round each of the `energies`.
    sea : the sum of the Chern density over the states below each. NaN in six dimensions.
    scatter : its standard error, from the sums on the sub-lattices.
    densities : has the Chern densities of the gaps at the points of the lattice.
    """

    gaps: list[Gap]
    lowest: float
    highest: float
    energies: Reals
    dos: Reals
    sea: Reals
    scatter: Reals
    densities: SharedCuts


class _Sampled(NamedTuple):
    """The levels (bands, points) at the points x."""

    x: Reals
    levels: Reals

    def starts(self, band: int, sign: int, count: int) -> Reals:
        """The points (d, up to count) at which sign * E is greatest, but no two of them near each other."""
        candidates = self.x[:, np.argsort(-sign * self.levels[band], kind="stable")[:CANDIDATES]]
        chosen: list[Reals] = []
        while candidates.size and len(chosen) < count:
            chosen.append(candidates[:, 0])
            offsets = candidates - candidates[:, :1]
            candidates = candidates[:, np.abs(offsets - np.rint(offsets)).max(axis=0) > APART]
        return np.column_stack(chosen)


class _EveryFilling(BandDensity):
    """For each band its level, the size of its gradient, and the Chern density of the bands up to it."""

    def __init__(self, shared: SharedCuts) -> None:
        super().__init__(shared.solver, 3 * shared.solver.model.bands)
        self._shared = shared

    def __call__(self, x: Reals) -> Samples:
        bands = self.solver.bands(x)
        self._shared.note(x, bands)
        scale = self.solver.model.energy_scale
        speeds = scale * np.linalg.norm(bands.slopes / scale, axis=0)
        densities = np.full(speeds.shape, np.nan)
        if self.dim <= 4:
            densities = chern_at_every_cut(self.solver, bands)[1:]
        return Samples(np.concatenate([bands.energies, speeds, densities]))


def scan_points(dim: int, bands: int, seconds: float) -> int:
    """The size of the lattice, a power of two, if each point takes so many `seconds`."""
    count = min(MOST_POINTS, SCAN_SECONDS / seconds)
    if dim == 2:
        count = min(count, LEVELS_IN_2D / bands)
    return max(FEWEST_POINTS, 2 ** math.ceil(math.log2(max(count, 1))))


def overview(solver: Solver, sampler: Sampler, seed: int) -> Overview:
    """Scan the lattice that the lattice rule takes with this seed, and follow the band edges from there."""
    model = solver.model
    dim = model.dim
    special_points = grid(dim, 2, 0.0)(0, 2**dim)  # band edges often lie there
    first_x = np.hstack([special_points, spread_points(dim, FIRST_POINTS, seed=4)])
    first_levels = levels_at(solver, sampler, first_x).energies
    densities = SharedCuts(solver, [gap.occupied for gap in _apparent_gaps(first_levels, solver.closed)])

    x = spread_points(dim, scan_points(dim, model.bands, solver.seconds), seed)
    levels, speeds, chern = np.split(sampler.values_at(_EveryFilling(densities), x), 3)
    sampled = _Sampled(np.hstack([first_x, x]), np.hstack([first_levels, levels]))
    gaps = _gaps(solver, sampler, sampled)
    lowest = _extreme(solver, sampler, sampled, band=0, sign=-1)
    highest = _extreme(solver, sampler, sampled, band=model.bands - 1, sign=1)

    energies = _round_energies(lowest, highest, max(solver.closed, 1e-9 * abs(model.constant)))
    half_widths = BROADENING / 2 * speeds * x.shape[1] ** (-1 / dim)
    dos = _density_of_states(energies, levels, half_widths, gaps, (lowest, highest))
    with_empty_sea = np.vstack([chern[-1], chern])  # no bands have the density of all: 0, or NaN
    in_seas = np.take_along_axis(with_empty_sea, fillings_at(energies, levels, solver.closed), axis=0)
    of_sublattices = in_seas.reshape(len(energies), -1, COPIES).mean(axis=1)
    scatter = of_sublattices.std(axis=1, ddof=1) / math.sqrt(COPIES)
    return Overview(gaps, lowest, highest, energies, dos, in_seas.mean(axis=1), scatter, densities)


def _apparent_gaps(levels: Reals, closed: float) -> list[Gap]:
    """Those that no sample lies in."""
    tops = levels.max(axis=1)
    bottoms = levels.min(axis=1)
    counts = np.flatnonzero(bottoms[1:] - tops[:-1] > closed) + 1
    return [Gap(int(count), tops[count - 1], bottoms[count]) for count in counts]


def _start_count(solver: Solver) -> int:
    return STARTS if is_cheap(Levels(solver)) else STARTS_OF_DEAR_POINTS


def _gaps(solver: Solver, sampler: Sampler, sampled: _Sampled) -> list[Gap]:
    count = _start_count(solver)
    gaps = []
    for apparent in _apparent_gaps(sampled.levels, solver.closed):
        starts = EdgeStarts(
            lower=sampled.starts(apparent.occupied - 1, 1, count),
            upper=sampled.starts(apparent.occupied, -1, count),
        )
        followed = followed_gap(Edges(solver, apparent.occupied), sampler, apparent.upper, starts)
        if followed:
            gaps.append(followed.gap)
    return gaps


def _extreme(solver: Solver, sampler: Sampler, sampled: _Sampled, band: int, sign: int) -> float:
    """The top of a band for the sign 1, and its bottom for -1."""
    model = solver.model
    beyond = (sign * sampled.levels[band]).max() + model.energy_scale

    def distance(samples: Samples) -> Reals:
        rows = -sign * samples.values[band :: model.bands]  # the level, and then its gradient
        rows[0] += beyond
        return np.asarray(rows / model.energy_scale)

    starts = sampled.starts(band, sign, _start_count(solver))
    reached = descend(Levels(solver), sampler, starts, distance, floor=-math.inf, patience=1e-9)
    return float(sign * (sign * levels_at(solver, sampler, reached).energies[band]).max())


def _round_energies(lowest: float, highest: float, least_width: float) -> Reals:
    """Multiples of a round step that span the spectrum, so that they are the same on every machine."""
    width = highest - lowest
    if width <= least_width:
        width = max(abs(lowest), least_width) or 1.0
    start = lowest - MARGIN * width
    stop = highest + MARGIN * width
    least_step = (stop - start) / MOST_ENERGIES
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(decade * factor for factor in (1, 2, 2.5, 4, 5, 10) if decade * factor >= least_step)
    shift = 1 / math.pi  # of a step: keeps a round end of the spectrum from deciding by its rounding
    return step * np.arange(math.floor(start / step - shift), math.ceil(stop / step + shift) + 1)


def _density_of_states(
    energies: Reals, levels: Reals, half_widths: Reals, gaps: list[Gap], extent: tuple[float, float]
) -> Reals:
    """The mean over a bin round each energy. Each level is spread evenly to both sides, but into no gap."""
    step = energies[1] - energies[0]
    bin_edges = np.append(energies, energies[-1] + step) - step / 2
    floors = np.full(len(levels), extent[0])
    ceilings = np.full(len(levels), extent[1])
    for gap in gaps:
        floors[gap.occupied :] = gap.upper
    for gap in reversed(gaps):
        ceilings[: gap.occupied] = gap.lower
    lows = np.maximum(levels - half_widths, floors[:, None])
    highs = np.minimum(levels + half_widths, ceilings[:, None])
    widths = np.maximum(highs - lows, 1e-6 * step)

    states = np.zeros(len(energies))
    for low, width in zip(lows, widths, strict=True):
        first = max(0, bin_edges.searchsorted(low.min()) - 1)
        last = bin_edges.searchsorted((low + width).max())
        shares_below = np.clip((bin_edges[first : last + 1, None] - low) / width, 0, 1).mean(axis=1)
        states[first : first + len(shares_below) - 1] += np.diff(shares_below)
    return np.asarray(states / step)
