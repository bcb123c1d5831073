"""The quicker eigensolver of estimates agrees with the rotations, and gives way to them where it must."""

import numpy as np
import pytest
import reference
import zoo

import chernlib as cl
from chernlib.numerics.densities.chern import ChernDensity
from chernlib.numerics.eigenstates.lane_solver import LaneSolver


def densities(hoppings, occupied):
    """For estimates, and for proofs."""
    solver = LaneSolver(zoo.quietly(cl.TightBinding, hoppings), False)
    return ChernDensity(solver.for_estimates(), occupied), ChernDensity(solver, occupied)


@pytest.mark.parametrize(("bands", "occupied"), [(4, 2), (5, 2), (6, 1), (7, 6), (16, 8), (19, 9)])
def test_spaced_levels_give_the_density_of_lapack(rng, bands, occupied):
    quick, stable = densities(zoo.random_hoppings(rng, bands), occupied)
    model = quick.solver.model
    x = rng.random((4, 100))
    expected = reference.density(model, model.zone.k(x), occupied) * (2 * np.pi) ** 4
    ours = quick(x)
    assert ours.values[0] == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert not np.array_equal(ours.values, stable(x).values)
    for name in "edges", "edge_slopes", "steepness", "turning":
        assert getattr(ours, name) == pytest.approx(getattr(stable(x), name), rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("splitting", [0, 1e-12, 1e-8, 1e-5])
def test_close_levels_take_the_rotations(rng, splitting):
    hoppings = zoo.direct_sum(zoo.dirac(-3), zoo.dirac(-1))
    for vector, matrix in zoo.random_hoppings(rng, 8).items():
        hoppings[vector] = hoppings[vector] + splitting * matrix
    quick, stable = densities(zoo.rotated(hoppings, rng), 4)
    x = rng.random((4, 50))
    assert np.array_equal(quick(x).values, stable(x).values)


def test_a_point_does_not_depend_on_the_way_of_its_neighbours(rng):
    hoppings = zoo.direct_sum(zoo.dirac(-3), zoo.dirac(-1))
    for vector, matrix in zoo.random_hoppings(rng, 8).items():
        hoppings[vector] = hoppings[vector] + 2e-4 * matrix
    quick, stable = densities(zoo.rotated(hoppings, rng), 4)
    x = rng.random((4, 60))
    together = quick(x).values[0]
    assert 5 < np.count_nonzero(together == stable(x).values[0]) < 55
    assert np.array_equal([quick(point[:, None]).values[0, 0] for point in x.T], together)


@pytest.mark.parametrize("bands", [4, 9, 12, 18])
def test_a_point_does_not_depend_on_the_sweeps_of_its_neighbours(rng, bands):
    quick, _ = densities(zoo.random_hoppings(rng, bands), bands // 2)
    x = rng.random((4, 200))
    assert np.array_equal([quick(point[:, None]).values[0, 0] for point in x.T], quick(x).values[0])


def test_pivots_that_are_exactly_zero():
    """A chain with equal hoppings has its levels in the middle and at 1 in several leading blocks too."""
    for bands in 5, 7, 11:
        chain = np.eye(bands, k=1) + np.eye(bands, k=-1)
        bump = np.diag(np.arange(bands)) * 0.5j
        quick, _ = densities({(0, 0): chain, (1, 0): -bump, (-1, 0): bump}, 1)
        for occupied in range(1, bands):
            cut = quick.solver.cut(np.zeros((2, 1)), occupied, None)
            levels = -2 * np.cos(np.pi * np.array([occupied, occupied + 1]) / (bands + 1))
            assert cut.edges[:, 0] == pytest.approx(levels, abs=1e-14)
            assert cut.edge_slopes[:, 0, 0] == pytest.approx(np.pi * (bands - 1), abs=1e-12)


@pytest.mark.parametrize(("bands", "size"), [(9, 1.0), (16, 1e-13), (30, 1.0), (120, 1e-13)])
@pytest.mark.parametrize("weakest", [1e-3, 1e-8])
def test_the_products_of_a_sweep_stay_in_range(rng, bands, size, weakest):
    """Weak couplings, at a point where H is far below the model's energy scale."""
    couplings = np.diag(weakest * rng.uniform(1, 3, bands - 1), k=1)
    chain = size * (np.diag(rng.permutation(bands) / bands) + couplings + couplings.T)
    odd = 0.5j * np.eye(bands)  # gives a sine, which is 0 at that point
    quick, stable = densities({(0, 0): chain, (1, 0): -odd, (-1, 0): odd}, 1)
    levels = np.linalg.eigvalsh(chain)
    cuts = range(bands // 4 + 1, bands)
    ours, rotated = (
        np.array([density.solver.cut(np.zeros((2, 1)), cut, None).edges[1, 0] for cut in cuts])
        for density in (quick, stable)
    )
    assert ours == pytest.approx(levels[cuts], rel=0, abs=2e-14 * size)
    assert not np.array_equal(ours, rotated)


@pytest.mark.parametrize(("bands", "occupied"), [(4, 1), (4, 2), (5, 4), (9, 3), (9, 4), (9, 8), (18, 11)])
def test_the_bare_edges_are_those_of_the_whole_density(rng, bands, occupied):
    x = rng.random((4, 21))
    for density in densities(zoo.random_hoppings(rng, bands), occupied):
        bare = density.for_edges()(x)
        assert np.array_equal(bare.edges, density(x).edges)
        assert bare.edge_slopes == pytest.approx(density(x).edge_slopes, abs=1e-11)
