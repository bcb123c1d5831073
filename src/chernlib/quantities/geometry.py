"""Integrals that are not quantised: the quantum metric, the Berry curvature dipole, and the user's own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..densities.base import Density
from ..densities.custom import CustomDensity
from ..densities.geometry import DipoleDensity, MetricDensity, cartesian_frame
from ..eigenstates import solver_for
from ..errors import InputError, real_number
from ..integrators.base import Goal
from ..integrators.search import GapWatch
from ..limits import MAX_ENERGIES
from ..models import Model, Zone
from ..models.function import zone_basis
from ..models.user_code import describe_function
from ..result import Result
from .driver import Execution, Integration, fingerprint, require_model, split_options
from .gapped import GappedProblem
from .settings import Settings


def _relative_goal(model: Model, quantity: str, tol: float, lengths: int) -> Goal:
    """A relative tolerance, with a floor at rounding for a quantity in units of length^(lengths - d)."""
    _, volume = cartesian_frame(model, quantity)
    return Goal(1e-13 * volume ** (1 - lengths / model.dim), rtol=tol)


def energy_list(name: str, value: ArrayLike) -> Reals:
    """One energy or a list of them, as a 1-D array."""
    given = np.atleast_1d(np.asarray(value, dtype=object))
    if given.ndim != 1 or not 0 < len(given) <= MAX_ENERGIES:
        raise InputError(f"{name} must be a number, or a flat list of 1 to {MAX_ENERGIES:,} numbers.")
    return np.array([real_number(name, energy) for energy in given])


def dipole_density(model: Model, fermi_energy: ArrayLike, temperature: float) -> DipoleDensity:
    """The density for checked arguments."""
    if require_model(model).dim not in (2, 3):
        raise InputError(f"The Berry curvature dipole needs a 2D or 3D model, not a {model.dim}D one.")
    temperature = real_number("temperature", temperature, positive=True)
    if temperature > 2 * model.energy_scale:
        raise InputError(
            f"temperature = {temperature:g} exceeds the whole bandwidth. It is k_B T in the model's energy "
            "unit, not kelvin: 300 K is 0.02585 eV."
        )
    return DipoleDensity(
        solver_for(model, embedded=True), energy_list("fermi_energy", fermi_energy), temperature
    )


def solve_metric(
    model: Model, occupied: Any, fermi_energy: Any, settings: Settings, execution: Execution
) -> Result:
    """`quantum_metric`, with its options already sorted."""
    settings.check(require_model(model).dim, chern=False)
    goal = _relative_goal(model, "quantum metric", settings.tol, 2)
    solver = solver_for(model, embedded=True)
    problem = GappedProblem(
        "quantum_metric", solver, partial(MetricDensity, solver), goal, (model.dim, model.dim)
    )
    return problem.solve(occupied, fermi_energy, settings, execution)


def quantum_metric(
    model: Model, occupied: int | None = None, *, fermi_energy: float | None = None, **options: Any
) -> Result:
    """The Cartesian tensor 2 pi integral d^dk/(2 pi)^d g_ab(k) of the occupied bands, in length^(2 - d).

    In two dimensions its trace is at least |C1|. The model needs a lattice and positions. The options
    are those of `chern`, without "fhs"; `tol` is relative to the largest component.
    """
    return solve_metric(model, occupied, fermi_energy, *split_options(options))


def _solve_plain(
    quantity: str,
    density: Density,
    zone: Zone,
    goal: Goal,
    unpack: Callable[[Reals], Any],
    about: tuple[dict[str, Any], dict[str, Any], Callable[[], Any]],
    settings: Settings,
    execution: Execution,
) -> Result:
    """An integral that needs no gap. `about` holds the model, the arguments and the fingerprint."""
    model, arguments, probe = about
    budget = settings.budget(density.dim, density.seconds, density.components)
    with execution.sampler(
        density.dim, budget, lambda: (quantity, probe(), arguments, settings.as_dict())
    ) as sampler:
        integration = Integration(zone, settings, goal, sampler)
        integration.run(GapWatch(density, sampler))
        return integration.result(
            quantity,
            lambda value: unpack(np.resize(value, density.components)),
            integration.verdict(),
            model,
            arguments,
        )


def solve_dipole(
    model: Model, fermi_energy: Any, temperature: Any, settings: Settings, execution: Execution
) -> Result:
    """`berry_dipole`, with its options already sorted."""
    density = dipole_density(model, fermi_energy, temperature)
    settings.check(model.dim, chern=False)
    goal = _relative_goal(model, "Berry curvature dipole", settings.tol, 3)
    pick = slice(None) if np.ndim(fermi_energy) else 0
    arguments = {"fermi_energy": density.fermi_energies[pick].tolist(), "temperature": density.temperature}
    about = model.describe(), arguments, partial(fingerprint, model)

    def unpack(value: Reals) -> Any:
        return value[:-1].reshape(density.shape)[pick]

    return _solve_plain("berry_dipole", density, model.zone, goal, unpack, about, settings, execution)


def berry_dipole(model: Model, fermi_energy: ArrayLike, temperature: float, **options: Any) -> Result:
    """D_ab = integral d^dk/(2 pi)^d sum_n v_a Omega_b (-df/dE), Cartesian and in length^(3 - d).

    fermi_energy : one energy, or a list that shares the diagonalisations and adds a first axis.
    temperature : k_B T > 0, in the model's energy unit.

    The value is (D_x, D_y) in 2D and a 3 x 3 tensor in 3D. The model needs a lattice and positions.
    The options are those of `chern`, without "fhs". `tol` is relative to the largest component at any
    of the energies, or to 1% of the integral of the magnitude if the dipole is smaller than that.
    """
    return solve_dipole(model, fermi_energy, temperature, *split_options(options))


def integrate(
    f: Callable[[Any], Any], zone: Model | int, *, vectorized: bool = False, rtol: float = 0.0, **options: Any
) -> Result:
    """The integral of a periodic function f(k) over the zone of a model, or over [0, 2 pi)^zone.

    f returns a real or complex number or array. With `vectorized`, it takes k of shape (points, d) and
    returns a row for each point. The options are those of `chern`, without "fhs". It stops at the
    absolute error `tol` or the relative error `rtol`. Nothing guards against peaks that no sample sees.
    """
    if not callable(f):
        raise InputError(f"integrate needs a function f(k), not a {type(f).__name__}.")
    settings, execution = split_options(options)
    cell = zone.zone if isinstance(zone, Model) else Zone(zone_basis(zone, None, None))
    settings.check(len(cell.basis), chern=False)
    density = CustomDensity(f, cell, vectorized)
    goal = Goal(settings.tol, real_number("rtol", rtol))
    model = {
        "kind": "integrand",
        **describe_function(f),
        "zone_basis": cell.basis,
        "zone_copies": cell.copies,
    }
    probes = np.random.default_rng(1).random((density.dim, 8))
    about = model, {"rtol": goal.rtol}, lambda: (model, density(probes).values)
    return _solve_plain("integral", density, cell, goal, density.unpack, about, settings, execution)
