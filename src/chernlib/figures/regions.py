"""The plots of a table of phases: steps along one parameter, or regions in a plane."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from .canvas import Canvas, colours
from .style import COLUMN, plain

HATCHES = {"gapless": "////", "metallic": "\\\\\\\\", "unsettled": "xxxx", "no integer": "...."}
STROKES: dict[bool, tuple[Any, str]] = {
    True: ("-", "certified"),
    False: ((0, (2, 1)), "estimate, not certified"),
}
THIN = 0.01  # of the range: a phase this narrow is marked with a dot
LABELLED = 0.008  # of the plane: a smaller region has no room for its number


def _hatched(status: str) -> dict[str, Any]:
    return {"facecolor": "white", "edgecolor": "0.55", "hatch": HATCHES[status], "linewidth": 0}


def _kinds(table: pd.DataFrame) -> "pd.Series[str]":
    return table["status"].mask(table["integer"].isna() & (table["status"] == "converged"), "no integer")


def _other_handles(table: pd.DataFrame) -> dict[str, Any]:
    return {status: Patch(**_hatched(status)) for status in HATCHES if (_kinds(table) == status).any()}


def draw_steps(canvas: Canvas, table: pd.DataFrame, label: str) -> None:
    """The integer against the parameter."""
    (axes,), low, high = canvas.panels([""], COLUMN), table["lower"].min(), table["upper"].max()
    shown, handles = colours(table["integer"].dropna()), _other_handles(table)
    for (_, row), kind in zip(table.iterrows(), _kinds(table), strict=True):
        ends = row["lower"], row["upper"]
        if kind != "converged":
            axes.axvspan(*ends, **_hatched(kind))
            continue
        style, name = STROKES[bool(row["certified"])]
        colour = shown[row["integer"]] if row["integer"] else "0.45"
        axes.plot(
            ends, [row["integer"]] * 2, color=colour, linestyle=style, linewidth=2.5, solid_capstyle="butt"
        )
        if np.ptp(ends) < THIN * (high - low):
            axes.plot(np.mean(ends), row["integer"], "o", color=colour, markersize=4)
        handles[name] = Line2D([], [], color="0.45", linestyle=style, linewidth=2.5)
    for edge in table["lower"][table["lower"] > low]:
        axes.axvline(edge, color="0.7", linewidth=0.5, zorder=0)
    limits = min(shown, default=0) - 0.6, max(shown, default=0) + 0.6
    axes.set(xlim=(low, high), ylim=limits, xlabel=plain(table["parameter"].iloc[0]), ylabel=label)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    canvas.legend(handles)


def draw_regions(canvas: Canvas, table: pd.DataFrame, label: str) -> None:
    """Each region in the colour of its integer, with its boundary."""
    (axes,), shown = canvas.panels([""], COLUMN), colours(table["integer"].dropna())
    corners = []
    for (_, row), kind in zip(table.iterrows(), _kinds(table), strict=True):
        curves = json.loads(row["boundary"]) if isinstance(row["boundary"], str) else row["boundary"]
        path = Path.make_compound_path(*(Path(curve, closed=True) for curve in curves))
        looks = (
            {"facecolor": shown[row["integer"]], "linewidth": 0} if kind == "converged" else _hatched(kind)
        )
        axes.add_patch(PathPatch(path, **looks))
        axes.add_patch(
            PathPatch(path, fill=False, edgecolor="black", linewidth=0.6, joinstyle="round", zorder=2)
        )
        corners.append(path.vertices)
        if kind == "converged" and row["area"] > LABELLED:
            ink = "white" if sum(to_rgb(shown[row["integer"]])) < 1.3 else "black"
            axes.text(row["x"], row["y"], f"${row['integer']:.0f}$", color=ink, ha="center", va="center")
    (left, bottom), (right, top) = np.vstack(corners).min(axis=0), np.vstack(corners).max(axis=0)
    names = plain(table["x_name"].iloc[0]), plain(table["y_name"].iloc[0])
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel=names[0], ylabel=names[1])
    axes.ticklabel_format(useOffset=False)
    handles = {
        f"${c}$": Patch(facecolor=colour, edgecolor="black", linewidth=0.4)
        for c, colour in reversed(shown.items())
    }
    handles |= _other_handles(table)
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    axes.legend(handles.values(), handles.keys(), title=label, handlelength=1.2, **place)
