"""A density on a plane through the zone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError, whole_number
from ..models.base import Model, real_array
from .style import plain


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
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    reach = np.nanmax(np.abs(values), initial=0) or 1.0
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    mesh = ax.pcolormesh(k[..., first], k[..., second], values, shading="gouraud", rasterized=True, **colours)
    ax.set(xlabel=f"k[{first}]", ylabel=f"k[{second}]", aspect="equal")
    ax.figure.colorbar(mesh, ax=ax, label=plain(label))
    return ax
