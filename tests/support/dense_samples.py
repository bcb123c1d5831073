"""Finite samples as dense matrices, and their markers from the formulas with commutators."""

from itertools import permutations, product

import numpy as np
from scipy.linalg import block_diag


def hamiltonian(model, size, on_site=None):
    """`on_site` has the shape (*size, bands, bands). Rows are numbered as an array (*size, bands) is."""
    n = model.bands
    cells = {cell: number for number, cell in enumerate(product(*map(range, size)))}
    h = np.zeros((len(cells), n, len(cells), n), complex)
    for cell, number in cells.items():
        for vector, matrix in model.hoppings.items():
            h[number, :, cells[tuple((np.array(cell) + vector) % size)]] += matrix
    h = h.reshape(len(cells) * n, -1)
    if on_site is not None:
        h += block_diag(*on_site.reshape(-1, n, n))
    return h


def projector(h, fermi_energy):
    energies, states = np.linalg.eigh(h)
    filled = states[:, energies < fermi_energy]
    return filled @ filled.conj().T


def marker(p, model, size, cell):
    """The sum over permutations of P [X, P] [X, P] ..., with X measured from each orbital of the cell."""
    dim, n = model.dim, model.bands
    offsets = np.zeros((n, dim)) if model.positions is None else model.positions
    places = (np.array(list(product(*map(range, size))))[:, None] + offsets).reshape(-1, dim)
    total = 0
    for row in n * np.ravel_multi_index(cell, size) + np.arange(n):
        half = np.array(size) / 2
        x = (places - places[row] + half) % size - half
        x[np.isclose(np.abs(x), half)] = 0
        for order in permutations(range(dim)):
            vector = np.eye(1, len(p), row)[0]
            for axis in reversed(order):
                vector = x[:, axis] * (p @ vector) - p @ (x[:, axis] * vector)
            total += np.linalg.det(np.eye(dim)[list(order)]) * (p[row] @ vector)
    return ({2: -2j * np.pi, 4: -2 * np.pi**2}[dim] * total).real
