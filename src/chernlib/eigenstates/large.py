"""Large matrices and Python functions, on LAPACK."""

from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from ..arrays import Complexes, Reals
from ..kernels.sparse import sparse_product
from ..models import Model, TightBinding
from .small import zone_vectors
from .states import Bands, Contraction, Cut, Solver, Wanted

_SPARSE = 0.1  # below this fraction of non-zero elements, dH/dx is never formed as a dense matrix


def _points_last(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def _trace(factors: list[Complexes]) -> Any:
    """Re Tr of a product, for each point."""
    if len(factors) == 1:
        return np.einsum("paa->p", factors[0]).real
    return np.einsum("pab,pba->p", reduce(np.matmul, factors[:-1]), factors[-1]).real


def _diagonal(u: Complexes, moved: Complexes) -> Reals:
    """Re <a|dH_mu|a> from the states and dH_mu applied to them."""
    parts = np.einsum("pia,pmia->pma", u.view(u.real.dtype), moved.view(u.real.dtype))
    return np.asarray(parts[..., ::2] + parts[..., 1::2])


class LapackSolver(Solver):
    """Calls `eigh` and BLAS for each point."""

    def __init__(self, model: Model, embedded: bool) -> None:
        super().__init__(model, embedded)
        self._pattern = None
        if not isinstance(model, TightBinding):
            self.seconds += 2e-4 * model.dim
            return
        self._vectors = zone_vectors(model)
        if model.matrices.any(axis=0).mean() < _SPARSE:
            rows, columns = np.nonzero(model.matrices.any(axis=0))
            elements = model.matrices[:, rows, columns]
            slopes = 2j * np.pi * self._vectors[:, :, None] * elements[:, None]
            if self.offsets is not None:
                slopes += self.offsets[:, rows, columns] * elements[:, None]
            axes, terms = np.nonzero(slopes.any(axis=0))
            self._pattern = np.stack([axes, rows[terms], columns[terms]], axis=1)
            self._slopes = slopes[:, axes, terms]
        else:  # for each axis, the hoppings that have a component along it, differentiated
            flat = model.matrices.reshape(len(self._vectors), -1)
            self._along = [(r != 0, 2j * np.pi * r[r != 0, None] * flat[r != 0]) for r in self._vectors.T]

    def chunk(self, doubles: int) -> int:
        return max(1, min(256, 100_000 // self.model.bands**2, 400_000 // doubles))

    def _solve(self, x: Reals, exact: int) -> tuple[Reals, Complexes, Complexes, Reals]:
        """Energies (p, a), states u (p, i, a), dH/dx_mu u (p, mu, i, a < exact) and slopes (p, mu, a).

        The slopes of the bands from `exact` on only warn of peaks, so single precision will do.
        """
        model = self.model
        k = model.zone.k(x)
        h = model.hamiltonian(k)
        energies, u = np.linalg.eigh(h)
        if self._pattern is not None:
            values = np.exp(2j * np.pi * (self._vectors @ x).T) @ self._slopes
            moved = sparse_product(self._pattern, values, np.ascontiguousarray(u), model.dim)
            return energies, u, moved[..., :exact], _diagonal(u, moved)
        if isinstance(model, TightBinding):
            phases = np.exp(2j * np.pi * (self._vectors @ x).T)
            dh = np.empty((len(k), model.dim, model.bands**2), complex)
            for mu, (terms, matrices) in enumerate(self._along):
                np.matmul(phases[:, terms], matrices, out=dh[:, mu])
            dh = dh.reshape(len(k), model.dim, *h.shape[1:])
        else:
            dh = np.einsum("mn,pnij->pmij", model.zone.basis, model.derivatives(k))
        if self.offsets is not None:
            dh += self.offsets * h[:, None]
        near, far = np.ascontiguousarray(u[..., :exact]), u[..., exact:].astype(np.complex64)
        moved = dh @ near[:, None]
        rough = np.multiply(
            dh, 1 / model.energy_scale, out=np.empty(dh.shape, np.complex64), casting="same_kind"
        )
        others = model.energy_scale * _diagonal(far, rough @ far[:, None]).astype(float)
        return energies, u, moved, np.concatenate([_diagonal(near, moved), others], axis=2)

    def cut(self, x: Reals, occupied: int, wanted: Wanted) -> Cut:
        energies, u, moved, slopes = self._solve(x, occupied + 1)
        low, high = slice(occupied), slice(occupied, None)
        gaps = energies[:, None, None, high] - energies[:, None, low, None]
        inverse = np.divide(1.0, gaps, out=np.zeros_like(gaps), where=gaps > self.closed)
        tangents = (_adjoint(moved[..., low]) @ u[:, None, :, high]).conj() * -inverse
        rates = ((slopes[:, :, None, high] - slopes[:, :, low, None]) * inverse).reshape(
            *slopes.shape[:2], -1
        )
        steepness = np.take_along_axis(rates, np.abs(rates).argmax(axis=2)[..., None], 2)[..., 0]
        parts = tangents.view(float)
        turning = 2 * np.sqrt(np.einsum("pmab,pmab->pma", parts, parts).max(axis=2))
        data = u[..., low].swapaxes(1, 2) if wanted == "vectors" else tangents
        if isinstance(wanted, Contraction):
            conjugates = tangents.conj()
            products = [
                conjugates[:, mu] @ tangents[:, nu].swapaxes(1, 2)
                for mu, nu in combinations(range(len(x)), 2)
            ]
            f = [1j * (q - _adjoint(q)) for q in products]
            data = (wanted.weights @ np.array([_trace([f[j] for j in term]) for term in wanted.factors]))[
                :, None
            ]
        sides = slice(occupied - 1, occupied + 1)
        fields = energies[:, sides], slopes[..., sides].swapaxes(1, 2), steepness, turning, data
        return Cut(*map(_points_last, fields))

    def bands(self, x: Reals) -> Bands:
        energies, u, moved, _ = self._solve(x, self.model.bands)
        return Bands(energies.T, np.moveaxis(_adjoint(u)[:, None] @ moved, 0, -1))
