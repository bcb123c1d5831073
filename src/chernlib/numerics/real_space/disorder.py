"""The random on-site terms of a sample."""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Integers, Reals
from ...errors import InputError
from ...models import Model
from ...models.functions.user_code import failure, function_name
from ...models.hoppings import HERMITIAN

Size = tuple[int, ...]  # the cells along each axis
DisorderFunction = Callable[[np.random.Generator, Size], ArrayLike]

SAME_SITE = 6  # decimals to which the positions of two orbitals on one site agree
STRONGEST = 1e6  # times the energy scale. Beyond it, single precision loses the hoppings


class Potential(NamedTuple):
    """The on-site matrix of a cell is the sum over j of values[cell, j] times the j-th of a set of patterns.

    values : shape (*size, patterns), real.
    pattern_of : shape (2, orbitals, orbitals). The pattern that has a 1 in the imaginary part, and in
        the real part, of each element; -1 for none.
    lowest, highest : bounds on the eigenvalues of every cell's matrix.
    """

    values: Reals
    pattern_of: Integers
    lowest: float
    highest: float

    @property
    def is_scalar(self) -> bool:
        """Whether each cell's matrix is a multiple of the identity, and so the same in every basis."""
        _, real_parts = self.pattern_of
        return self.values.shape[-1] == 1 and bool((np.diagonal(real_parts) == 0).all())

    def around(self, cell: Integers, size: Size) -> "Potential":
        """A window of this size, in which `cell` is at the index size // 2."""
        windows = [
            (centre - length // 2 + np.arange(length)) % whole
            for centre, length, whole in zip(cell, size, self.values.shape, strict=False)
        ]
        return self._replace(values=self.values[np.ix_(*windows)])


def site_of_orbitals(model: Model) -> Integers:
    """Orbitals at one position share a site. Without positions, each orbital is a site."""
    if model.positions is None:
        return np.arange(model.bands)
    _, sites = np.unique(model.positions.round(SAME_SITE) + 0.0, axis=0, return_inverse=True)
    return sites.ravel()


def no_potential(model: Model, size: Size) -> Potential:
    """Of a clean sample."""
    return Potential(np.zeros((*size, 0)), np.full((2, model.bands, model.bands), -1), 0.0, 0.0)


def uniform_potential(model: Model, size: Size, width: float, rng: np.random.Generator) -> Potential:
    """An energy between -width/2 and width/2 on each site."""
    sites = site_of_orbitals(model)
    energies = width * (rng.random((*size, sites.max() + 1)) - 0.5)
    return _diagonal(energies / model.energy_scale, sites)


def drawn_by(function: DisorderFunction, size: Size, orbitals: int, rng: np.random.Generator) -> np.ndarray:
    """What the user's function gives, if it is an array of finite numbers in one of the three shapes."""
    name = function_name(function)
    try:
        drawn = function(rng, size)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The disorder {name} failed with {failure(error)}. It is called with a NumPy generator and the "
            "size of the sample."
        ) from error

    shapes = size, (*size, orbitals), (*size, orbitals, orbitals)
    try:
        values = np.array(drawn)
    except ValueError:  # rows of unequal lengths
        values = np.array(None)
    if values.dtype.kind not in "biufc" or values.shape not in shapes:
        given = f"a {type(drawn).__name__}"
        if values.dtype.kind in "biufc":
            given = f"the shape {values.shape}"
        raise InputError(
            f"The disorder {name} must return an array of numbers with the shape {shapes[0]} for an energy "
            f"on each cell, {shapes[1]} for one on each orbital, or {shapes[2]} for a matrix on each cell. "
            f"It gave {given}."
        )
    if not np.isfinite(values).all():
        raise InputError(f"The disorder {name} gave a number that is not finite.")
    return values


def own_potential(
    model: Model, size: Size, function: DisorderFunction, rng: np.random.Generator
) -> Potential:
    """From the user's function."""
    drawn = drawn_by(function, size, model.bands, rng) / np.float64(model.energy_scale)
    largest = np.abs(drawn).max()
    require_comparable(largest)

    is_matrix = drawn.ndim == len(size) + 2
    adjoint = drawn.conj()
    if is_matrix:
        adjoint = adjoint.swapaxes(-1, -2)
    if np.abs(drawn - adjoint).max() > HERMITIAN * largest:
        raise InputError(
            f"The disorder {function_name(function)} must give real energies or Hermitian matrices."
        )

    if is_matrix:
        return _matrices(drawn)
    if drawn.shape == size:
        return _diagonal(drawn.real[..., None], np.zeros(model.bands, int))
    return _diagonal(drawn.real, np.arange(model.bands))


def times(strength: float, function: DisorderFunction) -> DisorderFunction:
    """The function that draws this multiple of what another one does."""

    @wraps(function)
    def scaled(rng: np.random.Generator, size: Size) -> ArrayLike:
        return np.multiply(strength, function(rng, size))

    return scaled


def require_comparable(strength: float) -> None:
    """Refuse disorder of this size, in units of the energy scale, if it would drown the hoppings."""
    if strength > STRONGEST:
        raise InputError(
            f"The disorder is {strength:.3g} times the model's energy scale, and the limit is {STRONGEST:g}. "
            "Give it in the model's energy unit."
        )


def _diagonal(energies: Reals, sites: Integers) -> Potential:
    orbitals = np.arange(len(sites))
    pattern_of = np.full((2, len(sites), len(sites)), -1)
    pattern_of[1, orbitals, orbitals] = sites
    return Potential(energies, pattern_of, float(energies.min()), float(energies.max()))


def _matrices(matrices: np.ndarray) -> Potential:
    """Each real or imaginary part that is not always zero is a pattern. The bounds are Gershgorin's."""
    parts = np.stack([matrices.imag, matrices.real], axis=-3)
    is_used = parts.reshape(-1, *parts.shape[-3:]).any(axis=0)
    pattern_of = np.full(is_used.shape, -1)
    pattern_of[is_used] = np.arange(is_used.sum())

    centres = np.diagonal(matrices, axis1=-2, axis2=-1).real
    radii = np.abs(matrices).sum(axis=-1) - np.abs(centres)
    return Potential(
        parts[..., is_used], pattern_of, float((centres - radii).min()), float((centres + radii).max())
    )
