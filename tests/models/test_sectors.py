"""Sectors of a model: what they refuse, and how they allow for the mixing that they drop."""

import numpy as np
import pytest
import zoo
from zoo import SX, SY, SZ, sampled

import chernlib as cl
from chernlib.models import Zone

SPIN = np.kron(SZ, np.eye(2))


def weakly_mixed(m, mixing):
    hoppings = zoo.direct_sum(zoo.qwz(m), zoo.qwz(1))
    hoppings[0, 0] = hoppings[0, 0] + mixing * np.kron(SX, SZ)
    return cl.TightBinding(hoppings)


@pytest.mark.parametrize("kind", ["hoppings", "fit", "function"])
@pytest.mark.long
def test_a_sector_allows_for_its_mixing(kind):
    def sector(m):
        model = given = weakly_mixed(m, 5e-6)
        if kind != "hoppings":
            slow = kind == "function"
            model = sampled(
                cl.from_function, lambda k: given.hamiltonian(k) * np.exp(slow * abs(np.sin(k[0] / 2)) / 9), 2
            )
        return model.sector(SPIN, 1)

    narrow = cl.chern(sector(2 - 2e-6), 1)
    assert (narrow.status, narrow.integer) == ("unconverged", None)
    assert "mixes this sector" in narrow.message
    wide = sector(1)
    assert 4.99e-6 < wide.mismatch < 1.5e-5
    assert cl.chern(wide, 1, tol=0.1).integer == -1


def test_a_closed_gap_in_an_exact_sector_is_gapless():
    assert cl.chern(weakly_mixed(2, 0).sector(SPIN, 1), 1).status == "gapless"


def test_a_sector_of_a_continuum_is_not_swamped_by_its_far_field():
    turn = np.kron(SX + SZ, np.eye(2)) / np.sqrt(2)

    def h(kx, ky):
        block = kx * SX + ky * SY + (1 - kx * kx - ky * ky) * SZ
        return turn @ (np.kron(np.diag([1, 0]), block) + np.kron(np.diag([0, 0.7]), block.conj())) @ turn

    sector = sampled(cl.from_continuum, h, 2).sector(turn @ SPIN @ turn, 1)
    assert abs(cl.chern(sector, 1, tol=0.1).integer) == 1


def test_a_sector_has_a_step_of_its_own():
    flux = cl.models.harper("1/4", "1/4")
    cycle = np.roll(np.eye(4), 1, 0)
    larger = {r: np.kron(t, np.linalg.matrix_power(cycle, r[2] % 4)) for r, t in flux.hoppings.items()}
    parent = zoo.quietly(cl.TightBinding, larger, zone=Zone(flux.zone.basis))
    sector = parent.sector(np.kron(np.eye(16), cycle), 1)
    result = cl.chern(sector, 1, tol=0.1, certify=False, max_diagonalizations=6000)
    assert sector.step <= 1 / 16 < parent.step
    assert (result.integer, result.value) == (None, pytest.approx(-1 / 16, abs=0.01))


@pytest.mark.parametrize(
    ("operator", "eigenvalue", "cause"),
    [
        ("spin", 1, "matrix of numbers"),
        (SZ, 1, "finite 4 x 4 matrix"),
        (SPIN, np.nan, "finite 4 x 4 matrix"),
        (np.kron(SX, np.eye(2)), 1, "does not commute"),
        (SPIN, 2, "2 is not an eigenvalue of the operator, which has 1, -1"),
    ],
)
def test_a_bad_operator_or_eigenvalue_is_refused(operator, eigenvalue, cause):
    with pytest.raises(cl.InputError, match=cause):
        weakly_mixed(-1, 0).sector(operator, eigenvalue)


def test_a_sector_keeps_positions_only_if_its_states_each_have_one():
    hoppings = zoo.direct_sum(zoo.qwz(1), zoo.qwz(1))
    positions = np.array([[0, 0], [0.3, 0.1], [0.5, 0.5], [0.2, 0.7]])
    model = cl.TightBinding(hoppings, lattice=np.eye(2), positions=positions)
    assert model.sector(SPIN, 1).positions == pytest.approx(positions[:2])
    assert model.sector(np.kron(SX, np.eye(2)), 1).positions is None
