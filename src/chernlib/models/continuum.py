"""All of k-space as part of a torus of angles: one for ln |k|, and the others for its direction."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Complexes, Reals
from ..errors import InputError, whole_number
from ..formulas.enclosure import UNBOUNDED, enclose
from ..formulas.formula import Formula
from ..formulas.graph import ONE, Graph
from ..formulas.hiding import HiddenChange, descend
from ..formulas.radial import with_squared_radius
from ..limits import MAX_DIM
from .base import Chart, Model
from .checked import CheckedFunction
from .detail import Detail
from .domains import direction_nodes, directions, sampled_in_user_coordinates, there_and_back
from .features import Function, even_points, graininess
from .formula_model import FormulaModel, concealing_part, finite_values
from .function_model import FunctionModel
from .reading import model_from, random_points, reading_of
from .scales import traceless

RADII = 10.0 ** np.arange(-12, 18.1, 0.5)  # at which a continuum is probed, which covers 1/m and 1/angstrom
READ_AT = 10.0 ** np.arange(-6, 11.1)  # the radii at which a formula is compared with its function
AT_INFINITY = 1e-7  # the change that the direction of H may still make beyond the largest radius
UNSETTLED = 1e-4  # the most that it may, at the last radius that can be computed
SETTLING = 5e-3  # or this, if the changes halve from one radius to the next
TRACE_ONLY = 1e-7  # of H: what is left without its trace is then good to too few digits for a difference
PINHOLE = 1e-15  # of the inner radius: the ball that is left out if the formula is 0/0 at k = 0
FAR_CELLS = 200_000  # in the search of a formula beyond the radius from which its rays are settled
FAR_CHANGE = 0.05  # of the direction of H, that counts as a feature there
RIM_POINTS = 64


@dataclass(frozen=True)
class PolarMap:
    """k = stretch * inner * (hole + sinh(depth sin^2(a/2))) * direction, for the first angle a.

    stretch : (dim,), which makes the axes of k alike. unsettled : how far H may yet turn beyond `outer`.
    """

    stretch: Reals
    inner: float
    outer: float
    unsettled: float = 0.0
    hole: float = 0.0

    @property
    def depth(self) -> float:
        """About the number of factors of e between the two radii."""
        return math.asinh(self.outer / self.inner)

    def radius(self, angle: Reals) -> Reals:
        return np.asarray(self.inner * (self.hole + np.sinh(self.depth * np.sin(angle / 2) ** 2)))

    def place(self, angles: Reals) -> Reals:
        """k (points, dim)."""
        return np.asarray(self.stretch * self.radius(angles[:, :1]) * directions(angles[:, 1:]))

    def _radius_node(self, graph: Graph, angle: int) -> int:
        growth = graph.apply("sinh", graph.sum({there_and_back(graph, angle): self.depth}))
        return graph.sum([(growth, self.inner), (ONE, self.inner * self.hole)])

    def in_angles(self, formula: Formula) -> Formula:
        """A formula of k, in the angles."""
        return _in_polar_coordinates(formula, self.stretch, self._radius_node)


def _in_polar_coordinates(
    formula: Formula, stretch: Reals, radius_of: Callable[[Graph, int], int]
) -> Formula:
    """With a first variable that gives the radius, and then the angles of the direction."""

    def coordinates(graph: Graph, x: list[int]) -> list[int]:
        radius = radius_of(graph, x[0])
        along = zip(direction_nodes(graph, x[1:]), stretch, strict=True)
        k = [graph.sum({graph.product(radius, node): length}) for node, length in along]
        return [*k, graph.power(radius, 2)]

    return with_squared_radius(formula, stretch).substituted(formula.dim, coordinates)


def _first_change(h: Function, axis: Reals) -> float:
    """The distance along an axis at which H has changed by its own size; NaN if it never does."""

    def along(radius: float) -> Complexes:
        return traceless(h(np.outer([radius, -radius], axis)))

    try:
        start = along(RADII[0])
        unit = np.abs(start).max() or 1.0

        def changed(radius: float) -> bool:
            return bool(np.linalg.norm((along(radius) - start) / unit) > np.linalg.norm(start / unit))

        high = next(filter(changed, RADII[2::2]), math.nan)
        low = high / 10
        while high / low > 1 + 1e-11:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if changed(middle) else (middle, high)
    except InputError:  # such as 0/0 on the axis
        return math.nan
    return float(high)


def _stretch(h: Function, dim: int) -> Reals:
    """The unit of each axis, relative to the longest."""
    lengths = np.array([_first_change(h, axis) for axis in np.eye(dim)])
    return np.nan_to_num(lengths / np.fmax.reduce(lengths), nan=1.0)


def _direction(matrices: Complexes) -> Complexes:
    scaled = matrices / (np.abs(matrices).max(axis=(1, 2), keepdims=True) + 1e-300)
    return np.asarray(scaled / (np.linalg.norm(scaled, axis=(1, 2), keepdims=True) + 1e-300))


def _polar_map(h: Function, dim: int, name: str) -> PolarMap:
    """From the radius at which H begins to change, to the one from which only its size does."""
    stretch = _stretch(h, dim)
    rays = stretch * directions(2 * np.pi * even_points(6, dim - 1))
    shapes: list[Complexes] = []
    first = inner = None
    for radius in RADII:
        whole = h(radius * rays)
        matrices = traceless(whole)
        drowned = np.abs(matrices).max(axis=(1, 2)) < TRACE_ONLY * np.abs(whole).max(axis=(1, 2))
        if shapes and drowned.any():  # in the rounding of a common k^2
            break
        first = matrices if first is None else first
        unit = np.abs(first).max() or 1.0
        if inner is None and np.linalg.norm((matrices - first) / unit) > np.linalg.norm(first / unit):
            inner = radius
        shapes.append(_direction(matrices))
    changes = np.abs(np.diff(shapes, axis=0)).max(axis=(1, 2, 3), initial=0)
    settling = len(changes) > 1 and changes[-1] < min(SETTLING, changes[-2] / 2)
    if not len(changes) or (changes[-1] > UNSETTLED and not settling):
        raise InputError(
            f"{name} does not settle as k grows, so it is no continuum model. If it is periodic, use "
            "from_function; for a finite patch, give that bounds=."
        )
    moving = np.flatnonzero(changes > AT_INFINITY / 2)
    last = moving.max() if len(moving) else len(changes) // 2
    outer = float(RADII[min(last + 2, len(changes))])
    unsettled = float(changes[-1]) if changes[-1] > UNSETTLED else 0.0
    return PolarMap(stretch, float(min(inner or outer, outer / 100)), outer, unsettled)


def _farthest_feature(formula: Formula, polar: PolarMap) -> float:
    """The radius up to which a traceless formula holds a feature between its rays, or may; else 0.

    Cells beyond `polar.outer` are halved until they hide nothing, and H at their middles is compared with H
    on the rim.
    """
    concealing = concealing_part(formula)
    if len(concealing.terms) == 1 or polar.outer >= RADII[-1]:
        return 0.0
    folds = math.log(RADII[-1] / polar.outer)

    def radius_of(graph: Graph, fold: int) -> int:
        return graph.sum({graph.apply("exp", fold): polar.outer})

    beyond = _in_polar_coordinates(formula, polar.stretch, radius_of)
    hidden = HiddenChange(_in_polar_coordinates(concealing, polar.stretch, radius_of))
    halves = np.array([[folds / 2, *[np.pi / 2] * (formula.dim - 2), np.pi]]).T

    def allowed(middles: Reals) -> Reals:
        return np.asarray(np.abs(beyond(middles.T)).max(axis=(1, 2)) / 4)

    farthest = -math.inf
    count = 0
    with np.errstate(all="ignore"):
        for middles, unresolved in descend(hidden, halves, halves, allowed, 1e-13):
            on_rim = np.vstack([0 * middles[0], middles[1:]])
            turn = np.abs(_direction(beyond(middles.T)) - _direction(beyond(on_rim.T))).max(axis=(1, 2))
            farthest = middles[0, unresolved | (turn > FAR_CHANGE)].max(initial=farthest)
            if (count := count + len(turn)) > FAR_CELLS:
                return float(RADII[-1])
    return polar.outer * math.exp(farthest)


def _charted(model: Model, torus: Model, polar: PolarMap) -> Model:
    dim = model.dim
    # Each factor of e in the radius gets samples, whatever H seems to do there.
    torus.detail = Detail(np.eye(dim, 1) * polar.depth, np.full((dim, 1), np.inf))
    torus.energy_scale = model.energy_scale
    torus.constant = model.constant
    rim = np.column_stack([np.full(RIM_POINTS, np.pi), 2 * np.pi * even_points(RIM_POINTS, dim - 1)])
    about = f"continuum up to |k| = {polar.outer * polar.stretch.min():.0e}"
    model.chart = Chart(torus, tuple(range(dim - 1)), polar.place, about, rim, unsettled=polar.unsettled)
    return model


def _from_formula(h: CheckedFunction, formula: Formula) -> Model:
    dim = formula.dim
    shape = formula.traceless_part()
    polar = _polar_map(partial(finite_values, shape, name=h.name), dim, h.name)
    if feature := _farthest_feature(shape, polar):
        polar = replace(polar, outer=min(100 * feature, float(RADII[-1])))
    at_origin = enclose(formula, np.zeros((dim, 1)), PINHOLE * polar.inner * polar.stretch[:, None])
    if at_origin.size.max() >= UNBOUNDED:
        polar = replace(polar, hole=PINHOLE)
    torus = FormulaModel(polar.in_angles(formula), 2 * np.pi * np.eye(dim), True, h.about)
    torus.concealing = polar.in_angles(concealing_part(formula))
    torus.scope = (
        f"The proof reaches |k| = {polar.outer * polar.stretch.min():.0e}. That the states stay as they are "
        "from there to infinity is not proved."
    )
    if polar.hole:
        torus.obstacle = "The formula has no bound at k = 0"
    if dim > 2:
        torus.obstacle = "A continuum is certified in two dimensions only"
    return _charted(FormulaModel(formula, polar.inner * np.diag(polar.stretch), False, h.about), torus, polar)


def _from_samples(h: CheckedFunction, dim: int) -> Model:
    polar = _polar_map(h, dim, h.name)
    basis = polar.inner * np.diag(polar.stretch)
    h.grain = graininess(lambda x: h.unsymmetrised(x @ basis), dim)
    torus = FunctionModel(
        lambda angles: h(polar.place(angles)),
        2 * np.pi * np.eye(dim),
        True,
        h.about,
        h.grain,
        quickly=lambda angles: h.quickly(polar.place(angles)),
    )
    return _charted(sampled_in_user_coordinates(h, np.zeros(dim), basis), torus, polar)


def from_continuum(
    h: Callable[..., Any],
    dim: int,
    *,
    parameters: Mapping[str, Any] | None = None,
    vectorized: bool = False,
    read: bool = True,
) -> Model:
    """A k.p model on the whole plane, or on R^4 or R^6.

    Its Chern number is an integer only if the states at infinity are the same in all directions.

    Parameters
    ----------
    h : callable
        As for `from_function`. Each axis of k may have a unit of its own.
    dim : int
    parameters, vectorized, read : optional
        As for `from_function`.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If the direction of H does not settle as k grows.

    Examples
    --------
    >>> import chernlib as cl
    >>> def bhz(x, y):
    ...     mass = 1 - x**2 - y**2
    ...     return [[mass, x - 1j * y], [x + 1j * y, -mass]]
    >>> cl.chern(cl.from_continuum(bhz, 2), occupied=1).integer
    1
    """
    dim = whole_number("dim", dim, 2, MAX_DIM)
    checked = CheckedFunction(h, dim, parameters, vectorized)
    checked.require_repeatable(even_points(2, dim))
    points = READ_AT[:, None] * (2 * random_points(dim, len(READ_AT)) - 1)
    return model_from(
        reading_of(checked, points, read),
        partial(_from_formula, checked),
        lambda reason: _from_samples(checked, dim),
    )
