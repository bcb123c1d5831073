"""A density on a plane through the zone."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError, whole_number
from ..models.arguments import real_array
from ..models.base import Model
from .labels import Labels, fault_of, plain
from .style import Keywords, new_axes, style_of

MOST_POINTS = 4000  # along each side
PEAKED = 100  # times the upper quartile, from which the colours are logarithmic


def plot_plane(
    density: Callable[[Reals], ArrayLike],
    model: Model,
    axes: tuple[int, int] = (0, 1),
    through: ArrayLike | None = None,
    *,
    n: int = 200,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    r"""Draw a function of k in colour, on a plane through the Brillouin zone.

    With :math:`b_i` and :math:`b_j` two rows of ``model.zone.basis``, the plane is

    .. math:: k = k_0 + s\,b_i + t\,b_j, \qquad -\tfrac12 < s, t < \tfrac12.

    It is drawn against those two components of k, whose labels count from 1: ``k[0]`` is :math:`k_1`.
    Positive values are red and negative ones blue. If the largest magnitude is over 100 times the upper
    quartile, the colours are logarithmic.

    Parameters
    ----------
    density : callable
        Takes k of shape (n, n, dim), in the model's units, and returns real numbers of shape (n, n). Of a
        tensor such as the Berry curvature, pick one component.
    model : Model
        The model whose zone is drawn.
    axes : (int, int), default (0, 1)
        The indices i and j of the two zone vectors, counted from 0.
    through : array_like of shape (dim,), optional
        The centre :math:`k_0` of the picture, in the model's units. By default k = 0.
    n : int, default 200
        The number of points along each side, from 2 to 4,000. They are the midpoints of n equal intervals.
    label : str, default ""
        The label of the colour bar. Mathematics between dollar signs is typeset, if Matplotlib can set it.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which keep their own fonts. By default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plane. The colour bar is beside them, in the same figure.

    Raises
    ------
    InputError
        If ``axes`` are not two different axes of the model, if ``density`` does not return one real number
        for each k, or if another argument is out of range.

    Examples
    --------
    >>> import chernlib as cl
    >>> model = cl.models.dirac(m=-3)
    >>> ax = cl.plot_plane(lambda k: cl.chern_density(model, k, 2), model, (0, 2), n=40, label="C2 density")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('$k_1$', '$k_3$')
    >>> ax.figure.savefig("density.png")
    """
    first, second = (whole_number("An entry of axes", axis, 0, model.dim - 1) for axis in axes)
    if first == second:
        raise InputError("axes must name two different axes.")
    n = whole_number("n", n, 2, MOST_POINTS)
    centre: Reals = np.zeros(model.dim)
    if through is not None:
        centre = real_array("through", through, (model.dim,))

    reduced = (np.arange(n) + 0.5) / n - 0.5
    basis = model.zone.basis
    k = centre + reduced[:, None, None] * basis[first] + reduced[:, None] * basis[second]
    values = np.asarray(density(k))
    if values.shape != (n, n) or np.iscomplexobj(values):
        raise InputError(
            f"density must give one real number for each k, not shape {values.shape[2:]}. Pick a component."
        )

    if fault_of(label):
        label = plain(label)
    names = Labels()
    colours: Keywords = {"cmap": "RdBu_r", "norm": _colour_scale(values)}
    ax = ax or new_axes()
    with style_of(ax):
        mesh = ax.pcolormesh(
            k[..., first], k[..., second], values, shading="gouraud", rasterized=True, **colours
        )
        ax.set(xlabel=names(f"k[{first}]"), ylabel=names(f"k[{second}]"), aspect="equal")
        ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax


def _colour_scale(values: Reals) -> Normalize:
    """Symmetric about zero. On a linear scale, a high peak would be a dot on a blank square."""
    largest = np.nanmax(np.abs(values), initial=0) or 1.0
    upper_quartile = float(np.nanquantile(np.abs(np.append(values, 0)), 0.75))
    typical = max(upper_quartile, largest * 1e-6)
    if largest > PEAKED * typical:
        linear_below = 10 ** np.ceil(np.log10(typical))
        return SymLogNorm(linear_below, vmin=-largest, vmax=largest)
    return Normalize(-largest, largest)
