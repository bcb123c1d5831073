"""Models given as a Python function of one k."""

import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError, whole_number
from ..limits import MAX_DIM
from .base import Model, Zone, basis_vectors, dual, real_array
from .fourier import UnitCellFunction, orbital_phases, recover_hoppings
from .tight_binding import TightBinding, square_matrix
from .user_code import call_at, describe_function, function_name


class SlowModelWarning(UserWarning):
    """A function has no finite hopping range, so it cannot run on the compiled path."""


class FunctionModel(Model):
    """A model that calls a Python function, and differentiates it numerically."""

    def __init__(
        self,
        h: Callable[[Reals], Complexes],
        basis: Reals,
        periodic: bool,
        about: dict[str, str],
        **options: Any,
    ) -> None:
        self._h, self.periodic, self._about = h, periodic, about
        samples = np.array([h(x @ basis) for x in np.random.default_rng(0).random((16, len(basis)))])
        self.energy_scale = float(np.median(np.abs(samples).sum(axis=2).max(axis=1))) or 1.0
        super().__init__(samples.shape[1], Zone(basis), **options)

    def _hamiltonian(self, k: Reals) -> Complexes:
        return np.array([self._h(point) for point in k])

    def _derivative(self, k: Reals, direction: Reals) -> Complexes:
        """A fourth-order difference, whose step shrinks until it agrees with the second-order one."""
        for step in 10.0 ** -np.arange(5, 13):
            near, far = (
                (self._h(k + t * direction) - self._h(k - t * direction)) / (2 * t) for t in (step, 2 * step)
            )
            if np.abs(near - far).max() <= 1e-5 * (np.abs(near).max() + self.energy_scale):
                break
        return (4 * near - far) / 3

    def _derivatives(self, k: Reals) -> Complexes:
        along_zone = np.array([[self._derivative(point, b) for b in self.zone.basis] for point in k])
        return np.asarray(np.einsum("mn,pnij->pmij", np.linalg.inv(self.zone.basis), along_zone))

    def _restrict(self, free: list[int], k: Reals, options: dict[str, Any]) -> "FunctionModel":
        embedding = np.eye(self.dim)[free]
        basis = self.zone.basis[np.ix_(free, free)]
        about = self._about | {
            "fixed": repr({axis: float(k[axis]) for axis in range(self.dim) if axis not in free})
        }
        return FunctionModel(lambda q: self._h(k + q @ embedding), basis, self.periodic, about, **options)

    def describe(self) -> dict[str, Any]:
        return {"kind": "function", **self._about, **self._geometry()}


def zone_basis(dim: int, period: ArrayLike | None, reciprocal: ArrayLike | None) -> Reals:
    """The zone vectors from a period or from reciprocal vectors."""
    dim = whole_number("dim", dim, 1, MAX_DIM)
    if reciprocal is not None:
        if period is not None:
            raise InputError("Give either period or reciprocal, not both.")
        return basis_vectors("reciprocal", reciprocal, dim)
    given: Any = 2 * np.pi if period is None else period
    periods = real_array("period", given if np.ndim(given) else [given] * dim, (dim,))
    if (periods <= 0).any():
        raise InputError(f"period must be positive, not {period!r}.")
    return np.diag(periods)


def _checked(function: Callable[[Any], Any]) -> Callable[[Reals], Complexes]:
    name, one_at_a_time = function_name(function), threading.Lock()
    shapes: list[tuple[tuple[int, ...], float]] = []  # of the first value, with its size

    def h(k: Reals) -> Complexes:
        with one_at_a_time:  # the function may not be safe to call from several threads
            value = call_at(function, k)
        try:
            matrix = square_matrix(value, "its value")
        except InputError as error:
            raise InputError(f"{name} at k = {k}: {error}") from None
        if not shapes:
            shapes.append((matrix.shape, np.abs(matrix).max()))
        if matrix.shape != shapes[0][0]:
            raise InputError(f"{name} changes size: it is {matrix.shape} at k = {k}, and was {shapes[0][0]}.")
        mismatch = np.abs(matrix - matrix.conj().T)
        worst = mismatch.max()
        if worst > 1e-9 * shapes[0][1] and worst > 1e-9 * np.abs(matrix).max():
            i, j = np.unravel_index(mismatch.argmax(), mismatch.shape)
            raise InputError(
                f"{name} is not Hermitian at k = {k}: element [{i}, {j}] is {matrix[i, j]:.6g} and "
                f"element [{j}, {i}] is {matrix[j, i]:.6g}. Fill in both triangles."
            )
        return matrix

    return h


