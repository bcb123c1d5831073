"""Spheres, open boxes and all of k-space, each as part of a torus of angles.

H is a smooth periodic function of those angles. So the searches and the guard work as on any other model,
and a polynomial H even has hoppings, with which it runs on the compiled kernels and can be certified.
"""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError, real_number, whole_number
from ..limits import MAX_DIM
from .base import Chart, Model, real_array
from .checked import CheckedFunction
from .detail import Detail
from .features import even_points, graininess
from .fourier import FADING_SAMPLES, UnitCellFunction, recover_hoppings
from .function_model import FunctionModel, model_of

RADII = 10.0 ** np.arange(-12, 18.1, 0.5)  # at which a continuum is probed, which covers 1/m and 1/angstrom
AT_INFINITY = 1e-7  # the change that the direction of H may still make beyond the largest radius
UNSETTLED = 1e-4  # the most that it may, at the last radius that can be computed
TRACE_ONLY = 1e-7  # of H: what is left without its trace is then good to too few digits for a difference
RIM_POINTS = 64


def directions(angles: Reals) -> Reals:
    """Unit vectors (points, d + 1) from d angles: the last runs to 2 pi, and the others to pi.

    The frame is turned so that its poles lie in no direction that people choose. With the outward normal
    first, the angles are in positive order.
    """
    ones = np.ones((len(angles), 1))
    upright = np.hstack([np.cos(angles), ones]) * np.hstack([ones, np.sin(angles).cumprod(axis=1)])
    for normal in even_points(2, upright.shape[1]) - 0.3:  # two reflections make a rotation
        upright -= np.outer(upright @ normal, 2 * normal / (normal @ normal))
    return upright


def _on_torus(h: CheckedFunction, place: Callable[[Reals], Reals], dim: int) -> Model:
    """The periodic model of h(place(angles))."""
    basis = 2 * np.pi * np.eye(dim)
    h.require_repeatable(place(even_points(2, dim) @ basis))
    h.grain = graininess(lambda x: h.unsymmetrised(place(x @ basis)), dim)
    cell = UnitCellFunction(lambda angles: h(place(angles)), basis, h.grain)
    return model_of(cell, recover_hoppings(cell, FADING_SAMPLES), lambda a: h.quickly(place(a)), h.about)


def on_sphere(
    h: Callable[..., Any] | Model,
    center: ArrayLike,
    radius: float,
    *,
    parameters: Mapping[str, Any] | None = None,
    vectorized: bool = False,
) -> Model:
    """The model on a sphere round a Weyl node in three dimensions, or a Yang monopole in five.

    h is a function as for `from_function`, or a model, with as many coordinates as `center`. The sphere is
    oriented as a boundary, outward normal first. Results name points by those coordinates; the returned
    model's own k are angles on the sphere.
    """
    count = np.size(np.asarray(center, dtype=object))
    if count not in (3, 5, 7):
        raise InputError(f"center needs 3, 5 or 7 coordinates, for C1, C2 or C3. It has {count}.")
    middle, size = real_array("center", center, (count,)), real_number("radius", radius, positive=True)
    if isinstance(h, Model):
        if h.dim != count or parameters:
            raise InputError(
                f"A model on this sphere needs {count} dimensions and no parameters; it has {h.dim}."
            )
        checked = CheckedFunction(h.hamiltonian, count, vectorized=True)
        checked.about = h.describe() | {"kind": "function"}
    else:
        checked = CheckedFunction(h, count, parameters, vectorized)

    def place(angles: Reals) -> Reals:
        return middle + size * directions(angles)

    torus = _on_torus(checked, place, count - 1)
    model = copy.copy(torus)
    model.chart = Chart(
        torus, tuple(range(count - 2)), place, f"sphere of radius {size} round {middle.tolist()}"
    )
    return model


def _in_user_coordinates(h: CheckedFunction, origin: Reals, basis: Reals, chart: Chart) -> Model:
    model = FunctionModel(h, basis, False, h.about, h.grain, quickly=h.quickly, origin=origin)
    model.chart = chart
    return model


