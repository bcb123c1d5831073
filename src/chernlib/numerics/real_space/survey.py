"""Which markers a run computes, in which samples."""

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...kernels.block_rows import VECTORS
from ...storage.files import digest
from ..engine.execution import Execution, fingerprint
from . import cost
from .cell_sampling import Choice, chosen_cells
from .disorder import Potential
from .levels import STEPS_BETWEEN_LOOKS, finest_distance, moments_to_resolve, nearest_band_edge, nearest_level
from .marker import orbital_markers, projections
from .problem import MarkerProblem, Stream
from .projector import Bounds, Projector, safe_bounds
from .sample import Sample
from .tasks import Runner, Task, running
from .team import Team
from .torus import CleanLevels, Torus

SEARCH_SHARE = 0.1  # of a sample's progress, for its nearest level


class SampleMarkers(NamedTuple):
    """What one sample gives.

    distance : from the Fermi energy to its nearest level, or without disorder to the nearest band.
    is_resolved : whether the `moments` tell that level from the Fermi energy.
    choice : the cells, each with one of the `markers`.
    with_half_moments, on_smaller_torus : the markers of the first few cells again. The second is empty if
        there is no smaller torus.
    """

    number: int
    distance: float
    moments: int
    is_resolved: bool
    choice: Choice
    markers: Reals
    with_half_moments: Reals
    on_smaller_torus: Reals


class Survey(NamedTuple):
    """clean : the levels without disorder. earlier_seconds : that interrupted runs spent on it."""

    samples: list[SampleMarkers]
    clean: CleanLevels
    diagonalizations: int
    earlier_seconds: float


class _Drawn(NamedTuple):
    """A sample, before any product with its H. `name` changes with its disorder."""

    number: int
    name: str
    potential: Potential
    sample: Sample
    bounds: Bounds
    choice: Choice


class _Plan(NamedTuple):
    """The tasks of one sample, for the three sorts of marker in `SampleMarkers`."""

    markers: list[Task]
    with_half_moments: list[Task]
    on_smaller_torus: list[Task]


def survey(problem: MarkerProblem, execution: Execution) -> Survey:
    """Compute the markers. They do not depend on `execution`."""
    threads = execution.checked_threads()
    cost.require_memory(problem, threads)
    if callable(problem.disorder):
        values_per_cell = problem.seeded_potential().values.shape[-1]
        cost.require_memory(problem, threads, values_per_cell)

    def identity() -> object:
        return fingerprint(problem.model), problem.size, problem.fermi_energy, problem.seed

    with running(execution, threads, cost.team_size(problem, threads), identity) as runner:
        surveyor = _Surveyor(problem, runner)
        found = []
        at_once = cost.samples_at_once(problem, threads)
        for start in range(0, len(problem.samples), at_once):
            found += surveyor.markers_of(problem.samples[start : start + at_once])
    return Survey(found, surveyor.clean[0], surveyor.diagonalizations, runner.journal.seconds)


