"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError, real_number, whole_number


def real_array(name: str, value: Any, shape: tuple[int, ...]) -> Reals:
    """`value` as a finite float array of this shape."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers with shape {shape}.") from None
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite and have shape {shape}; it has shape {array.shape}.")
    return array


def basis_vectors(name: str, value: Any, dim: int) -> Reals:
    """`value` as `dim` independent rows."""
    basis = real_array(name, value, (dim, dim))
    lengths = np.linalg.norm(basis, axis=1, keepdims=True)
    if not lengths.all() or abs(np.linalg.det(basis / lengths)) < 1e-9:
        raise InputError(f"The rows of {name} must be linearly independent vectors.")
    return basis


def dual(basis: Reals) -> Reals:
    """Reciprocal vectors from lattice vectors, or the reverse: a_i . b_j = 2 pi delta_ij."""
    return 2 * np.pi * np.linalg.inv(basis).T


@dataclass(frozen=True, eq=False)
class Zone:
    """The cell that is integrated: k = x @ basis for x in [0, 1)^d.

    The spectrum and the densities are periodic in this cell. The Brillouin zone holds `copies` of it.
    """

    basis: Reals
    copies: int = 1

    def k(self, x: Reals) -> Reals:
        """Momenta (points, d) of the unit coordinates x (d, points)."""
        return np.asarray(x.T @ self.basis)

    def x(self, k: Reals) -> Reals:
        """Unit coordinates (d, points) of the momenta k (points, d)."""
        return np.ascontiguousarray(np.linalg.solve(self.basis.T, k.T))


class Model(ABC):
    """A Bloch Hamiltonian with `bands` bands in `dim` dimensions.

    zone : the cell that is integrated.
    mirrors : axes mu for which the spectrum and the Chern density are even in k_mu.
    lattice : Cartesian lattice vectors as rows, or None.
    positions : orbital positions (bands, dim) in units of the lattice vectors, or None.
    periodic : whether H itself, and not only its spectrum, is periodic in `zone`.
    energy_scale : about the largest |E|. Gaps below 1e-12 of it count as closed.
    """

    periodic: bool = False
    energy_scale: float

    def __init__(
        self,
        bands: int,
        zone: Zone,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        self.bands, self.zone, self.dim = bands, zone, len(zone.basis)
        if not isinstance(mirrors, Iterable):
            raise InputError(f"mirrors must be a list of axes such as [0, 2], not {mirrors!r}.")
        axes = {whole_number("An axis in mirrors", axis, 0, self.dim - 1) for axis in mirrors}
        self.mirrors = tuple(sorted(axes))
        self.lattice = None if lattice is None else basis_vectors("lattice", lattice, self.dim)
        self.positions = None if positions is None else real_array("positions", positions, (bands, self.dim))
        for axis in self.mirrors:
            if not self._separates(axis):
                raise InputError(f"A mirror in axis {axis} needs a zone vector along that axis alone.")

    @abstractmethod
    def _hamiltonian(self, k: Reals) -> Complexes:
        """H for momenta (points, dim)."""

    @abstractmethod
    def _derivatives(self, k: Reals) -> Complexes:
        """dH/dk for momenta (points, dim)."""

    @abstractmethod
    def _restrict(self, free: list[int], k: Reals, options: dict[str, Any]) -> "Model":
        """The model on the `free` axes through k, with these mirrors, lattice and positions."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Text and arrays that identify the model in a result file."""

    def hamiltonian(self, k: ArrayLike) -> Complexes:
        """H(k): shape (..., bands, bands) for k of shape (..., dim)."""
        points, shape = self.momenta(k)
        return self._hamiltonian(points).reshape(*shape, self.bands, self.bands)

    def derivatives(self, k: ArrayLike) -> Complexes:
        """dH/dk: shape (..., dim, bands, bands) for k of shape (..., dim)."""
        points, shape = self.momenta(k)
        return self._derivatives(points).reshape(*shape, self.dim, self.bands, self.bands)

    def momenta(self, k: ArrayLike) -> tuple[Reals, tuple[int, ...]]:
        """`k`, checked and flattened to (points, dim), and the shape that it had before its last axis."""
        points = np.asarray(k, dtype=float)
        if points.shape[-1:] != (self.dim,) or not np.isfinite(points).all():
            raise InputError(f"k must be finite, with {self.dim} components along its last axis.")
        return points.reshape(-1, self.dim), points.shape[:-1]

    def fix(self, values: Mapping[int, float]) -> "Model":
        """The model with some axes held fixed: `fix({2: 0.0})` is the plane k[2] = 0.

        The other axes keep their order. The lattice carries over if it is block diagonal.
        """
        if not isinstance(values, Mapping):
            raise InputError("fix takes a mapping from axis to k, such as {2: 0.0}.")
        if self.zone.copies != 1:
            raise InputError("A model on a reduced magnetic zone cannot be fixed to a plane.")
        k, free = np.zeros(self.dim), list(range(self.dim))
        for key, value in values.items():
            axis = whole_number("An axis in fix (counted from 0)", key, 0, self.dim - 1)
            if not self._separates(axis):
                raise InputError(f"Axis {axis} cannot be fixed: it is mixed into other zone vectors.")
            k[axis] = real_number(f"k on axis {axis}", value)
            free = [other for other in free if other != axis]
        if not free:
            raise InputError("fix must leave an axis free; use hamiltonian(k) for a single k.")
        options: dict[str, Any] = {"mirrors": ()}
        if self.lattice is not None:
            options["lattice"] = planar_lattice(self.lattice, free)
        if self.positions is not None:
            options["positions"] = self.positions[:, free]
        return self._restrict(free, k, options)

    def _separates(self, axis: int) -> bool:
        basis = self.zone.basis
        return np.count_nonzero(basis[axis]) == np.count_nonzero(basis[:, axis]) == bool(basis[axis, axis])

    def _geometry(self) -> dict[str, Any]:
        geometry = {
            "zone_basis": self.zone.basis,
            "zone_copies": self.zone.copies,
            "mirrors": np.array(self.mirrors, dtype=int),
            "lattice": self.lattice,
            "positions": self.positions,
        }
        return {name: value for name, value in geometry.items() if value is not None}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.bands} bands in {self.dim} dimensions>"


def planar_lattice(lattice: Reals, free: list[int]) -> Reals | None:
    """The block of `lattice` on the `free` axes, or None if other axes mix into it."""
    held = [axis for axis in range(len(lattice)) if axis not in free]
    mixing = np.abs(lattice[np.ix_(free, held)]).sum() + np.abs(lattice[np.ix_(held, free)]).sum()
    return lattice[np.ix_(free, free)] if mixing <= 1e-9 * np.abs(lattice).max() else None
