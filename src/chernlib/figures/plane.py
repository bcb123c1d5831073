"""A density on a plane through the zone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError, whole_number
from ..models.base import Model, real_array
from .style import new_axes, plain

PEAKED = 100  # times the upper quartile, from which the colours are logarithmic


def plot_plane(
    density: Callable[[Reals], Any],
    model: Model,
    axes: tuple[int, int] = (0, 1),
    through: ArrayLike | None = None,
    *,
    n: int = 200,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw density(k) on the plane of two zone vectors, centred on the point `through` (default 0).

    `density` takes k of shape (n, n, dim) and returns a real number for each, for example
    `lambda k: chernlib.chern_density(model, k, 2)`. Returns the Matplotlib axes.
    """
    first, second = (whole_number("An entry of axes", axis, 0, model.dim - 1) for axis in axes)
    if first == second:
        raise InputError("axes must name two different axes.")
    n = whole_number("n", n, 2, 4000)
    origin = np.zeros(model.dim) if through is None else real_array("through", through, (model.dim,))
    ticks = (np.arange(n) + 0.5) / n - 0.5
    k = origin + ticks[:, None, None] * model.zone.basis[first] + ticks[:, None] * model.zone.basis[second]
    values = np.asarray(density(k))
    if values.shape != (n, n) or np.iscomplexobj(values):
        raise InputError(
            f"density must give one real number for each k, not shape {values.shape[2:]}. Pick a component."
        )
    ax = ax or new_axes()
    reach = np.nanmax(np.abs(values), initial=0) or 1.0
    # A peak that towers over the rest would leave a dot on a blank square.
    usual = max(float(np.nanquantile(np.abs(np.append(values, 0)), 0.75)), reach * 1e-6)
    peaked = reach > PEAKED * usual
    norm = (
        SymLogNorm(10 ** np.ceil(np.log10(usual)), vmin=-reach, vmax=reach)
        if peaked
        else Normalize(-reach, reach)
    )
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": norm}
    mesh = ax.pcolormesh(k[..., first], k[..., second], values, shading="gouraud", rasterized=True, **colours)
    ax.set(xlabel=f"k[{first}]", ylabel=f"k[{second}]", aspect="equal")
    ax.figure.colorbar(mesh, ax=ax, label=plain(label))
    return ax
