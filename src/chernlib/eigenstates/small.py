"""Small tight-binding models, on the compiled kernels."""

import math
from typing import Any

import numpy as np

from ..arrays import Reals
from ..kernels import bloch
from ..kernels.lanes import WIDTH
from ..models import TightBinding
from .states import Bands, Contraction, Cut, Solver, Wanted

_NO_CONTRACTION = Contraction(np.zeros((0, 1), int), np.zeros(0))


def zone_vectors(model: TightBinding) -> Reals:
    """The r_j for which H = sum_j T_j exp(2 pi i x.r_j)."""
    if model.periodic:
        return model.vectors.astype(float)
    return np.asarray(model.vectors @ (model.zone.basis @ np.linalg.inv(model.reciprocal)).T)


def _padded(x: Reals) -> Reals:
    if x.shape[1] >= WIDTH:
        return np.ascontiguousarray(x)
    return np.ascontiguousarray(x[:, np.minimum(np.arange(WIDTH), x.shape[1] - 1)])


class LaneSolver(Solver):
    """Builds H, diagonalises it and forms the geometry in one pass, WIDTH points at a time."""

    def __init__(self, model: TightBinding, embedded: bool) -> None:
        super().__init__(model, embedded)
        self._unit = 2.0 ** math.frexp(model.energy_scale)[1]  # the kernels see numbers near 1

        # The vectors are sorted and come in pairs +-R, so the upper half holds one of each.
        half = len(model.vectors) // 2
        vectors, t = zone_vectors(model)[half:], model.matrices[half:] / self._unit
        t[~vectors.any(axis=1)] /= 2
        adjoint = t.conj().swapaxes(1, 2)
        h = np.stack([t + adjoint, 1j * (t - adjoint)], axis=1)  # factors of the cosines and sines
        dh = 2 * np.pi * vectors.T[:, :, None, None, None] * np.stack([h[:, 1], -h[:, 0]], axis=1)
        if self.offsets is not None:
            dh += self.offsets[:, None, None] * h
        rows, columns = np.triu_indices(model.bands)
        upper = np.concatenate([h[None], dh])[..., rows, columns].reshape(model.dim + 1, -1, len(rows))
        table = np.stack([upper.real, upper.imag], axis=-1).transpose(0, 2, 3, 1)
        table = table.reshape(-1, 2 * len(vectors))
        row, column = np.nonzero(table)
        starts = np.searchsorted(row, np.arange(len(table) + 1))
        unsigned = starts.astype(np.uint32), column.astype(np.uint32)  # spares Numba's sign checks
        self._series = (np.ascontiguousarray(vectors), *unsigned, table[row, column])
        self.seconds += 2e-10 * len(row)

    def chunk(self, doubles: int) -> int:
        # Milliseconds of work keep threads from queueing for the GIL, and a few megabytes stay in cache.
        # An odd multiple of 32 keeps the rows of the output off the same cache sets.
        return 32 * (int(min(200_000 / doubles, 0.01 / self.seconds)) // 32 | 1)

    def cut(self, x: Reals, occupied: int, wanted: Wanted) -> Cut:
        points = _padded(x)
        (dim, size), n = points.shape, self.model.bands
        traced = isinstance(wanted, Contraction)
        factors, weights = wanted if isinstance(wanted, Contraction) else _NO_CONTRACTION
        tangents = np.empty((dim * (wanted == "tangents"), occupied, n - occupied, size), complex)
        vectors = np.empty((occupied * (wanted == "vectors"), n, size), complex)
        # As one block, malloc keeps the memory between calls; as several, it pays page faults each time.
        block = np.empty((4 * dim + 2 + traced, size))
        slopes, steepness, turning = (
            block[: 2 * dim].reshape(2, dim, size),
            block[2 * dim : 3 * dim],
            block[3 * dim : 4 * dim],
        )
        edges, traces = block[4 * dim : 4 * dim + 2], block[4 * dim + 2 :]
        bloch.cut(
            *(self._series, points, occupied, self._unit, self.closed / self._unit, factors, weights),
            *(edges, slopes, steepness, turning, traces, tangents, vectors),
        )
        fields: list[Any] = [
            edges,
            slopes,
            steepness,
            turning,
            traces if traced else tangents if len(tangents) else vectors,
        ]
        if size > x.shape[1]:
            fields = [field[..., : x.shape[1]].copy() for field in fields]
        return Cut(*fields)

    def bands(self, x: Reals) -> Bands:
        points = _padded(x)
        (dim, size), n = points.shape, self.model.bands
        energies, velocity = np.empty((n, size)), np.empty((dim, n, n, size), complex)
        bloch.bands(self._series, points, self._unit, energies, velocity)
        return Bands(energies[..., : x.shape[1]], velocity[..., : x.shape[1]])
