"""The cells of a crystal that make up a supercell or a slab, and where each hop from them ends.

Both have the orbitals of each cell in turn: orbital i of cell c has the number c * bands + i.
"""

import math
from collections import defaultdict
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError, whole_number
from ..limits import MAX_BANDS
from .geometry import Geometry, face_frame
from .hopping_loops import lattice_basis, triangular_basis
from .hoppings import Vector
from .scales import SAME
from .zone import dual


class Hops(NamedTuple):
    """The hops that start in one of the cells.

    terms : the number of each among the lattice vectors of the crystal.
    ends : the cell in which it ends.
    vectors : its lattice vector in the supercell or the slab.
    """

    terms: Integers
    ends: Integers
    vectors: Integers


class Tiling(Protocol):
    """cells : their lattice vectors in the crystal, (count, dim)."""

    cells: Integers

    def hops_from(self, start: int, vectors: Integers) -> Hops:
        """Along these lattice vectors of the crystal."""

    def reciprocal(self, of_crystal: Reals) -> Reals:
        """The periods of H."""

    def geometry(self, lattice: Reals, sites: Reals) -> Geometry:
        """From the crystal's lattice, and the positions of all orbitals in units of its vectors."""


class Supercell:
    """matrix : its lattice vectors as rows, in units of those of the crystal."""

    def __init__(self, repeats: object, dim: int, bands: int) -> None:
        self.matrix = _checked_matrix(repeats, dim)
        self._inverse = np.linalg.inv(self.matrix)
        # The box with the diagonal of this basis as its sides holds one copy of each cell.
        self._triangular = triangular_basis(self.matrix)
        self._sides = self._triangular.diagonal().tolist()
        _check_bands("supercell", math.prod(self._sides), bands)
        box = np.indices(self._sides).reshape(dim, -1).T
        self.cells = box - self._supercell_of(box) @ self.matrix

    def _supercell_of(self, cells: Integers) -> Integers:
        return np.asarray(np.floor(cells @ self._inverse + SAME), int)

    def _number_of(self, cells: Integers) -> Integers:
        """That of the copy of each in `self.cells`."""
        for axis, row in enumerate(self._triangular):
            cells = cells - np.outer(cells[:, axis] // row[axis], row)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self._sides))

    def hops_from(self, start: int, vectors: Integers) -> Hops:
        reached = self.cells[start] + vectors
        return Hops(np.arange(len(vectors)), self._number_of(reached), self._supercell_of(reached))

    def reciprocal(self, of_crystal: Reals) -> Reals:
        """A k that is the phase across a cell becomes that across the supercell. Any other k stays."""
        if np.allclose(of_crystal, 2 * np.pi * np.eye(len(of_crystal)), rtol=0, atol=SAME):
            return of_crystal
        return np.asarray(self._inverse.T @ of_crystal)

    def geometry(self, lattice: Reals, sites: Reals) -> Geometry:
        return Geometry(lattice=self.matrix @ lattice, positions=sites @ self._inverse)


class Slab:
    """axis : the lattice vector along which it ends. free : the others."""

    def __init__(self, axis: object, cells: object, dim: int, bands: int) -> None:
        if dim == 1:
            raise InputError(
                "A slab must leave an axis of k, and this model has only one. For an open chain, give the "
                "model a second axis, such as the parameter of a pump."
            )
        self.axis = whole_number("The axis of a slab (counted from 0)", axis, 0, dim - 1)
        self.free = [other for other in range(dim) if other != self.axis]
        count = whole_number("The number of cells in a slab", cells, 1)
        _check_bands("slab", count, bands)
        self.cells = np.zeros((count, dim), int)
        self.cells[:, self.axis] = np.arange(count)

    def hops_from(self, start: int, vectors: Integers) -> Hops:
        ends = start + vectors[:, self.axis]
        terms = np.flatnonzero((ends >= 0) & (ends < len(self.cells)))
        return Hops(terms, ends[terms], vectors[terms][:, self.free])

    def reciprocal(self, of_crystal: Reals) -> Reals:
        """k is the part of the crystal's k that lies in the face."""
        along_face = dual(of_crystal)[self.free]
        return np.asarray(of_crystal[self.free] @ face_frame(along_face).T)

    def geometry(self, lattice: Reals, sites: Reals) -> Geometry:
        """The orbitals are projected onto the face."""
        in_face = lattice @ face_frame(lattice[self.free]).T
        face_lattice = in_face[self.free]
        return Geometry(lattice=face_lattice, positions=sites @ in_face @ np.linalg.inv(face_lattice))


def joined_cells(tiling: Tiling, vectors: Integers) -> dict[tuple[Vector, int], Reals]:
    """For each new lattice vector and each term of the crystal, a matrix with 1 where it joins two cells."""
    count = len(tiling.cells)
    joined: dict[tuple[Vector, int], Reals] = defaultdict(lambda: np.zeros((count, count)))
    for start in range(count):
        hops = tiling.hops_from(start, vectors)
        for term, end, vector in zip(hops.terms.tolist(), hops.ends, hops.vectors.tolist(), strict=True):
            joined[tuple(vector), term][start, end] = 1
    return joined


def _check_bands(name: str, cells: int, bands: int) -> None:
    if cells * bands > MAX_BANDS:
        raise InputError(
            f"A {name} of {cells:,} cells has {cells * bands:,} bands; the limit is {MAX_BANDS}. "
            f"With this model it can have {MAX_BANDS // bands} cells."
        )


def _checked_matrix(repeats: object, dim: int) -> Integers:
    """From a count for each axis, or from a matrix of whole numbers."""
    try:
        entries = np.array(repeats, dtype=object)
    except ValueError:  # rows of different shapes
        entries = np.array(None)
    if entries.shape == (dim,):
        return np.diag([whole_number("Each count in supercell", count, 1, MAX_BANDS) for count in entries])
    if entries.shape != (dim, dim):
        raise InputError(
            f"supercell takes a count of cells for each of the model's {dim} axes, such as {[2] * dim}, or a "
            f"{dim} x {dim} matrix of whole numbers, not {repeats!r}."
        )

    name = "Each element of the matrix in supercell"
    matrix = np.array(
        [[whole_number(name, entry, -MAX_BANDS, MAX_BANDS) for entry in row] for row in entries]
    )
    if len(lattice_basis(matrix)) < dim:
        raise InputError("The rows of the matrix in supercell must be linearly independent vectors.")
    if np.linalg.det(matrix) < 0:
        raise InputError(
            "The matrix in supercell has a negative determinant, which would reverse the orientation. "
            "Swap two rows, or negate one."
        )
    return matrix
