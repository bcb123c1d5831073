"""The default method."""

from itertools import product

import numpy as np
import pytest
import traps
import zoo

import chernlib as cl
from chernlib.numerics.methods.auto.genz_malik import genz_malik
from chernlib.numerics.sampling.guard import NODE_REACH

dirac, harper = cl.models.dirac, cl.models.harper


def anywhere(hoppings, rng):
    return cl.TightBinding(zoo.shifted(hoppings, rng.uniform(0, 2 * np.pi, len(next(iter(hoppings))))))


@pytest.mark.parametrize("dim", range(1, 7))
def test_the_cubature_rule_has_degree_seven_and_covers_its_cell(rng, dim):
    nodes, weights = genz_malik(dim)
    for powers in product(range(0, 7, 2), repeat=dim):
        if sum(powers) <= 6:
            seven, difference = weights[:2] @ np.prod(nodes.T**powers, axis=1)
            assert seven == pytest.approx(1 / np.prod(np.add(powers, 1)))
            assert sum(powers) == 6 or abs(difference) < 1e-13
    points = rng.uniform(-1.5, 1.5, (3000, 1, dim)).clip(-1, 1)
    assert np.linalg.norm(points - nodes.T, axis=2).min(axis=1).max() < NODE_REACH * np.sqrt(dim)


@pytest.mark.parametrize(("transition", "side"), list(product([-4, -2, 0, 2, 4], [-1e-9, 1e-9])))
@pytest.mark.long
def test_dirac_is_right_next_to_every_transition(rng, transition, side):
    m = transition + side
    assert cl.chern(dirac(m), 2).integer == zoo.dirac_c2(m)
    for certify in False, True:
        assert cl.chern(anywhere(zoo.dirac(m), rng), 2, tol=0.1, certify=certify).integer == zoo.dirac_c2(m)


@pytest.mark.parametrize("m", [-4, -2, 0, 2, 4])
def test_a_transition_anywhere_in_the_zone_is_gapless(rng, m):
    assert cl.chern(anywhere(zoo.dirac(m), rng), 2, tol=0.1).status == "gapless"


def test_a_transition_beneath_smooth_bands_is_gapless(rng):
    model = anywhere(zoo.direct_sum(zoo.dirac(0), zoo.smooth_bands(rng, 4, 1e-3)), rng)
    assert cl.chern(model, 3, tol=0.1).status == "gapless"


@pytest.mark.parametrize(
    ("m", "tol", "most"),
    [(-3.5, 1e-3, 1e5), (-3.999, 1e-3, 4e5), (-3.999, 0.1, 1e5), (-4 + 1e-9, 0.1, 2.5e5), (-0.001, 0.1, 7e5)],
)
def test_cost(rng, m, tol, most):
    for _ in range(5):
        result = cl.chern(anywhere(zoo.dirac(m), rng), 2, tol=tol, certify=False)
        assert result.integer == zoo.dirac_c2(m)
        assert abs(result.value - result.integer) <= result.error <= tol
        assert result.diagonalizations <= most


def test_no_floor():
    result = cl.chern(dirac(-3.999), 2, tol=1e-6)
    assert abs(result.value + 1) <= result.error <= 1e-6


@pytest.mark.long
def test_a_slice_of_the_stress_run():
    answered = covered = 0
    for seed in range(42):
        _, _, model, occupied, invariant = zoo.random_case(seed)
        result = cl.chern(model, occupied, tol=0.1, certify=False)
        assert result.integer in (invariant, None)
        answered += result.integer is not None
        covered += abs(result.value - invariant) <= result.error
    assert answered >= 40
    assert covered >= 41


@pytest.mark.parametrize("scale", [1e-200, 1e-19, 1e200])
def test_any_energy_scale(scale):
    model = cl.TightBinding(zoo.scaled(zoo.dirac(-3.999), scale))
    assert cl.chern(model, 2, tol=0.1).integer == cl.chern(model, fermi_energy=0, tol=0.1).integer == -1


def test_a_peak_with_a_constant_gap_is_found_through_the_states():
    qwz = cl.TightBinding(zoo.shifted(zoo.qwz(1e-5), [0.4, 1.1]))

    def flattened(k):
        h = qwz.hamiltonian(k)
        return h / np.linalg.norm(h, axis=(1, 2), keepdims=True)

    with pytest.warns(cl.models.SlowModelWarning):
        assert cl.chern(cl.from_function(flattened, 2, vectorized=True, read=False), 1, tol=0.1).integer == -1


def test_oblique_sheets_run_out_of_budget_and_say_so():
    shear = np.eye(4, dtype=int) + np.eye(4, k=2, dtype=int) + np.eye(4, k=-1, dtype=int)
    model = zoo.quietly(cl.TightBinding, zoo.mapped(zoo.tensor_sum(zoo.qwz(2 - 1e-6), zoo.qwz(1)), shear))
    result = cl.chern(model, 1, max_diagonalizations=300_000)
    assert (result.status, result.integer) == ("unconverged", None)
    assert "max_diagonalizations" in result.message


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("depth", [1e-2, 1e-8])
def test_a_small_pocket_is_metallic(rng, flat, depth):
    # The upper Dirac band has its minimum 0.2 at one point. A flat band may lie just above E_F.
    parts = [zoo.dirac(-3.8)] + [{(0, 0, 0, 0): np.diag([-0.1, 0.22])}] * flat
    model = anywhere(zoo.direct_sum(*parts), rng)
    inside = cl.chern(model, fermi_energy=0.2 + depth, tol=0.1)
    assert (inside.status, inside.integer) == ("metallic", None)
    assert np.isfinite(inside.value)
    assert cl.chern(model, fermi_energy=0.2 - depth, tol=0.1).integer == -1


