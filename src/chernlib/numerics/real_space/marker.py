"""The local Chern marker of some orbitals, each of which is one vector of a block.

With v the state on an orbital, X its displacement along each axis, u = P v and u_a = P X_a u:

    2D:  C1 = 4 pi Im <u_1 | X_2 u>
    4D:  C2 = 4 pi^2 Re( <w_12 | P w_34> + <w_13 | P w_42> + <w_14 | P w_23> ),   w_ab = X_a u_b - X_b u_a
"""

from functools import partial

import numpy as np

from ...arrays import Complexes, Integers, Reals
from ...kernels.block_rows import VECTORS
from .projector import Projector
from .sample import Block

PROJECTIONS = {2: 2, 4: 8}  # of a block, by the dimension
BLOCKS_HELD = {2: 4, 4: 7}  # at once
FLOOR = 1e-15  # in place of 0 in a start vector. It keeps out subnormal numbers, which slow many processors
_PAIRINGS = ((0, 1), (2, 3)), ((0, 2), (3, 1)), ((0, 3), (1, 2))  # the axes of the w in each term of C2


class _Starts:
    """Up to VECTORS orbitals, and the operators that belong to them."""

    def __init__(self, project: Projector, cells: Integers, orbitals: Integers) -> None:
        self._sample = project.sample
        self._cells = cells
        self._orbitals = orbitals

    def states(self) -> Block:
        """v."""
        block = self._sample.new_block()
        vectors = self._sample.on_torus(block)
        vectors[...] = FLOOR
        vectors[*self._cells.T, self._orbitals, 0, np.arange(len(self._orbitals))] = 1
        return block

    def moved(self, axis: int, block: Block) -> Block:
        """X_axis times a block."""
        torus = self._sample.torus
        ways = torus.displacements(axis, self._cells, self._orbitals)
        factors = np.zeros((*ways.shape[:2], 2, VECTORS), np.float32)
        factors[..., : len(self._orbitals)] = ways[:, :, None]
        later_axes = tuple(range(1, len(torus.size) - axis))
        product = self._sample.new_block()
        on_torus = self._sample.on_torus
        np.multiply(on_torus(block), np.expand_dims(factors, later_axes), out=on_torus(product))
        return product

    def curl(self, axes: tuple[int, int], blocks: list[Block]) -> Block:
        """w."""
        first, second = axes
        difference = self.moved(first, blocks[second])
        difference -= self.moved(second, blocks[first])
        return difference


def _overlaps(bra: Block, ket: Block) -> Complexes:
    """<bra|ket> for each vector, summed in double precision."""
    bra_re, bra_im = bra.reshape(-1, 2, VECTORS).swapaxes(0, 1)
    ket_re, ket_im = ket.reshape(-1, 2, VECTORS).swapaxes(0, 1)
    dot = partial(np.einsum, "rv,rv->v", dtype=float)
    real = dot(bra_re, ket_re) + dot(bra_im, ket_im)
    imaginary = dot(bra_re, ket_im) - dot(bra_im, ket_re)
    return np.asarray(real + 1j * imaginary)


def _first_marker(project: Projector, starts: _Starts) -> Reals:
    u = project(starts.states())
    u_1 = project(starts.moved(0, u))
    return 4 * np.pi * _overlaps(u_1, starts.moved(1, u)).imag


def _second_marker(project: Projector, starts: _Starts) -> Reals:
    u = project(starts.states())
    u_along = [project(starts.moved(axis, u)) for axis in range(4)]
    del u
    total = np.zeros(VECTORS)
    for bra_axes, ket_axes in _PAIRINGS:
        ket = project(starts.curl(ket_axes, u_along))
        total += _overlaps(starts.curl(bra_axes, u_along), ket).real
        del ket
    return 4 * np.pi**2 * total


def orbital_markers(project: Projector, cells: Integers, orbitals: Integers) -> Reals:
    """The share of each orbital in the marker of its cell. `cells` has the shape (orbitals, dim)."""
    model = project.sample.torus.model
    marker = {2: _first_marker, 4: _second_marker}[model.dim]
    orientation = np.sign(np.linalg.det(model.reciprocal))
    return np.asarray(orientation * marker(project, _Starts(project, cells, orbitals))[: len(orbitals)])
