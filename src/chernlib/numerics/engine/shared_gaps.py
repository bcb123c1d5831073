"""Chern numbers of several gaps of one model, which share their diagonalisations where they can.

Each gap goes the way of any integral, with the same proof and the same guard. What differs is that a point
which other gaps are likely to ask for is evaluated for all of them at once, and remembered:

- the centres and the corners of the cells of a proof, which all gaps halve from the same first cells;
- the points of the lattice rule, of a grid, and of the first survey of the gap.

Random draws, the cells of the default method and the steps of a descent belong to one gap.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...models import Model
from ...result import Result
from ..densities.shared import PartlySharedChernDensity, SharedChernDensity, SharedCuts
from ..eigenstates import solver_for
from ..eigenstates.shared import SharedSolver
from ..sampling.extremes import Extremes
from .arguments import Filling
from .chern import chern_problem
from .execution import Execution, split_options
from .problem import GappedProblem
from .report import report
from .settings import Settings
from .steps import investigate


class SharedResult(NamedTuple):
    """A result that counts all the points that it used, of which `reused` were known. It has `seen` these."""

    result: Result
    reused: int
    seen: Extremes


class SharedGaps:
    """Integrates over the bands below one gap after another. `counts` are their numbers.

    densities : has the points at which the density is known already, if there are any.
    """

    def __init__(self, model: Model, counts: Sequence[int], densities: SharedCuts | None = None) -> None:
        self.model = model
        self._open = sorted(counts)
        self._densities = densities or SharedCuts(solver_for(model), self._open)
        self._densities.end_integral(self._open)
        self._solver: SharedSolver | None = None
        if len(counts) > 1:
            self._solver = SharedSolver(self._densities.solver, self._open)

    def chern(self, occupied: int, **options: object) -> Result:
        """As `chernlib.chern`, for a gap that may be tried again."""
        settings, execution = split_options(options)
        settings = settings.checked(self.model.dim, chern=True)
        found = self._integrate(occupied, settings, execution, sharers=1)
        self._end_integral()
        return found.result

    def settle(self, occupied: int, settings: Settings, execution: Execution, sharers: int) -> SharedResult:
        """For a gap that is not tried again, and is one of so many `sharers`."""
        found = self._integrate(occupied, settings, execution, sharers)
        self._open.remove(occupied)
        self._end_integral()
        return found

    def _integrate(
        self, occupied: int, settings: Settings, execution: Execution, sharers: int
    ) -> SharedResult:
        problem = self._problem(settings, sharers)
        before = self._reused()
        evidence = investigate(problem, Filling(occupied), settings, execution)
        return SharedResult(report(problem, evidence, settings), self._reused() - before, evidence.seen)

    def _problem(self, settings: Settings, sharers: int) -> GappedProblem:
        problem = chern_problem(self.model, settings)
        if self._solver:
            problem = replace(problem, solver=self._solver)
        if settings.method.needs_states:
            return problem
        if settings.method.follows_one_gap:
            return replace(problem, density=partial(PartlySharedChernDensity, self._densities, sharers))
        return replace(problem, density=partial(SharedChernDensity, self._densities))

    def _reused(self) -> int:
        if self._solver:
            return self._densities.reused + self._solver.reused
        return self._densities.reused

    def _end_integral(self) -> None:
        self._densities.end_integral(self._open)
        if self._solver:
            self._solver.end_proof(self._open)
