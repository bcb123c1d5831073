"""A clean model on a torus of cells."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Flags, Integers, Reals
from ...kernels.block_rows import ROW
from ...kernels.chebyshev import GROUP, Operator, Terms
from ...models import TightBinding
from ...models.finite_hoppings import positions_of
from ...models.hoppings import as_hoppings
from .disorder import Potential, Size
from .team import ALONE, Team

NEGLIGIBLE = 1e-15  # of the energy scale. Smaller terms are far below the rounding of single precision
HALFWAY = 1e-6  # cells: so near to half the side counts as that
CLOSED = 1e-9  # of the energy scale: a level that near lies at the Fermi energy
MOMENTA_AT_ONCE = 2**14


class CleanLevels(NamedTuple):
    """What the eigenvalues of H(k) at the momenta of a torus say. They are its whole spectrum.

    nearest_k : of the level that is nearest to the Fermi energy.
    is_crossed : whether some band has levels on both sides of the Fermi energy.
    """

    lowest: float
    highest: float
    nearest_k: Reals
    is_crossed: bool


def scaled_matrices(model: TightBinding) -> Complexes:
    """The hoppings, in the units of this folder."""
    matrices = model.matrices.copy()
    matrices[~model.vectors.any(axis=1)] -= model.constant * np.eye(model.bands)
    return matrices / model.energy_scale


def fastest_velocities(model: TightBinding) -> Reals:
    """Along each axis, a bound on the group velocity: in cells, times the energy scale."""
    positions = positions_of(model)
    velocities = np.zeros(model.dim)
    for vector, matrix in zip(model.vectors, np.abs(scaled_matrices(model)), strict=True):
        for axis in range(model.dim):
            lengths = np.abs(vector[axis] + positions[:, axis] - positions[:, axis, None])
            velocities[axis] += (lengths * matrix).sum(axis=1).max()
    return velocities


def _terms(is_present: Flags) -> tuple[Terms, Integers]:
    """For an array (rows, 2, columns, picks), and the flat index in it of each term."""
    rows, parts, columns, picks = np.nonzero(is_present)
    starts = np.searchsorted(2 * rows + parts, np.arange(2 * len(is_present) + 1))
    terms = Terms(starts.astype(np.uint64), ROW * columns, (GROUP * picks).astype(np.uint64))
    return terms, np.flatnonzero(is_present)


class Torus:
    """The cells are numbered with the last axis varying fastest. Empty cells fill up the last group."""

    def __init__(self, model: TightBinding, size: Size) -> None:
        self.model = model
        self.size = size
        self.cells = math.prod(size)
        self.groups = math.ceil(self.cells / GROUP)

    @cached_property
    def scaled_model(self) -> TightBinding:
        """In the units of this folder, with the period 2 pi in each component of k."""
        return TightBinding.unchecked(as_hoppings(self.model.vectors, scaled_matrices(self.model)))

    def clean_levels(self, fermi_energy: float, team: Team = ALONE) -> CleanLevels:
        """It takes one diagonalisation for each cell."""

        def momenta(numbers: Integers) -> Reals:
            return np.asarray(2 * np.pi * np.column_stack(np.unravel_index(numbers, self.size)) / self.size)

        model = self.scaled_model
        chunks = np.array_split(np.arange(self.cells), math.ceil(self.cells / MOMENTA_AT_ONCE))
        energies = np.concatenate(team.each(lambda chunk: model.energies(momenta(chunk)), chunks))
        distances = np.abs(energies - fermi_energy).min(axis=1)
        reaches_below = energies.min(axis=0) < fermi_energy - CLOSED
        reaches_above = energies.max(axis=0) > fermi_energy + CLOSED
        return CleanLevels(
            lowest=float(energies.min()),
            highest=float(energies.max()),
            nearest_k=momenta(distances.argmin(keepdims=True))[0],
            is_crossed=bool((reaches_below & reaches_above).any()),
        )

    def displacements(self, axis: int, cells: Integers, orbitals: Integers) -> Reals:
        """The shortest way along an axis to every orbital, from each of these: (side, orbitals, starts).

        It is 0 halfway round the torus, where neither way is shorter.
        """
        side = self.size[axis]
        positions = positions_of(self.model)[:, axis]
        ends = np.arange(side)[:, None] + positions
        starts = cells[:, axis] + positions[orbitals]
        ways = ends[:, :, None] - starts
        ways -= side * np.rint(ways / side)
        return np.where(np.abs(ways) < side / 2 - HALFWAY, ways, 0)

    def operator(self, potential: Potential) -> Operator:
        """H with this disorder."""
        patterns = potential.values.shape[-1]
        pattern_of = potential.pattern_of.swapaxes(0, 1)
        terms, places = _terms(pattern_of[..., None] >= 0)
        picks = GROUP * pattern_of.ravel()[places]

        values = np.zeros((GROUP * self.groups, patterns), np.float32)
        values[: self.cells] = potential.values.reshape(self.cells, patterns)
        values[np.abs(values) < NEGLIGIBLE] = 0
        by_group = values.reshape(self.groups, GROUP, patterns).swapaxes(1, 2)

        hoppings, amplitudes = self._hoppings
        vectors = self.model.vectors
        is_distant = vectors.any(axis=1) & (vectors[:, -1] == 0)
        return Operator(
            hoppings=hoppings,
            amplitudes=amplitudes,
            neighbours=self._neighbours,
            distant=(GROUP * np.flatnonzero(is_distant)).astype(np.uint64),
            disorder=terms._replace(picks=picks.astype(np.uint64)),
            random_values=np.ascontiguousarray(by_group.reshape(self.groups, GROUP * patterns)),
        )

    @cached_property
    def _hoppings(self) -> tuple[Terms, Reals]:
        elements = self.scaled_model.matrices.transpose(1, 2, 0)
        parts = np.stack([elements.imag, elements.real], axis=1)
        terms, places = _terms(np.abs(parts) > NEGLIGIBLE)
        return terms, parts.ravel()[places].astype(np.float32)

    @cached_property
    def _neighbours(self) -> Integers:
        """An empty cell is its own neighbour, so nothing reaches it and nothing leaves it."""
        starts = ROW * self.model.bands * np.arange(GROUP * self.groups)
        on_torus = starts[: self.cells].reshape(self.size)
        table = np.empty((self.groups, len(self.model.vectors), GROUP), np.intp)
        shifted = starts.copy()
        for index, vector in enumerate(self.model.vectors):
            shifted[: self.cells] = np.roll(on_torus, -vector, tuple(range(self.model.dim))).ravel()
            table[:, index] = shifted.reshape(self.groups, GROUP)
        return table.reshape(self.groups, -1)
