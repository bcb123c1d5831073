"""Supercells and slabs, against folded bands, a crystal written out site by site, and PythTB."""

import pickle
import tracemalloc
from importlib.metadata import version

import numpy as np
import pytest
from honeycomb import LATTICE, RECIPROCAL, haldane
from zoo import qwz, random_hoppings

import chernlib as cl
from chernlib.experiments.config.model_spec import FamilySpec
from chernlib.models.functions.deferral import deferring, pending_call

DIRAC = cl.models.dirac(-3)
SKEW = [[2, 1, 0], [-1, 1, 0], [0, 1, 1]]


def crystal(rng, **options):
    """Two orbitals in an oblique cell, with hoppings up to three cells long."""
    hoppings = {}
    for vector in (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (3, -1, 0), (-1, 2, 3):
        matrix = rng.normal(size=(2, 2, 2)) @ [1, 1j]
        hoppings[vector] = matrix
        back = tuple(-step for step in vector)
        hoppings[back] = hoppings.get(back, 0) + matrix.conj().T
    lattice = np.eye(3) + 0.6 * rng.random((3, 3))
    return cl.TightBinding(hoppings, lattice=lattice, positions=rng.random((2, 3)), **options)


def bonds(model):
    """The Cartesian displacement and the amplitude of every hop, in a fixed order."""
    terms, starts, ends = np.nonzero(model.matrices)
    hops = (model.vectors[terms] + model.positions[ends] - model.positions[starts]) @ model.lattice
    amplitudes = model.matrices[terms, starts, ends]
    order = np.lexsort([amplitudes.imag, amplitudes.real])
    return hops[order], amplitudes[order]


@pytest.mark.parametrize("repeats", [[2, 1, 3], SKEW])
def test_a_supercell_has_the_folded_bands_and_the_same_bonds(repeats, rng):
    model = crystal(rng)
    matrix = np.diag(repeats) if np.ndim(repeats) == 1 else np.array(repeats)
    count = round(np.linalg.det(matrix))
    supercell = model.supercell(repeats)

    turns = np.indices((count,) * 3).reshape(3, -1).T @ np.linalg.inv(matrix).T
    shifts = 2 * np.pi * np.unique(np.rint(turns * count) % count, axis=0) / count
    k = rng.normal(size=3)
    assert supercell.energies(matrix @ k) == pytest.approx(np.sort(model.energies(k + shifts), axis=None))
    assert bonds(supercell)[0] == pytest.approx(bonds(model)[0].repeat(count, axis=0))


def test_a_k_with_its_own_unit_keeps_its_meaning(rng):
    model = crystal(rng, reciprocal=np.eye(3) + rng.random((3, 3)))
    k = rng.normal(size=3)
    levels = model.supercell(SKEW).energies(k)
    assert np.abs(levels[:, None] - model.energies(k)).min(axis=0) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("cells", [1, 2, 5])
@pytest.mark.parametrize("axis", range(3))
def test_a_slab_is_a_block_of_the_infinite_stack(axis, cells, rng):
    model = crystal(rng)
    k = rng.normal(size=2)
    across = 2 * np.pi * np.arange(16) / 16
    h = model.hamiltonian([np.insert(k, axis, each) for each in across])
    layers = np.fft.fft(h, axis=0) / 16
    expected = np.block([[layers[end - start] for end in range(cells)] for start in range(cells)])
    assert model.slab(axis, cells).hamiltonian(k) == pytest.approx(expected)


@pytest.mark.parametrize("axis", range(3))
def test_the_geometry_of_a_slab_is_the_projection_on_its_face(axis, rng):
    plain = crystal(rng)
    reciprocal = 2 * np.pi * np.linalg.inv(plain.lattice).T
    model = cl.TightBinding(
        plain.hoppings, lattice=plain.lattice, positions=plain.positions, reciprocal=reciprocal
    )
    slab = model.slab(axis, 3)
    face = np.delete(model.lattice, axis, axis=0)
    frame = np.linalg.solve(slab.lattice, face)
    assert frame @ frame.T == pytest.approx(np.eye(2))

    sites = np.vstack([model.positions + cell * np.eye(3)[axis] for cell in range(3)]) @ model.lattice
    assert slab.positions @ slab.lattice == pytest.approx(sites @ frame.T)
    k = rng.normal(size=3)
    assert slab.hamiltonian(frame @ k) == pytest.approx(plain.slab(axis, 3).hamiltonian(face @ k))


def test_a_face_normal_to_a_cartesian_axis_keeps_the_other_components_of_k():
    ribbon = cl.from_function(haldane, 2, reciprocal=RECIPROCAL[::-1]).slab(0, 3)
    assert ribbon.lattice == pytest.approx(LATTICE[:1, :1])
    assert ribbon.reciprocal == pytest.approx(np.array([[2 * np.pi]]))


def test_the_same_bands_as_pythtb(rng):
    pythtb = pytest.importorskip("pythtb")
    is_version_2 = not version("pythtb").startswith("1.")
    lattice = np.eye(3) + 0.2 * rng.random((3, 3))
    orbitals = rng.random((2, 3))
    if is_version_2:
        theirs = pythtb.TBModel(pythtb.Lattice(lattice, orbitals, [0, 1, 2]))
    else:
        theirs = pythtb.tb_model(3, 3, lattice, orbitals)
    for i, j, vector in (
        (0, 1, [0, 0, 0]),
        (0, 1, [1, 0, -1]),
        (1, 1, [0, 1, 2]),
        (0, 0, [1, 1, 0]),
        (0, 0, [0, 1, 0]),
    ):
        theirs.set_hop(complex(*rng.normal(size=2)), i, j, vector)
    ours = cl.from_pythtb(theirs)

    for our, their in (
        (ours.supercell(SKEW), theirs.make_supercell(SKEW)),
        (ours.slab(2, 4), theirs.cut_piece(4, 2)),
    ):
        k = rng.random(our.dim)
        expected = their.solve_ham([k]) if is_version_2 else their.solve_one(k)
        assert our.energies(2 * np.pi * k) == pytest.approx(np.ravel(expected))


def test_the_quantum_metric_of_a_supercell_is_that_of_the_crystal():
    model = cl.from_function(haldane, 2, reciprocal=RECIPROCAL)
    folded = cl.quantum_metric(model.supercell([[1, 1], [-1, 2]]), 3, tol=1e-6)
    assert folded.value == pytest.approx(cl.quantum_metric(model, 1, tol=1e-6).value, abs=1e-5)


def test_a_slab_of_chern_layers_has_the_sum_of_their_chern_numbers():
    hoppings = {(*vector, 0): matrix for vector, matrix in qwz(1).items()}
    hoppings[0, 0, 1] = hoppings[0, 0, -1] = 0.1 * np.eye(2)
    assert cl.chern(cl.TightBinding(hoppings).slab(2, 3), 3, tol=0.1).integer == -3


def test_a_model_without_geometry_gets_the_unit_lattice():
    supercell = cl.TightBinding(qwz(1)).supercell([2, 1])
    assert supercell.lattice.tolist() == [[2, 0], [0, 1]]
    assert supercell.positions.tolist() == [[0, 0], [0, 0], [0.5, 0], [0.5, 0]]


def test_slabs_and_supercells_of_each_other(rng):
    model = cl.TightBinding(random_hoppings(rng, 2, dim=3))
    k = rng.normal(size=2)
    assert model.slab(2, 3).supercell([2, 1]).energies(k) == pytest.approx(
        model.supercell([2, 1, 3]).slab(2, 1).energies(k)
    )
    assert model.slab(2, 3).slab(0, 4).energies(k[:1]) == pytest.approx(
        model.slab(0, 4).slab(1, 3).energies(k[:1])
    )


def test_what_is_known_of_a_fit_carries_over():
    fit = cl.from_function(lambda k: np.round(haldane(k), 7), 2, reciprocal=RECIPROCAL, read=False)
    fit.scope = "Only here."
    assert fit.mismatch > 1e-8
    for part in fit.supercell([2, 1]), fit.slab(0, 3):
        assert (part.source, part.scope) == ("samples", "Only here.")
        assert (part.mismatch, part.noise) == (fit.mismatch, fit.noise)


def test_the_faces_follow_a_slab_into_its_parts():
    slab = DIRAC.slab(3, 5)
    assert slab.faces.tolist() == np.repeat([-1, -1, 0, 1, 1], 4).tolist()
    assert DIRAC.supercell([1, 1, 1, 5]).slab(3, 1).faces.tolist() == slab.faces.tolist()
    assert DIRAC.slab(3, 1).faces is None
    assert DIRAC.supercell([2, 1, 1, 1]).faces is None
    assert pickle.loads(pickle.dumps(slab)).faces.tolist() == slab.faces.tolist()
    assert slab.supercell([2, 1, 1]).faces.tolist() == 2 * slab.faces.tolist()

    # At k = 0 the zero modes lie in the outermost cells. Gamma_2 Gamma_3 commutes with H on this line.
    line = slab.fix({1: 0, 2: 0})
    sector = line.sector(np.kron(np.eye(10), np.diag([1, -1])), 1)
    zero_modes = np.linalg.eigh(sector.hamiltonian([0.01])).eigenvectors[:, 4:6]
    assert np.sort(sector.faces @ np.abs(zero_modes) ** 2) == pytest.approx([-1, 1])


def test_a_sector_that_exchanges_the_faces_has_none():
    hop = [[1.0]]
    square = cl.TightBinding({(1, 0): hop, (-1, 0): hop, (0, 1): hop, (0, -1): hop})
    even = square.slab(1, 6).sector(np.eye(6)[::-1], 1)
    assert even.faces is None
    assert even.positions.shape == (3, 1)


@pytest.mark.parametrize(
    "family",
    [
        lambda m: cl.models.dirac(m).supercell([[1, 1, 0, 0], [-1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),
        lambda m: cl.models.dirac(m).slab(axis=1, cells=3).slab(0, 2),
        lambda m: cl.TightBinding(qwz(m), reciprocal=RECIPROCAL).supercell([2, 1]).slab(0, 3),
        lambda m: DIRAC.slab(3, 3).fix({0: m}),
    ],
)
def test_a_family_is_read_through_them(family, rng):
    model = family(-2.3)
    formula = FamilySpec(family).formula({}, {"m": (-3, -2)}, model)
    assert not isinstance(formula, str), formula
    k = rng.normal(size=model.dim)
    assert formula(np.append(k, -2.3)[None])[0] == pytest.approx(model.hamiltonian(k))


def test_the_phases_of_a_supercell_of_a_function_are_estimates():
    def family(shift):
        return cl.from_function(
            lambda k: np.array(haldane(k)) + shift * np.diag([1, -1]), 2, reciprocal=RECIPROCAL
        ).supercell([2, 1])

    table = cl.phases(family, {"shift": (0, 1)}, 2, progress=False)
    assert table["upper"].iloc[0] == pytest.approx(0.45 * np.sqrt(3) - 0.1, abs=1e-4)
    assert table["integer"].abs().tolist() == [1, 0]
    assert not table["certified"].any()
    assert "read only of a TightBinding" in table["message"].iloc[0]


def test_they_are_deferred_with_the_function():
    repeats = [2, 1]
    with deferring():
        built = cl.from_function(haldane, 2, reciprocal=RECIPROCAL).supercell(repeats).slab(axis=1, cells=3)
    repeats[0] = 5
    assert [step.method for step in pending_call(built).steps] == ["supercell", "slab"]
    assert built.bands == 12


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DIRAC.supercell(2), "for each of the model's 4 axes"),
        (lambda: DIRAC.supercell([[1, 1], [1]]), "4 x 4 matrix"),
        (lambda: DIRAC.supercell([2, 2, 0, 1]), "whole number from 1"),
        (lambda: DIRAC.supercell(np.eye(4) * 1.5), "element of the matrix"),
        (lambda: DIRAC.supercell(np.ones((4, 4))), "linearly independent"),
        (lambda: DIRAC.supercell(np.eye(4)[[1, 0, 2, 3]]), "negative determinant"),
        (lambda: DIRAC.supercell(np.eye(4) + 40 * np.eye(4, k=1)), "range of 64000 cells"),
        (lambda: DIRAC.supercell([2000] * 4), "can have 500 cells"),
        (lambda: DIRAC.slab(4, 10), "from 0 to 3"),
        (lambda: DIRAC.slab(3, 2.5), "number of cells"),
        (lambda: DIRAC.slab(3, 10**12), "can have 500 cells"),
        (lambda: DIRAC.fix({0: 0, 1: 0, 2: 0}).slab(0, 5), "must leave an axis"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cl.InputError, match=message):
        call()


def test_too_many_large_hoppings_are_refused_before_they_are_made():
    model = cl.TightBinding.unchecked({(x, y): np.ones((1, 1)) for x in range(-20, 21) for y in (-1, 0, 1)})
    tracemalloc.start()
    with pytest.raises(cl.InputError, match="limit of 2 GiB"):
        model.slab(1, 2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20
