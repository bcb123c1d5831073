"""A 4D Dirac model whose hopping along the fourth axis differs from the other three."""

import numpy as np

S0 = np.eye(2)
SX = np.array([[0, 1], [1, 0]])
SY = np.array([[0, -1j], [1j, 0]])
SZ = np.array([[1, 0], [0, -1]])
GAMMA = np.array([np.kron(SX, S0), np.kron(SY, S0), np.kron(SZ, SX), np.kron(SZ, SY), np.kron(SZ, SZ)])


def hamiltonian(k, m, t):
    mass = m + np.cos(k[:3]).sum() + t * np.cos(k[3])
    return np.tensordot([mass, *np.sin(k)], GAMMA, 1)
