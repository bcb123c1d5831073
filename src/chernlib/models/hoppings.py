"""Mappings {R: T_R} of hopping matrices: their checks, and their Hermitian part."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Complexes, Integers
from ..errors import InputError, whole_number
from ..limits import MAX_DIM, MAX_HOPPING_BYTES, MAX_HOPPING_RANGE
from .arguments import square_matrix
from .scales import constant_of, require_representable, rounding, without_constant

Vector = tuple[int, ...]  # a lattice vector R
Hoppings = dict[Vector, Complexes]

HERMITIAN = 1e-10  # of the largest hopping: the most by which T(-R) may differ from T(R)^+
NOT_HERMITIAN = "For overlaps, bosons, Floquet operators and loss, see the recipes in docs/domains.md."


def opposite(vector: Vector) -> Vector:
    """-R."""
    return tuple(-component for component in vector)


def as_hoppings(vectors: Integers, matrices: Complexes) -> Hoppings:
    """The mapping from each row of `vectors` to its matrix."""
    return dict(zip(map(tuple, vectors.tolist()), matrices, strict=True))


def orbital_count(hoppings: Hoppings) -> int:
    """The size of the matrices."""
    return len(next(iter(hoppings.values())))


def check_hopping_size(vectors: int, bands: int) -> None:
    """Refuse hoppings that would not fit the stated limit."""
    if 16 * vectors * bands**2 > MAX_HOPPING_BYTES:
        limit = MAX_HOPPING_BYTES / 2**30
        raise InputError(f"{vectors} hopping matrices of {bands} bands pass the limit of {limit:g} GiB.")


def checked_hoppings(given: object) -> Hoppings:
    """The user's mapping as exactly Hermitian hoppings."""
    if not isinstance(given, Mapping) or not given:
        raise InputError("hoppings must be a non-empty mapping from lattice vectors R to matrices.")
    hoppings = {}
    for key, value in given.items():
        vector = _checked_vector(key)
        hoppings[vector] = square_matrix(f"The hopping at R = {vector}", value)
        first = next(iter(hoppings))
        if len(vector) != len(first) or hoppings[vector].shape != hoppings[first].shape:
            raise InputError(f"The hoppings at R = {first} and R = {vector} differ in dimension or size.")
        check_hopping_size(len(given), orbital_count(hoppings))
    require_representable(np.array(list(hoppings.values())), "the hoppings")
    return hermitian_part(hoppings, hopping_tolerance(HERMITIAN, hoppings))


def _checked_vector(key: object) -> Vector:
    if not isinstance(key, tuple) or not 1 <= len(key) <= MAX_DIM:
        raise InputError(f"A hopping's key must be a tuple of 1 to {MAX_DIM} integers, not {key!r}.")
    name = f"Each component of R = {key}"
    return tuple(whole_number(name, component, -MAX_HOPPING_RANGE, MAX_HOPPING_RANGE) for component in key)


def hopping_tolerance(relative: float, hoppings: Hoppings) -> float:
    """A share of the largest hopping, without the constant in H, and the rounding that it causes."""
    largest = 0.0
    constant = 0.0
    for vector, matrix in hoppings.items():
        if not any(vector):
            constant = constant_of(matrix)
            matrix = without_constant(matrix, constant)
        largest = max(largest, float(np.abs(matrix).max()))
    return relative * largest + rounding(constant)


def summed_by_vector(vectors: Integers, matrices: Iterable[Complexes]) -> Hoppings:
    """The hoppings that are left once the matrices with the same row of `vectors` are added up."""
    sums: Hoppings = {}
    for vector, matrix in zip(map(tuple, vectors.tolist()), matrices, strict=True):
        sums[vector] = sums.get(vector, 0) + matrix
    return sums


def hermitian_part(hoppings: Mapping[Vector, Complexes], tolerance: float = np.inf) -> Hoppings:
    """The hoppings with T(-R) = T(R)^+ exactly. They must obey it within `tolerance` already."""
    result = {}
    for vector, matrix in hoppings.items():
        back = opposite(vector)
        partner = hoppings.get(back, np.zeros_like(matrix)).conj().T
        mismatch = np.abs(matrix - partner)
        if mismatch.max() > tolerance:
            if back not in hoppings:
                raise InputError(
                    f"H is not Hermitian: there is a hopping at R = {vector} but none at "
                    f"R = {back}. Add its conjugate transpose there."
                )
            i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
            raise InputError(
                f"H is not Hermitian: element [{i}, {j}] at R = {vector} is {matrix[i, j]:.6g}, so "
                f"element [{j}, {i}] at R = {back} must be its conjugate (counting from 0). {NOT_HERMITIAN}"
            )
        result[vector] = matrix / 2 + partner / 2
        result[back] = result[vector].conj().T
    return result
