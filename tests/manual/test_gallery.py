"""Models of the gallery, against plaquettes in plain NumPy. `make gallery` runs the studies themselves."""

import runpy

import numpy as np
import pytest
from places import ROOT

import chernlib as cl

MODELS = runpy.run_path(str(ROOT / "examples/gallery/hamiltonians.py"))


def lowest_c1(h, n):
    """By plaquettes, up to a sign that is the same for every h."""
    grid = 2 * np.pi * np.arange(n) / n
    u = np.linalg.eigh([[h(x, y) for y in grid] for x in grid])[1][..., 0]
    along, across = ((u.conj() * np.roll(u, -1, axis)).sum(axis=-1) for axis in (0, 1))
    loops = along * np.roll(across, -1, 0) * (np.roll(along, -1, 1) * across).conj()
    return round(np.angle(loops).sum() / (2 * np.pi))


def test_the_quasicrystal_has_the_square_of_its_chain_s_c1():
    sites = 2 * np.pi * 3 / 5 * np.arange(5)
    c1 = lowest_c1(lambda k, phi: MODELS["ring"](1 + 0.5 * np.cos(sites + phi), k), 100)
    result = cl.chern(cl.from_function(MODELS["pumped_chains"], 4, parameters={"p": 3, "q": 5}), 1)
    assert (result.integer, result.certified) == (c1**2, True) == (9, True)


@pytest.mark.parametrize(("name", "dim", "q", "sign"), [("two_planes", 4, 7, -1), ("three_planes", 6, 3, 1)])
@pytest.mark.long
def test_planes_with_bonds_inside_the_cell_are_proved_one_by_one(name, dim, q, sign):
    assert abs(lowest_c1(lambda x, y: MODELS["hofstadter"](x, y, q), 20)) == 1
    result = cl.chern(cl.from_function(MODELS[name], dim, parameters={"q": q}), 1)
    assert (result.integer, result.certified) == (sign, True)
    assert result.diagonalizations < 3000
