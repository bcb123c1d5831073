"""The Chern numbers of groups of bands, of planes and of sectors."""

import numpy as np
import pytest
import zoo
from zoo import SX, SY, SZ

import chernlib as cl


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.long
def test_each_hofstadter_band_solves_the_diophantine_equation(slow):
    model = lattice = cl.TightBinding(zoo.hofstadter(5))
    if slow:
        model = zoo.quietly(
            cl.from_function, lambda k: lattice.hamiltonian(k) / (1.1 + np.cos(k[0])) ** 0.1, 2, read=False
        )
    results = [cl.chern(model, bands=band, tol=0.1) for band in range(5)]
    assert [result.integer * results[0].integer for result in results] == [1, 1, -4, 1, 1]
    assert {result.certified for result in results} == {not slow}
    assert cl.chern(model, bands=range(1, 3), tol=0.1).integer == -3 * results[0].integer


def test_both_gaps_of_a_group_are_guarded():
    model = cl.TightBinding(zoo.hofstadter(4))  # its two middle bands touch
    assert [cl.chern(model, bands=b).status for b in (1, 2, [1, 2])] == ["gapless", "gapless", "converged"]


def test_the_history_of_the_top_bands_turns_its_values_and_no_counts():
    model = cl.models.dirac(-3)
    options = {"method": "adaptive", "fold": True, "max_diagonalizations": 100_000}
    below = cl.chern(model, 2, **options).history
    above = cl.chern(model, bands=[2, 3], **options).history
    for name in "value", "printed", "extrapolated":
        assert np.array_equal(above[name], -below[name])
    for name in "error", "diagonalizations", "unfolded":
        assert np.array_equal(above[name], below[name])


def test_weak_chern_numbers_and_a_closing_between_the_planes(rng):
    model = zoo.disguised(
        zoo.mapped(zoo.tensor_sum(zoo.qwz(1), zoo.qwz(-1)), np.eye(4, dtype=int)[[0, 2, 3, 1]]), rng
    )
    assert {axes: r.integer for axes, r in cl.weak_chern(model, 1).items() if r.integer != 0} == {
        (0, 3): -1,
        (1, 2): 1,
    }
    weyl = cl.from_function(
        lambda x, y, z: np.sin(x) * SX + np.sin(y) * SY + (np.cos(x) + np.cos(y) + np.cos(z) - 2) * SZ, 3
    )
    assert {(r.status, r.integer) for r in cl.weak_chern(weyl, 1).values()} == {("gapless", None)}


def test_spin_and_mirror_sectors_in_any_basis(rng):
    up = zoo.qwz(1)
    hoppings = zoo.direct_sum(up, {r: t.conj() for r, t in up.items()})
    *_, spin = both = zoo.rotated(hoppings | {"spin": np.kron(SZ, np.eye(2))}, rng).values()
    model = cl.TightBinding(dict(zip(hoppings, both, strict=False)))
    assert cl.chern(model, 2).integer == 0
    assert [cl.chern(model.sector(spin, s), 1).integer for s in (1, -1)] == [-1, 1]
    assert cl.chern(model.sector(1j * spin, -1j), 1).certified
    with pytest.raises(ValueError, match=r"does not commute with H: the commutator reaches \d"):
        model.sector(np.diag([1, 1, -1, -1]), 1)
    with pytest.raises(ValueError, match="not an eigenvalue"):
        model.sector(spin, 0.5)


@pytest.mark.parametrize(
    ("filling", "cause"),
    [
        ({"occupied": 2, "bands": 1}, "only one of"),
        ({"bands": [0, 2]}, "one group"),
        ({"bands": 4}, "from 0 to 3"),
    ],
)
def test_bands_that_are_no_group_are_refused(filling, cause):
    with pytest.raises(cl.InputError, match=cause):
        cl.chern(cl.models.dirac(1), **filling)
