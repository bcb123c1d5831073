"""The plots of a table of phases: steps along one parameter, or regions in a plane."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from ..experiments.records.tables import column_name
from .canvas import Canvas
from .labels import Labels
from .points import marker_style
from .style import COLUMN, ESTIMATE, Keywords, integer_colours

HATCHES = {"gapless": "////", "metallic": "\\\\\\\\", "unsettled": "xxxx", "no integer": "...."}
STEP_STYLES: dict[str, Keywords] = {
    "certified": {"linestyle": "-", "linewidth": 2.5},
    ESTIMATE: {"linestyle": (0, (2, 1)), "linewidth": 2.5},
}
STEP_GREY = "0.45"  # for the integer 0, whose usual colour is too pale for a line
THIN = 0.01  # of the range: a phase this narrow is marked with a dot
LABELLED = 0.008  # of the plane: a smaller region has no room for its number


def draw_steps(canvas: Canvas, table: pd.DataFrame, labels: Labels) -> None:
    """The integer against the parameter."""
    (axes,) = canvas.panels([""], COLUMN)
    table = _with_marks(table)
    low = table["lower"].min()
    high = table["upper"].max()
    colours = integer_colours(table["integer"].dropna())
    integer_limits = min(colours, default=0) - 0.6, max(colours, default=0) + 0.6
    colours[0] = STEP_GREY

    handles = _hatched_handles(table)
    for phase in table.itertuples():
        ends = [phase.lower, phase.upper]
        if phase.mark != "converged":
            axes.axvspan(*ends, **_hatched(phase.mark))
            continue
        proof = "certified" if phase.certified else ESTIMATE
        colour = colours[phase.integer]
        axes.plot(ends, [phase.integer] * 2, color=colour, solid_capstyle="butt", **STEP_STYLES[proof])
        if np.ptp(ends) < THIN * (high - low):
            axes.plot(np.mean(ends), phase.integer, "o", color=colour, markersize=4)
        handles[proof] = Line2D([], [], color=STEP_GREY, **STEP_STYLES[proof])
    if ESTIMATE not in handles:
        handles.pop("certified", None)
    for transition in table["lower"][table["lower"] > low]:
        axes.axvline(transition, color="0.7", linewidth=0.5, zorder=0)

    axes.set(xlim=(low, high), xlabel=_axis_label(table["parameter"], labels))
    axes.set(ylim=integer_limits, ylabel=labels("value"))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    canvas.legend(handles)


def draw_regions(canvas: Canvas, table: pd.DataFrame, labels: Labels) -> None:
    """Each region in the colour of its integer, with its boundary. An estimate's integer is in a square."""
    (axes,) = canvas.panels([""], 1.15 * COLUMN, height=2.7)
    table = _with_marks(table)
    colours = integer_colours(table["integer"].dropna())
    outlines = [_outline(boundary) for boundary in table["boundary"]]

    for region, outline in zip(table.itertuples(), outlines, strict=True):
        if region.mark == "converged":
            colour = colours[region.integer]
            axes.add_patch(PathPatch(outline, facecolor=colour, linewidth=0))
            if region.area > LABELLED:
                _write_integer(axes, region, background=colour)
            elif not region.certified:
                axes.plot(region.x, region.y, **marker_style(ESTIMATE))
        else:
            axes.add_patch(PathPatch(outline, **_hatched(region.mark)))
        border = PathPatch(outline, fill=False, edgecolor="black", linewidth=0.6, joinstyle="round", zorder=2)
        axes.add_patch(border)

    x, y = np.vstack([outline.vertices for outline in outlines]).T
    axes.set(xlim=(x.min(), x.max()), xlabel=_axis_label(table["x_name"], labels))
    axes.set(ylim=(y.min(), y.max()), ylabel=_axis_label(table["y_name"], labels))
    axes.ticklabel_format(useOffset=False)

    handles: dict[str, Artist] = {}
    for integer, colour in reversed(colours.items()):
        handles[f"${integer}$"] = Patch(facecolor=colour, edgecolor="black", linewidth=0.4)
    handles |= _hatched_handles(table)
    if (table["integer"].notna() & ~table["certified"].astype(bool)).any():
        handles[ESTIMATE.replace(" ", "\n", 1)] = Line2D([], [], **marker_style(ESTIMATE, size=7))
    canvas.legend_beside(handles, title=labels("value"))


def _axis_label(names: pd.Series, labels: Labels) -> str:
    """From a column that holds the name of a parameter."""
    return labels(column_name(str(names.iloc[0])))


def _with_marks(table: pd.DataFrame) -> pd.DataFrame:
    """The column "mark" is "converged" for a phase with an integer, and else a key of HATCHES."""
    lacks_integer = table["integer"].isna() & (table["status"] == "converged")
    return table.assign(mark=table["status"].mask(lacks_integer, "no integer"))


def _hatched(mark: str) -> Keywords:
    return {"facecolor": "white", "edgecolor": "0.55", "hatch": HATCHES[mark], "linewidth": 0}


def _hatched_handles(table: pd.DataFrame) -> dict[str, Artist]:
    return {mark: Patch(**_hatched(mark)) for mark in HATCHES if (table["mark"] == mark).any()}


def _outline(boundary: str | Sequence[ArrayLike]) -> Path:
    """One path from a region's closed curves, which a CSV file holds as JSON."""
    curves = json.loads(boundary) if isinstance(boundary, str) else boundary
    return Path.make_compound_path(*(Path(curve, closed=True) for curve in curves))


def _write_integer(axes: Axes, region: Any, background: ColorType) -> None:
    is_dark = sum(to_rgb(background)) < 1.3
    ink = "white" if is_dark else "black"
    text = axes.text(region.x, region.y, f"${region.integer:.0f}$", color=ink, ha="center", va="center")
    if not region.certified:
        text.set_bbox({"facecolor": "none", "edgecolor": ink, "linewidth": 0.7, "pad": 2})
