"""The Chern density against plain NumPy and a closed form, for one filling and for all at once."""

import numpy as np
import pytest
import reference
import zoo

import chernlib as cl
from chernlib.numerics.densities.chern import ChernDensity
from chernlib.numerics.densities.filling import chern_at_every_cut
from chernlib.numerics.densities.shared import SharedChernDensity, SharedCuts
from chernlib.numerics.eigenstates.lane_solver import LaneSolver
from chernlib.numerics.eigenstates.lapack_solver import LapackSolver

SOLVERS = pytest.mark.parametrize("solver", [LaneSolver, LapackSolver])


@SOLVERS
@pytest.mark.parametrize(
    ("dim", "bands", "occupied"),
    [(2, 2, 1), (2, 5, 3), (4, 4, 2), (4, 7, 5), (6, 6, 3), (4, 19, 9), (6, 35, 3)],
)
def test_density_matches_numpy(rng, solver, dim, bands, occupied):
    model = cl.TightBinding(zoo.random_hoppings(rng, bands, dim))
    x = rng.random((dim, 45))
    expected = reference.density(model, model.zone.k(x), occupied) * (2 * np.pi) ** dim
    assert ChernDensity(solver(model, False), occupied)(x).values[0] == pytest.approx(expected, rel=1e-8)


def test_dirac_density_matches_the_closed_form(rng):
    k = rng.uniform(-7, 7, (100, 4))
    assert cl.chern_density(cl.models.dirac(-1.3), k, 2) == pytest.approx(reference.dirac_density(k, -1.3))


@SOLVERS
@pytest.mark.parametrize("dim", [2, 4])
def test_every_cut_from_one_diagonalisation(rng, solver, dim):
    solver = solver(cl.TightBinding(zoo.random_hoppings(rng, 7, dim)), False)
    x = rng.random((dim, 5))
    every = chern_at_every_cut(solver, solver.bands(x))
    shared = SharedCuts(solver, list(range(1, 7)))
    for cut in range(1, 7):
        alone = ChernDensity(solver, cut)(x)
        served = SharedChernDensity(shared, cut)(x)
        assert every[cut] == pytest.approx(alone.values[0])
        for name in "values", "steepness", "turning", "edges", "edge_slopes":
            assert getattr(served, name) == pytest.approx(getattr(alone, name))
        shared.end_integral(range(cut + 1, 7))
    assert shared.reused == 5 * 5
