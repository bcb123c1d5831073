"""Functions that are only sampled: what their fit may miss, and what a result says of it."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
import traps
import zoo
from zoo import SX, SY, SZ, sampled

import chernlib as cl
from chernlib.models.base import torus_of
from chernlib.models.functions.sampling.critical_points import critical_points


def bump(k, centre, width):
    """1 at the centre, and exactly 0 from `width` on."""
    offset = (k - centre + np.pi) % (2 * np.pi) - np.pi
    return max(0, 1 - offset @ offset / width**2) ** 2


def assert_inversion_is_known(model):
    """The fit, whose integer is 0, has given way to the function, in which the search has found a spot.

    Resolving that takes more than this small budget, so the result has to say that a peak could hide.
    """
    assert not isinstance(model, cl.TightBinding)
    assert torus_of(model).detail.spots
    result = cl.chern(model, model.bands // 2, tol=0.1, max_diagonalizations=1500)
    assert (result.status, result.integer) == ("unconverged", None)
    assert "could hide" in result.message


def qwz(m):
    return traps.function_of(lambda k: m + np.cos(k).sum(), 2, np.array([0.3, 1.1]))


def hidden_at_the_least_gap(depth):
    """Four bands. Two of them stay flat, and keep the least gap of the others off every critical point."""
    place = np.array([0.9, 2.3])

    def h(k):
        matrix = np.zeros((4, 4), complex)
        mass = 2.2 - np.cos(k - place).sum() - depth() * bump(k, place, 0.004)
        matrix[:2, :2] = mass * SZ + np.sin(k[0] - place[0]) * SX + np.sin(k[1] - place[1]) * SY
        matrix[2:, 2:] = (9 + np.cos(k[0]) + np.sin(k[1])) * SZ + np.cos(k[0] + 1) * SX
        return matrix

    return h


@pytest.mark.parametrize("width", [0.1, 1e-2, 1e-4])
@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.long
def test_an_inversion_of_any_width_is_seen(rng, width, shifted):
    origin = shifted * rng.uniform(0, 6, 2)

    def mass(k):
        return 1 + 0.4 * np.cos(k[0] - 1) - 3 * bump(k, np.array([np.pi, 0]), width)

    assert_inversion_is_known(sampled(cl.from_function, traps.function_of(mass, 2, origin), 2))


def test_the_function_itself_gives_the_integer_that_its_fit_lacks():
    h = traps.function_of(lambda k: 1 - 2 * bump(k, np.pi, 0.2), 2, 0.0)
    result = cl.chern(sampled(cl.from_function, h, 2), 1, tol=0.1, max_diagonalizations=20_000)
    assert (result.integer, result.certified) == (-1, False)


def test_an_inversion_under_a_sample_of_the_fit_is_not_lost():
    h = traps.function_of(lambda k: 1 - 2 * bump(k, 0, 0.01), 2, 0.0)
    assert_inversion_is_known(sampled(cl.from_function, h, 2))


@pytest.mark.long
def test_a_wide_bump_does_not_hide_a_narrow_inversion():
    def mass(k):
        return 1 + 0.1 * bump(k, np.array([2.0, 0.5]), 0.5) - 2 * bump(k, np.pi, 1e-3)

    model = sampled(cl.from_function, traps.function_of(mass, 2, np.array([0.9, 0.4])), 2)
    assert_inversion_is_known(model)


@pytest.mark.parametrize("dim", [2, 4, 6])
def test_every_root_of_the_sines_is_a_critical_point(rng, dim):
    origin = rng.uniform(0, 6, dim)
    gammas = [SZ, SX, SY]
    while len(gammas) <= dim:
        gammas = [np.kron(SZ, gamma) for gamma in gammas] + [
            np.kron(s, np.eye(len(gammas[0]))) for s in (SX, SY)
        ]
    hoppings = {(0,) * dim: 0.3 * gammas[0]}
    for step, gamma, phase in zip(np.eye(dim, dtype=int), gammas[1:], np.exp(-1j * origin), strict=True):
        hoppings[tuple(step)] = gammas[0] / 2 + phase * gamma / 2j
        hoppings[tuple(-step)] = hoppings[tuple(step)].conj().T
    model = zoo.disguised(hoppings, rng) if dim == 2 else cl.TightBinding(hoppings)
    k = 2 * np.pi * critical_points(model.vectors, model.matrices)
    h = model.hamiltonian(k)
    mass = model.hoppings[(0,) * dim]
    roots = np.abs(h @ mass - mass @ h).max(axis=(1, 2)) < 1e-9
    assert roots.sum() >= 2**dim


@pytest.mark.long
def test_an_inversion_in_four_dimensions_is_not_certified_away(rng):
    h = traps.function_of(
        lambda k: 1 - 2 * bump(k, np.pi * np.array([1, 1, 0, 1]), 0.15), 4, rng.uniform(0, 6, 4)
    )
    model = sampled(cl.from_function, h, 4)
    assert_inversion_is_known(model)


def test_an_inversion_on_a_sphere_is_not_lost():
    def h(x, y, z):
        return x * SX + y * SY + (1 - 2 * max(0, 1 - (x * x + y * y + (z - 1) ** 2) / 0.02**2) ** 2) * SZ

    assert_inversion_is_known(sampled(cl.on_sphere, h, [0, 0, 0], 1))


@pytest.mark.parametrize("level", [0.0, 0.7])
def test_an_inversion_costs_only_the_plane_that_meets_it_its_certificate(level):
    def h(k):
        mass = 2 + np.cos(k[2] + 1) + 0.3 * np.cos(k[0]) - 4 * bump(k, np.array([1.0, 2.0, level]), 0.01)
        return mass * SZ + np.sin(k[0] - 1) * SX + np.sin(k[1] - 2) * SY

    model = sampled(cl.from_function, h, 3)
    plane = model.fix({2: level}) if level else model.plane((0, 1))
    assert_inversion_is_known(plane)
    assert cl.chern(model.fix({2: 2.0}), 1).certified


@pytest.mark.long
def test_an_inversion_costs_only_its_own_sector_its_certificate():
    up = traps.function_of(
        lambda k: 1 + 0.5 * np.cos(k[0] + 1) - 3 * bump(k, 0, 0.01), 2, np.array([2.0, 0.7])
    )
    down = qwz(1)
    model = sampled(
        cl.from_function, lambda k: np.kron(np.diag([1, 0]), up(k)) + np.kron(np.diag([0, 1]), down(k)), 2
    )
    spin = np.kron(SZ, np.eye(2))
    assert_inversion_is_known(model.sector(spin, 1))
    assert cl.chern(model.sector(spin, -1), 1).certified


@pytest.mark.parametrize("options", [{}, {"certify": False}, {"certify": True}])
def test_the_function_is_called_where_the_gap_is_least(options):
    model = sampled(cl.from_function, hidden_at_the_least_gap(lambda: 1), 2)
    result = cl.chern(model, 2, **options)
    assert (result.status, result.integer, result.certified, result.proved_for) == (
        "unconverged",
        None,
        False,
        "",
    )
    assert "departs from the hoppings" in result.message


def test_a_model_keeps_its_integer_when_its_function_changes():
    models = []
    for m in -1, 1, 3:
        models.append(sampled(cl.from_function, lambda k: qwz(m)(k), 2))  # noqa: B023
    assert [cl.chern(model, 1).integer for model in models] == [1, -1, 0]
    assert [cl.chern(model.plane((0, 1)), 1).certified for model in models] == [True] * 3
    depth = 0
    plain = sampled(cl.from_function, hidden_at_the_least_gap(lambda: depth), 2)
    depth = 1
    assert cl.chern(plain, 2).certified


def test_a_fit_outlives_a_change_that_no_variable_shows_and_a_function_that_stops_working(tmp_path):
    file = tmp_path / "mass"
    file.write_text("1")
    model = sampled(cl.from_function, lambda k: qwz(float(file.read_text()))(k), 2)
    for change in lambda: file.write_text("-1"), file.unlink:
        change()
        assert cl.chern(model, 1).integer == cl.chern(model.plane((0, 1)), 1).integer == -1


def test_a_function_that_counts_its_calls_has_not_changed():
    calls = 0

    def depth():
        nonlocal calls
        calls += 1
        return 1

    result = cl.chern(sampled(cl.from_function, hidden_at_the_least_gap(depth), 2), 2)
    assert result.integer is None
    assert "departs from the hoppings" in result.message


def test_a_fit_can_be_pickled_and_copied():
    model = sampled(cl.from_function, qwz(1), 2)
    result = cl.chern(model, 1)
    for twin in pickle.loads(pickle.dumps(model)), copy.deepcopy(model), copy.copy(model):
        again = cl.chern(twin, 1)
        assert (again.integer, again.proved_for) == (-1, "samples")
        assert (again.diagonalizations, again.gap_bound) == (result.diagonalizations, result.gap_bound)


def test_a_function_that_fails_at_a_point_of_high_symmetry_is_still_fitted():
    def h(k):
        return qwz(1)(k) * (k[0] - np.pi) / (k[0] - np.pi)

    assert cl.chern(sampled(cl.from_function, h, 2), 1).certified


@pytest.mark.parametrize(("spoil", "unit"), [(lambda h: h.round(3), 1e-3), (np.complex64, 1e-7)])
def test_waves_below_the_noise_that_add_up_to_the_gap_allow_no_integer(spoil, unit):
    def h(k):
        ripple = 0.3 * np.cos(np.outer(np.arange(2, 10), k - np.pi)).sum()
        return spoil(traps.function_of(lambda k: 2 + np.cos(k).sum() + unit * (ripple - 4.5), 2, 0.0)(k))

    result = cl.chern(sampled(cl.from_function, h, 2), 1, max_diagonalizations=3000)
    assert result.integer is None
    assert "not well above the noise" in result.message


@pytest.mark.parametrize("spoil", [lambda h: h.round(3), lambda h: h.round(8), np.complex64, np.asarray])
def test_the_mismatch_covers_the_error_of_the_fit(rng, spoil):
    exact = zoo.disguised(zoo.qwz(1), rng)
    model = sampled(cl.from_function, lambda k: spoil(exact.hamiltonian(k)), 2)
    k = rng.uniform(0, 2 * np.pi, (20_000, 2))
    error = np.linalg.norm(spoil(exact.hamiltonian(k)) - model.hamiltonian(k), 2, axis=(1, 2)).max()
    assert error <= model.mismatch <= 10 * error


def test_a_result_says_what_it_was_proved_for():
    fit = cl.chern(sampled(cl.from_function, qwz(1), 2), 1)
    assert str(fit).count("a fit, not for the function itself") == 1
    given = cl.chern(cl.TightBinding(zoo.qwz(1)), 1)
    assert "the hoppings as given" in str(given)
    assert "the formula, as it was read" in str(replace(given, proved_for="formula"))
    assert "Proved" not in str(cl.chern(cl.TightBinding(zoo.qwz(1)), 1, certify=False))


def test_certify_also_asks_an_estimate_on_the_function_itself(monkeypatch):
    depth = 0

    def mass(k):
        return 1 - depth * np.exp((np.cos(k).sum() - 2) / 0.1**2)

    model = sampled(cl.from_function, traps.function_of(mass, 2, 0.4), 2)
    plain, insisting = (cl.chern(model, 1, certify=certify) for certify in (None, True))
    assert (insisting.integer, insisting.proved_for) == (0, "samples")
    assert "itself agrees" in insisting.certificate
    assert insisting.diagonalizations > plain.diagonalizations

    depth = 2  # an inversion that, with the comparisons of values switched off, only the estimate can see
    monkeypatch.setattr(type(model), "_has_changed", lambda *_: False)
    monkeypatch.setattr(type(model), "departure", lambda *_: None)
    assert cl.chern(model, 1).integer == 0
    result = cl.chern(model, 1, certify=True)
    assert (result.integer, result.certified, result.proved_for) == (None, False, "")
    assert "estimate on the function gives -1" in result.message
