"""The order of a proof, and how much work it is given."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import Reals
from ..densities.chern import Frames
from ..eigenstates import Solver, solver_for
from ..integrators.sampler import Sampler
from ..kernels.bounds import GAP
from ..models import TightBinding
from . import equivalence
from .cover import Cover, Norms, density_factor
from .draws import CHANCE, BoundedDensity, Draws, draws_price
from .envelope import Envelope, envelope, envelope_cost
from .factors import commuting_classes, factors
from .winding import Winding

T = TypeVar("T")
Steps = Generator[float, None, T]  # yields the diagonalisations of each step before it takes that step

# The fewest diagonalisations in which any model that we tried was proved by a cover, rounded down.
FEWEST = {2: 20, 4: 1000, 6: 3000}
THIN_ABOVE = 1e-6  # seconds a diagonalisation; below that, rejecting a draw takes about as long as doing it
DRAW_SECONDS = 1e-7  # for a draw that is rejected
CELL_COST = 2.5  # of a cell of a small model, in draws
MOST_BIAS = 0.5  # of the step between integers; beyond it the draws needed grow without bound
WHOLE = 0.01  # of that step: a check on the sum of phases. The proof rests on `Winding.rounding`
GIVE_UP = 2.0  # times the work that is left, in the forecast
FIRST_LOOK, NEXT_LOOK = 1 / 32, 4.0  # the share of the allowance that is spent before a forecast, and then
POLISH = 4.0  # draws go on to `tol` if that takes at most this times the proof; an estimate takes more


@dataclass(frozen=True)
class Certificate:
    """A proved Chern number, `multiple` times `step`.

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


class _Impossible(Exception):
    """Carries the `Missing` that no more work would mend."""


