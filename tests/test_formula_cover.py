"""The bounds of a certificate for a formula, against NumPy at points inside the cells of real covers."""

from functools import cache

import numpy as np
import pytest
import traps
import zoo

import chernlib as cl
from chernlib.certificates.cover import density_factor
from chernlib.certificates.formula_cover import FormulaCover
from chernlib.eigenstates import solver_for
from chernlib.integrators.sampler import Sampler
from chernlib.kernels.bounds import COUPLING, DENSITY, GAP

PAULI = traps.GAMMAS[2]
RANDOM = [cl.TightBinding(zoo.random_hoppings(np.random.default_rng(seed), 3, 2)) for seed in (1, 2)]


def of_mass(mass):
    return lambda k: np.tensordot([mass(k), *np.sin(k)], PAULI, 1)


def peak(k, width):
    return np.exp((np.cos(k - 0.1).sum() - 2) / width**2)


SMOOTH = [
    of_mass(lambda k: 1 - 2 * peak(k, 0.1)),
    lambda k: (1 - 0.99 * peak(k, 0.03)) * zoo.SZ,
    lambda k: zoo.SZ + 5 * peak(k, 0.05) * zoo.SX + 30 * peak(k, 0.2) * np.eye(2),
    lambda k: of_mass(lambda k: np.cos(k).sum() - 1.9)(k) / np.sqrt(1.01 - np.cos(k[0])),
    lambda k: RANDOM[0].hamiltonian(k) + np.tanh(5 * np.sin(k[0])) * RANDOM[1].hamiltonian(k),
]
ROUGH = [
    of_mass(lambda k: 1 - 2 * np.maximum(0, 1 - 30 * np.sqrt((1 - np.cos(k)).sum()))),
    of_mass(lambda k: np.cos(k).sum() - 1 + np.where(np.sin(k[0] + 1) > 0.2, 0.3, -0.2)),
    lambda k: (1 - 0.9 * np.sqrt(np.abs(np.sin(k[0] + 0.3)))) * zoo.SZ,
]


@cache
def worst_ratios(smooth, energy=np.nan):
    """Of each bound to the truth, or the reverse, so that none may pass 1."""
    ratios = {"gap": [], "coupling": [], "density": [], "clear": []}
    rng = np.random.default_rng(0)
    pinned = not np.isnan(energy)
    for h in (SMOOTH[:2] + ROUGH[:1] + ROUGH[2:]) if pinned else SMOOTH if smooth else SMOOTH + ROUGH:
        model = zoo.quietly(cl.from_function, h, 2)
        bounded = (density_factor(2, 1), 1.0) if smooth else ()
        cover = FormulaCover(solver_for(model), 1, energy, Sampler(2), (), *bounded)
        while cover.next_cost:
            cover.refine()
            assert cover.stuck is None
        cells = cover.cells()
        steps = np.vstack([[(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)], rng.uniform(-1, 1, (6, 2))])
        k = 2 * np.pi * ((cells.middles + cover.origin).T[:, None] + steps * cells.halves.T[:, None])
        energies, states = np.linalg.eigh(model.hamiltonian(k))
        overlap = np.abs((states[:, :1, :, 0].conj() * states[..., 0]).sum(axis=-1)).min(axis=1)
        turn = np.tan(2 * np.arccos(overlap.clip(0.5**0.5 + 1e-9, 1)))
        gap = (energies[..., 1] - energies[..., 0]).min(axis=1)
        ratios["gap"].append((cells.table[GAP] * cells.centres[0] / gap).max())
        ratios["coupling"].append((turn / (cells.table[COUPLING] + 1e-7)).max())
        assert cover.least_gap() <= gap.min()
        if smooth:
            density = np.abs(cl.chern_density(model, k, 1)).max(axis=1) * (2 * np.pi) ** 2
            ratios["density"].append((density / (cells.table[DENSITY] + 1e-12)).max())
        if pinned:
            assert energies[..., 0].max() < energy < energies[..., 1].min()
    return {name: max(values) for name, values in ratios.items() if values}


@pytest.mark.parametrize(("smooth", "energy"), [(False, np.nan), (True, np.nan), (False, 0.005)])
def test_the_truth_inside_a_cell_never_crosses_a_bound_and_comes_near_each(smooth, energy):
    for name, ratio in worst_ratios(smooth, energy).items():
        assert 0.8 < ratio <= 1, name


def test_a_band_that_reaches_the_fermi_energy_in_a_narrow_spot_stops_the_cover():
    model = zoo.quietly(cl.from_function, lambda k: zoo.SZ + 1.01 * peak(k, 1e-3) * np.eye(2), 2)
    cover = FormulaCover(solver_for(model), 1, 0.0, Sampler(2), ())
    while cover.next_cost and cover.stuck is None:
        cover.refine()
    assert 2 * np.pi * cover.stuck == pytest.approx([0.1, 0.1], abs=1e-3)


def test_the_mismatch_comes_off_the_gap():
    model = zoo.quietly(cl.from_function, lambda k: (1 + 1e-3 * np.exp(np.cos(k[0]))) * zoo.SZ, 2)
    model.mismatch = 0.25
    assert 1.4 < cl.chern(model, 1).gap_bound <= 1.501
