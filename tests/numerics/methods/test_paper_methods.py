"""The paper's three methods, and what holds for every method."""

import numpy as np
import pytest
import reference
import zoo

import chernlib as cl
from chernlib.numerics.eigenstates.lane_solver import LaneSolver
from chernlib.numerics.methods import fhs
from chernlib.numerics.methods.method import methods

dirac, harper = cl.models.dirac, cl.models.harper
METHODS = [
    {"method": "auto"},
    {"method": "adaptive", "max_diagonalizations": 200_000},
    {"method": "uniform", "n": 12},
    {"method": "fhs", "n": 10},
]


@pytest.fixture
def diagonalised(monkeypatch):
    """Every point that reaches the small solver."""
    points = []
    for name in "cut", "states", "bands", "norms":
        method = getattr(LaneSolver, name)

        def spy(self, x, *args, original=method):
            points.extend(map(tuple, x.T))
            return original(self, x, *args)

        monkeypatch.setattr(LaneSolver, name, spy)
    for name in "svd", "eigh", "eigvalsh", "cholesky":  # a certificate also factorises the hoppings
        function = getattr(np.linalg, name)

        def factorise(matrices, original=function):
            points.extend([None] * int(np.prod(matrices.shape[:-2])))
            return original(matrices)

        monkeypatch.setattr(np.linalg, name, factorise)
    return points


@pytest.mark.parametrize(
    ("n", "value"), [(8, -0.742412846261164), (10, -0.826872579646268), (20, -0.953962088120611)]
)
def test_fhs_known_values(n, value):
    result = cl.chern(dirac(-3), 2, method="fhs", n=n)
    assert result.value == pytest.approx(value, abs=1e-12)
    assert (result.status, result.integer) == ("unconverged", None)
    assert result.diagonalizations < 1.25 * n**4


@pytest.mark.parametrize("case", ["random", "harper"])
def test_fhs_matches_the_matrix_logarithm(rng, case):
    model = cl.TightBinding(zoo.random_hoppings(rng, 5)) if case == "random" else harper("1/3", "1/4")
    assert cl.chern(model, 3, method="fhs", n=3).value == pytest.approx(reference.fhs(model, 3, 3), abs=1e-8)


def test_fhs_in_tiles_gives_the_same_sum(monkeypatch):
    whole = cl.chern(dirac(-3), 2, method="fhs", n=13)
    monkeypatch.setattr(fhs, "SLAB_BYTES", 200_000)
    tiled = cl.chern(dirac(-3), 2, method="fhs", n=13)
    assert tiled.diagonalizations > whole.diagonalizations
    assert tiled.value == pytest.approx(whole.value, abs=1e-13)


