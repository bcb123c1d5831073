"""Spheres and open boxes, each as part of a torus of angles.

H is a smooth periodic function of those angles. So the searches and the guard work as on any other model,
and a polynomial H even has hoppings.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....arrays import Reals
from ....errors import InputError, real_number
from ...arguments import real_array
from ...base import Description, Model
from ...chart import Chart
from ...quasirandom import even_points
from ..checked_function import CheckedFunction
from ..deferral import deferrable
from ..formula_model import FormulaModel
from ..formulas.formula import Formula
from ..formulas.graph import ONE, Graph
from ..interception import BareFunction, stop_if_intercepted
from ..read_model import bonds_of, model_from, random_points, reading_of, reading_of_model
from ..sampling.fitted import fit_or_function
from ..sampling.fourier import FADING_SAMPLES
from ..sampling.function_model import FunctionModel
from ..sampling.noise import graininess
from ..sampling.unit_cell import UnitCellFunction
from ..user_code import UserFunction
from .angles import angle_zone, direction_nodes, directions, haversine, haversine_node


@dataclass(frozen=True, eq=False)
class _Sphere:
    """k = centre + radius * direction(angles)."""

    centre: Reals
    radius: float

    @property
    def dim(self) -> int:
        """The number of angles."""
        return len(self.centre) - 1

    def place(self, angles: Reals) -> Reals:
        """The user's coordinates of the angles (points, dim)."""
        return self.centre + self.radius * directions(angles)

    def place_nodes(self, graph: Graph, angles: list[int]) -> list[int]:
        """`place`, in a graph."""
        normal = direction_nodes(graph, angles)
        return [
            graph.sum([(ONE, start), (node, self.radius)])
            for start, node in zip(self.centre, normal, strict=True)
        ]

    def chart(self, torus: Model) -> Chart:
        polar_axes = tuple(range(self.dim - 1))
        return Chart(
            torus, polar_axes, self.place, f"sphere of radius {self.radius} round {self.centre.tolist()}"
        )


@dataclass(frozen=True, eq=False)
class _Box:
    """k = low + widths * sin^2(angles/2), between the `bounds` (dim, 2)."""

    bounds: Reals

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def low(self) -> Reals:
        return self.bounds[:, 0]

    @property
    def widths(self) -> Reals:
        return self.bounds[:, 1] - self.low

    def place(self, angles: Reals) -> Reals:
        """The user's coordinates of the angles (points, dim)."""
        return self.low + self.widths * haversine(angles)

    def place_nodes(self, graph: Graph, angles: list[int]) -> list[int]:
        """`place`, in a graph."""
        shares = [haversine_node(graph, angle) for angle in angles]
        return [
            graph.sum([(ONE, low), (share, width)])
            for low, share, width in zip(self.low, shares, self.widths, strict=True)
        ]

    def chart(self, torus: Model) -> Chart:
        return Chart(
            torus,
            half_period_axes=tuple(range(self.dim)),
            place=self.place,
            about=f"box {self.bounds.tolist()}",
            rim=np.empty((0, self.dim)),
            box=self.bounds,
        )


@deferrable
def on_sphere(
    h: UserFunction | Model,
    center: ArrayLike,
    radius: float,
    *,
    parameters: Mapping[str, object] | None = None,
    vectorized: bool = False,
    read: bool = True,
) -> Model:
    r"""The model on a sphere round a band touching, such as a Weyl node in 3D or a Yang monopole in 5D.

    Its Chern number is the charge inside the sphere,

    .. math:: C_n = \frac{1}{n! \, (2 \pi)^n} \oint_{|k - k_0| = r} \mathrm{Tr}\, F^n ,

    with the sphere oriented as a boundary: the outward normal comes first.

    Parameters
    ----------
    h : callable or Model
        A function as for `from_function`, which need not be periodic, or a model. It has as many coordinates
        as `center`.
    center : array_like, shape (3,), (5,) or (7,)
        The centre :math:`k_0`, for :math:`C_1`, :math:`C_2` or :math:`C_3`.
    radius : float
        The radius :math:`r`, which is positive and in the unit of k.
    parameters : dict, optional
        Values for the other arguments of a function h, by name.
    vectorized : bool, default False
        Whether a function h takes many k at once, as rows, and returns (points, bands, bands).
    read : bool, default True
        Whether to read the formula of h. With False, h is only ever called with numbers.

    Returns
    -------
    Model
        Of the integrals it allows only `chern`, with the default method. It is certified as a model from
        `from_function` is; a polynomial h even has exact hoppings. Results name points by the coordinates of
        h, but the model's own k are angles on the sphere.

    Raises
    ------
    InputError
        If `center` has another length or does not fit the model, if `radius` is not positive, or if h fails
        or is not Hermitian.

    Examples
    --------
    >>> import chernlib as cl
    >>> def weyl(x, y, z):
    ...     return [[z, x - 1j * y], [x + 1j * y, -z]]
    >>> cl.chern(cl.on_sphere(weyl, center=[0, 0, 0], radius=1), occupied=1).integer
    1
    >>> cl.chern(cl.on_sphere(weyl, center=[0, 0, 2], radius=1), occupied=1).integer
    0
    """
    sphere = _checked_sphere(center, radius)
    if isinstance(h, Model):
        checked = _function_of_model(h, len(sphere.centre), parameters)
    else:
        checked = CheckedFunction(h, len(sphere.centre), parameters, vectorized)

    def bare() -> BareFunction:
        return BareFunction(
            lambda angles: checked.unsymmetrised(sphere.place(angles)), not checked.vectorized
        )

    stop_if_intercepted(bare)
    checked.require_repeatable(sphere.place(2 * np.pi * even_points(2, sphere.dim)))
    if isinstance(h, Model):
        reading = reading_of_model(h, read)
    else:
        points = sphere.place(2 * np.pi * random_points(sphere.dim))
        reading = reading_of(checked, points, read, place=lambda x: sphere.place(2 * np.pi * x[:, :-1]))
    torus = model_from(
        reading,
        from_formula=lambda formula: _formula_on_torus(formula, sphere, checked.about),
        from_samples=lambda reason: _sampled_on_torus(checked, sphere),
    )
    if isinstance(h, Model):
        if torus.source == "formula":
            torus.source = h.source
        torus.mismatch += h.mismatch
        torus.noise = max(torus.noise, h.noise)
    model = copy.copy(torus)
    model.chart = sphere.chart(torus)
    return model


