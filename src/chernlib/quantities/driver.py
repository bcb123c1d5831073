"""Runs an integrator on a density and judges the outcome."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import Reals
from ..densities.base import Density
from ..densities.chern import Frames
from ..errors import InputError, suggestion, whole_number
from ..integrators.adaptive import Mesh
from ..integrators.auto import auto
from ..integrators.base import Estimate, Goal
from ..integrators.fhs import fhs, fhs_cost
from ..integrators.journal import Journal
from ..integrators.sampler import BOTTOM, GAP, TOP, Sampler
from ..integrators.search import GapWatch
from ..integrators.uniform import uniform
from ..limits import MAX_THREADS
from ..models import Model, Zone
from ..result import Result, Status
from .settings import FIXED_GRIDS, Settings


@dataclass
class Execution:
    """How an integral is run. Nothing here changes the numbers."""

    threads: int = 1
    progress: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    journal: Journal | None = None
    shard: tuple[int, int] | None = None

    @contextmanager
    def sampler(
        self, dim: int, budget: float, identity: Callable[[], Any] | None = None
    ) -> Iterator[Sampler]:
        """A running sampler. `identity` gives all that a checkpoint has to match."""
        threads = whole_number("threads", self.threads, 1, MAX_THREADS)
        with ExitStack() as stack:
            journal, update = self.journal, None
            if self.checkpoint is not None and identity is not None:
                from ..storage.checkpoint import Checkpoint

                journal = stack.enter_context(Checkpoint(self.checkpoint, (identity(), self.shard), journal))
            if self.progress:
                from tqdm import tqdm

                update = stack.enter_context(tqdm(unit=" k-points", unit_scale=True, leave=False)).update
            sampler = Sampler(dim, threads, budget, journal, self.shard, update)
            stack.enter_context(sampler.running())
            yield sampler


def split_options(options: dict[str, Any]) -> tuple[Settings, Execution]:
    """Sort the keyword arguments of `chern` into those that decide the numbers and those that do not."""
    numerical, running = [field.name for field in fields(Settings)], ["threads", "progress", "checkpoint"]
    for name in options:
        if name not in numerical + running:
            raise InputError(f"There is no option {name!r}. {suggestion(name, numerical + running)}")
    settings, execution = ({k: v for k, v in options.items() if k in names} for names in (numerical, running))
    return Settings(**settings), Execution(**execution)


def require_model(model: Any) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a chernlib model, not a {type(model).__name__}. Build one with TightBinding, "
            "from_function, from_wannier90 or from_pythtb."
        )
    return model


def fingerprint(model: Model) -> dict[str, Any]:
    """The description of a model, and H at a few points, which shows a function's hidden parameters."""
    k = model.zone.k(np.random.default_rng(0).random((model.dim, 3)))
    return {**model.describe(), "probe": model.hamiltonian(k)}


def format_k(k: Reals) -> str:
    """A momentum as messages show it."""
    return "(" + ", ".join(f"{round(component, 9) + 0.0:.7g}" for component in k) + ")"


