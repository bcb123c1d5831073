"""The steps of `Model.sector`: the eigenspaces of a constant matrix that commutes with H."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Complexes, Integers, Reals
from ..errors import InputError
from .arguments import dense
from .quasirandom import even_points
from .scales import norm_bounds, rounding, without_constant

if TYPE_CHECKING:
    from .base import Model

COMMUTING = 1e-5  # of the energy scale, so that a symmetry of a file with six decimals counts
COMMUTATOR_POINTS = 32
MIXING_POINTS = 64  # at which the mixing of a function is sampled
MIXING_MARGIN = 2.0  # the factor on the largest of those samples


class Symmetry(NamedTuple):
    """A constant matrix, and the eigenvalue that names a sector."""

    matrix: Complexes
    eigenvalue: complex


class Orbitals(NamedTuple):
    """Orthonormal columns, and their positions (states, dim) and faces of a slab if each has one."""

    states: Complexes
    positions: Reals | None
    faces: Integers | None = None


def checked_symmetry(operator: object, eigenvalue: complex, bands: int) -> Symmetry:
    """The arguments of `Model.sector` as finite numbers."""
    try:
        matrix = np.array(dense(operator), dtype=complex)
        number = complex(eigenvalue)
    except (TypeError, ValueError):
        raise InputError("sector takes a matrix of numbers, and one of its eigenvalues.") from None
    if matrix.shape != (bands, bands) or not np.isfinite(matrix + number).all():
        raise InputError(f"The operator must be a finite {bands} x {bands} matrix, not {matrix.shape}.")
    return Symmetry(matrix, number)


def require_commuting(matrix: Complexes, model: "Model", noise: float) -> None:
    """Refuse a matrix that does not commute with H at random points, within the noise of H."""
    operator = matrix / _norm(matrix)
    x = np.random.default_rng(0).random((COMMUTATOR_POINTS, model.dim))
    h = without_constant(model.hamiltonian(x @ model.zone.basis), model.constant)
    commutators = np.linalg.norm(operator @ h - h @ operator, 2, axis=(1, 2))
    scales = np.maximum(np.linalg.norm(h, 2, axis=(1, 2)), model.energy_scale)
    allowed = COMMUTING * scales + 4 * (noise + rounding(model.constant))
    if (commutators > allowed).any():
        raise InputError(
            f"The operator does not commute with H: the commutator reaches {commutators.max():.2g} times "
            f"the operator's norm, on energies of about {np.median(scales):.2g}."
        )


def _norm(matrix: Complexes) -> float:
    """The operator norm, or 1 for the zero matrix."""
    return float(np.linalg.norm(matrix, 2)) or 1.0


def eigenspace(matrix: Complexes, eigenvalue: complex) -> Complexes:
    """Orthonormal columns that span it. There are none if that is no eigenvalue."""
    _, singular_values, rows = np.linalg.svd(matrix - eigenvalue * np.eye(len(matrix)))
    is_null = singular_values <= COMMUTING * _norm(matrix)
    return np.asarray(rows[is_null].conj().T)


def listed_eigenvalues(matrix: Complexes) -> str:
    """The distinct ones, for a message."""
    values = np.linalg.eigvals(matrix).round(6) + 0  # which turns -0 into 0
    return ", ".join(dict.fromkeys(f"{np.real_if_close(value):g}" for value in values))


def localised(states: Complexes, positions: Reals | None, faces: Integers | None) -> Orbitals:
    """The basis of the same space that is as near to orbitals at single positions as any is.

    In a slab each state also keeps to one face or to the middle, unless the symmetry exchanges the faces.
    """
    if faces is not None:
        places = faces[:, None].astype(float)
        if positions is not None:
            places = np.hstack([places, positions])
        orbitals = _at_positions(states, places)
        if orbitals.positions is not None:
            centres = None if positions is None else orbitals.positions[:, 1:]
            return Orbitals(orbitals.states, centres, np.rint(orbitals.positions[:, 0]).astype(int))
    return _at_positions(states, positions)


def _at_positions(states: Complexes, positions: Reals | None) -> Orbitals:
    if positions is None:
        return Orbitals(states, None)
    # Along an irrational direction, orbitals at different positions have different coordinates.
    coordinates = positions @ np.pi ** -np.arange(positions.shape[1])
    states = states @ np.linalg.eigh(states.conj().T * coordinates @ states).eigenvectors
    centres = (np.abs(states) ** 2).T @ positions
    spread = np.abs(states[..., None] * (positions[:, None] - centres)).max()
    if spread < COMMUTING:
        return Orbitals(states, centres)
    return Orbitals(states, None)


def mixing_norms(moved: Complexes, states: Complexes) -> Reals:
    """For a stack of H @ states, bounds on the norms of the parts that lie outside the span of the states."""
    return norm_bounds(moved - states @ (states.conj().T @ moved))


def sampled_mixing(model: "Model", states: Complexes) -> float:
    """An estimate of the largest norm, over the zone, of the block of H that leads out of the states."""
    h = model.hamiltonian(even_points(MIXING_POINTS, model.dim) @ model.zone.basis)
    h = without_constant(h, model.constant)
    growth = np.maximum(1, norm_bounds(h) / model.energy_scale / 4)  # far out in a continuum, gaps grow too
    return MIXING_MARGIN * float((mixing_norms(h @ states, states) / growth).max())
