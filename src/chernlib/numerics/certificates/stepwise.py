"""The steps that all proofs share, and how much work they are given.

A proof is a generator. It yields the diagonalisations of each step before it takes that step, so it can be
stopped within any budget, and taken up again.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...arrays import Reals
from ...models import Model
from ..densities.chern import Frames
from ..densities.shared import SharedFrames
from ..eigenstates import Solver
from ..eigenstates.shared import SharedSolver
from ..sampling.sampler import Sampler
from .cell_bounds import HoppingBounder
from .cover import Cover, Obstruction
from .draws import CHANCE, FEWEST_DRAWS, BoundedDensity, Draws
from .winding import Winding

T = TypeVar("T")
Steps = Generator[float, None, T]

# The fewest diagonalisations in which any model that we tried was proved by a cover, rounded down.
FEWEST = {2: 20, 4: 1000, 6: 3000}
MOST_BIAS = 0.5  # of the step between integers; beyond it the draws needed grow without bound
NEAR_WHOLE = 0.01  # of that step: a check on the sum of phases. The proof rests on `Winding.rounding`
VALUE_ROUNDING = 1e-13  # the least error that is stated for a value from phases

FIRST_FORECAST = 1 / 32  # the share of the allowance that is spent before the first forecast
NEXT_FORECAST = 4.0  # the factor by which the work done grows before each further one
GIVE_UP = 2.0  # a proof stops if its forecast is this many times the allowance that is left
FOR_VALUE = 4.0  # draws go on to `tol` if that takes at most this times the proof; an estimate takes more

GAP_UNPROVED = "The gap is not proved open"
FERMI_ENERGY_UNPROVED = "It is not proved that no band reaches the Fermi energy"


@dataclass(frozen=True)
class Certificate:
    """A proved Chern number, `multiple` times the model's `step`.

    value, error : what the proof's own samples give for the integral.
    gap : a lower bound on the direct gap, of every H within the model's mismatch.
    chance : of being wrong, over our draws.
    """

    multiple: int
    value: float
    error: float
    gap: float
    chance: float = 0.0


@dataclass(frozen=True)
class Missing:
    """What a proof lacks. `needed` more diagonalisations should supply it, if any number will."""

    what: str
    needed: float = math.inf
    where: Reals | None = None


class Impossible(Exception):
    """Ends a proof that no more work would complete."""

    def __init__(self, what: str, where: Reals | None = None) -> None:
        super().__init__(what)
        self.missing = Missing(what, where=where)


@dataclass(frozen=True)
class _Stage:
    """The part of a proof that is under way: what is lacking until it ends, and a forecast of its cost."""

    lacking: str
    forecast: Callable[[], float]


class StepwiseProof(ABC):
    """Proves the Chern number of a model, in steps that can be taken up again.

    mirrors : those that are declared. Each is used only if it is proved.
    half_period_axes : the axes on which a closed surface takes up only x from 0 to 1/2.
    chance : the most that the draws may have of giving a wrong integer.
    spent : the diagonalisations so far.
    """

    def __init__(
        self,
        solver: Solver,
        occupied: int,
        fermi_energy: float | None,
        sampler: Sampler,
        mirrors: tuple[int, ...] = (),
        seed: int = 0,
        half_period_axes: tuple[int, ...] = (),
        chance: float = CHANCE,
    ) -> None:
        self.solver = solver
        self.model: Model = solver.model
        self.occupied = occupied
        self.fermi_energy = fermi_energy
        self.sampler = sampler
        self.mirrors = mirrors
        self.half_period_axes = half_period_axes
        self.chance = chance
        self.spent = 0
        self._seed = seed
        self._stage = _Stage(GAP_UNPROVED, lambda: FEWEST[self.model.dim])
        self._steps = self._prove()
        self._next_cost = 0.0
        self._outcome: Certificate | Missing | None = None
        self._draws: Draws | None = None  # that have proved the integer, and have yet to give the value

    @staticmethod
    @abstractmethod
    def step_seconds(solver: Solver) -> float:
        """What one diagonalisation counts as, by the fixed cost model, when a proof is tried unasked."""

    @abstractmethod
    def _prove(self) -> Steps[Certificate]:
        """The whole proof. It raises `Impossible` where no more work would help."""

    # Two independent streams, so that a forecast changes no draw. A small proof needs neither.

    @cached_property
    def _for_draws(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(0,)))

    @cached_property
    def _for_forecasts(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(1,)))

    def attempt(self, allowance: float, tol: float = math.inf) -> Certificate | Missing:
        """Go on with the proof, for at most this many more diagonalisations.

        `tol` is the error that the value should have, if the proof gives that cheaply.
        """
        began = self.sampler.count
        with self.sampler.allowing(allowance):
            outcome = self._go_on()
            self.spent += self.sampler.count - began
            if isinstance(outcome, Certificate) and self._draws:
                outcome = self._outcome = self._with_value(outcome, self._draws, tol)
                self._draws = None
        return outcome

    def _go_on(self) -> Certificate | Missing:
        """Take steps until the proof ends, or the budget is or will be too small."""
        sampler = self.sampler
        began = sampler.count
        next_forecast = began + FIRST_FORECAST * sampler.left
        while self._outcome is None:
            if self._next_cost > sampler.left or sampler.count + self._next_cost > next_forecast:
                needed = max(self._stage.forecast(), self._next_cost)  # which uses up some of the budget
                if self._next_cost > sampler.left or needed > GIVE_UP * sampler.left:
                    return Missing(self._stage.lacking, needed)
                next_forecast = began + NEXT_FORECAST * (sampler.count + self._next_cost - began)
            try:
                self._next_cost = next(self._steps)
            except StopIteration as end:
                self._outcome = end.value
            except Impossible as end:
                self._outcome = end.missing
        return self._outcome

    def _with_value(self, certificate: Certificate, draws: Draws, tol: float) -> Certificate:
        """The certificate with the mean of the draws, after more of them if that reaches `tol` cheaply."""
        interval = draws.interval

        def error() -> float:
            return max(abs(interval.mean - certificate.multiple * draws.step), interval.standard_error)

        with self.sampler.allowing(FOR_VALUE * self.spent):
            while error() > tol:
                more = max(interval.count, FEWEST_DRAWS) * max((error() / tol) ** 2 - 1, 0.1)
                if draws.cost(more) > self.sampler.left:
                    break
                planned = draws.plan(more)
                if planned.cost > self.sampler.left:
                    break
                draws.run(planned)
        return replace(certificate, value=interval.mean, error=error())

    # The steps from which `_prove` is put together

    def _complete(self, cover: Cover, lacking: str = GAP_UNPROVED) -> Steps[None]:
        """Halve the cells of a cover until all are finished."""

        def forecast() -> float:
            with self._working_on(cover):
                return cover.forecast(self._for_forecasts)

        self._stage = _Stage(lacking, forecast)
        while cover.next_cost:
            yield cover.next_cost
            with self._working_on(cover):
                cover.refine()
            if cover.stuck:
                where = None if self._is_of_factor(cover) else cover.stuck.x
                raise Impossible(f"{lacking}: {self._reason(cover.stuck)}", where)
        self._stage = _Stage(GAP_UNPROVED, forecast)

    def _clear_of_fermi_energy(self, cover: Cover) -> Steps[None]:
        """Finish a cover in which E is the Fermi energy."""
        yield from self._complete(cover, FERMI_ENERGY_UNPROVED)

    def _winding_in(self, cover: Cover, occupied: int) -> Steps[Certificate]:
        """Finish a cover in two dimensions, and sum the phases round its cells."""
        yield from self._complete(cover)

        solver = cover.norms.solver
        kind = SharedFrames if isinstance(solver, SharedSolver) else Frames
        winding = Winding(cover, kind(solver, occupied))
        self._stage = _Stage("The gap is open, but the phases are not summed", lambda: winding.cost)
        yield winding.cost
        with self._working_on(cover):
            value = winding.value()

        step = solver.model.step
        if not abs(value / step - np.rint(value / step)) <= NEAR_WHOLE:
            raise Impossible("The gap is too near rounding for the phases to give a whole number")
        multiple = round(value / step)
        return Certificate(multiple, value, abs(value - multiple * step) + VALUE_ROUNDING, cover.least_gap())

    def _draws_in(
        self, cover: Cover, copies: int = 1, thinning: HoppingBounder | None = None
    ) -> Steps[Certificate]:
        """Finish a cover that bounds the density, and draw from it until one integer is left."""
        yield from self._complete(cover)

        step = self.model.step
        density = BoundedDensity(self.solver, self.occupied)
        draws = Draws(cover, density, copies, step, self._for_draws, self.chance, thinning)
        self._stage = _Stage(
            "The gap is open, but the draws have not singled out one integer",
            lambda: draws.cost(draws.expected()),
        )
        if draws.bias > MOST_BIAS * step:
            raise Impossible("The gap is open, but too near rounding to bound the density")
        while len(draws.candidates()) > 1 and not draws.broken:
            count = draws.expected()
            if not draws.interval.count:
                count /= 4  # a short first round shows the variance, which sets the stakes
            planned = draws.plan(count)
            yield planned.cost
            draws.run(planned)
        if draws.broken or not draws.candidates():
            raise Impossible("The draws contradict our bounds. Please report this model as a bug")
        self._draws = draws
        return Certificate(draws.candidates()[0], math.nan, math.nan, cover.least_gap(), draws.chance)

    def _is_of_factor(self, cover: Cover) -> bool:
        """Whether a cover is that of one 2D factor of the model."""
        return cover.norms.solver is not self.solver

    def _working_on(self, cover: Cover) -> AbstractContextManager[None]:
        """The points of a factor are no points of the model, so their extremes are kept apart."""
        if self._is_of_factor(cover):
            return self.sampler.aside(2)
        return nullcontext()

    def _reason(self, obstruction: Obstruction) -> str:
        if obstruction.by_mismatch:
            return (
                f"H is known only to within {self.model.mismatch:.2g} (its mismatch with the stored model), "
                "and there is a point where that is too coarse to tell"
            )
        return "there is a point where it is too near for rounding to tell"
