"""Small tight-binding models, on the compiled kernels."""

import math

import numpy as np

from ..arrays import Reals
from ..kernels import bloch
from ..kernels.lanes import WIDTH
from ..models import TightBinding
from .states import Bands, Cut, Solver, Wanted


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
        # Output stays near 1.5 MB. An odd multiple of 32 keeps its rows off the same cache sets.
        self.chunk = 32 * (min(191, 24320 // (model.dim * model.bands) ** 2) | 1)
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

    def cut(self, x: Reals, occupied: int, wanted: Wanted = "curvature") -> Cut:
        points = _padded(x)
        (dim, size), n = points.shape, self.model.bands
        shapes = {
            "curvature": (dim * (dim - 1) // 2, occupied, occupied),
            "tangents": (dim, occupied, n - occupied),
            "vectors": (occupied, n),
        }
        data = {
            name: np.empty((shape[0] if name == wanted else 0, *shape[1:], size), complex)
            for name, shape in shapes.items()
        }
        edges, slopes = np.empty((2, size)), np.empty((2, dim, size))
        steepness, turning = np.empty((dim, size)), np.empty((dim, size))
        bloch.cut(
            *(self._series, points, occupied, self._unit, self.closed / self._unit),
            *(edges, slopes, steepness, turning, data["curvature"], data["tangents"], data["vectors"]),
        )
        fields = [edges, slopes, steepness, turning, data[wanted]]
        if size > x.shape[1]:
            fields = [field[..., : x.shape[1]].copy() for field in fields]
        return Cut(*fields)

    def bands(self, x: Reals) -> Bands:
        points = _padded(x)
        (dim, size), n = points.shape, self.model.bands
        energies, velocity = np.empty((n, size)), np.empty((dim, n, n, size), complex)
        bloch.bands(self._series, points, self._unit, energies, velocity)
        return Bands(energies[..., : x.shape[1]], velocity[..., : x.shape[1]])
