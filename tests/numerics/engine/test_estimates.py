"""Inputs that could draw a wrong or misleading integer from an estimate."""

import ast
import warnings

import numpy as np
import pytest
import traps
import zoo
from zoo import SX, SY, SZ

import chernlib as cl

PRICE_ZONE = np.pi * np.array([[1, 1, 0, 0], [-1, 1, 0, 0], [0, 0, 1, 1], [0, 0, -1, 1]])


def qwz(m):
    return traps.function_of(lambda k: m + np.cos(k).sum(), 2, np.array([0.3, 1.1]))


def price(k):
    x, y, z, w = k
    mass = 4 * np.cos(2 * x + 2 * z) - 4 * np.cos(2 * x - 2 * z)
    d = [2 * np.cos(x) + np.cos(y), np.sin(y), 2 * np.cos(z) + np.cos(w), np.sin(w), mass]
    return np.tensordot(d, traps.GAMMAS[4], 1)


@pytest.mark.long
def test_samples_resolve_long_hoppings(rng):
    profile = traps.bump(100)
    harmonics = {(a, b): (a == b == 0) - 1.2 * s * t for a, s in profile.items() for b, t in profile.items()}
    for _ in range(4):
        model = zoo.disguised(traps.hoppings_of(harmonics, 2), rng)
        assert cl.chern(model, 1, tol=0.1, certify=False).integer == -1
        for options in (
            {"method": "uniform", "n": 9},
            {"method": "fhs", "n": 9},
            {"method": "adaptive", "start": 4},
        ):
            coarse = cl.chern(model, 1, tol=0.1, max_diagonalizations=2000, **options)
            assert coarse.integer is None  # these samples are wider apart than the bump
            assert "A peak could hide" in coarse.message


def test_long_hoppings_that_cannot_matter_cost_nothing(rng):
    hoppings = zoo.dirac(-3)
    tail = hoppings | {(s * 200, 0, 0, 0): 1e-6 * np.eye(4) for s in (1, -1)}
    plain, tailed = (cl.chern(cl.TightBinding(h), 2, tol=0.1, certify=False) for h in (hoppings, tail))
    assert tailed.diagonalizations < 1.2 * plain.diagonalizations


@pytest.mark.parametrize(("dim", "seed"), [(2, 15), (2, 34), (2, 128), (4, 0), (4, 3)])
@pytest.mark.long
def test_every_pole_of_a_function_is_found(dim, seed):
    rng = np.random.default_rng(seed)
    origin, places = rng.uniform(0, 6, dim), zoo.corners(dim)[:3]
    squares = 10 ** rng.uniform(-4 if dim == 2 else -2.5, -2, 3)

    def mass(k):
        return 1 - (1.5 / (1 + (1 - np.cos(k - places)).sum(axis=1) / squares)).sum()

    spots = zoo.quietly(cl.from_function, traps.function_of(mass, dim, origin), dim, read=False).detail.spots
    for x in (origin + places) / (2 * np.pi):
        assert min(spot.distance(x[:, None])[0] for spot in spots if spot.centre is not None) < 0.02


@pytest.mark.parametrize("dip", [lambda far: 1 / (1 + far / 0.002), lambda far: np.exp(-far / 0.002)])
@pytest.mark.long
def test_a_narrow_inversion_of_a_function(rng, dip):
    h = traps.function_of(lambda k: 1 - 1.5 * dip((1 - np.cos(k)).sum()), 2, rng.uniform(0, 6, 2))
    assert cl.chern(zoo.quietly(cl.from_function, h, 2, read=False), 1, tol=0.1).integer == -1


