"""A table of means: as points with error bars, or in colour over two parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from ..experiments.records.average import one_row_a_point, unsettled_in_means
from ..numerics.engine.settings import setting_names
from .canvas import Canvas
from .convergence import COST, VARIANTS
from .curve_sets import Curve, lay_out_curves
from .curves import DOT, positions, scale_x
from .labels import Labels
from .phase_map import draw_pixels
from .points import curve_handles, groups, mark_on_frame, marker_style
from .style import ESTIMATE, Keywords

LACKING = "gapless"  # whose cross marks a mean that lacks some points, for whatever cause
UNSETTLED = "unconverged"  # whose ring marks a mean that holds points which did not converge
METHOD_LABEL = ""  # a column whose text is typeset already. Its axis needs no label
MOST_COUNTS = 20  # that are written along one curve. With more, they would cover it
# Where they are written. The curves take turns, since their means may be equal.
CORNERS: list[Keywords] = [
    {"xytext": (4, 2), "ha": "left", "va": "bottom"},
    {"xytext": (-4, 2), "ha": "right", "va": "bottom"},
    {"xytext": (4, -2), "ha": "left", "va": "top"},
    {"xytext": (-4, -2), "ha": "right", "va": "top"},
]


def draw_mean_curves(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """The mean against the first name. Without one, the methods stand side by side."""
    if names:
        x, *others = names
        curves = lay_out_curves(canvas, table, others, setting_names(), labels)
        _draw_error_bars(canvas, table, x, curves, labels)
        return
    table = table.assign(**{METHOD_LABEL: ""})
    for part in groups(table, setting_names(), labels, as_title=True):
        table.loc[part.rows.index, METHOD_LABEL] = part.label or labels(part.rows["method"].iloc[0])
    _draw_error_bars(canvas, table, METHOD_LABEL, lay_out_curves(canvas, table, [], (), labels), labels)


def draw_mean_convergence(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """The mean against what one of its points costs."""
    table = table.assign(**{COST: table[COST] / (table["count"] + table["unanswered"])})
    _draw_error_bars(canvas, table, COST, lay_out_curves(canvas, table, names, VARIANTS, labels), labels)


def draw_mean_map(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """The mean over the first two names: red if positive and blue if negative, as integers are."""
    means = table["mean"].astype(float)
    largest = np.max(means.dropna().abs().to_numpy(), initial=0) or 1
    colouring = ScalarMappable(Normalize(-1.25 * largest, 1.25 * largest), "RdBu_r")  # no colour hides a mark
    marks = {
        LACKING: table["unanswered"] > 0,
        ESTIMATE: table["estimated"] > 0,
        UNSETTLED: unsettled_in_means(table) > 0,
    }
    draw_pixels(canvas, table.assign(value=means), names, labels, colouring, marks)

    bar = canvas.figure.colorbar(colouring, ax=canvas.axes, label=_mean_label(labels), aspect=25)
    if means.min() < means.max():
        bar.ax.set_ylim(means.min(), means.max())
    handles = _mark_handles(table)
    if table["standard_error"].notna().any():
        handles[f"standard errors up to {table['standard_error'].max():.2g}"] = Line2D([], [], linestyle="")
    canvas.legend(handles)


def _mean_label(labels: Labels) -> str:
    """A label that the user gave stands as it is."""
    if labels.is_given("value"):
        return labels("value")
    return f"mean {labels('value')}"


def _draw_error_bars(
    canvas: Canvas, table: pd.DataFrame, x: str, curves: list[Curve], labels: Labels
) -> None:
    lines = {curve.label: _draw_curve(curve, x) for curve in curves}
    for axes in canvas.axes:
        scale_x(axes, table[x])
        if x == COST and (table[COST] > 0).all():
            axes.set_xscale("log")
        axes.margins(y=0.12)  # for the counts
        if "component" not in table and axes is not canvas.axes[0]:
            axes.sharey(canvas.axes[0])
    canvas.axes[0].autoscale(axis="y")
    canvas.label_axes(labels(x), _mean_label(labels))
    canvas.legend(curve_handles(lines) | _mark_handles(table))


def _draw_curve(curve: Curve, x: str) -> Line2D:
    """Draw the means with their bars and marks, and return a line for the legend."""
    axes = curve.axes
    rows = curve.rows
    line = ""
    if rows[x].dtype.kind in "fi":
        rows = rows.sort_values(x, kind="stable")
        line = "-"
    places = rows[x]
    if x != METHOD_LABEL:
        places = positions(places)
    means = rows["mean"].astype(float)
    errors = rows["standard_error"].astype(float)
    axes.errorbar(places, means, errors, color=curve.colour, ls=line, elinewidth=0.7, capsize=2, mew=0.7)

    has_estimates = rows["estimated"] > 0
    axes.plot(places[~has_estimates], means[~has_estimates], "o", color=curve.colour, markersize=DOT)
    square: Keywords = marker_style(ESTIMATE, DOT, curve.colour) | {"markerfacecolor": "white", "zorder": 3}
    axes.plot(places[has_estimates], means[has_estimates], **square)
    is_unsettled = unsettled_in_means(rows) > 0
    if is_unsettled.any():
        axes.plot(places[is_unsettled], means[is_unsettled], **marker_style(UNSETTLED, 2 * DOT, curve.colour))

    is_lacking = rows["unanswered"] > 0
    cross = marker_style(LACKING, 2 * DOT, curve.colour)
    axes.plot(places[is_lacking], means[is_lacking], **cross)
    mark_on_frame(axes, places[means.isna()], cross)
    if is_lacking.sum() <= MOST_COUNTS:
        for index in rows.index[is_lacking]:
            _write_count(curve, places[index], rows.loc[index])
    return Line2D([], [], color=curve.colour)


def _write_count(curve: Curve, place: Any, row: pd.Series) -> None:
    """Such as "7/10", beside a mean of seven points out of ten."""
    text = f"{row['count']}/{row['count'] + row['unanswered']}"
    style: Keywords = CORNERS[curve.above % len(CORNERS)] | {"color": curve.colour, "fontsize": "x-small"}
    height = row["mean"]
    if not row["count"]:  # on the frame, with room above it only
        height = 0
        style |= CORNERS[curve.above % 2] | {"xycoords": ("data", "axes fraction")}
    curve.axes.annotate(text, (place, height), textcoords="offset points", **style)


def _mark_handles(table: pd.DataFrame) -> dict[str, Artist]:
    handles: dict[str, Artist] = {}
    if table["estimated"].any():
        handles["with estimates, not certified"] = Line2D([], [], **marker_style(ESTIMATE))
    if unsettled_in_means(table).any():
        handles["not converged"] = Line2D([], [], **marker_style(UNSETTLED))
    points = one_row_a_point(table)
    unanswered = points["unanswered"].sum()
    if unanswered:
        total = unanswered + points["count"].sum()
        words = f"lacks points: {unanswered:,} of all {total:,} have no answer"
        handles[words] = Line2D([], [], **marker_style(LACKING))
    return handles