class Integration:
    """One integral in progress."""

    estimate: Estimate

    def __init__(self, zone: Zone, settings: Settings, goal: Goal, sampler: Sampler) -> None:
        self.zone, self.settings, self.goal, self.sampler = zone, settings, goal, sampler
        self.watch: GapWatch | None = None
        self.restart()
        self._began = time.perf_counter() - (sampler.journal.seconds if sampler.journal else 0.0)

    def fixed_grid(self, density: Density) -> Estimate:
        """The sum over the grid of the settings, if the budget allows it."""
        n, offset = self.settings.n, self.settings.offset
        assert n is not None and offset is not None
        cost = fhs_cost(density, n) if isinstance(density, Frames) else n**density.dim
        if cost > self.sampler.left:
            advice = f"The grid takes {cost:,}: lower n or raise max_diagonalizations"
            return Estimate(np.full(density.components, np.nan), advice=advice)
        if isinstance(density, Frames):
            return fhs(density, self.sampler, self.goal, n, offset)
        return uniform(density, self.sampler, self.goal, n, offset)

    def record(self, estimate: Estimate) -> None:
        """Take a step's estimate, unless the other of `auto`'s two rules has given a better one."""
        old = self.estimate
        worse = (estimate.suspect is not None, estimate.error) > (old.suspect is not None, old.error)
        if estimate.done or self.settings.method != "auto" or not worse or math.isnan(old.error):
            self.estimate = estimate
        best = self.estimate
        step = {"diagonalizations": self.sampler.count, "value": best.value, "error": best.error}
        self._steps.append(step | best.extras)

    def restart(self) -> None:
        """Drop the estimates so far, which turned out to be of the wrong integral."""
        self.estimate = Estimate(np.array([np.nan]))
        self._steps: list[dict[str, Any]] = []

    def run(self, watch: GapWatch, mirrors: Callable[[], tuple[int, ...]] = tuple) -> None:
        """Integrate the watched density until there are grounds to stop, or no hope or budget left."""
        self.watch, density, settings = watch, watch.density, self.settings
        if settings.method in FIXED_GRIDS:
            assert settings.n is not None
            estimate = self.fixed_grid(density)
            if self.sampler.suspect(1.5 / settings.n) is not None:  # not resolved with room to spare
                watch.survey()
                estimate.suspect = self.sampler.suspect(1 / settings.n)
            self.record(estimate)
            return
        watch.survey()
        if settings.method == "auto":
            steps = auto(density, self.sampler, self.goal, mirrors(), settings.seed)
        else:
            assert settings.start is not None
            steps = Mesh(
                density, self.sampler, self.goal, settings.start, bool(settings.extrapolate)
            ).refine()
        for estimate in steps:
            self.record(estimate)
            if watch.hopeless() or estimate.done:
                return

    def _k(self, x: Reals) -> Reals:
        return np.asarray(self.zone.k((x + 0.25) % 1.0 - 0.25))  # keeps both 0 and pi away from the cut

    def verdict(self) -> tuple[Status, str]:
        """The status, and a message that says which check failed and where."""
        watch, estimate, sampler = self.watch, self.estimate, self.sampler
        if watch is not None and watch.fermi_energy is not None:
            clearance, closed = watch.clearance(), watch.density.closed
            if clearance < -closed or (clearance <= closed and not watch.closed):
                side = TOP if sampler.extreme(TOP) >= watch.fermi_energy - closed else BOTTOM
                return Status.METALLIC, self.metallic_message(watch.fermi_energy, sampler.location(side))
        if watch is not None and watch.closed:
            return Status.GAPLESS, f"The gap closes at k = {format_k(self._k(sampler.location(GAP)))}."
        if estimate.done:
            return Status.CONVERGED, ""
        if np.isnan(estimate.value).all():
            problem = "The budget is too small to start"
        elif estimate.suspect is not None:
            problem = f"A peak could hide between the samples near k = {format_k(self._k(estimate.suspect))}"
        elif math.isnan(estimate.error):
            problem = f"Method {self.settings.method!r} has no error estimate here"
        elif estimate.error <= self.goal.target(estimate.value):
            problem = "The value does not agree with an integer"
        else:
            problem = f"The error estimate {estimate.error:.2g} does not meet tol"
        return Status.UNCONVERGED, f"{problem}. {estimate.advice}."

    def metallic_message(self, fermi_energy: float, x: Reals) -> str:
        """What to tell the user about a band that crosses the Fermi energy near x."""
        return (
            f"The Fermi energy {fermi_energy:.10g} lies in a band (seen at k = {format_k(self._k(x))}), "
            "so there is no invariant. Choose an energy in a gap."
        )

    def result(
        self,
        quantity: str,
        unpack: Callable[[Reals], Any],
        verdict: tuple[Status, str],
        model: dict[str, Any],
        arguments: dict[str, Any],
        occupied: int | None = None,
    ) -> Result:
        """Package the outcome. `unpack` gives the components the shape that users see."""
        status, message = verdict
        value, gap = unpack(self.estimate.value), self.sampler.extreme(GAP)
        names = dict.fromkeys(name for step in self._steps for name in step)
        history = {
            name: np.array([unpack(s[name]) if np.ndim(s[name]) else s[name] for s in self._steps])
            for name in names
        }
        seen = math.isfinite(gap)
        return Result(
            value=value,
            error=float(self.estimate.error),
            status=status,
            integer=round(value) if status == Status.CONVERGED and self.goal.quantised else None,
            diagonalizations=self.sampler.count,
            min_gap=gap if seen else math.nan,
            min_gap_k=self._k(self.sampler.location(GAP)) if seen else np.full(self.sampler.dim, np.nan),
            seconds=time.perf_counter() - self._began,
            quantity=quantity,
            method=self.settings.method,
            message=message,
            occupied=occupied,
            settings={name: given for name, given in arguments.items() if given is not None}
            | self.settings.as_dict(),
            history=history,
            model=model,
        )
