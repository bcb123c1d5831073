"""Models as people write them, and the mistakes that they make."""

import warnings

import numpy as np
import pytest
import zoo
from honeycomb import RECIPROCAL, haldane
from zoo import SX, SY, SZ

import chernlib as cl

ALL_METHODS = pytest.mark.parametrize(
    "options", [{}, {"method": "adaptive"}, {"method": "uniform", "n": 60}, {"method": "fhs", "n": 31}]
)


def qwz(m):
    return lambda k: np.sin(k[0]) * SX + np.sin(k[1]) * SY + (m + np.cos(k[0]) + np.cos(k[1])) * SZ


def test_hoppings_are_recovered_exactly(rng):
    original = cl.TightBinding(
        zoo.mapped(zoo.random_hoppings(rng, 3), np.eye(4, dtype=int) + 7 * np.eye(4, k=3, dtype=int))
    )
    model = cl.from_function(original.hamiltonian, 4)
    assert model.hoppings.keys() == original.hoppings.keys()
    assert model.matrices == pytest.approx(original.matrices, abs=1e-13)


def test_a_function_is_as_good_as_hoppings_at_a_transition():
    for m, expected in (-4 + 1e-9, ("converged", -1)), (-4, ("gapless", None)):
        result = cl.chern(cl.from_function(cl.models.dirac(m).hamiltonian, 4), 2, tol=0.1)
        assert (result.status, result.integer) == expected


@ALL_METHODS
@pytest.mark.long
def test_an_infinite_range_is_differentiated_and_says_so(options):
    def h(k):
        return qwz(1)(k) / (1.02 + np.cos(k[0])) ** 0.1

    with pytest.warns(cl.models.SlowModelWarning, match="slower"):
        model = cl.from_function(h, 2, read=False)
    k = np.array([0.3, 2.0])
    assert cl.chern_density(model, k, 1) == pytest.approx(
        cl.chern_density(cl.TightBinding(zoo.qwz(1)), k, 1), rel=1e-8
    )
    assert cl.chern(model, 1, **options).integer == -1


def test_two_pi_applied_twice_is_refused_with_the_period_to_pass():
    def h(k):
        return qwz(1)(2 * np.pi * k)

    with pytest.raises(ValueError, match="pass period=1"):
        cl.from_function(h, 2)
    assert cl.chern(cl.from_function(h, 2, period=1), 1).integer == -1
    with pytest.warns(UserWarning, match="period"):
        cl.from_function(h, 2, period=[1, 2])


@ALL_METHODS
def test_cartesian_k_and_orbital_phases(options):
    with pytest.raises(ValueError, match=r"not periodic.*reciprocal"):
        cl.from_function(haldane, 2)
    models = [
        cl.from_function(haldane, 2, reciprocal=RECIPROCAL),
        cl.from_function(haldane, 2, reciprocal=RECIPROCAL[::-1]),  # the Cartesian axes set the sign
        cl.from_function(lambda k: haldane(k, phases=False), 2, reciprocal=RECIPROCAL),
        cl.from_function(lambda k: haldane(k @ RECIPROCAL / (2 * np.pi)), 2),
    ]
    assert {cl.chern(model, 1, **options).integer for model in models} == {1}
    assert models[0].positions[1] - models[0].positions[0] == pytest.approx([1 / 3, 1 / 3])


@ALL_METHODS
@pytest.mark.parametrize("read", [True, False])
def test_a_function_that_is_periodic_up_to_any_constant_unitary(options, read):
    mix = (SX + SZ) / np.sqrt(2)
    model = zoo.quietly(
        cl.from_function, lambda k: mix @ haldane(k) @ mix, 2, reciprocal=RECIPROCAL, read=read
    )
    assert cl.chern(model, 1, **options).integer == 1


def test_a_periodic_spectrum_is_not_enough():
    with pytest.raises(ValueError, match="its states do not"):
        cl.from_function(lambda k: np.cos(k[0] ** 2) * SZ + np.sin(k[0] ** 2) * SX, 2)


