"""What the integrals over the occupied bands of an insulator have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Reals
from ..densities.base import Density
from ..eigenstates import Solver
from ..integrators.base import Goal
from ..integrators.sampler import BOTTOM, TOP
from ..integrators.search import GapWatch
from ..result import Result, Status
from .driver import Execution, Integration, fingerprint
from .occupation import check_filling, find_filling, gapped_count_near, polish_edges
from .settings import Settings
from .symmetry import checked_mirrors


@dataclass
class GappedProblem:
    """A quantity of the bands below a gap.

    density : makes the density for a number of occupied bands.
    shape : of the value that users see.
    mirrors : those that the density obeys.
    in_metal : estimates the integral over the Fermi sea, where that has a meaning.
    """

    quantity: str
    solver: Solver
    density: Callable[[int], Density]
    goal: Goal
    shape: tuple[int, ...] = ()
    mirrors: tuple[int, ...] = ()
    in_metal: Callable[[Integration, float], None] | None = None

    def unpack(self, value: Reals) -> Any:
        """The components in the shape that users see."""
        return np.resize(value, self.shape) if self.shape else float(value[0])

    def solve(self, occupied: Any, fermi_energy: Any, settings: Settings, execution: Execution) -> Result:
        """Integrate over the bands that `occupied` or `fermi_energy` selects."""
        solver, model = self.solver, self.solver.model
        occupied, fermi_energy = check_filling(model.bands, occupied, fermi_energy)
        arguments = {"occupied": occupied, "fermi_energy": fermi_energy}
        budget = settings.budget(model.dim, solver.seconds, int(np.prod(self.shape)))

        def identity() -> Any:
            return self.quantity, fingerprint(model), arguments, settings.as_dict()

        with execution.sampler(model.dim, budget, identity) as sampler:
            integration = Integration(model.zone, settings, self.goal, sampler)
            if fermi_energy is None:
                self._integrate(integration, occupied, None)
                status, message = integration.verdict()
            else:
                occupied, status, message = self._at_fermi_energy(integration, fermi_energy)
            if status == Status.GAPLESS and (count := gapped_count_near(solver, sampler, occupied)):
                message += f" There is a gap above {count} bands: try occupied={count}."
            return integration.result(
                self.quantity, self.unpack, (status, message), model.describe(), arguments, occupied
            )

    def _integrate(self, integration: Integration, occupied: int, fermi_energy: float | None) -> None:
        watch = GapWatch(self.density(occupied), integration.sampler, fermi_energy)
        integration.watch = watch
        if watch.clearance() >= -self.solver.closed:
            mirrors = self.mirrors if integration.settings.symmetry else ()
            integration.run(watch, lambda: checked_mirrors(watch, mirrors))

    def _at_fermi_energy(self, integration: Integration, energy: float) -> tuple[int | None, Status, str]:
        sampler = integration.sampler
        filling = find_filling(self.solver, sampler, energy)
        if filling is None:
            return None, *integration.verdict()
        if filling.crossing is None:
            known = np.array([sampler.extreme(TOP), sampler.extreme(BOTTOM)])
            self._integrate(integration, filling.occupied, energy)
            if integration.verdict()[0] in (Status.CONVERGED, Status.UNCONVERGED):
                polish_edges(self.solver, sampler, filling.occupied, energy, known)
            if sampler.left < 8:  # a search may have been cut short
                integration.estimate.accurate = False
            status, message = integration.verdict()
            if status != Status.METALLIC:
                return filling.occupied, status, message
        else:
            message = integration.metallic_message(energy, filling.crossing)
        integration.restart()
        if self.in_metal:
            self.in_metal(integration, energy)
        return None, Status.METALLIC, message
