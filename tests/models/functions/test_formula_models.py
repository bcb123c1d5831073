"""Models from functions that were read: their hoppings, their certificates, and what their bounds guard."""

import ast
import pickle
import warnings

import concealed
import numpy as np
import pytest
import traps
import zoo
from honeycomb import RECIPROCAL, haldane
from zoo import SX, SZ

import chernlib as cl
from chernlib.models.functions.formula_model import FormulaModel
from chernlib.numerics.eigenstates import formulas, solver_for


def along(*d):
    return np.tensordot(np.array(d), traps.GAMMAS[len(d) - 1], 1)


def flattened(k, m):
    d = np.array([m + np.cos(k).sum(), *np.sin(k)])
    return along(*d / np.linalg.norm(d))


def gaussian(q, width):
    return np.exp(-(((q + np.pi) % (2 * np.pi) - np.pi) ** 2).sum() / (2 * width**2))


def inverted(dim, width, origin=0.7):
    """C1 = -1, or C2 = 1, from a bump alone."""
    return lambda k: along(1 - 2 * gaussian(k - origin, width), *np.sin(k - origin))


def test_a_sum_of_waves_has_exact_hoppings_of_a_long_range():
    model = cl.from_function(
        lambda x, y: along(0.1 + np.cos(x) + 1e-12 * np.cos(900 * y), np.sin(x), np.sin(y)), 2
    )
    assert isinstance(model, cl.TightBinding)
    assert set(model.hoppings) == {(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (0, 900), (0, -900)}
    assert (model.hoppings[0, 900] == 0.5e-12 * SZ).all()
    assert (model.hoppings[1, 0] == (SZ - 1j * SX) / 2).all()
    beyond_the_limit = cl.from_function(lambda x, y: along(2 + np.cos(1001 * x), np.sin(x), np.sin(y)), 2)
    assert isinstance(beyond_the_limit, FormulaModel)


def test_orbital_positions_come_from_the_frequencies_and_agree_with_those_of_samples():
    read, sampled = (cl.from_function(haldane, 2, reciprocal=RECIPROCAL, read=r) for r in (True, False))
    assert read.positions[1] == pytest.approx([1 / 3, 1 / 3], abs=1e-15)
    assert read.matrices == pytest.approx(sampled.matrices, abs=1e-14)
    rounded = cl.from_function(haldane, 2, reciprocal=RECIPROCAL.round(4))
    assert rounded.reciprocal == pytest.approx(RECIPROCAL, abs=1e-14)
    assert (read.source, sampled.source) == ("formula", "samples")


def bricks(k):
    near = np.array([[1 / 2, 1 / 3], [0, -2 / 3], [-1 / 2, 1 / 3]])
    far = near[[1, 2, 0]] - near[[2, 0, 1]]
    return along(0.5 - 2 * np.sin(far @ k).sum(), np.cos(near @ k).sum(), np.sin(near @ k).sum())


@pytest.mark.parametrize(
    ("h", "read", "integer"), [(bricks, True, -1), (bricks, False, -1), (haldane, True, 1)]
)
def test_the_advice_on_a_wrong_zone_leads_to_the_brillouin_zone(h, read, integer):
    with pytest.raises(cl.InputError, match=r"pass reciprocal=\[") as error:
        cl.from_function(h, 2, read=read)
    zone = ast.literal_eval(str(error.value).split("reciprocal=")[1])
    with warnings.catch_warnings(action="error"):
        assert cl.chern(cl.from_function(h, 2, reciprocal=zone, read=read), 1).integer == integer


def test_a_model_says_why_it_was_not_read():
    def branching(k):
        return along(np.cos(k).sum() - 1, *np.sin(k)) if k[0] > -100 else SZ

    model = cl.from_function(branching, 2)
    assert "test_formula_models.py, line" in model.reading.reason
    assert cl.chern(model, 1).proved_for == "samples"
    with pytest.warns(cl.models.SlowModelWarning, match="not read as a formula: read=False") as seen:
        cl.from_function(flattened, 2, parameters={"m": 1}, read=False)
    assert seen[0].filename == __file__
    with pytest.raises(cl.InputError, match="read must be True or False"):
        cl.from_function(branching, 2, read="no")


@pytest.mark.parametrize(
    "build", [lambda h, **o: cl.from_function(h, 2, **o), lambda h, **o: cl.on_sphere(h, [0] * 3, 1, **o)]
)
def test_read_false_passes_only_numbers(build):
    kinds = set()
    build(lambda k: kinds.add((type(k), k.dtype.kind)) or along(2 + np.cos(k[0]), *np.sin(k[:2])), read=False)
    assert kinds == {(np.ndarray, "f")}


def test_a_reading_knows_in_which_parameters_h_is_linear():
    def h(k, m, t, phi, a):
        return along(m + t * np.cos(k + phi).sum(), a * t * np.sin(k[0]), np.sin(k[1]))

    reading = cl.from_function(h, 2, parameters={"m": 1, "t": 1.0, "phi": 0.2, "a": 2}).reading
    assert [name for name in ("m", "t", "phi", "a", "z") if reading.is_linear_in(name)] == ["m", "t", "a"]
    assert reading.is_linear_in("m", "t")
    assert not reading.is_linear_in("a", "t")


@pytest.mark.parametrize("m", [-1, 0.5, 2.5, -2 + 1e-7, -2 - 1e-7])
def test_a_formula_is_certified_in_two_dimensions(m):
    result = cl.chern(cl.from_function(flattened, 2, parameters={"m": m}), 1)
    assert (result.integer, result.proved_for) == (zoo.qwz_c1(m), "formula")
    assert 0.1 < result.gap_bound <= 2


def test_a_formula_with_orbital_phases_keeps_its_positions_and_its_proof():
    def h(k):
        matrix = np.array(haldane(k))
        return matrix / np.sqrt(abs(matrix[0, 0]) ** 2 + abs(matrix[0, 1]) ** 2)

    model, lattice = (cl.from_function(f, 2, reciprocal=RECIPROCAL) for f in (h, haldane))
    result = cl.chern(model, fermi_energy=0.5)
    assert (result.integer, result.certified) == (1, True)
    assert "continued" not in result.certificate
    assert cl.quantum_metric(model, 1, tol=1e-6).value == pytest.approx(
        cl.quantum_metric(lattice, 1, tol=1e-6).value, abs=1e-5
    )


def test_a_mild_formula_is_certified_in_four_dimensions_and_a_rough_one_says_why_not():
    def mild(k):
        return along(np.cos(k).sum() - 3 + 0.1 * np.exp(np.cos(k[0])), *np.sin(k))

    result = cl.chern(cl.from_function(mild, 4), 2, tol=0.1)
    assert (result.integer, result.proved_for) == (-1, "formula")
    result = cl.chern(cl.from_function(lambda k: mild(k) * (1 + abs(np.sin(k[0]))), 4), 2, tol=0.1)
    assert (result.integer, result.proved_for) == (-1, "")
    assert "kinks" in result.certificate


@pytest.mark.parametrize("width", [0.3, 1e-3, 1e-7])
@pytest.mark.parametrize("certify", [None, False])
def test_a_bump_of_any_width_is_found_in_two_dimensions(width, certify):
    model = cl.from_function(inverted(2, width), 2)
    result = cl.chern(model, 1, tol=0.1, certify=certify, max_diagonalizations=1e5 if width < 1e-6 else None)
    assert result.integer == (None if width < 1e-6 else -1)  # its ring is 1e-7 of its radius wide
    assert result.certified == (certify is None and width > 1e-6)
    assert ("could hide" in result.message) == (width < 1e-6)


@pytest.mark.parametrize(("width", "tol", "integer"), [(0.1, 0.1, 1), (0.1, 0.02, 1), (1e-9, 0.1, None)])
def test_a_bump_in_four_dimensions_is_found_or_named(width, tol, integer):
    model = cl.from_function(inverted(4, width), 4)
    result = cl.chern(model, 2, tol=tol, max_diagonalizations=5e6 if integer else 5e4)
    assert result.integer == integer
    assert ("could hide" in result.message) == (integer is None)


@pytest.mark.parametrize(
    "options", [{"method": "uniform", "n": 60}, {"method": "fhs", "n": 60}, {"method": "adaptive"}]
)
def test_the_papers_methods_see_that_they_missed_a_bump(options):
    result = cl.chern(cl.from_function(inverted(2, 1e-3), 2), 1, **options)
    assert result.integer is None
    assert "could hide" in result.message
    assert cl.chern(cl.from_function(flattened, 2, parameters={"m": 1}), 1, **options).integer == -1


@pytest.mark.parametrize("certify", [None, False])
def test_a_narrow_pocket_in_the_mean_energy_is_found(certify):
    def h(k):
        return along(np.cos(k).sum() - 1, *np.sin(k)) - 3 * gaussian(k - 2.0, 1e-4) * np.eye(2)

    model = cl.from_function(h, 2)
    assert cl.chern(model, fermi_energy=0, certify=certify).status == "metallic"
    assert cl.chern(model, 1, certify=certify).integer == 1


def test_a_bump_that_breaks_a_declared_mirror_is_counted_once():
    def h(k):
        return along(
            1 + 3 * np.sin(k[0]) ** 2 - 8 * gaussian(k - [-np.pi / 2, np.pi / 2], 0.01), *np.sin(2 * k)
        )

    result = cl.chern(cl.from_function(h, 2, mirrors=[0, 1]), 1, tol=0.1, certify=False)
    assert result.integer == -1


@pytest.mark.parametrize("centre", [(0, 0), (np.pi, np.pi), (-2, 4)])
def test_a_bump_that_was_typed_without_a_period_lies_in_the_zone(centre):
    def h(k):
        return along(1 - 2 * np.exp(-(k - centre) @ (k - centre) / 1e-3), *np.sin(k - centre))

    model = cl.from_function(h, 2)
    result = cl.chern(model, 1)
    assert result.integer == cl.chern(model, 1, tol=0.1, certify=False).integer == -1
    assert "taken on the zone" in result.certificate


def test_a_jump_gets_no_integer():
    def h(k):
        return along(np.where(np.cos(k).sum() > 1.99, -1, 1), *np.sin(k))

    result = cl.chern(cl.from_function(h, 2), 1, tol=0.1, max_diagonalizations=5e4)
    assert result.integer is None
    assert "could hide" in result.message


def test_a_point_without_a_bound_is_left_out_and_named():
    def h(k):
        r = np.sqrt((np.sin(k - 0.3) ** 2).sum() + (1 - np.cos(k - 0.3)).sum())
        return along(np.cos(k).sum() - 1, *np.sin(k)) * (1 + np.sin(r) / r)

    result = cl.chern(cl.from_function(h, 2), 1, tol=0.1)
    assert (result.integer, result.certified) == (1, False)
    place = ast.literal_eval(result.message.split("no bound at k = ")[1].split(", which")[0])
    assert place == pytest.approx((0.3, 0.3), abs=1e-6)


def test_a_resonance_that_is_narrower_than_rounding_is_not_left_out():
    def h(k):
        return along(1 - 2e-22 / (1e-22 + (1 - np.cos(k - 0.3)).sum()), *np.sin(k - 0.3))

    result = cl.chern(cl.from_function(h, 2), 1, tol=0.1, max_diagonalizations=1e5)
    assert result.integer is None
    assert "could hide" in result.message


def test_planes_sectors_and_bands_of_a_formula_keep_its_proof():
    def h(k):
        block = inverted(2, 0.01)(k[:2]) * (2 + np.cos(k[2]))
        return (
            np.kron(np.diag([1, 0]), block) + np.kron(np.diag([0, 3]), block.conj()) + np.diag([0, 0, 40, 40])
        )

    model = pickle.loads(pickle.dumps(cl.from_function(h, 3)))
    plane = model.fix({2: 0.4})
    results = [cl.chern(plane.sector(np.kron(SZ, np.eye(2)), sign), 1) for sign in (1, -1)]
    results += [cl.chern(plane, bands=1), cl.weak_chern(model, 1)[0, 1]]
    assert [(r.integer, r.proved_for) for r in results] == [(n, "formula") for n in (-1, 1, 1, -1)]
    again = cl.from_function(lambda k: 2 * plane.hamiltonian(k), 2)
    assert cl.chern(again, 1).proved_for == "formula"


def test_a_sector_that_a_bump_mixes_with_the_other_has_no_integer():
    def h(k):
        block = along(np.cos(k).sum() - 1, *np.sin(k))
        return np.kron(SZ, block) + 5 * gaussian(k - 1.0, 1e-3) * np.kron(SX, SZ)

    result = cl.chern(cl.from_function(h, 2).sector(np.kron(SZ, np.eye(2)), 1), 1)
    assert result.integer is None
    assert "mixes this sector" in result.message


@pytest.mark.parametrize(("energy", "length", "constant"), [(1e-100, 1, 0), (1e100, 1e-9, 0), (1, 1e6, 1e9)])
@pytest.mark.parametrize("certify", [None, False])
def test_units_and_a_constant_do_not_hide_a_bump(energy, length, constant, certify):
    def h(k):
        return energy * inverted(2, 0.01)(k / [1, length]) + constant * np.eye(2)

    model = cl.from_function(h, 2, period=[2 * np.pi, 2 * np.pi * length])
    result = cl.chern(model, 1, tol=0.1, certify=certify)
    assert (result.integer, result.certified) == (-1, certify is None)


@pytest.mark.parametrize("bands", [1, 9])
def test_the_lanes_and_lapack_agree_with_hoppings(rng, bands, monkeypatch):
    lattice = cl.TightBinding(zoo.direct_sum(*[zoo.dirac(-3)] * bands))
    model = cl.from_function(lambda k: lattice.hamiltonian(k) * np.exp(np.sin(k[0])), 4)
    assert isinstance(model, FormulaModel)
    k = rng.uniform(0, 6, (50, 4))
    for fewest in 1, 10**9:
        monkeypatch.setattr(formulas, "LANES_FROM", fewest)
        assert cl.chern_density(model, k, 2 * bands) == pytest.approx(
            cl.chern_density(lattice, k, 2 * bands), abs=1e-12
        )
        energies = solver_for(model).bands(model.zone.x(k)).energies.T
        assert energies == pytest.approx(lattice.energies(k) * np.exp(np.sin(k[:, :1])))


def test_threads_and_a_checkpoint_change_nothing(tmp_path):
    model = cl.from_function(inverted(2, 0.01), 2)
    for certify in None, False:
        runs = [{}, {"threads": 2}, *[{"checkpoint": tmp_path / str(certify)}] * 2]
        results = [cl.chern(model, 1, certify=certify, **options) for options in runs]
        assert len({(result.value, result.diagonalizations) for result in results}) == 1


@pytest.mark.long
def test_most_concealed_integers_are_found_and_none_is_wrong():
    answered = 0
    for seed in range(36):
        _, case = concealed.random_case(seed)
        model = case.build(read=True)
        result = cl.chern(model, case.occupied, tol=0.1, max_diagonalizations=50_000)
        assert result.integer in (case.invariant, None), case.about
        answered += result.integer is not None
    assert answered >= 22


def test_a_certificate_says_if_a_bump_may_not_be_hermitian():
    def h(k, lower):
        return along(np.cos(k).sum() - 1, *np.sin(k)) + gaussian(k - 1.0, 1e-3) * np.array(
            [[0, 0.1], [lower, 0]]
        )

    whole, half = (cl.chern(cl.from_function(h, 2, parameters={"lower": x}), 1) for x in (0.1, 0))
    assert ("Hermitian part" in whole.certificate, "Hermitian part" in half.certificate) == (False, True)


def test_a_dense_model_with_a_phase_in_every_element_has_exact_hoppings(rng):
    hoppings = zoo.random_hoppings(rng, 20, 2)
    sites = rng.uniform(-0.2, 0.2, (20, 2))

    def h(k):
        return sum(t * np.exp(1j * (r + sites[None] - sites[:, None]) @ k) for r, t in hoppings.items())

    model = cl.from_function(h, 2)
    assert (model.source, model.positions) == ("formula", pytest.approx(sites - sites[0], abs=1e-14))
    assert model.matrices == pytest.approx(cl.TightBinding(hoppings).matrices, abs=1e-14)


def test_a_peak_with_a_tiny_weight_is_not_taken_to_repeat():
    def h(k):
        q = k - [-2.5, 0.3]
        peak = 1e-14 / (1e-14 + q @ q)
        return along(1 - 2 * peak, *(2e7 * q * peak**2))

    result = cl.chern(zoo.quietly(cl.from_function, h, 2), 1, tol=0.1)
    assert (result.integer, "taken on the zone" in result.certificate) == (-1, True)