def in_box(h: CheckedFunction, bounds: Reals) -> Model:
    """The model between `bounds` (dim, 2)."""
    low, widths = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    if (widths <= 0).any():
        raise InputError(
            f"Each pair in bounds must run from low to high, unlike {bounds[widths.argmin()].tolist()}."
        )

    def place(angles: Reals) -> Reals:
        return np.asarray(low + widths * np.sin(angles / 2) ** 2)

    axes, about = tuple(range(len(low))), f"box {bounds.tolist()}"
    chart = Chart(_on_torus(h, place, len(low)), axes, place, about, np.empty((0, len(low))))
    return _in_user_coordinates(h, low, np.diag(widths), chart)


def _radial_scales(h: CheckedFunction, dim: int) -> tuple[float, float]:
    """The radius at which H begins to change, and the one from which only its size does."""
    rays = directions(2 * np.pi * even_points(6, dim - 1))
    shapes, first, inner = list[Complexes](), None, None
    for radius in RADII:
        matrices = h(radius * rays)
        whole = np.linalg.norm(matrices, axis=(1, 2))
        matrices = matrices - np.einsum("pii,jk->pjk", matrices, np.eye(len(matrices[0])) / len(matrices[0]))
        sizes = np.linalg.norm(matrices, axis=(1, 2))
        if shapes and (sizes < TRACE_ONLY * whole).any():  # a common k^2 has drowned the rest in rounding
            break
        first = matrices if first is None else first
        if inner is None and np.linalg.norm(matrices - first) > np.linalg.norm(first):
            inner = radius
        shapes.append(matrices / (sizes[:, None, None] + 1e-300))
    changes = np.abs(np.diff(shapes, axis=0)).max(axis=(1, 2, 3), initial=0)
    if not len(changes) or changes[-1] > UNSETTLED:
        raise InputError(
            f"{h.name} does not settle as k grows, so it is no continuum model. If it is periodic, use "
            "from_function; for a finite patch, give that bounds=."
        )
    moving = np.flatnonzero(changes > AT_INFINITY / 2)
    outer = RADII[min(moving.max(initial=len(changes) // 2 * (not len(moving))) + 2, len(changes))]
    return float(min(inner or outer, outer / 100)), float(outer)


def from_continuum(
    h: Callable[..., Any], dim: int, *, parameters: Mapping[str, Any] | None = None, vectorized: bool = False
) -> Model:
    """A k.p model on the whole plane, or on R^4 or R^6. h is as for `from_function`.

    Its Chern number is an integer only if the states at infinity are the same in all directions.
    """
    dim = whole_number("dim", dim, 2, MAX_DIM)
    checked = CheckedFunction(h, dim, parameters, vectorized)
    checked.require_repeatable(even_points(2, dim))
    inner, outer = _radial_scales(checked, dim)
    depth = math.asinh(outer / inner)

    def place(angles: Reals) -> Reals:
        return np.asarray(inner * np.sinh(depth * np.sin(angles[:, :1] / 2) ** 2) * directions(angles[:, 1:]))

    checked.grain = inner_grain = graininess(lambda x: checked.unsymmetrised(inner * x), dim)
    basis, about = 2 * np.pi * np.eye(dim), checked.about
    torus = FunctionModel(
        lambda a: checked(place(a)),
        basis,
        True,
        about,
        inner_grain,
        None,
        lambda a: checked.quickly(place(a)),
    )
    # Each factor of e in the radius gets samples, whatever H seems to do there.
    torus.detail = Detail(np.eye(dim, 1) * depth, np.full((dim, 1), np.inf))
    rim = np.column_stack([np.full(RIM_POINTS, np.pi), 2 * np.pi * even_points(RIM_POINTS, dim - 1)])
    chart = Chart(torus, tuple(range(dim - 1)), place, f"continuum up to |k| = {outer:.0e}", rim)
    model = _in_user_coordinates(checked, np.zeros(dim), inner * np.eye(dim), chart)
    torus.energy_scale = model.energy_scale
    return model
