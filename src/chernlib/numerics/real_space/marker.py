"""The local Chern marker of some orbitals, each of which is one vector of a block.

With v the state on an orbital, X its displacement along each axis, u = P v and u_a = P X_a u:

    2D:  C1 = 4 pi Im <u_1 | X_2 u>
    4D:  C2 = 4 pi^2 Re( <w_12 | P w_34> + <w_13 | P w_42> + <w_14 | P w_23> ),   w_ab = X_a u_b - X_b u_a
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...arrays import Complexes, Integers, Reals
from ...kernels.block_rows import VECTORS
from .projector import Projector

Vectors = Reals  # one for each orbital: some lanes of a block, as a view (*size, orbitals, 2, lanes)
Layers = Callable[[int], Reals]  # gives such vectors layer by layer, so that they are never whole

BLOCKS_HELD = {2: 4, 4: 7}  # at once, by the dimension
FLOOR = 1e-15  # in place of 0 in a start vector. It keeps out subnormal numbers, which slow many processors
_STAGES = {2: (1, 1), 4: (1, 4, 3)}  # how many vectors of one orbital P acts on side by side
_PAIRINGS = ((0, 1), (2, 3)), ((0, 2), (3, 1)), ((0, 3), (1, 2))  # the axes of the w in each term of C2


def projections(dim: int, orbitals: int) -> int:
    """The blocks that P acts on for so many orbitals, of which there are at most VECTORS."""
    return sum(math.ceil(count / (VECTORS // orbitals)) for count in _STAGES[dim])


class _Algebra:
    """The operations on the vectors of some orbitals."""

    def __init__(self, project: Projector, cells: Integers, orbitals: Integers) -> None:
        self._project = project
        self._sample = project.sample
        self._cells = cells
        self._orbitals = orbitals
        self._size = self._sample.torus.size
        self._positions = [self._position(axis) for axis in range(len(self._size))]

    def _position(self, axis: int) -> Reals:
        """X along an axis, as a view with the shape of the vectors."""
        ways = self._sample.torus.displacements(axis, self._cells, self._orbitals)
        of_both_parts = np.stack([ways, ways], axis=2).astype(np.float32)
        later_axes = tuple(range(1, len(self._size) - axis))
        shape = *self._size, *of_both_parts.shape[1:]
        return np.broadcast_to(np.expand_dims(of_both_parts, later_axes), shape)

    def start(self, layer: int) -> Reals:
        """v."""
        vectors = np.full(self._positions[0].shape[1:], FLOOR, np.float32)
        (lanes,) = np.nonzero(self._cells[:, 0] == layer)
        vectors[*self._cells[lanes, 1:].T, self._orbitals[lanes], 0, lanes] = 1
        return vectors

    def moved(self, axis: int, vectors: Vectors, layer: int) -> Reals:
        """X_axis times the vectors."""
        return np.asarray(self._positions[axis][layer] * vectors[layer])

    def curl(self, axes: tuple[int, int], u_along: list[Vectors], layer: int) -> Reals:
        """w."""
        first, second = axes
        return self.moved(first, u_along[second], layer) - self.moved(second, u_along[first], layer)

    def projected(self, sources: Sequence[Layers]) -> Iterator[Vectors]:
        """P times each. As many of them share a block as fit in it."""
        in_a_block = VECTORS // len(self._orbitals)
        for first in range(0, len(sources), in_a_block):
            yield from self._projected_together(sources[first : first + in_a_block])

    def _projected_together(self, sources: Sequence[Layers]) -> list[Vectors]:
        count = len(self._orbitals)
        all_lanes = [slice(count * index, count * (index + 1)) for index in range(len(sources))]
        block = self._sample.new_block()

        def fill(layer: int) -> None:
            for lanes, source in zip(all_lanes, sources, strict=True):
                self._sample.on_torus(block)[layer, ..., lanes] = source(layer)

        self._project.team.each(fill, range(self._size[0]))
        product = self._sample.on_torus(self._project(block))
        return [product[..., lanes] for lanes in all_lanes]

    def overlaps(self, bras: Layers, kets: Vectors) -> Complexes:
        """<bra|ket> for each orbital, summed in double precision."""
        dot = partial(np.einsum, "rv,rv->v", dtype=float)

        def in_layer(layer: int) -> Complexes:
            bra_re, bra_im = bras(layer).reshape(-1, 2, len(self._orbitals)).swapaxes(0, 1)
            ket_re, ket_im = kets[layer].reshape(-1, 2, len(self._orbitals)).swapaxes(0, 1)
            real = dot(bra_re, ket_re) + dot(bra_im, ket_im)
            imaginary = dot(bra_re, ket_im) - dot(bra_im, ket_re)
            return np.asarray(real + 1j * imaginary)

        return np.asarray(np.sum(self._project.team.each(in_layer, range(self._size[0])), axis=0))


def _first_marker(algebra: _Algebra) -> Reals:
    (u,) = algebra.projected([algebra.start])
    (u_1,) = algebra.projected([partial(algebra.moved, 0, u)])
    return -4 * np.pi * algebra.overlaps(partial(algebra.moved, 1, u), u_1).imag


def _second_marker(algebra: _Algebra) -> Reals:
    (u,) = algebra.projected([algebra.start])
    u_along = list(algebra.projected([partial(algebra.moved, axis, u) for axis in range(4)]))
    del u
    bras = [partial(algebra.curl, axes, u_along) for axes, _ in _PAIRINGS]
    kets = algebra.projected([partial(algebra.curl, axes, u_along) for _, axes in _PAIRINGS])
    terms = list(map(algebra.overlaps, bras, kets))  # each ket is dropped before the next is made
    return np.asarray(4 * np.pi**2 * np.sum(terms, axis=0).real)


def orbital_markers(project: Projector, cells: Integers, orbitals: Integers) -> Reals:
    """The share of each orbital in the marker of its cell. `cells` has the shape (orbitals, dim)."""
    model = project.sample.torus.model
    marker = {2: _first_marker, 4: _second_marker}[model.dim]
    orientation = np.sign(np.linalg.det(model.reciprocal))
    return np.asarray(orientation * marker(_Algebra(project, cells, orbitals)))