@pytest.mark.long
def test_a_pole_in_four_dimensions_gets_no_integer_on_a_small_budget(rng):
    h = traps.function_of(lambda k: 1 - 0.015 / (0.01 + (1 - np.cos(k)).sum()), 4, rng.uniform(0, 6, 4))
    model = zoo.quietly(cl.from_function, h, 4, read=False)
    result = cl.chern(model, 2, tol=0.1, max_diagonalizations=4000)
    assert result.integer is None  # the budget ends before the pole is resolved
    assert "A peak could hide" in result.message


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.parametrize(
    "spoil", [lambda h: h.astype(np.complex64), lambda h: h.round(3), lambda h: h.round(8)]
)
@pytest.mark.long
def test_noise_well_below_the_gap(rng, spoil, slow):
    basis = (
        spoil(np.linalg.qr(rng.normal(size=(2, 2)))[0] + 0j) if spoil(SX / 3).dtype == np.complex64 else SX
    )

    def h(k):
        return spoil(basis @ spoil(qwz(-1.8)(k) * (1 + slow * abs(np.sin(k[0] / 2)))) @ basis.conj().T)

    model = zoo.quietly(cl.from_function, h, 2)
    result = cl.chern(model, 1, tol=0.01)
    assert (result.integer, result.certified) == (1, not slow)
    assert model.noise > 0


@pytest.mark.parametrize("slow", [False, True])
def test_a_gap_within_the_noise_names_it(slow):
    def h(k):
        return (qwz(-2 + 3e-4)(k) * (1 + slow * abs(np.sin(k[0] / 2)))).round(3)

    for filling in {"occupied": 1}, {"fermi_energy": 0}:
        result = cl.chern(zoo.quietly(cl.from_function, h, 2), **filling)
        assert (result.status, result.integer) == ("unconverged", None)
        assert "noise of 0.00" in result.message


def test_fast_waves_and_kinks_are_not_noise():
    for extra in lambda k: 0.1 * np.sin(700 * k[0]), lambda k: abs(np.sin(k[0])):
        assert (
            zoo.quietly(
                cl.from_function, lambda k, extra=extra: qwz(1)(k) + extra(k) * SZ, 2, read=False
            ).noise
            == 0
        )


def test_a_false_zone_is_refused():
    half = cl.models.Zone(np.diag([np.pi, 2 * np.pi]))
    with pytest.raises(ValueError, match="spectrum does not repeat"):
        cl.chern(cl.TightBinding(zoo.qwz(1), zone=half), 1)
    with pytest.raises(ValueError, match="spectrum does not repeat"):
        cl.gaps(cl.TightBinding(zoo.qwz(1), zone=half))
    sphere = zoo.quietly(
        cl.from_function,
        lambda k: np.cos(k[0]) * SZ + np.sin(k[0]) * (np.cos(k[1]) * SX + np.sin(k[1]) * SY),
        2,
    )
    for options in {}, {"method": "uniform", "n": 20}:
        with pytest.raises(ValueError, match="density does not repeat"):
            cl.chern(zoo.quietly(cl.TightBinding, sphere.hoppings, zone=half), 1, **options)
    with pytest.raises(ValueError, match="copies"):
        cl.TightBinding(zoo.qwz(1), zone=cl.models.Zone(np.eye(2), 0.5))


@pytest.mark.parametrize("certify", [False, None])
def test_a_true_zone_with_too_few_copies_gives_no_integer(certify):
    harper = cl.models.harper("1/4", "1/4")
    model = cl.TightBinding(harper.hoppings, zone=cl.models.Zone(harper.zone.basis))
    result = cl.chern(model, 1, tol=0.1, certify=certify, max_diagonalizations=6000)
    assert (result.integer, result.value) == (None, pytest.approx(-1 / 16, abs=0.01))


@pytest.mark.parametrize(("method", "cost"), [("uniform", 4**4), ("fhs", 5**4)])
def test_the_check_of_a_zone_leaves_a_grid_its_budget(method, cost):
    model = cl.models.harper("1/4", "1/4")
    free, tight = (cl.chern(model, 1, method=method, n=4, max_diagonalizations=most) for most in (None, cost))
    assert (tight.value, tight.diagonalizations) == (free.value, cost)
    assert "check zone=" in tight.message
    assert "check zone=" not in free.message


def test_an_integer_that_takes_the_whole_budget_still_has_its_zone_checked():
    harper = cl.models.harper("1/7", "1/7")
    result = cl.chern(harper, 1, tol=0.1, max_diagonalizations=89)  # what release 4333754 took
    assert (result.integer, result.diagonalizations) == (-1, 94)
    wrong = cl.TightBinding(
        harper.hoppings, zone=cl.models.Zone(harper.zone.basis * 1.001, harper.zone.copies)
    )
    with pytest.raises(ValueError, match="does not repeat"):
        cl.chern(wrong, 1, tol=0.1, max_diagonalizations=120)
    unchecked = cl.chern(wrong, 1, tol=0.1, max_diagonalizations=89)
    assert (unchecked.integer, unchecked.diagonalizations) == (None, 89)
    assert "that this zone needs" in unchecked.message


