"""The error against the cost, on logarithmic axes, for any model and for the paper's Figs. 2(d-g) and 4."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..numerics.methods.method import methods
from .canvas import Canvas
from .curve_sets import curve_colours
from .labels import Labels
from .points import PANEL_WIDTH, Group, curve_handles, groups, mark_on_frame, row_length, varying
from .reference import Reference, reference_of, with_values
from .style import Keywords, threshold

COST = "diagonalizations"
VARIANTS = ("method", "offset", "start", "extrapolate", "symmetry", "certify", "seed")  # no resolutions
ROUNDING = 1e-14  # of the reference: a smaller error says nothing about a method
EXACT: Keywords = {"marker": "v", "markersize": 4, "markerfacecolor": "white", "mew": 0.7, "linestyle": ""}
UNCERTAIN: Keywords = {"color": "0.9", "linewidth": 0, "zorder": 0}


def method_style(name: str) -> Keywords:
    """The colour and the marker that a method has in every figure."""
    method = methods()[name]
    return {"color": method.colour, "marker": method.marker}


def draw_errors(axes: Axes, costs: ArrayLike, errors: ArrayLike, style: Keywords) -> Line2D:
    """One curve, from the lowest cost to the highest."""
    order = np.argsort(np.asarray(costs, float), kind="stable")
    (line,) = axes.plot(np.asarray(costs, float)[order], np.asarray(errors, float)[order], **style)
    return line


def make_logarithmic(axes: Axes) -> None:
    """Both axes, with labels at powers of ten only."""
    axes.set(xscale="log", yscale="log")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(LogLocator(numticks=8))
        axis.set_minor_formatter(NullFormatter())


def draw_convergence(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """A panel for each point and component, and in it a curve through the resolutions of each method.

    On the user's own axes, all points share the one panel, and the legend gives their references.
    """
    points = groups(table, [*names, "component"], labels, as_title=canvas.takes_panels)
    references = [reference_of(point.rows) for point in points]
    titles = [f"{p.label}\n{r.words}".strip() for p, r in zip(points, references, strict=True)]
    columns = list(VARIANTS)
    handles: dict[str, Artist] = {}
    if canvas.takes_panels or len(points) == 1:
        all_axes = canvas.panels(titles, PANEL_WIDTH, columns=row_length(table, [*names, "component"]))
    else:
        all_axes = canvas.panels([""], PANEL_WIDTH) * len(points)
        columns += [*names, "component"]
        handles = {title.replace("\n", "; "): Line2D([], [], linestyle="") for title in titles}

    curves = groups(table, columns, labels)
    styles = _styles(curves, varying(table, columns))
    for axes, point, reference in zip(all_axes, points, references, strict=False):
        make_logarithmic(axes)
        handles |= _draw_point(axes, point.rows, reference, curves, styles)
    handles |= _draw_tolerance(canvas, table, labels)
    _share_scales(canvas.axes, with_values(table)[COST], share_y="component" not in table)

    canvas.label_axes(labels(COST), labels("error"))
    lines = {curve.label: Line2D([], [], **style) for curve, style in zip(curves, styles, strict=True)}
    if len(curves) == 1:
        lines = {labels(table["method"].iloc[0]): lines[""]}
    canvas.legend(curve_handles(lines) | handles)


def _styles(curves: list[Group], columns: list[str]) -> list[Keywords]:
    colours = curve_colours(curves, columns)
    return [
        method_style(curve.rows["method"].iloc[0]) | {"color": colour}
        for curve, colour in zip(curves, colours, strict=True)
    ]


def _draw_point(
    axes: Axes, rows: pd.DataFrame, reference: Reference, curves: list[Group], styles: list[Keywords]
) -> dict[str, Artist]:
    """Draw each curve's rows at this point, and return the entries that the legend needs for them."""
    handles: dict[str, Artist] = {}
    shown = with_values(rows).drop(list(reference.rows))
    errors = (shown["value"] - reference.value).abs()
    is_exact = errors <= ROUNDING * (abs(reference.value) or 1)
    for curve, style in zip(curves, styles, strict=True):
        own = shown.index.intersection(curve.rows.index)
        if own.empty:
            continue
        costs = shown[COST][own]
        draw_errors(axes, costs, errors[own].mask(is_exact[own]), style)
        if is_exact[own].any():
            mark_on_frame(axes, costs[is_exact[own]], EXACT | {"color": style["color"]})
            handles["exact to rounding"] = Line2D([], [], color="black", **EXACT)

    if reference.rows:
        cost = rows[COST][reference.rows[0]]
        handles["cost of the reference"] = axes.axvline(cost, color="0.4", linestyle=":", linewidth=0.7)
    if 0 < reference.error < np.inf:
        axes.axhline(reference.error, **UNCERTAIN)  # so that the scale holds it
        handles["within the reference's own error"] = Patch(**UNCERTAIN)
        band = Rectangle((0, 1e-300), 1, reference.error, transform=axes.get_yaxis_transform(), **UNCERTAIN)
        axes.add_artist(band)
    return handles


def _draw_tolerance(canvas: Canvas, table: pd.DataFrame, labels: Labels) -> dict[str, Artist]:
    """If all rows have the same, and it is absolute, as for an invariant."""
    if "tol" not in table or table["tol"].nunique() != 1 or table["integer"].isna().all():
        return {}
    lines = [threshold(axes, table["tol"].max()) for axes in canvas.axes]
    return {labels("tol"): lines[0]}


def _share_scales(all_axes: list[Axes], costs: pd.Series, share_y: bool) -> None:
    """Each scale holds two powers of ten at least, so that it has two labels."""
    heights = [_heights(axes) for axes in all_axes]
    for axes, own in zip(all_axes, heights, strict=True):
        axes.set_xlim(_limits(costs.to_numpy(float), empty=(1, 10)))
        if share_y:
            own = np.concatenate(heights)
        axes.set_ylim(_limits(own, empty=(ROUNDING, 1)))


def _heights(axes: Axes) -> Reals:
    """Of the lines whose y is an error, and no place on the frame."""
    lines = [line for line in axes.lines if line.get_transform() is not axes.get_xaxis_transform()]
    return np.concatenate([[], *(np.asarray(line.get_ydata(), float) for line in lines)])


def _limits(values: Reals, empty: tuple[float, float]) -> tuple[float, float]:
    decades = np.log10(values[values > 0])
    if not len(decades):
        return empty
    margin = max(0.05 * np.ptp(decades), 0.1)
    low = decades.min() - margin
    high = decades.max() + margin
    if np.floor(high) <= np.ceil(low):
        return 10 ** np.floor(low), 10 ** np.ceil(high)
    return 10**low, 10**high