@ALL_METHODS
def test_a_closed_gap_is_found_and_placed(options):
    result = cl.chern(cl.from_function(qwz(2), 2), 1, **options)
    assert result.status == "gapless"
    assert result.min_gap_k == pytest.approx([np.pi, np.pi], abs=1e-6)


@pytest.mark.parametrize("method", ["fhs", "uniform"])
@pytest.mark.parametrize("m", [1.99, 0.01, -1e-7])
@pytest.mark.long
def test_a_grid_near_a_transition_answers_only_once_it_resolves_the_peak(method, m):
    model = cl.from_function(qwz(m), 2)
    for n in range(1, 40):
        result = cl.chern(model, 1, method=method, n=n, tol=0.1)
        assert (result.status, result.integer) == ("unconverged", None)
    assert "could hide" in result.message
    fine = cl.chern(model, 1, method=method, n=1500, tol=0.1)
    if abs(m) > 1e-3:
        assert fine.integer == zoo.qwz_c1(m)
    else:  # the peak is still 1e4 times narrower than the grid
        assert fine.integer is None
        assert "could hide" in fine.message


@ALL_METHODS
def test_half_of_a_degenerate_pair_is_gapless_with_a_better_filling(options):
    result = cl.chern(cl.TightBinding(zoo.direct_sum(zoo.qwz(1), zoo.qwz(1))), 1, **options)
    assert result.status == "gapless"
    assert "occupied=2" in result.message


@pytest.mark.parametrize("occupied", [0, 2, -1, 0.5, [0], True])
def test_occupied_is_a_count(occupied):
    with pytest.raises(ValueError, match="count"):
        cl.chern(cl.from_function(qwz(1), 2), occupied)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (lambda: SZ * np.nan, "NaN"),
        (lambda: np.ones((2, 3)), "square"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: np.triu(SX), "Hermitian"),
        (lambda: None, "square"),
    ],
)
def test_a_bad_function_is_named_with_its_k(value, cause):
    def my_model(k):
        return value()

    with pytest.raises(ValueError, match=cause) as error:
        cl.from_function(my_model, 2)
    assert "my_model()" in str(error.value)
    assert "k = [" in str(error.value)


def test_a_function_may_reuse_its_buffer_and_change_k():
    buffer = np.zeros((2, 2), complex)

    def h(k):
        k += 0.3
        buffer[:] = qwz(1)(k)
        return buffer

    assert cl.chern(cl.from_function(h, 2), 1).integer == -1


@pytest.mark.parametrize("options", [{"method": "uniform", "n": 3}, {"method": "fhs", "n": 3}])
def test_random_phases_of_the_eigenvectors_change_nothing(monkeypatch, rng, options):
    model = cl.models.harper("1/7", "1/7")
    eigh = np.linalg.eigh
    expected = cl.chern(model, 2, **options).value

    def scrambled(h):
        energies, u = eigh(h)
        return energies, u * np.exp(2j * np.pi * rng.random(energies.shape))[:, None]

    monkeypatch.setattr(np.linalg, "eigh", scrambled)
    assert cl.chern(model, 2, **options).value == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("slow", [False, True])
def test_planes_of_a_weyl_semimetal(slow):
    def weyl(k):
        return qwz(2 - np.cos(k[1]))(k[[0, 2]]) * (1 + slow * abs(np.sin(k[1] / 2)))

    with warnings.catch_warnings(action="ignore"):
        model = cl.from_function(weyl, 3)
    with pytest.raises(ValueError, match="fix"):
        cl.chern(model, 1)
    results = [cl.chern(model.fix({1: k}), 1) for k in (0, np.pi / 2, np.pi)]
    assert [result.integer for result in results] == [-1, None, 0]
    assert results[1].status == "gapless"
    with pytest.raises(ValueError, match="from 0 to 2"):
        model.fix({3: 0})
