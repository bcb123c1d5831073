"""The states on one face of a slab add up to the Chern number of the bulk.

The signs follow from a Dirac point with the mass M > 0 inside the slab. A state exp(-M x) on the lower face
of the last axis has i Gamma_0 Gamma_last = -1.

In 2D that is sigma_x = -1 for H = sin kx sigma_x + sin ky sigma_y + M sigma_z. It runs along -kx, and C1 = 1.

In 4D, Gamma_0 ... Gamma_4 = -1 gives Gamma_1 Gamma_2 Gamma_3 = -i on that face. So the cone is -k.sigma, its
lower band has C1 = -1 on a sphere, and C2 = -1.

The upper face has the opposite. Each step of the open axis towards the first also changes the sign.
"""

import re
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pytest
from honeycomb import RECIPROCAL, haldane
from places import ROOT
from zoo import dirac_c2, qwz

import chernlib as cl

BIAS = 0.4  # of the faces, within the bulk gap of +-1
RADIUS = 0.2


def cones_of(slab):
    """The points of a grid at which there are states in the middle of the bulk gap."""
    grid = np.array(list(product(np.arange(6) * np.pi / 3, repeat=3)))
    return grid[np.abs(slab.energies(grid)).min(axis=1) < RADIUS]


@pytest.mark.parametrize(("m", "axis", "count"), [(-3, 3, 1), (-1, 3, 3), (1, 0, 3), (-5, 3, 0)])
def test_the_weyl_cones_on_a_face_add_up_to_c2(m, axis, count):
    model = cl.models.dirac(m)
    c2 = cl.chern(model, 2, tol=0.1).integer
    slab = model.slab(axis, cells=4)
    cones = cones_of(slab)
    assert (c2, len(cones)) == (dirac_c2(m), count)

    # The bias moves the cones of the lower face down and those of the upper face up, by a band each.
    hoppings = slab.hoppings
    hoppings[0, 0, 0] = hoppings[0, 0, 0] + BIAS * np.diag(slab.faces)
    spheres = [cl.on_sphere(cl.TightBinding(hoppings), cone, RADIUS) for cone in cones]
    for face in -1, 1:
        occupied = slab.bands // 2 + face
        charges = [cl.chern(sphere, occupied, tol=0.1, certify=False).integer for sphere in spheres]
        assert sum(charges) == face * (-1) ** axis * c2


def net_crossings(ribbon, energy):
    """For the lower and the upper edge: the states that rise through the energy, less those that fall."""
    k = (np.arange(121) + 0.37)[:, None] / 120 * ribbon.reciprocal
    levels, states = np.linalg.eigh(ribbon.hamiltonian(k))
    sides = np.rint(np.einsum("o,kob->kb", ribbon.faces, np.abs(states) ** 2))[:-1]
    crossings = np.diff((levels > energy).astype(int), axis=0)
    assert sides[crossings != 0].all()
    return [crossings[sides == face].sum() for face in (-1, 1)]


def second_neighbours():
    """The mass and both sines wind twice."""
    hoppings = {(2 * x, y): matrix for (x, y), matrix in qwz(1).items()}
    hoppings[1, 0] = hoppings[-1, 0] = 0.02 * np.eye(2)
    return cl.TightBinding(hoppings)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda: cl.TightBinding(qwz(-1)), 1),
        (lambda: cl.TightBinding(qwz(3)), 0),
        (second_neighbours, -2),
        (lambda: cl.from_function(haldane, 2, reciprocal=RECIPROCAL), 1),
        (lambda: cl.TightBinding(qwz(1)).supercell([[1, 1], [-1, 1]]), -1),
    ],
)
def test_the_chiral_states_on_an_edge_add_up_to_c1(build, expected, axis):
    model = build()
    c1 = cl.chern(model, model.bands // 2, tol=0.1).integer
    assert c1 == expected
    lower = (-1) ** axis * c1
    assert net_crossings(model.slab(axis, cells=16), energy=0.2) == [lower, -lower]


def test_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    page = (ROOT / "docs/boundaries.md").read_text()
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    plt.close("all")
    assert (tmp_path / "faces.png").exists()
