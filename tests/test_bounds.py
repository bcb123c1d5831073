"""Each inequality of docs/methods.md, against NumPy at points inside random cells.

A check returns the worst ratio of truth to bound, which must be at most 1. It is then run on a weakened
bound, which it must catch. benchmarks/mutations.py does the same by editing the source.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
import reference
import zoo

import chernlib as cl
from chernlib.certificates import draws
from chernlib.certificates.cover import Norms, density_factor, judge
from chernlib.certificates.envelope import envelope
from chernlib.eigenstates.large import LapackSolver
from chernlib.eigenstates.small import LaneSolver
from chernlib.kernels.bounds import BIAS, COUPLING, DENSITY, GAP, KEPT, Limits

TAU = 2 * np.pi


@cache
def models():
    """Random ones, and simple ones on which the bounds are nearly tight."""
    rng = np.random.default_rng(0)
    tilted = {r: t + 0.7 * any(r) * np.eye(2) for r, t in zoo.qwz(-1.5).items()}
    weak = {r: (t + t.conj().T) / 2 + 0.02 * (t - t.conj().T) for r, t in zoo.qwz(-1).items()}
    cases = [
        (zoo.qwz(-1.9), 1),
        (tilted, 1),
        (weak, 1),
        (zoo.dirac(-3.7), 2),
        (zoo.dirac(-1, [0.3, 1, 2, 1]), 2),
    ]
    cases += [
        (cl.models.dirac6d(-5).hoppings, 4),
        (zoo.direct_sum(zoo.qwz(1), zoo.scaled(zoo.qwz(-1), 0.01)), 2),
    ]
    for dim, bands, occupied in (2, 2, 1), (2, 3, 1), (2, 7, 4), (4, 3, 2), (4, 6, 3), (6, 4, 1):
        cases.append((zoo.mapped(zoo.random_hoppings(rng, bands, dim), zoo.integer_map(rng, dim)), occupied))
    return [(zoo.disguised(hoppings, rng), n) for hoppings, n in cases] + [
        (cl.models.harper("1/3", "1/4"), 2)
    ]


def second_derivatives(model, x):
    phases, r = np.exp(1j * TAU * x @ model.zone_vectors.T), TAU * model.zone_vectors
    return -np.einsum("pj,jm,jn,jab->pmnab", phases, r, r, model.matrices)


def slopes(model, x):
    return np.einsum("mn,pnij->pmij", model.zone.basis, model.derivatives(x @ model.zone.basis))


def norm(matrices):
    return np.linalg.norm(matrices, 2, axis=(-1, -2))


def test_the_envelope_bounds_the_derivatives_and_is_attained(rng):
    bent, steep = [], []
    for model, _ in models():
        bounds, x = envelope(model), rng.random((100, model.dim))
        inverse = np.linalg.inv(np.linalg.cholesky(bounds.matrix))
        sizes = norm(inverse @ second_derivatives(model, x) @ inverse.conj().T).max(axis=0)
        bent.append((sizes / (bounds.bending + 1e-9)).max())
        steep.append((norm(slopes(model, x)) / bounds.slopes).max())
    assert 0.99 < max(bent) <= 1
    assert 0.99 < max(steep) <= 1 + 1e-12


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("solver", [LaneSolver, LapackSolver])
def test_rounding_stays_well_within_its_allowance(rng, solver):
    for model, occupied in models():
        x = rng.uniform(-0.4, 1, (model.dim, 200))
        cut = solver(model, False).cut(x, occupied, "vectors")
        turns = x.T.astype(np.longdouble) @ model.zone_vectors.T.astype(np.longdouble)
        phases = np.exp(8j * np.arctan(np.longdouble(1)) * turns)
        h, state = np.einsum("pj,jab->pab", phases, model.matrices), cut.data[-1].T
        residual = np.einsum("pab,pb->pa", h, state) - cut.edges[0, :, None] * state
        assert np.sqrt((np.abs(residual) ** 2).sum(axis=1)).max() < envelope(model).rounding / 2


@pytest.mark.parametrize("solver", [LaneSolver, LapackSolver])
@pytest.mark.parametrize("pinned", [False, True])
def test_the_weighted_norms_are_upper_bounds_and_close(rng, solver, pinned):
    for model, n in models():
        x, matrix = rng.random((1, model.dim)), envelope(model).matrix
        (e,), (u,) = np.linalg.eigh(model.hamiltonian(x @ model.zone.basis))
        level = 0.3 * e[n - 1] + 0.7 * e[n] if pinned else (e[n - 1] + e[n]) / 2
        v, w = u.conj().T @ np.concatenate([slopes(model, x)[0], [matrix]]) @ u, np.abs(e - level) ** -0.5
        if not pinned:
            v[:-1] -= (np.einsum("maa,a->m", v[:-1], w**4) / (w**4).sum())[:, None, None] * np.eye(len(e))
        y = v * w * w[:, None]
        true = np.array([norm(y[:, :n, :n]), norm(y[:, n:, n:]), norm(y[:, :n, n:])])
        found = solver(model, False).norms(x.T, n, matrix, level if pinned else np.nan)[1][..., 0]
        assert (true <= found * (1 + 1e-9) + 1e-9).all()
        assert (found <= 1.35 * true + 1e-9).all()


@cache
def cells(index, pinned):
    """Random cells of every size that can be proved, and the truth at their corners and at points inside."""
    (model, n), rng = models()[index], np.random.default_rng(index)
    dim, count, bounds = model.dim, 600 // model.dim, envelope(model)
    x = rng.random((count, dim))
    e, u = np.linalg.eigh(model.hamiltonian(x @ model.zone.basis))
    level = np.median(0.3 * e[:, n - 1] + 0.7 * e[:, n]) if pinned else np.nan
    centres = Norms(LaneSolver(model, False), n, bounds, level)(x.T.copy()).values
    rank = min(n, model.bands - n)
    limits = Limits(bounds.bending, bounds.slopes, 0.0, 0.0, density_factor(dim, rank) * model.zone.copies)
    halves = np.where(rng.random((dim, count)) < 0.5, 1.0, 10 ** rng.uniform(-3, 0, (dim, count)))
    for _ in range(120):
        halves[:, judge(centres, halves, limits)[KEPT] < 0.01] *= 0.9
    halves *= np.where(rng.random(count) < 0.5, 1, 10 ** rng.uniform(-2, 0, count))
    corners = rng.permutation(list(product((-1, 1), repeat=dim)))[:16]
    inside = x[:, None] + np.vstack([corners, rng.uniform(-1, 1, (3, dim))]) * halves.T[:, None]
    k = inside @ model.zone.basis
    energies, states = np.linalg.eigh(model.hamiltonian(k))
    cosine = np.linalg.svd(u[:, None, :, :n].conj().swapaxes(2, 3) @ states[..., :n], compute_uv=False)[
        ..., -1
    ]
    truth = {
        "gap": (energies[..., n] - energies[..., n - 1]).min(axis=1),
        "clear": np.array([level - energies[..., n - 1], energies[..., n] - level]).min(axis=2),
        "coupling": np.tan(2 * np.arccos(cosine.min(axis=1).clip(0.5**0.5 + 1e-9, 1))),
        "density": np.abs(cl.chern_density(model, k, n)).max(axis=1) * reference.zone_volume(model),
    }
    return centres, halves, limits, truth


def worst_ratios(weaken=lambda norms, limits: limits):
    """For each bound, over all models and proved cells. `weaken` may change the norms in place."""
    ratios = {"gap": [], "clear": [], "coupling": [], "density": []}
    for index, pinned in product(range(len(models())), (False, True)):
        centres, halves, limits, truth = cells(index, pinned)
        centres = centres.copy()
        table = judge(centres, halves, weaken(centres[:-2].reshape(3, len(halves) + 1, -1), limits))
        proved = table[GAP] > 0
        ratios["gap"] += list((table[GAP] / truth["gap"])[proved])
        ratios["coupling"] += list((truth["coupling"] / (table[COUPLING] + 1e-7))[proved])
        ratios["density"] += list((truth["density"] / table[DENSITY])[proved])
        if pinned:
            ratios["clear"] += list(
                (table[KEPT] * centres[-2:] / truth["clear"].clip(1e-99)).max(axis=0)[proved]
            )
    assert min(map(len, ratios.values())) > 1000
    return {name: max(values) for name, values in ratios.items()}


def test_the_truth_inside_a_cell_never_crosses_a_bound_and_comes_near_each():
    for name, ratio in worst_ratios().items():
        assert 0.9 < ratio <= 1 + 1e-12, name


def test_the_density_beside_a_cone_stays_within_its_bound():
    """In a tiny cell that reaches towards a cone, only the shrinking gap makes the density grow."""
    model = cl.TightBinding(zoo.qwz(2 - 1e-7))
    bounds, x = envelope(model), np.array([[0.5 + 1e-5] * 9, [0.5] * 9])
    halves = np.array([np.linspace(1e-6, 9e-6, 9), [1e-12] * 9])
    limits = Limits(bounds.bending, bounds.slopes, 0.0, 0.0, density_factor(2, 1))
    table = judge(Norms(LaneSolver(model, False), 1, bounds, np.nan)(x).values, halves, limits)
    truth = np.abs(cl.chern_density(model, model.zone.k(x - halves), 1)) * TAU**2
    assert truth[-1] > 500 * truth[0]
    assert 0.5 < (truth / table[DENSITY]).max() <= 1


def scaling(block, columns, factor):
    def weaken(norms, limits):
        norms[block, columns] *= factor
        return limits

    return weaken


@pytest.mark.parametrize(
    ("weaken", "broken"),
    [
        (scaling(0, slice(-1), 0.8), ["gap", "clear"]),
        (scaling(1, slice(-1), 0.8), ["gap", "clear"]),
        (scaling(2, slice(-1), 0.9), ["coupling", "density"]),
        (scaling(0, -1, 0.1), ["gap", "clear"]),
        (scaling(1, -1, 0.1), ["gap", "clear"]),
        (lambda norms, limits: limits._replace(bending=0.5 * limits.bending), ["gap", "clear"]),
        (lambda norms, limits: limits._replace(factor=0.9 * limits.factor), ["density"]),
    ],
)
def test_a_weakened_bound_is_caught(weaken, broken):
    ratios = worst_ratios(weaken)
    assert all(ratios[name] > 1 + 1e-9 for name in broken), ratios


def worst_under_error(share):
    """The change in density and the loss of gap from an error in H, against the bounds for a share of it."""
    rng, moved, lost = np.random.default_rng(1), [], []
    for model, n in models()[:5]:
        bounds, x, size = envelope(model), rng.random((model.dim, 200)), 1e-4
        centres = Norms(LaneSolver(model, False), n, bounds, np.nan)(x).values
        limits = Limits(bounds.bending, bounds.slopes, 0.0, 0.0, density_factor(model.dim, n))
        limits = limits._replace(slack=share * size, slope_slack=share * size * bounds.frequency)
        table, k = judge(centres, np.zeros_like(x), limits), model.zone.k(x)
        for _ in range(12):
            error = zoo.random_hoppings(rng, model.bands, model.dim)
            error = {r: t * (any(r) == (_ % 2)) for r, t in error.items()}
            error = zoo.scaled(error, size / sum(map(norm, error.values())))
            other = cl.TightBinding({r: t + error[r] for r, t in model.hoppings.items()})
            change = cl.chern_density(other, k, n) - cl.chern_density(model, k, n)
            moved.append((np.abs(change) * TAU**model.dim / table[BIAS]).max())
            lost.append((table[GAP] / np.diff(np.linalg.eigvalsh(other.hamiltonian(k)))[:, n - 1]).max())
    return max(moved), max(lost)


def test_an_error_in_h_moves_the_density_and_the_gap_by_less_than_is_allowed_for():
    assert max(worst_under_error(1.0)) <= 1
    assert min(worst_under_error(0.02)) > 1


def misses(rng, spike):
    """How often the interval ever loses the mean of draws that are near 0, or rarely at their limit."""
    count, mean = 0, 10 * spike - 0.3 * (1 - spike)
    for _ in range(400):
        interval = draws.Interval(10.0)
        for _ in range(12):
            interval.add(np.where(rng.random(20) < spike, 10, -0.3), 20, interval.stake(1.0))
        count += not interval.lower <= mean <= interval.upper
    return count / 400


@pytest.mark.parametrize("spike", [0.03, 0.3])
def test_the_interval_keeps_its_promise_where_that_can_be_counted(rng, monkeypatch, spike):
    assert np.exp(-draws.EVIDENCE) * 2 == pytest.approx(1e-9, abs=1e-15)
    monkeypatch.setattr(draws, "EVIDENCE", np.log(2 / 0.1))
    assert misses(rng, spike) <= 0.1
    monkeypatch.setattr(draws, "EVIDENCE", np.log(2 / 0.1) / 4)
    assert misses(rng, spike) > 0.1


def test_a_bound_that_a_draw_crosses_gives_no_certificate(monkeypatch):
    def weak(model):
        return replace(envelope(model), bending=np.zeros((4, 4)))

    monkeypatch.setattr("chernlib.certificates.prover.envelope", weak)
    monkeypatch.setattr("chernlib.certificates.prover.density_factor", lambda dim, rank: 0.02)
    result = cl.chern(cl.models.dirac(-3), 2, certify=True, symmetry=False)
    assert (result.integer, result.certified) == (None, False)
    assert "contradict" in result.message