def _checked_sphere(center: ArrayLike, radius: float) -> _Sphere:
    count = np.size(np.asarray(center, dtype=object))
    if count not in (3, 5, 7):
        raise InputError(f"center needs 3, 5 or 7 coordinates, for C1, C2 or C3. It has {count}.")
    return _Sphere(real_array("center", center, (count,)), real_number("radius", radius, positive=True))


def _function_of_model(model: Model, dim: int, parameters: Mapping[str, object] | None) -> CheckedFunction:
    if model.dim != dim or parameters:
        raise InputError(
            f"A model on this sphere needs {dim} dimensions and no parameters; it has {model.dim}."
        )
    checked = CheckedFunction(model.hamiltonian, dim, vectorized=True)
    checked.about = model.describe() | {"kind": "function"}
    return checked


def in_box(h: CheckedFunction, bounds: ArrayLike, dim: int, read: bool) -> Model:
    """The model between `bounds` (dim, 2). Its own k are the user's, and its chart has the angles."""
    box = _checked_box(bounds, dim)
    basis = np.diag(box.widths)

    def from_formula(formula: Formula) -> Model:
        torus = _formula_on_torus(formula, box, h.about)
        model = FormulaModel(formula, basis, periodic=False, about=h.about, origin=box.low)
        model.chart = box.chart(torus)
        return model

    def from_samples(reason: str) -> Model:
        torus = _sampled_on_torus(h, box)
        model = FunctionModel.aperiodic(h, basis, origin=box.low)
        model.chart = box.chart(torus)
        return model

    def inside(x: Reals) -> Reals:
        """The point x of the unit cube. No rounding takes it beyond a face."""
        return np.minimum(box.low + box.widths * x, box.bounds[:, 1])

    h.require_repeatable(box.place(2 * np.pi * even_points(2, dim)))
    reading = reading_of(h, inside(random_points(dim)), read, place=inside)
    return model_from(reading, from_formula, from_samples)


def _checked_box(given: ArrayLike, dim: int) -> _Box:
    try:
        is_unbounded = bool(np.isinf(np.asarray(given, dtype=float)).any())
    except (TypeError, ValueError):
        is_unbounded = False
    if is_unbounded:
        raise InputError(
            "bounds must be finite. Give an unbounded axis a range beyond which the states no longer turn, "
            "or use from_continuum if all axes are unbounded."
        )
    bounds = real_array("bounds", given, (dim, 2))
    for low, high in bounds.tolist():
        if high <= low:
            raise InputError(f"Each pair in bounds must run from low to high, unlike {[low, high]}.")
    return _Box(bounds)


def _formula_on_torus(formula: Formula, domain: _Sphere | _Box, about: Description) -> Model:
    """The periodic model of formula(place(angles)), with hoppings if it has any."""
    basis = angle_zone(domain.dim)
    in_angles = formula.substituted(domain.dim, domain.place_nodes)
    bonds = bonds_of(in_angles)
    if bonds and (model := bonds.model(basis, tau=np.zeros((formula.bands, domain.dim)))):
        return model
    return FormulaModel(in_angles, basis, periodic=True, about=about)


def _sampled_on_torus(h: CheckedFunction, domain: _Sphere | _Box) -> Model:
    """The periodic model of h(place(angles)), with hoppings if any fit."""
    basis = angle_zone(domain.dim)
    place = domain.place
    h.grain = graininess(lambda x: h.unsymmetrised(place(x @ basis)), domain.dim)
    cell = UnitCellFunction(lambda angles: h(place(angles)), basis, h.grain)
    return fit_or_function(
        cell, lambda angles: h.for_differences(place(angles)), h.about, most_samples=FADING_SAMPLES
    )
