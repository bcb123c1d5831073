"""Models given as a Python function of k."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError, whole_number
from ..limits import MAX_DIM
from .base import Model, basis_vectors, dual, real_array
from .checked import CheckedFunction
from .domains import in_box
from .features import Function, even_points, graininess
from .fourier import Recovery, UnitCellFunction, orbital_phases, recover_hoppings, smallest_zone
from .function_model import model_of
from .loops import warn_of_cover, warn_of_ignored_axes
from .periods import some_band_repeats, with_exact_period
from .tight_binding import TightBinding


class SlowModelWarning(UserWarning):
    """A function has no finite hopping range, so it cannot run on the compiled path."""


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


def _not_periodic(cell: UnitCellFunction, name: str, declared: bool) -> InputError | None:
    """What is wrong with a spectrum that does not repeat. Nothing, if some of its bands nearly do."""
    h, basis = cell.h, cell.basis
    problem = f"The spectrum of {name} is not periodic under k -> k + {basis[cell.aperiodic_axis()]}"
    for text, period in ("1", 1.0), ("2*pi", 2 * np.pi), ("4*pi", 4 * np.pi), ("360", 360.0):
        if UnitCellFunction(h, period * np.eye(len(basis)), cell.grain).aperiodic_axis() is None:
            return InputError(f"{problem}. It does repeat with period {text}: pass period={text}.")
    if some_band_repeats(cell):
        return None
    remedy = "Pass period=, or reciprocal= with the reciprocal vectors if k is Cartesian"
    if declared:
        remedy = "Check the period or the reciprocal vectors that were given"
    return InputError(
        f"{problem}, nor is any of its bands. {remedy}. In a basis of plane waves, the cut-off is too small. "
        "For a k.p model use from_continuum, or bounds=."
    )


def _review_zone(cell: UnitCellFunction, name: str) -> None:
    """For a function without hoppings, what `TightBinding.review_zone` does."""
    if cell.dim % 2:
        return
    if axes := cell.ignored_axes():
        warn_of_ignored_axes(name, axes, cell.dim)
        return
    basis = smallest_zone(cell)
    if (count := round(abs(np.linalg.det(cell.basis) / np.linalg.det(basis)))) > 1:
        warn_of_cover(name, count, basis)


def _without_phases(h: Function, sites: Reals) -> Function:
    def periodic(k: Reals) -> Complexes:
        phases = np.exp(1j * k @ sites.T)
        return np.asarray(phases[:, :, None] * h(k) * phases[:, None].conj())

    return periodic


def from_function(
    h: Callable[..., Any],
    dim: int,
    *,
    parameters: Mapping[str, Any] | None = None,
    vectorized: bool = False,
    bounds: ArrayLike | None = None,
    period: ArrayLike | None = None,
    reciprocal: ArrayLike | None = None,
    lattice: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    mirrors: Iterable[int] = (),
) -> Model:
    """A model from h(k) or h(kx, ky, ...), which returns a Hermitian matrix. k is a 1-D array.

    If h has a finite hopping range, its hoppings are recovered and a `TightBinding` is returned.
    Otherwise h is called at every k, which is far slower, and a `SlowModelWarning` says so. Values in
    single precision, or rounded, are taken to within that noise. In a basis of plane waves, it is enough
    that the bands which are asked for repeat, in the zone round k = 0.

    parameters : values for the other arguments of h, by name.
    vectorized : whether h takes many k at once, as (points, dim), and returns (points, bands, bands).
    bounds : a pair (from, to) for each axis, in place of a period. The integral is then no integer.
    period : of k, for all axes or for each. The default is 2 pi.
    reciprocal : instead of `period`, the reciprocal vectors as rows, for a Cartesian k. They also
        give the default lattice. Either is corrected if it was rounded to four digits or more.
    lattice, positions, mirrors : see `Model`. Orbital phases exp(i k.(R + tau_j - tau_i)) in h are
        detected and become the default positions. The model's own H(k) leaves them out.
    """
    basis = zone_basis(dim, period, reciprocal)
    checked = CheckedFunction(h, len(basis), parameters, vectorized)
    if bounds is not None:
        if any(option is not None for option in (period, reciprocal, lattice, positions)) or tuple(mirrors):
            raise InputError("bounds takes the place of period, reciprocal, lattice, positions and mirrors.")
        return in_box(checked, real_array("bounds", bounds, (len(basis), 2)))
    checked.require_repeatable(even_points(2, len(basis)) @ basis)
    grain = checked.grain = graininess(lambda x: checked.unsymmetrised(x @ basis), len(basis))
    cell, name, cut_off = UnitCellFunction(checked, basis, grain), checked.name, False
    if cell.aperiodic_axis() is not None:
        if (mended := with_exact_period(cell)) is None:
            if error := _not_periodic(cell, name, period is not None or reciprocal is not None):
                raise error
            cut_off = True
        cell = mended or cell
    given = None if positions is None else real_array("positions", positions, (cell.bands, len(basis)))
    tau = None if cut_off else orbital_phases(cell, given, name)
    if lattice is None and reciprocal is not None:
        lattice = dual(cell.basis)
    if given is None and tau is not None and tau.any():
        given = tau
    options: dict[str, Any] = {"mirrors": mirrors, "lattice": lattice, "positions": given}

    quickly: Function = checked.quickly
    if tau is not None and tau.any():
        sites = tau @ dual(cell.basis)
        cell = UnitCellFunction(_without_phases(checked, sites), cell.basis, grain)
        quickly = _without_phases(quickly, sites)
    recovery = Recovery() if tau is None else recover_hoppings(cell)
    model = model_of(cell, recovery, quickly, checked.about, periodic=tau is not None, **options)
    if isinstance(model, TightBinding):
        model.review_zone(name)
    elif cut_off:
        model.cut_off, model.detail = True, None
    else:
        message = (
            f"{name} has no finite hopping range, so it is differentiated numerically, about "
            f"{100 if vectorized else 1000} times slower, and its integer cannot be certified."
        )
        warnings.warn(message, SlowModelWarning, stacklevel=2)
        _review_zone(cell, name)
    return model