class Prover:
    """Proves the Chern number of a model with hoppings, in steps that can be taken up again.

    mirrors : those that are declared. Each is used only if the hoppings prove it.
    halves : the axes on which a closed surface takes up only x from 0 to 1/2.
    tol : the error that the value should have, if the proof gives that cheaply.
    chance : the most that the draws may have of giving a wrong integer.
    """

    def __init__(
        self,
        solver: Solver,
        occupied: int,
        fermi_energy: float | None,
        sampler: Sampler,
        mirrors: tuple[int, ...] = (),
        tol: float = math.inf,
        seed: int = 0,
        halves: tuple[int, ...] = (),
        chance: float = CHANCE,
    ) -> None:
        assert isinstance(solver.model, TightBinding)
        self.solver, self.model, self.occupied, self.fermi_energy = (
            solver,
            solver.model,
            occupied,
            fermi_energy,
        )
        self.sampler, self.mirrors, self.tol, self.halves = sampler, mirrors, tol, halves
        self.chance = chance
        self.spent = 0
        self._draws_from, self._probes_from = np.random.default_rng(seed).spawn(2)
        self._lacking = "The gap is not proved open"
        self._forecast: Callable[[], float] = lambda: FEWEST[self.model.dim]
        self._steps, self._next = self._prove(), 0.0
        self._outcome: Certificate | Missing | None = None
        self._polishing: Draws | None = None

    def attempt(self, allowance: float) -> Certificate | Missing:
        """Go on with the proof, for at most this many more diagonalisations."""
        sampler, began = self.sampler, self.sampler.count
        with sampler.allowing(allowance):
            look = sampler.count + FIRST_LOOK * sampler.left
            while self._outcome is None:
                if self._next > sampler.left or sampler.count + self._next > look:
                    needed = max(self._forecast(), self._next)
                    if self._next > sampler.left or needed > GIVE_UP * sampler.left:
                        self.spent += sampler.count - began
                        return Missing(self._lacking, needed)
                    look = began + NEXT_LOOK * (sampler.count + self._next - began)
                try:
                    self._next = next(self._steps)
                except StopIteration as end:
                    self._outcome = end.value
                except _Impossible as end:
                    self._outcome = end.args[0]
            self.spent += sampler.count - began
            if isinstance(self._outcome, Certificate) and self._polishing:
                self._outcome = self._polished(self._outcome, self._polishing)
        return self._outcome

    def _polished(self, certificate: Certificate, draws: Draws) -> Certificate:
        """The certificate with the mean of the draws, after more of them if that reaches `tol` cheaply."""
        interval, exact = draws.interval, certificate.multiple * draws.step
        with self.sampler.allowing(POLISH * self.spent):
            while (error := max(abs(interval.mean - exact), interval.scatter)) > self.tol:
                more = max(interval.count, 16) * max((error / self.tol) ** 2 - 1, 0.1)
                if draws.cost(more) > self.sampler.left or draws.prepare(more) > self.sampler.left:
                    break
                draws.run()
        self._polishing = None
        return Certificate(certificate.multiple, interval.mean, error, certificate.gap, certificate.chance)

    def _paid(self, count: int, work: Callable[[], T]) -> Steps[T]:
        """Work on the hoppings, which factorises this many matrices."""
        yield count
        self.sampler.charge(count)
        return work()

    def _prove(self) -> Steps[Certificate]:
        model, certificate = self.model, None
        if model.dim > 2 and model.periodic and not self.halves and self.occupied in (1, model.bands - 1):
            certificate = yield from self._by_factors()
        if certificate and self.fermi_energy is None:
            return certificate
        bounds, slack, mirrors = yield from self._set_up()
        if self.fermi_energy is not None:
            self._lacking = "It is not proved that no band reaches the Fermi energy"
            usable = tuple(axis for axis, sign in mirrors.items() if sign == 1 or self.fermi_energy == 0)
            norms = Norms(self.solver, self.occupied, bounds, self.fermi_energy)
            yield from self._complete(Cover(norms, bounds.limits(slack), self.sampler, usable + self.halves))
            self._lacking = "The gap is not proved open"
        if certificate:
            return certificate
        if model.dim == 2 and not self.halves:
            return (yield from self._by_winding(self.solver, self.occupied, bounds, slack))
        return (yield from self._by_draws(bounds, slack, tuple(mirrors)))

    def _set_up(self) -> Steps[tuple[Envelope, float, dict[int, int]]]:
        """The envelope, the error to allow for in H, and the sign of each mirror that the hoppings prove."""
        model, mismatch, mirrors = self.model, 0.0, {}
        yield FEWEST[model.dim]
        bounds = yield from self._paid(envelope_cost(model), partial(envelope, model))
        if not model.periodic:
            cost = equivalence.SEARCH_COST * model.dim
            mismatch = yield from self._paid(cost, partial(equivalence.zone_mismatch, model))
            if mismatch > equivalence.ZONE_MISMATCH:
                raise _Impossible(Missing("The hoppings do not prove that H repeats in zone=; leave it out"))
        if self.halves:
            mismatch += equivalence.pole_mismatch(model, self.halves)
        for axis in self.mirrors if model.periodic and model.dim > 2 else ():
            for kind in equivalence.mirror_kinds(model.dim, 2 * self.occupied == model.bands):
                search = partial(equivalence.mirror_mismatch, model, axis, *kind)
                found = yield from self._paid(equivalence.SEARCH_COST, search)
                if found <= equivalence.MIRROR_MISMATCH:
                    mirrors[axis], mismatch = kind[0], mismatch + found
                    break
        return bounds, bounds.rounding + mismatch * model.energy_scale, mirrors

    def _complete(self, cover: Cover, plane: bool = False) -> Steps[float]:
        """Finish a cover, and return its bound on the gap. A `plane` is one factor of the model."""
        self._forecast = partial(self._apart, plane, partial(cover.forecast, self._probes_from))
        while cover.next_cost:
            yield cover.next_cost
            self._apart(plane, cover.refine)
            if cover.stuck is not None:
                what = f"{self._lacking}: there is a point where it is too near for rounding to tell"
                if cover.within_mismatch:
                    what = (
                        f"{self._lacking}: H is known only to within {self.model.mismatch:.2g} (its mismatch "
                        "with the stored model), and there is a point where that is too coarse to tell"
                    )
                raise _Impossible(Missing(what, where=None if plane else cover.stuck))
        return float(cover.cells().table[GAP].min())

    def _apart(self, plane: bool, work: Callable[[], T]) -> T:
        if not plane:
            return work()
        with self.sampler.aside(2):
            return work()

    def _by_winding(
        self, solver: Solver, occupied: int, bounds: Envelope, slack: float
    ) -> Steps[Certificate]:
        plane, step = solver is not self.solver, solver.model.step
        cover = Cover(Norms(solver, occupied, bounds, math.nan), bounds.limits(slack), self.sampler)
        gap = yield from self._complete(cover, plane)
        winding = Winding(cover, Frames(solver, occupied), self.sampler)
        self._lacking, self._forecast = "The gap is open, but the phases are not summed", lambda: winding.cost
        yield winding.cost
        value = self._apart(plane, winding.value)
        if not abs(value / step - np.rint(value / step)) <= WHOLE:
            raise _Impossible(Missing("The gap is too near rounding for the phases to give a whole number"))
        multiple = round(value / step)
        return Certificate(multiple, value, abs(value - multiple * step) + 1e-13, gap)

    def _by_factors(self) -> Steps[Certificate | None]:
        model, classes = self.model, commuting_classes(self.model)
        found = classes and (yield from self._paid(3 * len(classes), partial(factors, model, classes)))
        if not found:
            return None
        # The highest band is the product of the highest bands, and has minus the C of all the others.
        sign = found.degree * (1 if self.occupied == 1 else -((-1) ** len(found.planes)))
        multiple, value, gap = sign, float(sign), math.inf
        for plane in found.planes:
            self._lacking = "The gap is not proved open"
            plane.mismatch = model.mismatch / model.energy_scale  # the sum has the least of the planes' gaps
            bounds = yield from self._paid(envelope_cost(plane), partial(envelope, plane))
            occupied = 1 if self.occupied == 1 else plane.bands - 1
            part = yield from self._by_winding(solver_for(plane), occupied, bounds, bounds.rounding)
            multiple, value, gap = multiple * part.multiple, value * part.value, min(gap, part.gap)
        gap -= 2 * found.mismatch  # by Weyl's inequality, also all the way from the sum to the model
        if gap <= 0:
            return None
        return Certificate(multiple, value, abs(value - multiple) + 1e-13, gap * model.energy_scale)

    def _by_draws(self, bounds: Envelope, slack: float, mirrors: tuple[int, ...]) -> Steps[Certificate]:
        model, solver, copies = self.model, self.solver, 2 ** len(mirrors)
        rank, thin = min(self.occupied, model.bands - self.occupied), solver.seconds > THIN_ABOVE
        limits = bounds.limits(slack, density_factor(model.dim, rank) * model.zone.copies * copies)
        price = draws_price(self.chance) / model.step
        costs = (price, price * DRAW_SECONDS / solver.seconds) if thin else (0.0, price / CELL_COST)
        cover = Cover(
            Norms(solver, self.occupied, bounds, math.nan), limits, self.sampler, mirrors + self.halves, costs
        )
        gap = yield from self._complete(cover)

        density = BoundedDensity(solver, self.occupied)
        draws = Draws(cover, density, copies, model.step, thin, self._draws_from, self.chance)
        self._lacking = "The gap is open, but the draws have not singled out one integer"
        self._forecast = lambda: draws.cost(draws.expected())
        if draws.bias > MOST_BIAS * model.step:
            raise _Impossible(Missing("The gap is open, but too near rounding to bound the density"))
        while len(draws.candidates()) > 1 and not draws.broken:
            # A short first round shows the variance, which sets the stakes.
            yield draws.prepare(draws.expected() / (1 if draws.interval.count else 4))
            draws.run()
        if draws.broken or not draws.candidates():
            raise _Impossible(Missing("The draws contradict our bounds. Please report this model as a bug"))
        self._polishing = draws
        return Certificate(draws.candidates()[0], math.nan, math.nan, gap, draws.chance)