def hofstadter(q):
    """With a phase on every hop."""
    shift, clock = np.roll(np.eye(q), 1, axis=1), np.diag(np.exp(2j * np.pi * np.arange(q) / q))
    return {(1, 0): -shift, (-1, 0): -shift.T, (0, 1): -clock, (0, -1): -clock.conj()}


def haldane_on_a_rectangle(k):
    lattice = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
    bond = -np.exp(1j * np.array([[0, 0], [-1, 0], [0, -1]]) @ lattice @ k).sum()
    mass = 0.3 * np.sin(np.array([[1, 0], [-1, 1], [0, -1]]) @ lattice @ k).sum()
    return np.array([[mass, bond], [np.conj(bond), -mass]])


@pytest.mark.parametrize(
    ("h", "dim", "options", "occupied", "factor"),
    [
        (zoo.quietly(cl.TightBinding, hofstadter(3)).hamiltonian, 2, {}, 1, 3),
        (zoo.quietly(cl.TightBinding, zoo.tensor_sum(*[hofstadter(4)] * 2)).hamiltonian, 4, {}, 1, 16),
        (haldane_on_a_rectangle, 2, {"period": [4 * np.pi, 4 * np.pi / np.sqrt(3)]}, 1, 2),
        (lambda k: qwz(1)([k[0] + k[1], k[1] - k[0]]) * (2 + abs(np.sin(k[0] + k[1]))), 2, {}, 1, 2),
    ],
)
def test_a_covered_zone_keeps_its_number_and_names_the_remedy(h, dim, options, occupied, factor):
    with pytest.warns(UserWarning) as seen:
        covered = cl.from_function(h, dim, **options)
    message = str(seen[-1].message)
    assert f"repeats {factor} times" in message
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", cl.models.SlowModelWarning)
        true = cl.from_function(h, dim, reciprocal=ast.literal_eval(message.split("reciprocal=")[1]))
    integer = cl.chern(true, occupied, tol=0.1).integer
    assert abs(integer) == 1
    assert cl.chern(covered, occupied, tol=0.1).integer == factor * integer


def test_covers_of_hoppings_and_of_prices_lattice_are_named():
    with pytest.warns(UserWarning, match="repeats 3 times"):
        cl.TightBinding(hofstadter(3))
    with pytest.warns(UserWarning, match="repeats 4 times"):
        cl.from_function(price, 4)
    with warnings.catch_warnings(action="error"):
        cl.from_function(price, 4, reciprocal=PRICE_ZONE)
        cl.models.harper("2/5", "1/3")


@pytest.mark.parametrize("slow", [False, True])
def test_axes_that_h_ignores_are_named(slow):
    with pytest.warns(UserWarning) as seen:
        cl.from_function(lambda k: qwz(1)(k[:2]) * (1 + slow * abs(np.sin(k[0] / 2))), 4)
    assert "ignores k[2] and k[3]" in str(seen[-1].message)


def test_a_grids_error_covers_the_truth_or_is_not_given():
    coarse = cl.chern(cl.from_function(price, 4, reciprocal=PRICE_ZONE), 2, method="uniform", n=32)
    assert coarse.value == pytest.approx(2.139, abs=1e-3)
    assert np.isnan(coarse.error)
    weak = traps.hoppings_of(traps.cosines(-1, 2), 2, 0.3)
    model, given = cl.TightBinding(zoo.mapped(weak, np.array([[1, 1], [1, 2]]))), 0
    for n in range(40, 200, 7):
        result = cl.chern(model, 1, method="uniform", n=n)
        assert not abs(result.value - 1) > result.error
        given += result.error < 1e-3
    assert given > 5


@pytest.mark.long
def test_a_narrow_gaussian_that_the_search_reaches_from_afar_has_its_full_height():
    model, filling, invariant = traps.random_case(100_046)[1]
    assert model.detail.spots[0].heights.max() > 1
    assert cl.chern(model, **filling, tol=0.1).integer == invariant == -1
