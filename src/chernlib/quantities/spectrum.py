"""The whole spectrum from one pass over k: gaps, density of states, and C against the Fermi energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..densities.base import Density, Samples
from ..densities.filling import FermiSeas, Levels, SharedChernDensity, SharedCuts
from ..eigenstates import Solver, solver_for
from ..errors import InputError
from ..integrators.lattice import spread_points
from ..integrators.sampler import BOTTOM, TOP, Points, Sampler, chunks_per_step
from ..integrators.search import GapWatch, descend, edge_objective, is_cheap
from ..integrators.uniform import grid
from ..models import Model
from ..result import Result
from .chern import chern_order, chern_problem
from .driver import Execution, fingerprint, require_model, split_options
from .geometry import energy_list
from .occupation import Edges, levels_at
from .settings import grid_side

GRID_OFFSET = 0.25  # no two points are mirror images, so none repeats the energies of another


@dataclass(frozen=True)
class Gap:
    """The energies from `lower` to `upper` hold no state, and `occupied` bands lie below them."""

    occupied: int
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What `spectrum` returns.

    energies : ascending Fermi energies.
    chern : the grid sum of the Chern density over the states below each. It is not an invariant in
        itself: use `chern` for the integer of a gap.
    dos : states per unit cell and energy, as a histogram with a bin around each energy.
    """

    energies: Reals
    chern: Reals
    dos: Reals
    gaps: list[Gap]
    diagonalizations: int


def _band_extremes(energies: Reals, x: Reals) -> Reals:
    """For each band the least E and the least -E, each followed by its point: (2, bands, 1 + d)."""
    both = np.stack([energies, -energies])
    return np.concatenate([both.min(axis=2)[..., None], x.T[both.argmin(axis=2)]], axis=2)


def _least(tables: Sequence[Reals]) -> Reals:
    stack = np.array(tables)
    return np.take_along_axis(stack, stack[..., :1].argmin(axis=0)[None], axis=0)[0]


def _refined_gaps(solver: Solver, sampler: Sampler, extremes: Reals) -> list[Gap]:
    """Follow the band edges of each apparent gap from the best samples to their true extremes."""
    found, scale, dim = [], solver.model.energy_scale, solver.model.dim
    # Each of these points tests every gap at once. Band edges often lie at the zone's special points.
    x = np.hstack([grid(dim, 2, 0.0)(0, 2**dim), spread_points(dim, 256, seed=4)])
    extremes = _least([extremes, _band_extremes(levels_at(solver, sampler, x)[0], x)])
    for count in range(1, solver.model.bands):
        top, bottom = extremes[1, count - 1], extremes[0, count]
        if bottom[0] + top[0] <= solver.closed:
            continue
        edges = Edges(solver, count)
        widths = -extremes[:, count - 1 : count + 1, 0].sum(axis=0)
        thorough = is_cheap(edges) or bottom[0] + top[0] < widths.max()
        others = spread_points(edges.dim, 32 if is_cheap(edges) else 8)[:, : None if thorough else 0]
        with sampler.aside():
            descend(
                edges, sampler, np.column_stack([top[1:], others]), edge_objective(TOP, bottom[0], scale), 0.0
            )
            lower = sampler.extreme(TOP)
            if lower < bottom[0]:
                descend(
                    edges,
                    sampler,
                    np.column_stack([bottom[1:], others]),
                    edge_objective(BOTTOM, lower, scale),
                    0.0,
                )
            if solver.closed < sampler.extreme(BOTTOM) - sampler.extreme(TOP) < 1e-3 * scale:
                GapWatch(edges, sampler).survey()  # the edges of a cone are not smooth
            if sampler.extreme(BOTTOM) - sampler.extreme(TOP) > solver.closed:
                found.append(Gap(count, sampler.extreme(TOP), sampler.extreme(BOTTOM)))
    return found