def _require_periodic_spectrum(cell: UnitCellFunction, name: str) -> None:
    h, basis, axis = cell.h, cell.basis, cell.aperiodic_axis()
    if axis is None:
        return
    remedy = "Pass period=, or reciprocal= with the reciprocal vectors if k is Cartesian"
    for text, period in ("1", 1.0), ("2*pi", 2 * np.pi), ("4*pi", 4 * np.pi), ("360", 360.0):
        if UnitCellFunction(h, period * np.eye(len(basis))).aperiodic_axis() is None:
            remedy = f"It does repeat with period {text}: pass period={text}"
            break
    raise InputError(f"The spectrum of {name} is not periodic under k -> k + {basis[axis]}. {remedy}.")


def from_function(
    h: Callable[[Any], Any],
    dim: int,
    *,
    period: ArrayLike | None = None,
    reciprocal: ArrayLike | None = None,
    lattice: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    mirrors: Iterable[int] = (),
) -> Model:
    """A model from h(k), which takes one k as a 1-D array and returns a Hermitian matrix.

    If h has a finite hopping range, its hoppings are recovered and a `TightBinding` is returned.
    Otherwise h is called at every k, which is far slower, and a `SlowModelWarning` says so.

    period : of k, for all axes or for each. The default is 2 pi.
    reciprocal : instead of `period`, the reciprocal vectors as rows, for a Cartesian k. They also
        give the default lattice.
    lattice, positions, mirrors : see `Model`. Orbital phases exp(i k.(R + tau_j - tau_i)) in h are
        detected and become the default positions. The model's own H(k) leaves them out.
    """
    if not callable(h):
        raise InputError(f"from_function needs a function h(k), not a {type(h).__name__}.")
    basis, name = zone_basis(dim, period, reciprocal), function_name(h)
    checked = _checked(h)
    cell = UnitCellFunction(checked, basis)
    _require_periodic_spectrum(cell, name)
    given = None if positions is None else real_array("positions", positions, (cell.bands, len(basis)))
    tau = orbital_phases(cell, given, name)
    if lattice is None and reciprocal is not None:
        lattice = dual(basis)
    if given is None and tau is not None and tau.any():
        given = tau
    options: dict[str, Any] = {"mirrors": mirrors, "lattice": lattice, "positions": given}

    periodic = checked
    if tau is not None and tau.any():
        sites = tau @ dual(basis)

        def periodic(k: Reals) -> Complexes:
            phases = np.exp(1j * sites @ k)
            return np.asarray(phases[:, None] * checked(k) * phases.conj())

    hoppings = None if tau is None else recover_hoppings(UnitCellFunction(periodic, basis))
    if hoppings is None:
        message = (
            f"{name} has no finite hopping range, so it is differentiated "
            "numerically, about 1000 times slower."
        )
        warnings.warn(message, SlowModelWarning, stacklevel=2)
        return FunctionModel(periodic, basis, tau is not None, describe_function(h), **options)
    repeats = np.gcd.reduce(np.array(list(hoppings)), axis=0)
    if repeats.max() > 1:
        message = (
            f"{name} repeats {repeats.max()} times within the period of axis {repeats.argmax()}, which "
            "multiplies its invariant. Pass a shorter period= if that is not meant."
        )
        warnings.warn(message, stacklevel=2)
    return TightBinding(hoppings, reciprocal=basis, **options)
