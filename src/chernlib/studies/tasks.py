"""What a job does for one point: an integral, the mesh of Fig. 1, or the plateaus of Fig. 3."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..densities.chern import ChernDensity
from ..eigenstates import solver_for
from ..integrators.adaptive import Mesh
from ..integrators.base import Goal
from ..models import Model
from ..quantities.chern import chern_problem
from ..quantities.driver import Execution
from ..quantities.geometry import solve_dipole, solve_metric
from ..quantities.local import chern_density
from ..quantities.settings import Settings
from ..quantities.spectrum import SharedGaps, spectrum
from ..result import Result
from ..storage.hdf5 import Contents

FALLBACK_TOL = 0.1  # Method II's estimate is very pessimistic; this is enough to single out an integer


def integral(model: Model, spec: dict[str, Any], execution: Execution) -> Result:
    """The integral that a point describes."""
    settings, occupied, energy = Settings(**spec["settings"]), spec.get("occupied"), spec.get("fermi_energy")
    if spec["quantity"] == "berry_dipole":
        return solve_dipole(model, energy, spec["temperature"], settings, execution)
    if spec["quantity"] == "quantum_metric":
        return solve_metric(model, occupied, energy, settings, execution)
    return chern_problem(model, settings).solve(occupied, energy, settings, execution)


def mesh(key: str, model: Model, spec: dict[str, Any], execution: Execution) -> Contents:
    """Method III's cells that touch the plane k3 = k4 = 0, and the density in that plane."""
    settings = Settings(**spec["settings"])
    assert settings.start is not None and settings.max_diagonalizations is not None
    with execution.sampler(model.dim, settings.max_diagonalizations) as sampler:
        density = ChernDensity(solver_for(model), spec["occupied"])
        method = Mesh(density, sampler, Goal(settings.tol, quantised=True), settings.start, extrapolate=True)
        for _ in method.refine():
            pass
    centres, half = method.cells["centre"], method.cells["half"]
    touching = (centres[:, 2:] < 1.5 * half[:, None]).all(axis=1)
    ticks = (np.arange(spec["pixels"]) + 0.5) / spec["pixels"] * 2 * np.pi - np.pi
    plane = np.stack(np.broadcast_arrays(ticks[:, None], ticks, 0.0, 0.0), axis=-1)
    arrays = {
        "centre": ((centres[touching, :2] + 0.5) % 1 - 0.5) * 2 * np.pi,
        "width": 4 * np.pi * half[touching],
        "cells": method.cells.size,
        "diagonalizations": sampler.count,
        "k": ticks,
        "density": chern_density(model, plane, spec["occupied"]),
    }
    return Contents(arrays={key: arrays})


def plateaus(
    key: str, model: Model, spec: dict[str, Any], execution: Execution, done: Contents
) -> Iterator[Contents]:
    """The spectrum; then for each gap Method III, and ever finer grids of Method II until one settles it."""
    running: dict[str, Any] = {"threads": execution.threads, "checkpoint": execution.checkpoint}
    if key not in done:
        found = spectrum(
            model, np.linspace(-spec["span"], spec["span"], int(spec["energies"])), n=spec["n"], **running
        )
        arrays = {name: getattr(found, name) for name in ("energies", "chern", "dos", "diagonalizations")}
        arrays |= {
            name: np.array([getattr(gap, name) for gap in found.gaps])
            for name in ("occupied", "lower", "upper")
        }
        yield Contents(arrays={key: arrays})
    counts = [int(count) for count in done.arrays[key]["occupied"]]
    shared = SharedGaps(model, counts)
    attempts = [
        {"method": "adaptive", **{name: spec[name] for name in ("start", "tol", "max_diagonalizations")}}
    ]
    attempts += [{"method": "uniform", "n": n, "tol": FALLBACK_TOL} for n in spec["fallback_n"]]
    for count in counts:
        for attempt, options in enumerate(attempts):
            name = f"{key}.{count}.{attempt}"
            if name not in done:
                yield Contents({name: shared.chern(count, **options, **running)})
            if done.results[name].status != "unconverged":
                break
