"""The bounds, the nearest level and the Chebyshev series, against the whole spectrum of a dense H."""

import dense_samples
import numpy as np
import pytest
import zoo
from numpy.polynomial.chebyshev import chebval

import chernlib as cl
from chernlib.numerics.real_space.disorder import own_potential
from chernlib.numerics.real_space.projector import KAISER_BETA, safe_bounds, step_coefficients
from chernlib.numerics.real_space.torus import Torus

SIZE = (5, 4)


def hermitian(rng, size):
    matrices = rng.normal(size=(*size, 3, 3, 2)) @ [1, 1j]
    return matrices + matrices.conj().swapaxes(-1, -2)


DISORDERS = {
    "Cauchy": lambda rng, size: rng.standard_cauchy((*size, 3))[..., None] * np.eye(3),
    "one deep impurity": lambda rng, size: -1e4 * (np.arange(20) == 7).reshape(*size, 1, 1) * np.eye(3),
    "a constant, which reaches the bounds": lambda rng, size: np.full((*size, 1, 1), 40) * np.eye(3),
    "matrices": hermitian,
    "strong matrices": lambda rng, size: 100 * hermitian(rng, size),
}


@pytest.mark.parametrize("name", DISORDERS)
def test_the_bounds_hold_the_spectrum_for_any_disorder(rng, name):
    for _ in range(5):
        model = cl.TightBinding(zoo.random_hoppings(rng, 3, dim=2))
        on_site = DISORDERS[name](rng, SIZE)
        potential = own_potential(model, SIZE, lambda *_, on_site=on_site: on_site, rng)
        bounds = safe_bounds([Torus(model, SIZE).clean_levels(0)], potential)
        levels = np.linalg.eigvalsh(dense_samples.hamiltonian(model, SIZE, on_site))
        scaled = ((levels - model.constant) / model.energy_scale - bounds.centre) / bounds.radius
        assert np.abs(scaled).max() < 1 - 1e-4
        assert np.ptp(scaled) > 1  # no more than half of the moments are wasted


@pytest.mark.parametrize("moments", [16, 48, 500])
@pytest.mark.parametrize("angle", [0.6, np.pi / 2, 2.3])
def test_the_series_is_a_step_beyond_its_resolution(moments, angle):
    angles = np.linspace(0, np.pi, 5001)
    errors = chebval(np.cos(angles), step_coefficients(angle, moments)) - (angles > angle)
    assert np.abs(errors[np.abs(angles - angle) > (KAISER_BETA + 0.5) / moments]).max() < 4e-4


@pytest.mark.parametrize(
    ("width", "fermi_energy"), [(0.5, 0), (2, 0.2), (2.5, -0.1), (1, 5), (1, -0.4), (1, 2)]
)
def test_the_nearest_level(rng, width, fermi_energy):
    model = cl.TightBinding(zoo.qwz(-1))
    size = 12, 12
    energies = width * rng.uniform(-0.5, 0.5, (*size, 2))
    levels = np.linalg.eigvalsh(dense_samples.hamiltonian(model, size, energies[..., None] * np.eye(2)))
    result = cl.real_space_chern(model, size, fermi_energy, disorder=lambda *_: energies, cells=1)
    ratio = result.min_gap / 2 / np.abs(levels - fermi_energy).min()
    assert ratio > 1 - 1e-4
    assert ("no gap to resolve" in result.message) == (fermi_energy == 2)
    assert ratio < 1.15 or fermi_energy == 2  # in the band


def test_one_level_in_the_gap_of_a_large_sample_is_found():
    def impurity(rng, size):
        energies = np.zeros((*size, 2))
        energies[17, 40, 0] = 3
        return energies

    model = cl.TightBinding(zoo.qwz(-1))
    small = 12, 12
    on_site = np.roll(impurity(None, (60, 60)), (-17, -40), (0, 1))[:12, :12, :, None] * np.eye(2)
    bound_state = np.abs(np.linalg.eigvalsh(dense_samples.hamiltonian(model, small, on_site))).min()
    assert bound_state < 0.5
    result = cl.real_space_chern(model, 60, 0, disorder=impurity, cells=1)
    assert result.min_gap / 2 == pytest.approx(bound_state, rel=0.02)
