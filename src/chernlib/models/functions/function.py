"""Models given as a Python function of k."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Reals
from ...errors import InputError, whole_number
from ...limits import MAX_DIM
from ..arguments import basis_vectors, real_array
from ..base import Model
from ..geometry import Geometry
from ..quasirandom import even_points
from .checked_function import CheckedFunction
from .deferral import deferrable
from .domains.spheres_and_boxes import in_box
from .interception import bare_function, stop_if_intercepted
from .periodic_function import PeriodicFunction
from .read_model import model_from, random_points, reading_of
from .user_code import UserFunction


@deferrable
def from_function(
    h: UserFunction,
    dim: int,
    *,
    parameters: Mapping[str, object] | None = None,
    vectorized: bool = False,
    bounds: ArrayLike | None = None,
    period: ArrayLike | None = None,
    reciprocal: ArrayLike | None = None,
    lattice: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    mirrors: Iterable[int] = (),
    read: bool = True,
) -> Model:
    r"""A model from a Python function ``h(k)`` or ``h(kx, ky, ...)`` that returns a Hermitian matrix.

    h has to repeat from one zone to the next, at least up to a constant unitary matrix, such as that of
    orbital phases:

    .. math:: h(k + b_j) = U_j^\dagger \, h(k) \, U_j

    In a basis of plane waves it is enough that the bands which are asked for repeat in the zone round k = 0.

    Parameters
    ----------
    h : callable
        Takes k as an array of shape (dim,), or its components, and returns a matrix (bands, bands) in any
        unit of energy. That may be an array, nested lists, a sparse matrix or a QuTiP operator.
    dim : int
        The number of components of k, from 1 to 6. Their order sets the sign of a Chern number.
    parameters : dict, optional
        Values for the other arguments of h, by name.
    vectorized : bool, default False
        Whether h takes many k at once, as (points, dim), and returns (points, bands, bands).
    bounds : array_like, shape (dim, 2), optional
        A finite pair (from, to) for each axis, which makes the domain an open box. Its integral is then a
        value with an error, and no integer. It excludes the next five options.
    period : float or array_like of shape (dim,), default 2 pi
        The period of k, for all axes or for each. It is corrected if it was rounded to four digits or more.
    reciprocal : array_like, shape (dim, dim), optional
        In place of `period`, the reciprocal vectors :math:`b_j` as rows, for a Cartesian k. They are
        corrected likewise. The Cartesian axes set the orientation, in whichever order the vectors come.
    lattice : array_like, shape (dim, dim), optional
        The Cartesian lattice vectors as rows. By default they are dual to `reciprocal`, if that is given.
    positions : array_like, shape (bands, dim), optional
        The orbital positions :math:`\tau`, in units of the lattice vectors. By default they are those of the
        orbital phases :math:`e^{i k \cdot (R + \tau_j - \tau_i)}` in h, if it has any. The model's own H(k)
        leaves these phases out.
    mirrors : sequence of int, default ()
        The axes in which the spectrum and the Chern density are even, as for `TightBinding`.
    read : bool, default True
        Whether to read the formula of h. With False, h is only ever called with numbers.

    Returns
    -------
    Model
        A `TightBinding` if h has a finite hopping range.

    Raises
    ------
    InputError
        If h fails, differs between calls, is not Hermitian, or does not repeat. If it repeats in another
        zone, the message names the `period` or the `reciprocal` to pass.

    Warns
    -----
    SlowModelWarning
        If h has to be called at every k.
    UserWarning
        If h ignores a direction of k, or the period covers its Brillouin zone several times.

    See Also
    --------
    on_sphere, from_continuum : Domains that are no Brillouin zone.

    Notes
    -----
    h is called once with symbols in place of k, and the formula that this gives is compared with h at a dozen
    random points. The formula holds the values that global variables have at that time. If h cannot be read,
    as with an ``if`` on k or a call of ``eigh``, ``model.reading.reason`` says why, and h is sampled.

    .. list-table::
        :header-rows: 1

        * - h is
          - the model has
          - a certificate is about
        * - read, and a finite sum of waves
          - exact hoppings and orbital positions
          - the ``"formula"``
        * - read, and any other formula
          - that formula, with exact derivatives and bounds
          - the ``"formula"``
        * - sampled, and fitted by hoppings with a range of up to 31 cells
          - those hoppings
          - the fit to the ``"samples"``, not h itself
        * - sampled, with no such fit
          - h itself, with finite differences
          - nothing: there is none

    Values that are rounded or in single precision are taken to within that `noise`.

    Examples
    --------
    >>> import numpy as np
    >>> import chernlib as cl
    >>> def qwz(kx, ky, m):
    ...     x, y, z = np.sin(kx), np.sin(ky), m + np.cos(kx) + np.cos(ky)
    ...     return np.array([[z, x - 1j * y], [x + 1j * y, -z]])
    >>> model = cl.from_function(qwz, 2, parameters={"m": 1})
    >>> list(model.hoppings)
    [(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)]
    >>> result = cl.chern(model, occupied=1)
    >>> result.integer, result.certified
    (-1, True)

    One valley, in a box:

    >>> def valley(kx, ky):
    ...     return [[0.1, kx - 1j * ky], [kx + 1j * ky, -0.1]]
    >>> result = cl.chern(cl.from_function(valley, 2, bounds=[(-1, 1), (-1, 1)]), occupied=1, tol=1e-5)
    >>> round(result.value, 3), result.integer
    (0.455, None)
    """
    stop_if_intercepted(lambda: bare_function(h, dim, parameters, vectorized))
    basis = zone_basis(dim, period, reciprocal)
    dim = len(basis)
    checked = CheckedFunction(h, dim, parameters, vectorized)
    if bounds is not None:
        if any(option is not None for option in (period, reciprocal, lattice, positions)) or tuple(mirrors):
            raise InputError("bounds takes the place of period, reciprocal, lattice, positions and mirrors.")
        return in_box(checked, bounds, dim, read)

    checked.require_repeatable(even_points(2, dim) @ basis)
    function = PeriodicFunction(
        checked,
        basis,
        is_zone_given=period is not None or reciprocal is not None,
        is_cartesian=reciprocal is not None,
        declared=Geometry(mirrors, lattice, positions),
    )
    reading = reading_of(checked, random_points(dim) @ basis, read, place=lambda x: x @ basis)
    return model_from(reading, function.from_formula, function.from_samples)


def zone_basis(dim: int, period: ArrayLike | None, reciprocal: ArrayLike | None) -> Reals:
    """The zone vectors from a period or from reciprocal vectors."""
    dim = whole_number("dim", dim, 1, MAX_DIM)
    if reciprocal is not None:
        if period is not None:
            raise InputError("Give either period or reciprocal, not both.")
        return basis_vectors("reciprocal", reciprocal, dim)
    if period is None:
        period = 2 * np.pi
    for_each_axis = period if np.ndim(period) else [period] * dim
    periods = real_array("period", for_each_axis, (dim,))
    if (periods <= 0).any():
        raise InputError(f"period must be positive, not {period!r}.")
    return np.diag(periods)