def _scan(
    density: Density, sampler: Sampler, points: Points, total: int, rows: slice, bins: Reals
) -> tuple[Reals, Reals, Reals]:
    """The means of the rows before `rows`; then the histogram and band extremes of the energies in them."""
    stride = density.chunk * chunks_per_step(density, density.chunk)

    def reduce(start: int, stop: int, samples: Samples) -> tuple[Reals, Reals]:
        energies = samples.values[rows]
        sums = np.concatenate([samples.values[: rows.start].sum(axis=1), np.histogram(energies, bins)[0]])
        return sums, _band_extremes(energies, points(start, stop))

    def task(start: int) -> Reals:
        items = range(start, min(start + stride, total), density.chunk)
        sums, extremes = zip(*sampler.evaluate(density, items, points, reduce), strict=True)
        return np.concatenate([sum(sums), _least(extremes)], axis=None)

    sums = np.zeros(rows.start + len(bins) - 1)
    extremes: list[Reals] = []
    for start in range(0, total, stride):
        record = sampler.step(partial(task, start))
        sums += record[: len(sums)]
        extremes = [_least([*extremes, record[len(sums) :].reshape(2, -1, 1 + density.dim)])]
    return sums[: rows.start] / total, sums[rows.start :] / total, extremes[0]


def gaps(model: Model, *, threads: int = 1, progress: bool = False) -> list[Gap]:
    """The gaps of the spectrum, from a spread of points and a local search for each band edge.

    A pocket that neither finds makes a gap look wider than it is.
    """
    solver = solver_for(require_model(model))
    levels = Levels(solver)
    x = spread_points(model.dim, 4096 if is_cheap(levels) else 64)
    with Execution(threads, progress).sampler(model.dim, np.inf) as sampler:
        rows, bins = slice(0, model.bands), np.array([0.0, 1.0])
        *_, extremes = _scan(levels, sampler, lambda a, b: x[:, a:b].copy(), x.shape[1], rows, bins)
        return _refined_gaps(solver, sampler, extremes)


def spectrum(
    model: Model,
    energies: ArrayLike | None = None,
    *,
    n: int = 8,
    threads: int = 1,
    progress: bool = False,
    checkpoint: Any = None,
) -> Spectrum:
    """C1 or C2 at every Fermi energy, the density of states and the gaps, from one grid of n^d points.

    energies : ascending; by default 601 that span the spectrum.
    """
    if chern_order(model) > 2:
        raise InputError("spectrum works in 2 and 4 dimensions. In 6, use gaps and then chern.")
    n, solver = grid_side(n, model.dim), solver_for(model)
    given = None if energies is None else energy_list("energies", energies)
    if given is not None and (np.diff(given) <= 0).any():
        raise InputError("energies must be in ascending order, without repeats.")
    execution = Execution(threads, progress, checkpoint)
    with execution.sampler(model.dim, np.inf, lambda: ("spectrum", fingerprint(model), given, n)) as sampler:
        if given is None:
            levels, _ = levels_at(solver, sampler, spread_points(model.dim, 64))
            margin = 0.05 * np.ptp(levels) or 1.0
            given = np.linspace(levels.min() - margin, levels.max() + margin, 601)
        steps = np.diff(given) if len(given) > 1 else np.array([1e-2 * model.energy_scale])
        bins = np.concatenate(
            [given[:1] - steps[0] / 2, (given[1:] + given[:-1]) / 2, given[-1:] + steps[-1] / 2]
        )
        points, rows = grid(model.dim, n, GRID_OFFSET), slice(len(given), None)
        chern, counts, extremes = _scan(FermiSeas(solver, given), sampler, points, n**model.dim, rows, bins)
        return Spectrum(
            given, chern, counts / np.diff(bins), _refined_gaps(solver, sampler, extremes), sampler.count
        )


class SharedGaps:
    """Chern numbers of several gaps of one model, which share their diagonalisations where they can.

    Each result counts all the points that it used, and `diagonalizations` counts each point once.
    """

    def __init__(self, model: Model, counts: list[int]) -> None:
        self.model = model
        self._cuts = SharedCuts(solver_for(model), counts)

    @property
    def diagonalizations(self) -> int:
        """The distinct points diagonalised so far."""
        return len(self._cuts)

    def chern(self, occupied: int, **options: Any) -> Result:
        """As `chernlib.chern`, for one of the gaps."""
        settings, execution = split_options(options)
        problem = chern_problem(self.model, settings)
        problem.density = partial(SharedChernDensity, self._cuts)
        return problem.solve(occupied, None, settings, execution)
