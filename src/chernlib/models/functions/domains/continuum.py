"""All of k-space as part of a torus of angles: one for ln |k|, and the others for its direction.

The rim is the sphere at the outer radius, which stands for infinity.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ....arrays import Reals
from ....errors import whole_number
from ....limits import MAX_DIM
from ...base import Model
from ...cells import Cells
from ...chart import Chart
from ...detail import Detail
from ...quasirandom import even_points
from ..checked_function import CheckedFunction
from ..deferral import deferrable
from ..formula_model import FormulaModel, concealing_part, finite_values, is_constant
from ..formulas.enclosure import UNBOUNDED, enclose
from ..formulas.formula import Formula
from ..formulas.graph import Graph
from ..formulas.hiding import HiddenChange, descend
from ..interception import bare_function, stop_if_intercepted
from ..read_model import model_from, random_points, reading_of
from ..sampling.function_model import FunctionModel
from ..sampling.noise import graininess
from ..user_code import UserFunction
from .angles import angle_zone
from .polar_maps import RADII, PolarMap, in_polar_coordinates, normalised, polar_map

READ_AT = 10.0 ** np.arange(-6, 11.1)  # the radii at which a formula is compared with its function
PINHOLE = 1e-15  # of the inner radius: the ball that is left out if the formula is 0/0 at k = 0
FAR_CELLS = 200_000  # in the search of a formula beyond the radius from which its rays are settled
FAR_CHANGE = 0.05  # of the direction of H, that counts as a feature there
FINEST_HALF_WIDTH = 1e-13  # of a cell in that search
RIM_POINTS = 64


@deferrable
def from_continuum(
    h: UserFunction,
    dim: int,
    *,
    parameters: Mapping[str, object] | None = None,
    vectorized: bool = False,
    read: bool = True,
) -> Model:
    r"""A k.p model on all of k-space.

    In :math:`2 n` dimensions, `chern` gives

    .. math:: C_n = \frac{1}{n! \, (2 \pi)^n} \int_{\mathbb{R}^{2n}} \mathrm{Tr}\, F^n .

    That is an integer only if the states at infinity are the same in all directions. Otherwise, as for the
    1/2 of a massive Dirac cone, the result has a value and a message.

    Parameters
    ----------
    h : callable
        A function as for `from_function`. Each axis of k may have a unit of its own.
    dim : int
        The number of components of k, from 2 to 6.
    parameters : dict, optional
        Values for the other arguments of h, by name.
    vectorized : bool, default False
        Whether h takes many k at once, as (points, dim), and returns (points, bands, bands).
    read : bool, default True
        Whether to read the formula of h. With False, h is only ever called with numbers.

    Returns
    -------
    Model
        Of the integrals it allows only `chern`, with the default method. Only a formula in 2D can be
        certified, and only up to a radius that the certificate states.

    Raises
    ------
    InputError
        If h fails or is not Hermitian, or if the direction of H does not settle as k grows.

    Notes
    -----
    h is probed from :math:`|k| = 10^{-12}` to :math:`10^{18}`, so any unit will do. It is integrated in
    :math:`\ln |k|`, out to where the direction of H, the matrix without its trace and its norm, has settled
    to 1e-7. A common energy such as :math:`k^2/2m` is left out of a formula. In a function that is sampled,
    it can drown the rest in rounding; the integral then ends early, and the message says by how much.

    Examples
    --------
    >>> import chernlib as cl
    >>> def bhz(x, y):
    ...     mass = 1 - x**2 - y**2
    ...     return [[mass, x - 1j * y], [x + 1j * y, -mass]]
    >>> cl.chern(cl.from_continuum(bhz, 2), occupied=1).integer
    1
    """
    stop_if_intercepted(lambda: bare_function(h, dim, parameters, vectorized))
    dim = whole_number("dim", dim, 2, MAX_DIM)
    checked = CheckedFunction(h, dim, parameters, vectorized)
    checked.require_repeatable(even_points(2, dim))
    points = READ_AT[:, None] * (2 * random_points(dim, len(READ_AT)) - 1)
    return model_from(
        reading_of(checked, points, read, place=_in_space),
        from_formula=lambda formula: _from_formula(checked, formula),
        from_samples=lambda reason: _from_samples(checked, dim),
    )


def _in_space(x: Reals) -> Reals:
    """The point x of the unit cube, spread over the decades of `READ_AT` on either side of 0."""
    return np.asarray(READ_AT[0] * np.sinh((2 * x - 1) * np.log(READ_AT[-1] / READ_AT[0])))


def _from_formula(h: CheckedFunction, formula: Formula) -> Model:
    polar = _polar_map_of_formula(formula, h.name)
    torus = FormulaModel(polar.in_angles(formula), angle_zone(formula.dim), periodic=True, about=h.about)
    torus.concealing = polar.in_angles(concealing_part(formula))
    torus.scope = (
        f"The proof reaches |k| = {polar.reach:.0e}. That the states stay as they are from there to "
        "infinity is not proved."
    )
    if formula.dim > 2:
        torus.obstacle = "A continuum is certified in two dimensions only"
    elif polar.hole:
        torus.obstacle = "The formula has no bound at k = 0"
    model = FormulaModel(formula, polar.inner_cell, periodic=False, about=h.about)
    return _with_chart(model, torus, polar)


def _from_samples(h: CheckedFunction, dim: int) -> Model:
    polar = polar_map(h, dim, h.name)
    basis = polar.inner_cell
    h.grain = graininess(lambda x: h.unsymmetrised(x @ basis), dim)
    torus = FunctionModel(
        lambda angles: h(polar.place(angles)),
        angle_zone(dim),
        periodic=True,
        about=h.about,
        grain=h.grain,
        for_differences=lambda angles: h.for_differences(polar.place(angles)),
    )
    return _with_chart(FunctionModel.aperiodic(h, basis), torus, polar)


def _with_chart(model: Model, torus: Model, polar: PolarMap) -> Model:
    """The model in the user's k, which is integrated as the `torus` of angles."""
    dim = model.dim
    # Each factor of e in the radius gets samples, whatever H seems to do there.
    torus.detail = Detail(harmonics=np.eye(dim, 1) * polar.depth, sizes=np.full((dim, 1), np.inf))
    torus.energy_scale = model.energy_scale
    torus.constant = model.constant
    model.chart = Chart(
        torus,
        half_period_axes=tuple(range(dim - 1)),
        place=polar.place,
        about=f"continuum up to |k| = {polar.reach:.0e}",
        rim=np.column_stack([np.full(RIM_POINTS, np.pi), 2 * np.pi * even_points(RIM_POINTS, dim - 1)]),
        unsettled=polar.unsettled,
    )
    return model