def test_the_harper_gap_of_the_paper_is_cheap():
    result = cl.chern(harper("1/13", "1/13"), fermi_energy=-4.86)
    assert (result.integer, result.occupied) == (-7, 7)
    assert result.diagonalizations <= 1000


@pytest.mark.parametrize(
    ("fluxes", "occupied", "c2"),
    [
        (("1/4", "1/4"), 1, -1),
        (("1/4", "1/4"), 15, 1),
        (("1/3", "1/8"), 1, -1),
        (("1/3", "1/8"), 2, -2),
        (("1/8", "1/3"), 1, -1),
        (("1/4", "1/5"), 2, -2),
        (("-1/5", "1/5"), 1, 1),
    ],
)
@pytest.mark.long
def test_harper_invariants(fluxes, occupied, c2):
    assert cl.chern(harper(*fluxes), occupied, tol=0.01).integer == c2


def test_mirrors_save_work_and_can_be_switched_off():
    folded, whole = (cl.chern(dirac(-3.999), 2, symmetry=symmetry) for symmetry in (True, False))
    assert folded.integer == whole.integer == -1
    assert folded.diagonalizations < whole.diagonalizations / 8


@pytest.mark.parametrize(("m", "shift"), [(-3, 0.3), (-4 + 1e-9, 1e-8)])
def test_a_false_mirror_is_refused(m, shift):
    model = cl.TightBinding(zoo.shifted(zoo.dirac(m), [0, 0, shift, 0]), mirrors=range(4))
    with pytest.raises(ValueError, match="axis 2"):
        cl.chern(model, 2)
    assert cl.chern(model, 2, symmetry=False, tol=0.1).integer == -1


@pytest.mark.parametrize(("m", "c3"), [(-7, 0), (-5, 1), (-3, -5), (-1, 10), (1, -10), (3, 5), (5, -1)])
@pytest.mark.long
def test_c3_in_every_dirac_phase(m, c3):
    assert cl.chern(cl.models.dirac6d(m), 4, tol=0.1).integer == c3


@pytest.mark.parametrize(
    "options",
    [{"tol": 0.1}, {"method": "uniform", "n": 7}, {"method": "adaptive", "max_diagonalizations": 3e5}],
)
def test_c3_of_three_chern_insulators_is_their_product(options):
    model = cl.TightBinding(zoo.tensor_sum(zoo.tensor_sum(zoo.qwz(1), zoo.qwz(-1)), zoo.qwz(-0.9)))
    result = cl.chern(model, 1, **options)
    assert result.value == pytest.approx(-1, abs=0.25 if "method" in options else 0.1)
    if "method" in options:  # in six dimensions, so few points are too far apart for the guard
        assert result.integer is None
        assert "A peak could hide" in result.message
    else:
        assert result.integer == -1


def test_c3_at_a_transition_is_gapless_and_fhs_is_refused():
    assert cl.chern(cl.models.dirac6d(0), 4).status == "gapless"
    with pytest.raises(ValueError, match="no method 'fhs'"):
        cl.chern(cl.models.dirac6d(1), 4, method="fhs", n=4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long
def test_what_a_thin_sheet_could_hide(seed):
    model, filling, invariant = traps.sheet_case(seed)[1]
    assert cl.chern(model, **filling, tol=0.1, certify=False).integer == invariant


@pytest.mark.parametrize(
    ("hoppings", "occupied", "integer", "most"),
    [
        (zoo.dirac(-3.5), 2, -1, 15_000),
        (zoo.dirac(-3.999), 2, -1, 20_000),
        (zoo.tensor_sum(zoo.hofstadter(4), zoo.hofstadter(4)), 1, 1, 10_000),
        (zoo.dirac(-3, [0.01] * 4), 2, -1, 1e6),
        (zoo.oblique(), 1, 1, 5e6),
    ],
)
def test_the_integer_alone_is_cheap_also_on_sheets(rng, hoppings, occupied, integer, most):
    result = cl.chern(
        zoo.disguised(hoppings, rng), occupied, tol=0.1, certify=False, max_diagonalizations=most
    )
    assert result.integer == integer
    assert abs(result.value - integer) <= result.error


def test_a_cell_that_lies_along_a_sheet_does_not_stay_long():
    rng = np.random.default_rng(0)
    *_, model = (zoo.disguised(zoo.dirac(-3, [0.001] * 4), rng) for _ in range(5))
    assert cl.chern(model, 2, tol=0.1, certify=False, max_diagonalizations=2e6).integer == -1


@pytest.mark.parametrize("seed", [10680, 10701])
def test_a_cell_that_lies_along_a_thin_tube_stays_long(seed):
    family, _, model, occupied, invariant = zoo.random_case(seed)
    assert family == "product"
    assert cl.chern(model, occupied, tol=0.1, certify=False, max_diagonalizations=5e5).integer == invariant
