"""Put your Hamiltonian here. Its arguments after k are the parameters that a study can sweep."""

import numpy as np

s0, sx, sy, sz = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
gamma = np.array([np.kron(sx, s0), np.kron(sy, s0), np.kron(sz, sx), np.kron(sz, sy), np.kron(sz, sz)])


def hamiltonian(k, m):
    return np.tensordot([m + np.cos(k).sum(), *np.sin(k)], gamma, 1)
