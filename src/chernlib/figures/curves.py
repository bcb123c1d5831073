"""A quantity against a parameter. The paper's Fig. 2(a-c) is drawn with the same parts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from ..numerics.engine.settings import setting_names
from .canvas import Canvas
from .curve_sets import Curve, lay_out_curves
from .labels import Labels, plain
from .points import MARKERS, curve_handles, is_geometric, mark_on_frame, marker_style
from .style import BLUE, ESTIMATE, Keywords

DOT = 3.0  # points across
COMPONENT_DOT = 4.5  # points across
COMPONENT_WIDTH = 0.45  # inches
MOST_NESTED = 4  # curves whose dots differ in size, so that equal integers do not hide each other
MARGIN = 0.5  # above and below the integers
OFF_SCALE: Keywords = {"marker": "d", "markersize": 3, "linestyle": ""}


def draw_curves(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """The result against the first name, with a curve for each setting and each value of the second."""
    x, *others = names
    curves = lay_out_curves(canvas, table, others, setting_names(), labels)
    is_nested = table["integer"].notna().any() and curves[0].above < MOST_NESTED
    lines = {}
    for curve in curves:
        size = DOT + 1.5 * curve.above * is_nested
        lines[curve.label] = _draw_curve(curve, x, size)

    handles = curve_handles(lines) | _mark_handles(table)
    for axes in canvas.axes:
        own = [curve for curve in curves if curve.axes is axes]
        rows = pd.concat([curve.rows for curve in own])
        scale_x(axes, rows[x])
        _scale_y(axes, rows, table)
        if sum(_mark_off_scale(curve, x) for curve in own):
            handles["off the scale"] = Line2D([], [], color="black", **OFF_SCALE)
    canvas.label_axes(labels(x), labels("value"))
    canvas.legend(handles)


def draw_components(canvas: Canvas, table: pd.DataFrame, labels: Labels) -> None:
    """The components of one result side by side. They have no order, so no line joins them."""
    (axes,) = canvas.panels([""], width=COMPONENT_WIDTH * len(table))
    rows = table.assign(value=table["integer"].fillna(table["value"]))
    axes.xaxis.update_units(positions(rows["component"]))  # all of them, in the table's order
    axes.axhline(0, color="0.7", linewidth=0.5)
    _draw_dots_and_marks(axes, rows, "component", BLUE, COMPONENT_DOT, linestyle="")

    axes.set_xlim(-0.5, len(rows) - 0.5)
    if rows["integer"].notna().any():
        fill_height(axes, _values(rows))
    canvas.label_axes("component", labels("value"))
    canvas.legend(_mark_handles(table))


def _draw_curve(curve: Curve, x: str, size: float) -> Line2D:
    """Draw one curve with its marks, and return a line for the legend."""
    rows = curve.rows.sort_values(x, kind="stable")
    if rows["n"].notna().any():
        draw_sums(curve.axes, rows, x, color=curve.colour)
        size = DOT
    else:
        rows = rows.assign(value=rows["integer"].fillna(rows["value"]))
    _draw_dots_and_marks(curve.axes, rows, x, curve.colour, size)
    return Line2D([], [], color=curve.colour)


def _draw_dots_and_marks(
    axes: Axes, rows: pd.DataFrame, x: str, colour: ColorType, size: float, **style: Any
) -> None:
    """Each row has its mark, or else a dot."""
    is_unmarked = rows["mark"] == "converged"
    draw_answers(axes, rows, x, dotted=is_unmarked, color=colour, markersize=size, **style)
    draw_marks(axes, rows, x, colour, size)


def positions(column: pd.Series) -> pd.Series:
    """Along an axis. Text and switches are categories."""
    if column.dtype.kind in "Ob":
        return column.map(plain)
    return column


def _values(rows: pd.DataFrame) -> pd.Series:
    """A sum across a closed gap means nothing."""
    return rows["value"].astype(float).where(~rows["status"].isin(["gapless", "failed"]))


def draw_sums(axes: Axes, rows: pd.DataFrame, x: str, **style: Any) -> Line2D:
    """A line through the sums of a grid as they are, converged or not. It has a hole at each closed gap."""
    (line,) = axes.plot(positions(rows[x]), _values(rows), linewidth=0.8, **style)
    return line


def draw_answers(axes: Axes, rows: pd.DataFrame, x: str, dotted: pd.Series, **style: Any) -> None:
    """The converged values, with a dot on the `dotted` rows. A line joins only those in one phase."""
    line: Keywords = {"marker": "o", "markeredgewidth": 0, **style}
    converged = _values(rows).where(rows["status"] == "converged")
    integers = rows["integer"].astype(float).fillna(0.5)  # points without an integer count as one phase
    places = positions(rows[x])
    for _, phase in converged.groupby(integers.diff().ne(0).cumsum()):
        axes.plot(places[phase.index], phase, markevery=dotted[phase.index].tolist(), **line)


def draw_marks(axes: Axes, rows: pd.DataFrame, x: str, colour: ColorType, size: float) -> None:
    """Of the rows without a certified answer. One without a value is on the lower edge, under a line."""
    values = _values(rows)
    places = positions(rows[x])
    for mark in MARKERS:
        has_mark = rows["mark"] == mark
        if not has_mark.any():
            continue
        axes.plot(places[has_mark], values[has_mark], **marker_style(mark, size, colour))
        without_value = places[has_mark & values.isna()]
        mark_on_frame(axes, without_value, marker_style(mark, 5, colour))
        frame = axes.get_xaxis_transform()
        axes.vlines(without_value, 0, 1, transform=frame, color="0.7", linewidth=0.5, linestyle=":")


def _mark_handles(table: pd.DataFrame) -> dict[str, Artist]:
    """The marks that occur. A dot needs a word only where an estimate stands beside it."""
    marks = [mark for mark in MARKERS if (table["mark"] == mark).any()]
    handles: dict[str, Artist] = {mark: Line2D([], [], **marker_style(mark)) for mark in marks}
    if ESTIMATE in marks and table["certified"].eq(True).any():
        handles["certified"] = Line2D([], [], color="black", marker="o", markersize=DOT, linestyle="")
    return handles


def _mark_off_scale(curve: Curve, x: str) -> int:
    """Mark on the frame the values that lie beyond it, and count them."""
    bottom, top = curve.axes.get_ylim()
    values = _values(curve.rows).where(curve.rows["integer"].isna())
    places = positions(curve.rows[x])
    style = OFF_SCALE | {"color": curve.colour}
    count = 0
    for height, is_beyond in enumerate([values < bottom, values > top]):
        if is_beyond.any():
            mark_on_frame(curve.axes, places[is_beyond], style, height)
            count += int(is_beyond.sum())
    return count


def scale_x(axes: Axes, column: pd.Series) -> None:
    """Logarithmic for a geometric sequence, and with whole ticks for whole numbers."""
    if column.dtype.kind not in "fi":
        return
    if is_geometric(np.unique(column)):
        axes.set_xscale("log")
    else:
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=5, integer=bool((column % 1 == 0).all()))


def _scale_y(axes: Axes, rows: pd.DataFrame, table: pd.DataFrame) -> None:
    """Integers have one scale in all panels. Sums that diverge near a transition do not set it."""
    integers = table["integer"].dropna()
    if len(integers):
        reach = max(1, np.ptp(integers) / 2)
        values = _values(table)
        is_near = values.between(integers.min() - reach, integers.max() + reach)
        others = values[table["integer"].isna() & (is_near | (table["status"] == "converged"))]
        fill_height(axes, pd.concat([integers, others]))
    elif "component" in rows and rows["value"].abs().max() > 0:
        margin = 0.1 * table["value"].abs().max()  # so that noise around zero looks like zero
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(bottom, rows["value"].mean() - margin), max(top, rows["value"].mean() + margin))


def fill_height(axes: Axes, values: pd.Series) -> None:
    """Limits that these values of an invariant just fill, with ticks at the integers."""
    axes.set_ylim(values.min() - MARGIN, values.max() + MARGIN)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
