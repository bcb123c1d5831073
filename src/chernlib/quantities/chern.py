"""Chern numbers."""

import os
from functools import partial

import numpy as np

from ..arrays import Reals
from ..densities.base import BandDensity, Samples
from ..densities.chern import ChernDensity, Frames
from ..densities.filling import FermiSeas
from ..eigenstates import Solver, solver_for
from ..errors import InputError
from ..integrators.base import Goal
from ..integrators.lattice import Lattice
from ..integrators.search import is_cheap
from ..models import Model
from ..result import Result
from .driver import Execution, Integration, require_model
from .gapped import GappedProblem
from .settings import Settings


def chern_order(model: Model) -> int:
    """n for the invariant C_n of the model."""
    if require_model(model).dim % 2:
        remedy = f"Take a plane with model.fix({{{model.dim - 1}: 0.0}}), or add" if model.dim > 1 else "Add"
        raise InputError(
            f"Chern numbers exist in 2, 4 and 6 dimensions, and this model has {model.dim}. "
            f"{remedy} a pump parameter as one more k."
        )
    return model.dim // 2


class _FermiSea(BandDensity):
    def __init__(self, solver: Solver, fermi_energy: float) -> None:
        super().__init__(solver)
        self._seas = FermiSeas(solver, np.array([fermi_energy]))

    def __call__(self, x: Reals) -> Samples:
        return Samples(self._seas(x).values[:1])


def _in_metal(solver: Solver, integration: Integration, fermi_energy: float) -> None:
    """The sum over the states below the Fermi energy: on the grid asked for, or else a rough one."""
    density, settings = _FermiSea(solver, fermi_energy), integration.settings
    if settings.method == "uniform":
        integration.record(integration.fixed_grid(density))
    elif settings.method != "fhs":
        lattice = Lattice(density, integration.sampler, integration.goal, settings.seed)
        while (
            lattice.size < (2**13 if is_cheap(density) else 2**8)
            and lattice.next_cost <= integration.sampler.left
        ):
            integration.record(lattice.double())


def chern_problem(model: Model, settings: Settings) -> GappedProblem:
    """The Chern number of a model, ready to be solved for a filling. Checks the settings."""
    order = chern_order(model)
    settings.check(model.dim, chern=True)
    solver = solver_for(model)
    return GappedProblem(
        quantity=f"C{order}",
        solver=solver,
        density=partial(Frames if settings.method == "fhs" else ChernDensity, solver),
        goal=Goal(settings.tol, quantised=True),
        mirrors=model.mirrors,
        in_metal=partial(_in_metal, solver) if order < 3 else None,
    )


def chern(
    model: Model,
    occupied: int | None = None,
    *,
    fermi_energy: float | None = None,
    method: str = "auto",
    tol: float = 1e-3,
    max_diagonalizations: int | None = None,
    n: int | None = None,
    offset: float | None = None,
    start: int | None = None,
    extrapolate: bool | None = None,
    symmetry: bool = True,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """C1, C2 or C3 of a model in 2, 4 or 6 dimensions. `Result.integer` is right or it is None.

    occupied : the number of lowest bands, which may be degenerate. Or give `fermi_energy`.
    method : "auto", or the paper's "fhs" (I; not in 6D), "uniform" (II) or "adaptive" (III).
    tol : the absolute error to reach. 0.1 is the cheap way to the integer alone.
    max_diagonalizations : a hard budget. The default is about a minute's worth, and none for a grid.
    n, offset : "fhs" and "uniform" use the points (j + offset)/n along each zone vector. The default
        offset is 0 for "fhs" and 0.5, the midpoints, for "uniform".
    start : starting cells along each axis for "adaptive": 8 by default, and 4 in 6D.
    extrapolate : "adaptive" returns (4 fine - coarse)/3 by default; False gives the paper's sum.
    symmetry : whether "auto" checks and uses the model's mirrors.
    seed : for the random shift of the lattice rule in "auto".
    threads : changes the time and nothing else.
    progress : show a progress bar on stderr.
    checkpoint : a folder in which a long run saves its state. The same call then resumes it.
    """
    settings = Settings(method, tol, max_diagonalizations, n, offset, start, extrapolate, symmetry, seed)
    problem = chern_problem(model, settings)
    return problem.solve(occupied, fermi_energy, settings, Execution(threads, progress, checkpoint))