def _polar_map_of_formula(formula: Formula, name: str) -> PolarMap:
    """The map that rays give, widened to hold any feature between them, and with a hole round a 0/0."""
    without_trace = formula.traceless_part()
    polar = polar_map(partial(finite_values, without_trace, name=name), formula.dim, name)
    farthest = _farthest_feature(without_trace, polar)
    if farthest:
        polar = replace(polar, outer=min(100 * farthest, float(RADII[-1])))
    at_origin = enclose(formula, np.zeros((formula.dim, 1)), PINHOLE * polar.inner * polar.stretch[:, None])
    if at_origin.size.max() >= UNBOUNDED:
        polar = replace(polar, hole=PINHOLE)
    return polar


def _farthest_feature(formula: Formula, polar: PolarMap) -> float:
    """The radius up to which a traceless formula holds a feature between its rays, or may; else 0.

    Cells beyond `polar.outer` are halved until they hide nothing, and H at their centres is compared with H
    on the rim. Their first coordinate is ln(radius / outer), and the others are angles.
    """
    concealing = concealing_part(formula)
    if is_constant(concealing) or polar.outer >= RADII[-1]:
        return 0.0

    def radius_of(graph: Graph, logarithm: int) -> int:
        return graph.sum({graph.apply("exp", logarithm): polar.outer})

    h = in_polar_coordinates(formula, polar.stretch, radius_of)
    hidden = HiddenChange(in_polar_coordinates(concealing, polar.stretch, radius_of))
    extents = [math.log(RADII[-1] / polar.outer), *[np.pi] * (formula.dim - 2), 2 * np.pi]
    half_widths = np.array([extents]).T / 2
    everything = Cells(centres=half_widths, half_widths=half_widths)

    def allowed(centres: Reals) -> Reals:
        return np.asarray(np.abs(h(centres.T)).max(axis=(1, 2)) / 4)

    farthest = -math.inf
    count = 0
    with np.errstate(all="ignore"):
        for centres, is_unresolved in descend(hidden, everything, allowed, FINEST_HALF_WIDTH):
            on_rim = centres.copy()
            on_rim[0] = 0.0
            turns = np.abs(normalised(h(centres.T)) - normalised(h(on_rim.T))).max(axis=(1, 2))
            farthest = centres[0, is_unresolved | (turns > FAR_CHANGE)].max(initial=farthest)
            count += len(turns)
            if count > FAR_CELLS:
                return float(RADII[-1])
    return polar.outer * math.exp(farthest)
