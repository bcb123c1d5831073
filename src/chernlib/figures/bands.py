"""The bands along a path."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError, real_number, whole_number
from ..models.arguments import real_array
from ..models.base import Model
from ..numerics.engine.arguments import require_model
from .faces import draw_faces, face_states
from .labels import Labels, plain
from .style import BLUE, GREY, new_axes, style_of

MOST_POINTS = 100_000
MOST_LEVEL_LETTERS = 40  # in all tick labels together; longer labels are slanted

KPath = Mapping[str, ArrayLike] | Iterable[ArrayLike | tuple[str, ArrayLike]]


class _Corner(NamedTuple):
    """Where a path starts, turns or ends."""

    label: str
    k: Reals


def plot_bands(
    model: Model,
    path: KPath | None = None,
    *,
    n: int = 400,
    fermi_energy: float | None = None,
    energies: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    r"""Draw the band structure along straight lines in k.

    The curves are the eigenvalues :math:`E_n(k)` of

    .. math:: H(k)\,|u_n(k)\rangle = E_n(k)\,|u_n(k)\rangle

    against the length of the path. Lengths are Cartesian if the model knows its lattice vectors, and
    otherwise Euclidean in the components of k.

    For a `Model.slab`, the colour of a state is its weight in the highest quarter of the slab less that in
    the lowest. States of the two faces whose energies the picture cannot resolve are combined so that each
    keeps to one face, and their line has both colours in turn.

    Parameters
    ----------
    model : Model
        The Hamiltonian, on any domain.
    path : list or dict, optional
        Two or more corners: a list of k, a list of pairs ``(name, k)``, or a mapping from names to k. Each k
        has shape (dim,) and is in the units that ``model.energies`` takes. A corner without a name is
        labelled with its components. By default the path goes from 0 to the corner of the zone, one axis at
        a time, and straight back. In the continuum or an open box it is a cut through the middle.
    n : int, default 400
        The number of evenly spaced points, from 2 to 100,000. The corners are added to them.
    fermi_energy : float, optional
        Draws a dashed line at this energy, in the units of H.
    energies : (float, float), optional
        The lowest and the highest energy to show, in the units of H. By default all bands are shown.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which keep their own fonts. By default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with one curve for each band. Those of a slab have a colour bar beside them.

    Raises
    ------
    InputError
        If the path has fewer than two different corners, if a corner does not have ``model.dim`` real
        components, or if another argument is out of range.

    Examples
    --------
    >>> import chernlib as cl
    >>> from math import pi
    >>> path = {"G": [0, 0, 0, 0], "X": [pi, 0, 0, 0], "M": [pi, pi, 0, 0]}
    >>> ax = cl.plot_bands(cl.models.dirac(m=-3), path, fermi_energy=0)
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['G', 'X', 'M']
    >>> ax.figure.savefig("bands.png")
    """
    require_model(model, any_domain=True)
    if path is None:
        path = _default_path(model)
    corners = _corners(path, model.dim)
    corner_k = np.array([corner.k for corner in corners])
    ticks = _distances_along(corner_k, model)
    length = ticks[-1]
    if length == 0:
        raise InputError("All corners of the path are the same k.")

    distances = np.union1d(np.linspace(0, length, whole_number("n", n, 2, MOST_POINTS)), ticks)
    k = np.column_stack([np.interp(distances, ticks, component) for component in corner_k.T])
    if fermi_energy is not None:
        fermi_energy = real_number("fermi_energy", fermi_energy)
    limits = None
    if energies is not None:
        limits = real_array("energies", energies, (2,))

    ax = ax or new_axes()
    with style_of(ax):
        _draw_corners(ax, ticks, [corner.label for corner in corners])
        if model.faces is None:
            ax.plot(distances, model.energies(k), color=BLUE, linewidth=1)
        else:
            draw_faces(ax, distances, face_states(model, model.faces, k, limits))
        if fermi_energy is not None:
            ax.axhline(fermi_energy, color=GREY, linestyle="--", linewidth=0.7)
        ax.set(xlim=(0, length), ylabel=Labels()("energy"))
        if limits is not None:
            ax.set_ylim(*limits)
    return ax


def _draw_corners(axes: Axes, ticks: Reals, labels: list[str]) -> None:
    for tick in ticks[1:-1]:
        axes.axvline(tick, color="0.8", linewidth=0.5)
    is_crowded = len("".join(labels)) > MOST_LEVEL_LETTERS
    axes.set_xticks(ticks, labels, rotation=20 if is_crowded else 0)


def _default_path(model: Model) -> Reals:
    """The corners, as rows."""
    chart = model.chart
    if chart and chart.rim is not None:  # a domain with a boundary: a cut through the middle
        if len(chart.rim):  # all of k-space
            return np.outer([-3, 0, 3], model.zone.basis[0])
        return chart.place(np.outer([0, np.pi], np.ones(model.dim)))

    reduced = np.tri(model.dim + 1, model.dim, -1) / 2  # (0, 0, ...), (1/2, 0, ...), (1/2, 1/2, ...), ...
    if model.dim > 1:
        reduced = np.vstack([reduced, reduced[0]])
    return reduced @ model.zone.basis


def _corners(path: KPath, dim: int) -> list[_Corner]:
    entries: list[object]
    try:
        entries = list(path.items() if isinstance(path, Mapping) else path)
    except TypeError:
        entries = []
    if len(entries) < 2:
        raise InputError("path needs at least two corners: a list of k, or of pairs (name, k).")
    return [_corner(entry, dim) for entry in entries]


def _corner(entry: object, dim: int) -> _Corner:
    """From a k, or from a pair (name, k)."""
    name = ""
    if isinstance(entry, tuple | list) and entry and isinstance(entry[0], str):
        name = entry[0]
        entry = entry[-1]
    k = real_array("A corner of the path", np.atleast_1d(np.asarray(entry)), (dim,))
    return _Corner(plain(name) or _label(k), k)


def _distances_along(corner_k: Reals, model: Model) -> Reals:
    """The length of the path up to each corner. It is Cartesian where the lattice is known."""
    to_cartesian = np.eye(model.dim)
    if model.lattice is not None and model.zone.copies == 1:
        to_cartesian = np.linalg.inv(model.zone.basis) @ np.linalg.inv(model.lattice).T
    segments = np.diff(corner_k, axis=0) @ to_cartesian
    return np.append(0, np.linalg.norm(segments, axis=1).cumsum())


def _label(k: Reals) -> str:
    if not k.any():
        return "0"
    return f"({', '.join(map(_component_label, k))})"


def _component_label(value: float) -> str:
    """A simple multiple of pi as such, and any other number to three digits."""
    for denominator in 1, 2, 3, 4:
        numerator = round(value / np.pi * denominator)
        if numerator and abs(numerator * np.pi / denominator - value) < 1e-9:
            factor = {1: "", -1: "-"}.get(numerator, numerator)
            return f"{factor}\u03c0/{denominator}".removesuffix("/1")
    return f"{round(value, 12) + 0.0:.3g}"  # adding zero turns -0 into 0
