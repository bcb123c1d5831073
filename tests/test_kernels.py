import os
import subprocess
import sys

import numpy as np
import pytest
import reference
import zoo

import chernlib as cl
from chernlib.densities.chern import ChernDensity
from chernlib.densities.filling import SharedChernDensity, SharedCuts, chern_at_every_cut
from chernlib.eigenstates.large import LapackSolver
from chernlib.eigenstates.small import LaneSolver

SOLVERS = pytest.mark.parametrize("solver", [LaneSolver, LapackSolver])


@SOLVERS
@pytest.mark.parametrize(
    ("dim", "bands", "occupied"), [(2, 2, 1), (2, 5, 3), (4, 4, 2), (4, 7, 5), (6, 6, 3)]
)
def test_density_matches_numpy(rng, solver, dim, bands, occupied):
    model = cl.TightBinding(zoo.random_hoppings(rng, bands, dim))
    x = rng.random((dim, 45))
    expected = reference.density(model, model.zone.k(x), occupied) * (2 * np.pi) ** dim
    assert ChernDensity(solver(model, False), occupied)(x).values[0] == pytest.approx(expected, rel=1e-8)


def test_dirac_density_matches_the_closed_form(rng):
    k = rng.uniform(-7, 7, (100, 4))
    assert cl.chern_density(cl.models.dirac(-1.3), k, 2) == pytest.approx(reference.dirac_density(k, -1.3))


@pytest.mark.parametrize("sparse", [False, True])
def test_both_solvers_see_the_same_geometry(rng, sparse):
    hoppings = cl.models.harper("1/5", "1/11").hoppings if sparse else zoo.random_hoppings(rng, 5)
    model = cl.TightBinding(hoppings, positions=rng.random((55 if sparse else 5, 4)))
    x = rng.random((4, 3))
    a, b = (solver(model, True).cut(x, 2, "tangents") for solver in (LaneSolver, LapackSolver))
    for name in "edges", "edge_slopes", "steepness", "turning":
        assert getattr(a, name) == pytest.approx(
            getattr(b, name), abs=1e-9, rel=1e-4 if name == "steepness" else 0
        )
    assert abs(a.data) == pytest.approx(abs(b.data), abs=1e-7)


def test_a_point_does_not_depend_on_its_neighbours_in_the_batch(rng):
    solver = LaneSolver(cl.TightBinding(zoo.random_hoppings(rng, 6)), False)
    x = rng.random((4, 77))
    together = solver.cut(x, 2, "tangents").data
    for p in 0, 40, 76:
        assert np.array_equal(solver.cut(x[:, p : p + 1], 2, "tangents").data[..., 0], together[..., p])


@SOLVERS
@pytest.mark.parametrize("dim", [2, 4])
def test_every_cut_from_one_diagonalisation(rng, solver, dim):
    solver = solver(cl.TightBinding(zoo.random_hoppings(rng, 7, dim)), False)
    x = rng.random((dim, 5))
    every = chern_at_every_cut(solver, solver.bands(x))
    shared = SharedCuts(solver, list(range(1, 7)))
    for cut in range(1, 7):
        alone, served = ChernDensity(solver, cut)(x), SharedChernDensity(shared, cut)(x)
        assert every[cut] == pytest.approx(alone.values[0])
        for name in "values", "steepness", "turning", "edges", "edge_slopes":
            assert getattr(served, name) == pytest.approx(getattr(alone, name))
    assert len(shared) == 5


def run_many(count, **environment):
    code = "import chernlib as cl; print(cl.chern_density(cl.models.dirac(-3), [0.1, 0.2, 0.3, 0.4], 2))"
    command, env = [sys.executable, "-c", code], os.environ | environment
    jobs = [subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) for _ in range(count)]
    expected = reference.dirac_density(np.array([[0.1, 0.2, 0.3, 0.4]]), -3)[0]
    assert [float(job.communicate()[0]) for job in jobs] == pytest.approx([expected] * count)


def test_jobs_that_start_together_on_a_cold_cache_with_a_plain_cpu(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    run_many(4, **environment)
    cached = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nb?")}
    run_many(1, **environment)
    assert cached
    assert cached == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nb?")}


def test_jobs_work_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    run_many(
        2,
        NUMBA_CACHE_DIR=str(tmp_path / "file/cache"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
