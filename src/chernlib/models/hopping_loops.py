"""The lattice that the closed loops of hoppings span, which gives the model's primitive cell.

If it is smaller than the lattice of all R, each orbital can be moved to a site of it. H then repeats in
a smaller zone, up to orbital phases, and the period that the model came with covers that zone several times.
"""

import math
from itertools import permutations

import numpy as np

from ..arrays import Complexes, Flags, Integers

POLAR_ANGLES = "If k holds polar angles, write H in Cartesian coordinates and use on_sphere."
BATCH_ELEMENTS = 50_000  # of the hopping matrices, whose loops are added at once


def shortened(basis: np.ndarray) -> np.ndarray:
    """Rows that span the same lattice, none of which can be shortened by a multiple of another."""
    basis = basis.copy()
    changed = True
    while changed:
        changed = False
        for i, j in permutations(range(len(basis)), 2):
            ratio = basis[i] @ basis[j] / (basis[j] @ basis[j])
            if abs(ratio) > 0.5 + 1e-9:
                basis[i] = basis[i] - round(ratio) * basis[j]
                changed = True
    return basis


def lattice_basis(vectors: Integers) -> Integers:
    """A basis of short vectors for the lattice that the rows span."""
    return shortened(_echelon_basis(vectors))


def triangular_basis(vectors: Integers) -> Integers:
    """The upper triangular basis with a positive diagonal and the least other elements.

    The rows must span every direction. It is diagonal if the lattice has a basis along the axes.
    """
    basis = _echelon_basis(vectors)
    basis *= np.sign(basis.diagonal())[:, None]
    for axis in range(1, len(basis)):
        multiples = np.rint(basis[:axis, axis] / basis[axis, axis]).astype(int)
        basis[:axis] -= np.outer(multiples, basis[axis])
    return basis


def _echelon_basis(vectors: Integers) -> Integers:
    """A basis of the lattice that the rows span, by Euclid's algorithm on one column after the other."""
    rows = np.array(vectors, dtype=np.int64)
    dim = rows.shape[1]
    basis = []
    for axis in range(dim):
        while rows[:, axis].any():
            nonzero = np.flatnonzero(rows[:, axis])
            smallest = nonzero[np.abs(rows[nonzero, axis]).argmin()]
            pivot = rows[smallest].copy()
            rows = rows - rows[:, axis, None] // pivot[axis] * pivot
            if rows[:, axis].any():
                rows = np.vstack([rows[rows.any(axis=1)], pivot])
            else:
                basis.append(pivot)
    return np.array(basis, dtype=np.int64).reshape(-1, dim)


def cells_on_spanning_tree(vectors: Integers, is_bond: Flags) -> Integers:
    """For each orbital, the cell in which a spanning tree of hops reaches it: (orbitals, dim)."""
    size = is_bond.shape[1]
    is_linked = np.asarray(is_bond.any(axis=0))
    cells = np.zeros((size, vectors.shape[1]), np.int64)
    is_placed = np.zeros(size, bool)
    for root in range(size):
        if is_placed[root]:
            continue
        is_placed[root] = True
        queue = [root]
        for orbital in queue:
            neighbours = np.flatnonzero(is_linked[orbital] & ~is_placed)
            first_hops = is_bond[:, orbital, neighbours].argmax(axis=0)
            cells[neighbours] = cells[orbital] + vectors[first_hops]
            is_placed[neighbours] = True
            queue += neighbours.tolist()
    return cells


def loop_lattice(vectors: Integers, matrices: Complexes) -> Integers:
    """A basis of the total displacements of all paths of hops that return to their orbital."""
    is_bond = matrices != 0
    cells = cells_on_spanning_tree(vectors, is_bond)
    basis: Integers = np.zeros((0, vectors.shape[1]), np.int64)
    shortest_first = np.argsort(np.abs(vectors).sum(axis=1), kind="stable")
    for batch in np.array_split(shortest_first, math.ceil(is_bond.size / BATCH_ELEMENTS)):
        term, start, end = np.nonzero(is_bond[batch])
        loops = vectors[batch][term] + cells[start] - cells[end]  # each hop, closed through the tree
        basis = lattice_basis(np.vstack([basis, loops]))
        if cover_count(basis) == 1:  # short hops usually settle it
            break
    return basis


def cover_count(loops: Integers) -> int:
    """How many times the period covers the true zone; 0 if H ignores some direction."""
    rank, dim = loops.shape
    if rank < dim:
        return 0
    return round(abs(np.linalg.det(loops)))
