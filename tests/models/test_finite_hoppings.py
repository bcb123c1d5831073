"""Which models have hoppings between whole cells, and what the others are told."""

import numpy as np
import pytest
from honeycomb import RECIPROCAL, haldane
from scipy.stats import unitary_group
from zoo import quietly, qwz

import chernlib as cl
from chernlib.models.finite_hoppings import with_hoppings

SX, SY, SZ = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ROTATION = unitary_group.rvs(2, random_state=1)


def chern_insulator(x, y, m=1.0):
    return np.sin(x) * SX + np.sin(y) * SY + (m + np.cos(x) + np.cos(y)) * SZ


def rotated_haldane(k):
    return ROTATION @ np.array(haldane(k)) @ ROTATION.conj().T


def infinite_range(x, y):
    return chern_insulator(x, y) / (1.01 + np.cos(x))


def hofstadter_by_sites(q, copies):
    """With a phase on every hop, so that its hoppings join sites and not cells."""
    along = np.roll(np.eye(q), 1, axis=1)
    across = np.diag(np.exp(2j * np.pi * np.arange(q) / q))
    hoppings = {(1, 0): along, (-1, 0): along.T, (0, 1): across, (0, -1): across.conj()}
    return cl.TightBinding(hoppings, zone=cl.models.Zone(2 * np.pi / q * np.eye(2), copies))


MODELS = {
    "orbital phases": lambda: cl.from_function(haldane, 2, reciprocal=RECIPROCAL),
    "left-handed": lambda: cl.from_function(haldane, 2, reciprocal=RECIPROCAL[::-1]),
    "sampled": lambda: cl.from_function(haldane, 2, reciprocal=RECIPROCAL, read=False),
    "mixed sites": lambda: cl.from_function(rotated_haldane, 2, reciprocal=RECIPROCAL),
    "period": lambda: cl.from_function(
        lambda x, y: chern_insulator(2 * np.pi * x, y), 2, period=[1, 2 * np.pi]
    ),
    "plane of a formula": lambda: cl.from_function(
        lambda x, y, z: chern_insulator(x, y, np.exp(np.cos(z) - 1)), 3
    ).fix({2: 0.5}),
    "reduced zone": lambda: hofstadter_by_sites(3, copies=3),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_cells_have_the_same_bands_and_chern_number(name, rng):
    model = MODELS[name]()
    whole = with_hoppings(model, "A test")
    k = rng.normal(size=(5, 2))
    assert whole.periodic
    assert whole.energies(k) == pytest.approx(model.energies(k), abs=1e-12)

    expected = cl.chern(model, 1, tol=0.1, certify=False).integer
    per_cell = cl.chern(cl.TightBinding(whole.hoppings), 1, tol=0.1).integer
    assert abs(expected) == 1
    assert per_cell * np.sign(np.linalg.det(whole.reciprocal)) == expected

    folded = cl.chern(model.supercell([[2, 1], [-1, 1]]), 3, tol=0.1, certify=True)
    assert (folded.integer, folded.proved_for) == (expected, model.source)


def test_the_sites_are_found_in_a_basis_that_mixes_them():
    model = MODELS["mixed sites"]()
    assert not isinstance(model, cl.TightBinding)
    plain = MODELS["orbital phases"]()
    metrics = [cl.quantum_metric(each.supercell([1, 1]), 1, tol=1e-6).value for each in (model, plain)]
    assert metrics[0] == pytest.approx(metrics[1], abs=1e-5)


@pytest.mark.parametrize("fluxes", [("1/3", "1/3"), ("1/3", "2/5"), ("1/4", "1/2")])
def test_the_harper_model_gets_its_magnetic_cell(fluxes, rng):
    model = cl.models.harper(*fluxes)
    whole = with_hoppings(model, "A test")
    assert np.linalg.det(whole.lattice) == pytest.approx(model.bands)
    k = rng.normal(size=(3, 4))

    # Every hop joins nearest neighbours of the hypercubic lattice, and each site has eight.
    terms, starts, ends = np.nonzero(whole.matrices)
    hops = (whole.vectors[terms] + whole.positions[ends] - whole.positions[starts]) @ whole.lattice
    assert np.abs(hops).sum(axis=1) == pytest.approx(np.ones(8 * model.bands))
    phases = np.exp(1j * k @ (whole.positions @ whole.lattice).T)
    with_phases = phases.conj()[:, :, None] * whole.hamiltonian(k) * phases[:, None]
    assert with_phases == pytest.approx(model.hamiltonian(k))


def test_a_reduced_zone_whose_copies_fill_the_period_keeps_its_hoppings():
    model = cl.TightBinding(qwz(1), zone=cl.models.Zone(np.diag([np.pi, 2 * np.pi]), 2))
    whole = with_hoppings(model, "A test")
    assert whole.periodic
    assert np.array_equal(whole.matrices, model.matrices)


def plane_waves(k):
    orders = np.arange(-4, 5)
    return np.diag((k[0] + 2 * np.pi * orders) ** 2 - np.cos(k[1])) + np.eye(9, k=1) + np.eye(9, k=-1)


def valley(x, y):
    return x * SX + y * SY + (1 - x * x - y * y) * SZ


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (
            lambda: cl.on_sphere(lambda x, y, z: x * SX + y * SY + z * SZ, [0, 0, 0], 1),
            "no Brillouin.*sphere",
        ),
        (lambda: cl.from_function(valley, 2, bounds=[(-1, 1), (-1, 1)]), "no Brillouin zone .box"),
        (lambda: cl.from_continuum(valley, 2), "no Brillouin zone .continuum"),
        (lambda: cl.from_function(infinite_range, 2), "no finite Fourier series"),
        (lambda: cl.from_function(infinite_range, 2, read=False), "fit the samples.*read=False was given"),
        (
            lambda: cl.from_function(rotated_haldane, 2, reciprocal=RECIPROCAL, read=False),
            "mixes the orbitals",
        ),
        (lambda: cl.from_function(plane_waves, 2), "plane waves"),
        (lambda: hofstadter_by_sites(3, copies=1), "Correct zone.copies"),
    ],
)
def test_any_other_model_is_told_why_not(build, cause):
    model = quietly(build)
    with pytest.raises(cl.InputError, match=f"^A slab needs.*{cause}"):
        model.slab(0, 4)
    with pytest.raises(cl.InputError, match=f"^A supercell needs.*{cause}"):
        model.supercell([2, 2])


def test_a_sphere_of_hoppings_in_its_angles_is_no_crystal():
    sphere = cl.on_sphere(lambda x, y, z: x * SX + y * SY + z * SZ, [0, 0, 0], 1, read=False)
    assert isinstance(sphere, cl.TightBinding)
    with pytest.raises(cl.InputError, match="no Brillouin zone"):
        sphere.slab(0, 4)
