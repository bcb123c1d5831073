"""The Haldane model, in Cartesian k and with orbital phases. The lattice constant is 1."""

import numpy as np

import chernlib as cl

LATTICE = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
BONDS = np.array([[1, 1], [-2, 1], [1, -2]]) / 3 @ LATTICE  # from a site to its three neighbours
LOOP = np.array([[1, 0], [-1, 1], [0, -1]]) @ LATTICE  # second neighbours, anticlockwise


def haldane(delta=0.0, t2=0.15, strain=0.0):
    """`strain` strengthens one of the three bonds, which breaks the threefold rotation."""

    def h(k):
        bond = -np.exp(1j * BONDS @ k) @ [1 + strain, 1, 1]
        mass = -delta + 2 * t2 * np.sin(LOOP @ k).sum()
        return [[mass, bond], [np.conj(bond), -mass]]

    return cl.from_function(h, dim=2, reciprocal=2 * np.pi * np.linalg.inv(LATTICE).T)