def test_fhs_converges_as_the_inverse_square():
    coarse, fine = (cl.chern(dirac(-3), 2, method="fhs", n=n).value + 1 for n in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("offset", [0, 0.5])
def test_uniform_matches_numpy(rng, offset):
    model = cl.TightBinding(zoo.random_hoppings(rng, 4))
    result = cl.chern(model, 1, method="uniform", n=9, offset=offset)
    assert result.value == pytest.approx(reference.uniform(model, 1, 9, offset))


def test_uniform_gives_an_integer_only_on_a_grid_that_resolves_the_density():
    fine = cl.chern(dirac(-3), 2, method="uniform", n=30)
    assert (fine.integer, fine.diagonalizations) == (-1, 30**4)
    assert abs(fine.value + 1) < fine.error
    assert cl.chern(dirac(-1e-6), 2, method="uniform", n=30, tol=0.1).integer is None


def test_adaptive_reaches_the_papers_accuracy_and_keeps_both_sums():
    result = cl.chern(dirac(-3.999), 2, method="adaptive", max_diagonalizations=10**6)
    assert result.integer == -1
    assert abs(result.value + 1) < 1e-3
    printed = cl.chern(dirac(-3.999), 2, method="adaptive", extrapolate=False, max_diagonalizations=10**6)
    assert printed.status == "unconverged"
    assert printed.value == printed.history["printed"][-1] == pytest.approx(-1, abs=1e-2)
    assert printed.history["extrapolated"][-1] == pytest.approx(-1, abs=1e-3)


def test_adaptive_starts_from_two_midpoint_grids():
    history = cl.chern(dirac(-3), 2, method="adaptive", start=3, max_diagonalizations=3000).history
    coarse, fine = (reference.uniform(dirac(-3), 2, n) for n in (3, 6))
    assert history["printed"][0] == pytest.approx(fine)
    assert history["extrapolated"][0] == pytest.approx((4 * fine - coarse) / 3)


def test_adaptive_diagonalises_no_point_twice(diagonalised):
    cl.chern(dirac(-3.9), 2, method="adaptive", start=4, max_diagonalizations=40_000)
    assert len(diagonalised) - len(set(diagonalised)) <= 20  # the starting points of the gap search


@pytest.mark.parametrize(
    ("options", "fewest_answers"),
    [({"method": "adaptive", "max_diagonalizations": 3e5}, 8), ({"method": "uniform", "n": 16}, 0)],
)
@pytest.mark.long
def test_the_papers_methods_answer_rightly_or_name_the_peak_that_they_miss(options, fewest_answers):
    """These models lie so near a transition that no grid of this size resolves any of them."""
    answered = 0
    for seed in range(28):
        _, _, model, occupied, invariant = zoo.random_case(seed)
        result = cl.chern(model, occupied, tol=0.1, **options)
        if result.integer is None:
            assert "A peak could hide" in result.message
        else:
            assert result.integer == invariant
            answered += 1
    assert answered >= fewest_answers


@pytest.mark.parametrize("options", [{"method": "adaptive"}, {"method": "uniform", "n": 24}])
@pytest.mark.parametrize("m", [-5, -3, -1, 1, 3])
@pytest.mark.long
def test_the_papers_methods_answer_in_the_middle_of_each_phase(rng, options, m):
    model = zoo.disguised(zoo.dirac(m), rng)
    assert cl.chern(model, 2, tol=0.1, **options).integer == zoo.dirac_c2(m)


def test_the_tests_below_cover_every_method():
    assert {options["method"] for options in METHODS} == set(methods())


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    "filling", [{"occupied": 2}, {"occupied": 1}, {"fermi_energy": 0.1}, {"fermi_energy": 2}]
)
def test_every_diagonalisation_is_counted(diagonalised, options, filling):
    assert cl.chern(dirac(-3.6), **filling, **options).diagonalizations == len(diagonalised)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("filling", [{"occupied": 2}, {"fermi_energy": 0.0}])
@pytest.mark.parametrize("budget", [1, 100, 300, 700, 5000])
def test_the_budget_is_hard(options, filling, budget):
    result = cl.chern(dirac(-3.999), **filling, **options | {"max_diagonalizations": budget})
    assert result.diagonalizations <= budget
    assert (result.status, result.integer) == ("unconverged", None)
    assert "max_diagonalizations" in result.message


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("m", [-4, -2, 0, 2, 4])
def test_a_transition_is_gapless_with_its_k(options, m):
    result = cl.chern(dirac(m), 2, **options)
    assert (result.status, result.integer) == ("gapless", None)
    assert np.linalg.eigvalsh(dirac(m).hamiltonian(result.min_gap_k)) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("model", [dirac(-3.7), harper("1/7", "1/6")])
def test_threads_change_nothing(options, model):
    if model.bands > 4:
        options = options | {"max_diagonalizations": 700} | ({"n": 4} if "n" in options else {})
        options |= {"start": 2} if options["method"] == "adaptive" else {}
    one, three = (cl.chern(model, 2, symmetry=False, threads=threads, **options) for threads in (1, 3))
    assert (one.value, one.min_gap, one.diagonalizations) == (
        three.value,
        three.min_gap,
        three.diagonalizations,
    )


@pytest.mark.parametrize(("n", "value"), [(2, -6.980224), (3, -7.000494)])
def test_harper_at_flux_one_thirteenth_on_midpoints(n, value):
    assert cl.chern(harper("1/13", "1/13"), 7, method="uniform", n=n).value == pytest.approx(value, abs=1e-6)


def test_the_reduced_zone_stands_for_the_whole():
    model = harper("1/3", "1/3")
    whole = zoo.quietly(cl.TightBinding, model.hoppings)
    for method in "fhs", "uniform":
        reduced = cl.chern(model, 1, method=method, n=3).value
        assert reduced == pytest.approx(cl.chern(whole, 1, method=method, n=9).value / 9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "unifrom"}, "Did you mean 'uniform'"),
        ({"method": "uniform"}, "needs n"),
        ({"n": 10}, "not of method 'auto'"),
        ({"method": "fhs", "n": 10**5}, "limit"),
        ({"method": "fhs", "n": 2.5}, "whole number"),
        ({"tol": 0}, "tol must be a positive"),
        ({"tol": np.nan}, "tol must be a positive"),
        ({"threads": 0}, "threads"),
        ({"fermi_energy": 0}, "not both"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(ValueError, match=cause):
        cl.chern(dirac(-3), 2, **options)
