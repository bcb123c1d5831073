"""Models given by their hopping matrices."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError, whole_number
from ..limits import MAX_BANDS, MAX_DIM, MAX_HOPPING_BYTES, MAX_HOPPING_RANGE
from .base import Model, Zone, basis_vectors, dual

Hoppings = dict[tuple[int, ...], Complexes]


def square_matrix(value: Any, where: str) -> Complexes:
    """`value` as a finite complex square matrix. `where` says in an error what it is."""
    try:
        matrix = np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{where} is not a matrix of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{where} must be a square matrix, but has shape {matrix.shape}.")
    if len(matrix) > MAX_BANDS:
        raise InputError(f"{where} has {len(matrix)} bands; the limit is {MAX_BANDS}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{where} holds NaN or infinity.")
    return matrix


def check_hopping_size(vectors: int, bands: int) -> None:
    """Refuse hoppings that would not fit the stated limit."""
    if 16 * vectors * bands**2 > MAX_HOPPING_BYTES:
        limit = MAX_HOPPING_BYTES / 2**30
        raise InputError(f"{vectors} hopping matrices of {bands} bands pass the limit of {limit:g} GiB.")


def hermitian_part(hoppings: Hoppings, tolerance: float) -> Hoppings:
    """The hoppings with T(-R) = T(R)^+ exactly. They must obey it within `tolerance` already."""
    result = {}
    for vector, matrix in hoppings.items():
        opposite = tuple(-r for r in vector)
        partner = hoppings.get(opposite, np.zeros_like(matrix)).conj().T
        mismatch = np.abs(matrix - partner)
        if mismatch.max() > tolerance:
            if opposite not in hoppings:
                raise InputError(
                    f"H is not Hermitian: there is a hopping at R = {vector} but none at "
                    f"R = {opposite}. Add its conjugate transpose there."
                )
            i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
            raise InputError(
                f"H is not Hermitian: element [{i}, {j}] at R = {vector} is {matrix[i, j]:.6g}, so "
                f"element [{j}, {i}] at R = {opposite} must be its conjugate (counting from 0)."
            )
        result[vector] = matrix / 2 + partner / 2
        result[opposite] = result[vector].conj().T
    return result


def _checked(hoppings: Mapping[Any, ArrayLike]) -> Hoppings:
    if not isinstance(hoppings, Mapping) or not hoppings:
        raise InputError("hoppings must be a non-empty mapping from lattice vectors R to matrices.")
    result = {}
    for key, value in hoppings.items():
        if not isinstance(key, tuple) or not 1 <= len(key) <= MAX_DIM:
            raise InputError(f"A hopping's key must be a tuple of 1 to {MAX_DIM} integers, not {key!r}.")
        limit = MAX_HOPPING_RANGE
        vector = tuple(whole_number(f"Each component of R = {key}", r, -limit, limit) for r in key)
        result[vector] = square_matrix(value, f"The hopping at R = {vector}")
        first = next(iter(result))
        if len(vector) != len(first) or result[vector].shape != result[first].shape:
            raise InputError(f"The hoppings at R = {first} and R = {vector} differ in dimension or size.")
        check_hopping_size(len(hoppings), len(result[first]))
    return hermitian_part(result, 1e-10 * max(np.abs(matrix).max() for matrix in result.values()))


class TightBinding(Model):
    """H(k) = sum_R T_R exp(i k.R), from a mapping {R: T_R} that holds both R and -R.

    hoppings : R is a tuple of integers and T_R a square matrix, with T_-R = T_R^+.
    mirrors, lattice, positions : see `Model`. The positions do not enter H(k).
    reciprocal : rows b_j such that H(k + b_j) = H(k), if k is not to have period 2 pi on each axis.
        R then counts the lattice vectors dual to them.
    zone : a smaller cell to integrate, if the densities repeat within the period.
    """

    def __init__(
        self,
        hoppings: Mapping[Any, ArrayLike],
        *,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        reciprocal: ArrayLike | None = None,
        zone: Zone | None = None,
    ) -> None:
        terms = _checked(hoppings)
        order = sorted(terms)
        self.vectors = np.array(order)
        self.matrices = np.array([terms[vector] for vector in order])
        self.vectors.flags.writeable = self.matrices.flags.writeable = False
        dim = self.vectors.shape[1]
        period = 2 * np.pi * np.eye(dim) if reciprocal is None else reciprocal
        self.reciprocal = basis_vectors("reciprocal", period, dim)
        self._displacements = self.vectors @ dual(self.reciprocal)
        self.periodic = zone is None
        self.energy_scale = float(np.abs(self.matrices).sum(axis=(0, 2)).max()) or 1.0
        super().__init__(self.matrices.shape[1], zone or Zone(self.reciprocal), mirrors, lattice, positions)

    @property
    def hoppings(self) -> Hoppings:
        """The mapping {R: T_R}."""
        return dict(zip(map(tuple, self.vectors.tolist()), self.matrices, strict=True))

    def _hamiltonian(self, k: Reals) -> Complexes:
        return np.tensordot(np.exp(1j * k @ self._displacements.T), self.matrices, 1)

    def _derivatives(self, k: Reals) -> Complexes:
        phases = np.exp(1j * k @ self._displacements.T)
        return np.tensordot(1j * self._displacements.T * phases[:, None], self.matrices, 1)

    def _restrict(self, free: list[int], k: Reals, options: dict[str, Any]) -> "TightBinding":
        terms: dict[tuple[int, ...], Any] = {}
        phases = np.exp(1j * self._displacements @ k)
        for vector, phase, matrix in zip(self.vectors[:, free].tolist(), phases, self.matrices, strict=True):
            terms[tuple(vector)] = terms.get(tuple(vector), 0) + phase * matrix
        terms = hermitian_part(terms, np.inf)
        model = TightBinding(terms, reciprocal=self.reciprocal[np.ix_(free, free)], **options)
        model.energy_scale = self.energy_scale  # terms that cancel leave their rounding behind
        return model

    def describe(self) -> dict[str, Any]:
        arrays = {"vectors": self.vectors, "matrices": self.matrices, "reciprocal": self.reciprocal}
        return {"kind": "tight_binding", **arrays, **self._geometry()}
