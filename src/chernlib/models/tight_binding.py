"""Models given by their hopping matrices."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Integers, Reals
from ..errors import InputError, whole_number
from ..limits import MAX_BANDS, MAX_DIM, MAX_HOPPING_BYTES, MAX_HOPPING_RANGE
from .base import Model, Zone, as_array, basis_vectors, dual, whole_zone
from .detail import Detail
from .loops import cover_count, loop_lattice, warn_of_cover, warn_of_ignored_axes
from .scales import constant_of, norm_bounds, require_representable, rounding, without_constant

Hoppings = dict[tuple[int, ...], Complexes]

HERMITIAN = 1e-10  # of the largest hopping: the most by which T(-R) may differ from T(R)^+
NOT_HERMITIAN = "For overlaps, bosons, Floquet operators and loss, see the recipes in docs/domains.md."


def square_matrix(value: Any, where: str) -> Complexes:
    """`value` as a finite complex square matrix. `where` says in an error what it is."""
    try:
        matrix = np.asarray(as_array(value), dtype=complex)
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
                f"element [{j}, {i}] at R = {opposite} must be its conjugate (counting from 0). "
                + NOT_HERMITIAN
            )
        result[vector] = matrix / 2 + partner / 2
        result[opposite] = result[vector].conj().T
    return result


def hopping_tolerance(relative: float, hoppings: Hoppings) -> float:
    """A share of the largest hopping, without the constant in H, and the rounding that it causes."""
    largest = constant = 0.0
    for vector, matrix in hoppings.items():
        if not any(vector):
            constant = constant_of(matrix)
            matrix = without_constant(matrix, constant)
        largest = max(largest, float(np.abs(matrix).max()))
    return relative * largest + rounding(constant)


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
    require_representable(np.array(list(result.values())), "the hoppings")
    return hermitian_part(result, hopping_tolerance(HERMITIAN, result))


class TightBinding(Model):
    """H(k) = sum_R T_R exp(i k.R), from a mapping {R: T_R} that holds both R and -R.

    hoppings : R is a tuple of integers and T_R a square matrix, with T_-R = T_R^+.
    mirrors, lattice, positions : see `Model`. The positions do not enter H(k).
    reciprocal : rows b_j such that H(k + b_j) = H(k), if k is not to have period 2 pi on each axis.
        R then counts the lattice vectors dual to them.
    zone : a smaller cell to integrate, if the densities repeat within the period. Integrals check that.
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
        self._fill(_checked(hoppings), mirrors, lattice, positions, reciprocal, zone)
        self.review_zone("The model")

    @classmethod
    def unchecked(cls, hoppings: Hoppings, **options: Any) -> Self:
        """A model of our own making, from exactly Hermitian hoppings, whose zone is not reviewed."""
        model = cls.__new__(cls)
        model._fill(hoppings, **options)
        return model

    def _fill(
        self,
        terms: Hoppings,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        reciprocal: ArrayLike | None = None,
        zone: Zone | None = None,
    ) -> None:
        order = sorted(terms)
        self.vectors = np.array(order)
        self.matrices = np.array([terms[vector] for vector in order])
        self.vectors.flags.writeable = self.matrices.flags.writeable = False
        dim = self.vectors.shape[1]
        period = 2 * np.pi * np.eye(dim) if reciprocal is None else reciprocal
        self.reciprocal = basis_vectors("reciprocal", period, dim)
        self._displacements = self.vectors @ dual(self.reciprocal)
        self.periodic = zone is None
        sizes = np.abs(self.matrices)
        if (home := (0,) * dim) in terms:
            self.constant = constant_of(terms[home])
            sizes[order.index(home)] = np.abs(without_constant(terms[home], self.constant))
        self.energy_scale = float(sizes.sum(axis=(0, 2)).max()) or abs(self.constant) or 1.0
        zone = Zone(self.reciprocal) if zone is None else whole_zone(zone, dim)
        super().__init__(self.matrices.shape[1], zone, mirrors, lattice, positions)

    def _covers(self, loops: Integers) -> Fraction:
        """How many times the zone and its copies cover the true zone; 0 if H ignores some direction."""
        share = abs(np.linalg.det(self.zone.basis @ np.linalg.inv(self.reciprocal)))
        return Fraction(share * self.zone.copies * cover_count(loops)).limit_denominator(10**6)

    def review_zone(self, name: str) -> None:
        """Warn if the zone multiplies the Chern number or makes it 0, and set `step` if it divides it."""
        if self.dim % 2:
            return
        loops = loop_lattice(self.vectors, self.matrices)
        if not (covers := self._covers(loops)):
            ignored = ~self._displacements[self.matrices.any(axis=(1, 2))].any(axis=0)
            warn_of_ignored_axes(name, np.flatnonzero(ignored).tolist(), self.dim)
            return
        self.step = 1 / covers.denominator
        if covers > 1 and covers.denominator == 1:
            warn_of_cover(name, int(covers), np.linalg.inv(loops).T @ self.reciprocal)

    @property
    def recovered(self) -> bool:
        return self.source != "hoppings"

    @property
    def hoppings(self) -> Hoppings:
        """The mapping {R: T_R}."""
        return dict(zip(map(tuple, self.vectors.tolist()), self.matrices, strict=True))

    @cached_property
    def zone_vectors(self) -> Reals:
        """The r_j for which H = sum_j T_j exp(2 pi i x.r_j), in the unit coordinates x of the zone."""
        if self.periodic:
            return self.vectors.astype(float)
        return np.asarray(self.vectors @ (self.zone.basis @ np.linalg.inv(self.reciprocal)).T)

    @cached_property
    def detail(self) -> Detail | None:
        """The range of the hoppings. Even the first samples resolve nearest neighbours."""
        harmonics = np.abs(self.zone_vectors).T
        if harmonics.max() < 2:
            return None
        sizes = np.abs(self.matrices).sum(axis=2).max(axis=1)
        return Detail(harmonics, np.broadcast_to(sizes, harmonics.shape))

    def _hamiltonian(self, k: Reals) -> Complexes:
        return np.tensordot(np.exp(1j * k @ self._displacements.T), self.matrices, 1)

    def _derivatives(self, k: Reals) -> Complexes:
        phases = np.exp(1j * k @ self._displacements.T)
        return np.tensordot(1j * self._displacements.T * phases[:, None], self.matrices, 1)

    def _summed(self, axes: list[int], phases: Complexes) -> Hoppings:
        terms: dict[tuple[int, ...], Any] = {}
        for vector, phase, matrix in zip(self.vectors[:, axes].tolist(), phases, self.matrices, strict=True):
            terms[tuple(vector)] = terms.get(tuple(vector), 0) + phase * matrix
        return hermitian_part(terms, np.inf)

    def _like(self, model: "TightBinding") -> "TightBinding":
        self._pass_on(model)
        return model

    def _restrict(self, free: list[int], k: Reals, options: dict[str, Any]) -> Model:
        terms = self._summed(free, np.exp(1j * self._displacements @ k))
        model = TightBinding.unchecked(terms, reciprocal=self.reciprocal[np.ix_(free, free)], **options)
        model.review_zone("The model")
        return self._like(model)

    def plane(self, axes: tuple[int, int]) -> Model:
        if not self.periodic:
            raise InputError("The planes of a reduced zone hold no integers. Build the model without zone=.")
        return self._like(
            TightBinding.unchecked(self._summed(list(axes), np.ones(len(self.vectors), complex)))
        )

    def _projected(self, states: Complexes, options: dict[str, Any]) -> Model:
        terms = hermitian_part({r: states.conj().T @ t @ states for r, t in self.hoppings.items()}, np.inf)
        zone = None if self.periodic else self.zone
        model = TightBinding.unchecked(terms, reciprocal=self.reciprocal, zone=zone, **options)
        if not self.periodic and self.dim % 2 == 0:
            # The loops of the whole model need not close within a sector, so its step may be smaller.
            covers = model._covers(loop_lattice(model.vectors, model.matrices))
            model.step = 1 / covers.denominator
        return self._like(model)

    def _mixing(self, states: Complexes) -> float:
        """The sum over all hoppings, which bounds the mixing at every k."""
        moved = self.matrices @ states
        moved[~self.vectors.any(axis=1)] -= self.constant * states
        return float(norm_bounds(moved - states @ (states.conj().T @ moved)).sum())

    def describe(self) -> dict[str, Any]:
        arrays = {"vectors": self.vectors, "matrices": self.matrices, "reciprocal": self.reciprocal}
        return {"kind": "tight_binding", **arrays, **self._geometry()}
