"""The Chern insulator of Qi, Wu and Zhang, in a cell of several sites with random energies."""

import numpy as np

import chernlib as cl

SX = np.array([[0, 1], [1, 0]])
SY = np.array([[0, -1j], [1j, 0]])
SZ = np.array([[1, 0], [0, -1]])


def disordered(m, W, sample, size=3):
    """Each of the size^2 sites has an energy within +-W/2. `sample` seeds them."""
    same = np.eye(size)
    inside = np.eye(size, k=1)  # to the next site along an axis
    across = np.eye(size, k=1 - size)  # from the last site to the next cell
    along_x = (SZ - 1j * SX) / 2
    along_y = (SZ - 1j * SY) / 2

    bonds = np.kron(np.kron(inside, same), along_x) + np.kron(np.kron(same, inside), along_y)
    energies = W * np.random.default_rng(sample).uniform(-0.5, 0.5, size**2)
    on_site = m * np.kron(np.eye(size**2), SZ) + np.diag(energies.repeat(2))
    to_x = np.kron(np.kron(across, same), along_x)
    to_y = np.kron(np.kron(same, across), along_y)
    hoppings = {
        (0, 0): on_site + bonds + bonds.conj().T,
        (1, 0): to_x,
        (-1, 0): to_x.conj().T,
        (0, 1): to_y,
        (0, -1): to_y.conj().T,
    }
    return cl.TightBinding(hoppings)
