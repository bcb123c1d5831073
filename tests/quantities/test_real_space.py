"""The marker against the integer in k-space, a dense projector and PythTB; and what a result says."""

import dense_samples
import honeycomb
import numpy as np
import pytest
import zoo

import chernlib as cl

QWZ = cl.TightBinding(zoo.qwz(-1))


def haldane(**options):
    return cl.from_function(honeycomb.haldane, 2, reciprocal=honeycomb.RECIPROCAL, **options)


def hofstadter():
    """Flux 1/5, in a cell of five sites."""
    along_x = np.eye(5, k=1)
    across = np.eye(5, k=-4)
    along_y = np.diag(np.exp(2j * np.pi * np.arange(5) / 5))
    hoppings = {(0, 0): along_x + along_x.T, (1, 0): across, (-1, 0): across.T}
    return cl.TightBinding(hoppings | {(0, 1): along_y, (0, -1): along_y.conj()})


def shifted_qwz(factor, constant):
    hoppings = zoo.scaled(zoo.qwz(1), factor)
    hoppings[0, 0] = hoppings[0, 0] + constant * np.eye(2)
    return cl.TightBinding(hoppings)


CLEAN = {
    "QWZ": (lambda: QWZ, 16, 0, 1),
    "its mirror image": (lambda: cl.TightBinding(zoo.qwz(-1), reciprocal=[[0, 1], [1, 0]]), 15, 0.3, -1),
    "trivial": (lambda: cl.TightBinding(zoo.qwz(3)), 16, 0, 0),
    "in joules": (lambda: shifted_qwz(1e-21, 0), 16, 0, -1),
    "far from zero": (lambda: shifted_qwz(1, 1e9), 16, 1e9, -1),
    "a supercell": (lambda: QWZ.supercell([3, 2]), (6, 8), 0, 1),
    "Haldane's function": (haldane, 24, 0, None),
    "Hofstadter's second gap": (hofstadter, (10, 50), -0.7, None),
    "Dirac": (lambda: cl.models.dirac(-3), 8, 0, -1),
    "Dirac with three": (lambda: cl.models.dirac(1), 10, 0, -3),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_model_has_its_integer_from_k_space(name):
    build, size, fermi_energy, integer = CLEAN[name]
    model = build()
    if integer is None:
        integer = cl.chern(model, fermi_energy=fermi_energy, tol=0.1).integer
        assert integer != 0
    result = cl.real_space_chern(model, size, fermi_energy)
    assert result.value == pytest.approx(integer, abs=0.025)
    assert abs(result.value - integer) < abs(result.size_shift) + 2e-3
    assert (result.status, result.quantity, result.error) == ("converged", f"C{model.dim // 2}", 0)
    assert (result.integer, result.certified, result.certificate, result.proved_for) == (None, False, "", "")
    assert "estimate" in str(result)


def on_cells(rng, size):
    return rng.uniform(-1, 1, size)


def on_orbitals(rng, size):
    return rng.normal(scale=0.3, size=(*size, 2))


def random_mass(rng, size):
    return np.tensordot(rng.uniform(-0.5, 0.5, (*size, 2)), [zoo.SZ, zoo.SY], 1)


def as_matrices(values, size, bands):
    if values.ndim == len(size) + 2:
        return values
    return values.reshape(*size, -1, 1) * np.eye(bands)


@pytest.mark.parametrize(
    ("build", "size", "draw"),
    [
        (lambda: QWZ, (8, 7), on_cells),
        (lambda: QWZ, (9, 9), random_mass),
        (lambda: haldane(lattice=honeycomb.LATTICE, positions=[[0, 0], [1 / 3, 1 / 3]]), (9, 8), on_orbitals),
        (lambda: cl.models.dirac(-3), (4, 3, 5, 3), on_cells),
    ],
)
def test_each_cell_of_a_small_sample_has_the_marker_of_a_dense_projector(rng, build, size, draw):
    model = build()
    values = draw(rng, size)
    on_site = as_matrices(values, size, model.bands)
    result = cl.real_space_chern(model, size, 0.05, disorder=lambda *_: values, cells=5)
    p = dense_samples.projector(dense_samples.hamiltonian(model, size, on_site), 0.05)
    expected = [dense_samples.marker(p, model, size, cell) for cell in result.history["cell"]]
    assert np.ptp(expected) > 0.015
    assert result.history["value"] == pytest.approx(expected, abs=1.5e-3)
    assert result.value == pytest.approx(np.mean(expected), abs=1e-3)

    smaller = np.array(size) - 2
    corner = result.history["cell"][0] - smaller // 2
    window = np.roll(on_site, -corner, tuple(range(len(size))))[tuple(map(slice, smaller))]
    p = dense_samples.projector(dense_samples.hamiltonian(model, tuple(smaller), window), 0.05)
    expected = dense_samples.marker(p, model, tuple(smaller), smaller // 2)
    assert result.history["on_smaller_torus"][0] == pytest.approx(expected, abs=3e-3)


def test_the_marker_of_pythtb_in_the_middle_of_an_open_sample(rng):
    pythtb = pytest.importorskip("pythtb", minversion="2")  # .ci/check-pythtb runs this
    side = 20
    tb = pythtb.TBModel(pythtb.Lattice(honeycomb.LATTICE, [[1 / 3, 1 / 3], [2 / 3, 2 / 3]], [0, 1]))
    for i, j, vector in (0, 1, [0, 0]), (1, 0, [1, 0]), (1, 0, [0, 1]):
        tb.set_hop(-1, i, j, vector)
    for vector in [1, 0], [-1, 1], [0, -1]:
        tb.set_hop(-0.2j, 0, 0, vector)
        tb.set_hop(0.2j, 1, 1, vector)
    energies = rng.uniform(-0.8, 0.8, (side, side, 2))
    ours = cl.real_space_chern(cl.from_pythtb(tb), side, 0, disorder=lambda *_: energies, cells=side**2)

    flake = tb.cut_piece(side, 0).cut_piece(side, 1)
    places = flake.get_orb_vecs(cartesian=False)
    x, y = np.floor(places).astype(int).T
    flake.set_onsite(energies[x, y, (places[:, 0] % 1 > 0.5).astype(int)].tolist())
    theirs = np.zeros((side, side))
    np.add.at(theirs, (x, y), flake.local_chern_marker())
    on_torus = np.empty((side, side))
    on_torus[*ours.history["cell"].T] = ours.history["value"]
    middle = np.s_[8:12, 8:12]
    assert np.ptp(theirs[middle]) > 0.05
    assert on_torus[middle] == pytest.approx(theirs[middle], abs=2e-3)


def test_a_width_means_one_uniform_energy_on_each_site():
    def history(model, disorder):
        return cl.real_space_chern(model, 8, 0, disorder=disorder, cells=4, seed=3).history["value"]

    one_site = cl.TightBinding(zoo.qwz(-1), positions=np.zeros((2, 2)))
    assert history(one_site, 3) == pytest.approx(
        history(one_site, lambda r, s: r.uniform(-1.5, 1.5, s)), abs=1e-5
    )
    assert history(QWZ, 3) == pytest.approx(
        history(QWZ, lambda r, s: r.uniform(-1.5, 1.5, (*s, 2))), abs=1e-5
    )


def test_disorder_makes_a_chern_insulator_of_a_trivial_one_and_then_destroys_it():
    model = cl.TightBinding(zoo.qwz(-2.2))
    clean, anderson, strong = (cl.real_space_chern(model, 20, 0, disorder=w, samples=8) for w in (0, 4, 12))
    assert abs(clean.value) < 0.01
    assert abs(anderson.value - 1) < 0.15 + 2 * anderson.error < 0.35
    assert abs(strong.value) < 0.05
    assert "no gap" not in clean.message
    assert "no gap to resolve at this size in 8 of the samples" in strong.message
    assert "localised, which is not tested" in strong.message


def test_the_error_is_how_the_value_scatters_between_seeds():
    results = [
        cl.real_space_chern(QWZ, 8, 0, disorder=2, samples=3, cells=4, seed=seed) for seed in range(30)
    ]
    values, errors = np.transpose([(result.value, result.error) for result in results])
    assert 0.7 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.6


def test_the_moments_follow_the_gap_and_their_shift_is_that_of_half_as_many():
    wide, narrow = (cl.real_space_chern(cl.TightBinding(zoo.qwz(m)), 40, 0) for m in (-1, -1.8))
    assert (wide.min_gap, narrow.min_gap) == pytest.approx((2, 0.4))
    assert narrow.moments_used > 4 * wide.moments_used
    few, fewer = (cl.real_space_chern(cl.TightBinding(zoo.qwz(-1.8)), 40, 0, moments=m) for m in (64, 32))
    assert few.moments_shift == pytest.approx(fewer.value - few.value)
    assert few.size_shift == pytest.approx(
        cl.real_space_chern(cl.TightBinding(zoo.qwz(-1.8)), 30, 0, moments=64).value - few.value, abs=1e-4
    )
    assert few.status == "unconverged"
    assert "These moments resolve no gap" in few.message


@pytest.mark.parametrize(
    ("m", "size", "fermi_energy", "options", "status", "words"),
    [
        (-1, 12, 2, {}, "metallic", "A band crosses"),
        (-2, 12, 0, {}, "gapless", "A band reaches"),
        (-1.99, 12, 0, {}, "unconverged", "There is no gap to resolve"),
        (0, 13, 0, {}, "gapless", "A band reaches"),  # the torus misses both nodes
        (-1, 4, 0, {}, "unconverged", "The size matters"),
        (-1, 12, 0, {"disorder": 1, "cells": 1}, "unconverged", "has no error"),
        (-1, 12, 0, {"disorder": 3, "tol": 1e-3}, "unconverged", "The error is above tol"),
        (-1, 12, 50, {"disorder": 1}, "converged", "16 cells in 1 sample of 12^2"),
    ],
)
def test_the_status_and_its_words(m, size, fermi_energy, options, status, words):
    result = cl.real_space_chern(cl.TightBinding(zoo.qwz(m)), size, fermi_energy, **options)
    assert (result.status, result.integer) == (status, None)
    assert words in result.message


@pytest.mark.parametrize("disorder", [0, 1])
def test_every_diagonalisation_is_counted(monkeypatch, disorder):
    counts = []
    eigvalsh = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda h: counts.append(len(h)) or eigvalsh(h))
    assert cl.real_space_chern(QWZ, 9, 0, disorder=disorder).diagonalizations == sum(counts) >= 9**2 + 7**2


def test_a_node_between_the_momenta_of_a_4d_torus_is_found():
    assert cl.real_space_chern(cl.models.dirac(-2), 5, 0, moments=16).status == "gapless"


def test_a_fit_is_called_a_fit():
    assert "a fit to samples of the function" in cl.real_space_chern(haldane(read=False), 6, 0).message
    assert "fit" not in cl.real_space_chern(haldane(), 6, 0).message


def test_a_result_is_saved_whole(tmp_path):
    result = cl.real_space_chern(QWZ, 8, 0, disorder=on_orbitals, samples=2)
    cl.save(tmp_path / "r.h5", result)
    loaded = cl.load(tmp_path / "r.h5")["result"]
    assert (str(loaded), loaded.settings) == (str(result), result.settings)
    assert (loaded.moments_used, loaded.size_shift) == (result.moments_used, result.size_shift)
    assert "rng.normal" in loaded.settings["disorder"]["source"]
    np.testing.assert_equal(loaded.history, result.history)


def flat(kx, ky):
    h = QWZ.hamiltonian([kx, ky])
    return h / np.sqrt((h @ h)[0, 0].real)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"size": 2}, "size must be a whole number from 3"),
        ({"size": 7.5}, "size must be a whole number"),
        ({"size": [4, 4, 4]}, "or 2 such numbers"),
        ({"size": None}, "size must be"),
        ({"fermi_energy": [0, 1]}, "fermi_energy must be"),
        ({"disorder": -1}, "a width of 0 or more"),
        ({"disorder": "strong"}, "a width of 0 or more"),
        ({"disorder": np.ones((4, 4))}, "pass lambda rng, size: energies"),
        ({"disorder": 1e9}, "in the model's energy unit"),
        ({"disorder": lambda rng: 1}, "called with a NumPy generator and the size"),
        (
            {"disorder": lambda rng, size: rng.random(16)},
            r"\(4, 4, 2\) for one on each orbital.*shape \(16,\)",
        ),
        ({"disorder": lambda rng, size: None}, "It gave a NoneType"),
        ({"disorder": lambda rng, size: np.full(size, np.nan)}, "not finite"),
        ({"disorder": lambda rng, size: 1j * rng.random(size)}, "real energies or Hermitian"),
        ({"disorder": lambda rng, size: rng.random((*size, 2, 2))}, "real energies or Hermitian"),
        ({"disorder": lambda rng, size: np.random.random(size)}, "from its first argument"),
        ({"samples": 0}, "samples must be"),
        ({"cells": 17}, "cells must be a whole number from 1 to 16"),
        ({"samples": 1e6, "cells": 2}, "pass the limit"),
        ({"moments": 4}, "moments must be"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"model": np.eye(2)}, "Expected a chernlib model"),
        ({"model": cl.models.dirac(-3).fix({3: 0})}, "2 and 4 dimensions"),
        ({"model": cl.models.dirac6d(-5)}, "2 and 4 dimensions"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(cl.InputError, match=words):
        cl.real_space_chern(**({"model": QWZ, "size": 4, "fermi_energy": 0, "disorder": 1} | changes))


def test_a_function_without_finite_hoppings_is_refused_with_the_reason():
    with pytest.raises(cl.InputError, match="real_space_chern needs hoppings of finite range"):
        cl.real_space_chern(cl.from_function(flat, 2), 8, 0)


def test_a_basis_that_mixes_the_sites_takes_no_disorder_on_its_orbitals():
    turn = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    mixed = cl.from_function(lambda k: turn @ honeycomb.haldane(k) @ turn, 2, reciprocal=honeycomb.RECIPROCAL)
    with pytest.raises(cl.InputError, match="each mix several sites"):
        cl.real_space_chern(mixed, 12, 0, disorder=on_orbitals)
    values = [cl.real_space_chern(model, 12, 0, disorder=0).value for model in (mixed, haldane())]
    assert values[0] == pytest.approx(values[1], abs=0.02)
    assert cl.real_space_chern(mixed, 6, 0, disorder=on_cells).error > 0