class _Surveyor:
    """tori : that of the problem, and the smaller one if there is any. clean : their levels."""

    def __init__(self, problem: MarkerProblem, runner: Runner) -> None:
        self._problem = problem
        self._runner = runner
        self._energy = problem.scaled_fermi_energy
        sizes = problem.size, problem.smaller_size
        self.tori = [Torus(problem.model, size) for size in sizes if min(size) > 0]
        self.clean = [torus.clean_levels(self._energy, runner.team) for torus in self.tori]
        self.diagonalizations = sum(torus.cells for torus in self.tori)
        self._finest = finest_distance(self.tori[0])

    def markers_of(self, numbers: range) -> list[SampleMarkers]:
        """The tasks of these samples run side by side."""
        samples = [self._draw(number) for number in numbers]
        distances = self._distances(samples)
        all_moments = [
            self._problem.moments or self._moments_for(drawn.bounds, distance)
            for drawn, distance in zip(samples, distances, strict=True)
        ]
        plans = [self._plan(drawn, moments) for drawn, moments in zip(samples, all_moments, strict=True)]
        outcomes = iter(self._runner.outcomes([task for plan in plans for tasks in plan for task in tasks]))

        def next_markers(tasks: list[Task]) -> Reals:
            of_orbitals = np.concatenate([np.empty(0), *islice(outcomes, len(tasks))])
            return np.asarray(of_orbitals.reshape(-1, self._problem.model.bands).sum(axis=1))

        return [
            SampleMarkers(
                number=drawn.number,
                distance=distance,
                moments=moments,
                is_resolved=drawn.bounds.resolves(distance, self._energy, moments),
                choice=drawn.choice,
                markers=next_markers(plan.markers),
                with_half_moments=next_markers(plan.with_half_moments),
                on_smaller_torus=next_markers(plan.on_smaller_torus),
            )
            for drawn, distance, moments, plan in zip(samples, distances, all_moments, plans, strict=True)
        ]

    def _draw(self, number: int) -> _Drawn:
        problem = self._problem
        potential = problem.potential(number)
        return _Drawn(
            number=number,
            name=digest([number, potential]),
            potential=potential,
            sample=Sample(self.tori[0], potential),
            bounds=safe_bounds(self.clean, potential),
            choice=chosen_cells(potential, problem.cells, problem.rng(number, Stream.CELLS)),
        )

    def _moments_for(self, bounds: Bounds, distance: float) -> int:
        return moments_to_resolve(max(distance, self._finest), self._energy, bounds)

    def _distances(self, samples: list[_Drawn]) -> list[float]:
        if self._problem.is_clean:
            edge = nearest_band_edge(self.tori[0], self.clean[0], self._energy)
            self.diagonalizations += edge.diagonalizations
            return [edge.distance]
        share = SEARCH_SHARE / len(self._problem.samples)
        tasks = []
        for drawn in samples:
            most_moments = max(self._moments_for(drawn.bounds, 0), self._problem.moments or 0)
            rng = self._problem.rng(drawn.number, Stream.LANCZOS)
            search = partial(nearest_level, drawn.sample, drawn.bounds, self._energy, most_moments, rng)
            tasks.append(
                Task((drawn.name, most_moments), search, 2 * most_moments + STEPS_BETWEEN_LOOKS, share)
            )
        return [outcome.item() for outcome in self._runner.outcomes(tasks)]

    def _plan(self, drawn: _Drawn, moments: int) -> _Plan:
        problem = self._problem
        checked = drawn.choice.cells[: problem.checked_cells]
        on_smaller_torus = []
        if len(self.tori) > 1:
            for cell in checked:
                on_smaller_torus += self._tasks(drawn, moments, cell[None], is_smaller=True)
        plan = _Plan(
            markers=self._tasks(drawn, moments, drawn.choice.cells),
            with_half_moments=self._tasks(drawn, moments // 2, checked),
            on_smaller_torus=on_smaller_torus,
        )
        share = 1 / len(problem.samples)
        if not problem.is_clean:
            share *= 1 - SEARCH_SHARE
        scale = share / sum(task.share for tasks in plan for task in tasks)
        return _Plan(*([task._replace(share=scale * task.share) for task in tasks] for tasks in plan))

    def _tasks(self, drawn: _Drawn, moments: int, cells: Integers, is_smaller: bool = False) -> list[Task]:
        """One for each block of these cells' orbitals. Its share is its work, in any unit."""
        model = self._problem.model
        torus = self.tori[is_smaller]
        count = len(cells) * model.bands
        markers = self._smaller_markers if is_smaller else self._markers
        tasks = []
        for start in range(0, count, VECTORS):
            which, orbitals = np.divmod(np.arange(start, min(start + VECTORS, count)), model.bands)
            work = partial(markers, drawn, moments, cells[which], orbitals)
            steps = projections(model.dim, len(orbitals)) * moments
            name = drawn.name, torus.size, moments, cells[which], orbitals
            tasks.append(Task(name, work, steps, share=steps * torus.cells))
        return tasks

    def _markers(self, drawn: _Drawn, moments: int, cells: Integers, orbitals: Integers, team: Team) -> Reals:
        projector = Projector(drawn.sample, drawn.bounds, self._energy, moments, team)
        return orbital_markers(projector, cells, orbitals)

    def _smaller_markers(
        self, drawn: _Drawn, moments: int, cells: Integers, orbitals: Integers, team: Team
    ) -> Reals:
        """Of one cell, in the middle of a smaller torus that has the same disorder around it."""
        torus = self.tori[1]
        window = drawn._replace(sample=Sample(torus, drawn.potential.around(cells[0], torus.size)))
        middle = np.broadcast_to(np.array(torus.size) // 2, cells.shape)
        return self._markers(window, moments, middle, orbitals, team)
