"""A table of gaps along a parameter, as the spectrum with each gap in the colour of its integer.

Each value of the parameter has a column, which reaches halfway to its neighbours. Nothing is interpolated.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from ..arrays import Reals
from .canvas import Canvas
from .gap_tables import UNSETTLED, Labels, as_fractions, as_numbers, panels_by, symbol
from .points import MARKERS, is_geometric, marker_style
from .style import COLUMN, ESTIMATE, GREY, Keywords, integer_colours

FEW_SIZES = 2  # of the integers, that shades of one colour tell apart
TICKS_AN_INCH = 5  # of the figure's height, on the colour bar
OF_ZERO = "#C9C9C1"  # darker than in a phase diagram, since here it stands on white
MOST_FRACTION_TICKS = 9
TICK_ROOM = 0.08  # of the range, between fractions
FLAT = 0.002  # of the spectrum's width: the least height at which a band is drawn
NARROW = 0.005  # of a panel's height: a gap in which no hatching shows
MARGIN = 0.01  # of its width
NUMBER_WIDTH = 0.011  # the shares of a panel that a gap needs, for its integer to be written into it
NUMBER_HEIGHT = 0.04
ALONE = (5.6, 4.4)  # inches, of a figure with one panel

HATCHED: Keywords = {"hatch": "/////", "edgecolor": "white", "linewidth": 0}
CROSS_HATCHED: Keywords = {"hatch": "xxxxxx", "facecolor": "#E2E2E2", "edgecolor": GREY, "linewidth": 0}
OF_UNSETTLED = marker_style("gapless", 2.5)
OF_NARROW_ESTIMATE: Keywords = marker_style(ESTIMATE, 2) | {"markeredgewidth": 0.4}


def draw_butterfly(
    canvas: Canvas, table: pd.DataFrame, x: str, others: Sequence[str], labels: Labels
) -> None:
    """`x` runs across. There is a panel for each combination of the `others`, and one colour bar for all."""
    colours = gap_colours(table["integer"].dropna())
    table = table.assign(**{x: as_numbers(table[x])})
    is_ours = not canvas.figure.axes  # and no figure that a user has laid out
    panels = panels_by(canvas, table, others, labels, COLUMN)
    is_alone = len(panels) == 1
    if is_alone and is_ours and isinstance(canvas.figure, Figure):
        canvas.figure.set_size_inches(ALONE)
    for axes, rows in panels:
        columns = _columns(axes, rows[x])
        rows = rows.assign(
            centre=rows[x], left=rows[x].map(columns["left"]), right=rows[x].map(columns["right"])
        )
        _draw_gaps(axes, rows[rows["lower"].notna()], colours)
        _draw_bands(axes, rows, line_width=float(np.clip(22 * (1 + is_alone) / len(columns), 0.25, 1.2)))
        failed = rows["centre"][rows["status"] == "failed"]
        axes.plot(
            failed, np.full(len(failed), 0.5), transform=axes.get_xaxis_transform(), **marker_style("failed")
        )
        axes.set(xlabel=labels(x), ylabel=labels("energy"))
        axes.tick_params(direction="out", which="both")
        _mark_gaps(axes, rows[rows["lower"].notna()])
        _number_gaps(axes, rows[rows["integer"].notna()], colours, scale=1 if is_alone else 1.7)

    if colours:
        _draw_colour_bar(canvas, colours, symbol(table, labels))
    canvas.legend(_handles(table, [line for axes in canvas.axes for line in axes.lines]))


def gap_colours(integers: "pd.Series[float]") -> dict[int, ColorType]:
    """In ascending order, warm for positive and cool for negative ones.

    Many get a range of hues, most of which goes to the small integers, since they have the wide gaps.
    """
    colours = integer_colours(integers)
    if 0 in colours:
        colours[0] = OF_ZERO
    sizes = sorted({abs(integer) for integer in colours} - {0})
    if len(sizes) <= FEW_SIZES:
        return colours
    for integer in colours.keys() - {0}:
        place = (math.sqrt(1 + sizes.index(abs(integer))) - 1) / (math.sqrt(len(sizes)) - 1)
        if integer > 0:
            colours[integer] = colormaps["YlOrRd"](0.25 + 0.75 * place)
        else:
            colours[integer] = colormaps["YlGnBu"](0.33 + 0.62 * place)
    return colours


def _columns(axes: Axes, values: "pd.Series[float]") -> pd.DataFrame:
    """The "left" and the "right" edge of each value's column. It sets the scale and the ticks."""
    centres = np.sort(values.dropna().unique())
    is_logarithmic = is_geometric(centres)
    places = np.log(centres) if is_logarithmic else centres
    steps = np.diff(places)
    overhang = (np.median(steps) if len(steps) else 1.0) / 2
    edges = np.concatenate([places[:1] - overhang, places[:-1] + steps / 2, places[-1:] + overhang])
    limits = edges[[0, -1]] + MARGIN * np.ptp(edges) * np.array([-1, 1])
    if is_logarithmic:
        edges = np.exp(edges)
        limits = np.exp(limits)
        axes.set_xscale("log")
    else:
        _tick_at_fractions(axes, centres)
    axes.set_xlim(*limits)
    return pd.DataFrame({"left": edges[:-1], "right": edges[1:]}, index=centres)


def _tick_at_fractions(axes: Axes, values: Reals) -> None:
    """If the values are fractions, at the simplest of them that leave each other room."""
    fractions = as_fractions(list(values))
    if not fractions:
        return
    room = TICK_ROOM * np.ptp(values)
    ticks: list[Fraction] = []
    for fraction in sorted(fractions, key=lambda fraction: fraction.denominator):
        if all(abs(fraction - tick) > room for tick in ticks):
            ticks.append(fraction)
    ticks = [tick for tick in ticks if tick.denominator <= ticks[:MOST_FRACTION_TICKS][-1].denominator]
    axes.set_xticks([float(tick) for tick in ticks], [str(tick).replace("-", "\u2212") for tick in ticks])


def _rectangles(gaps: pd.DataFrame, **style: Any) -> PolyCollection:
    corners = [["left", "lower"], ["right", "lower"], ["right", "upper"], ["left", "upper"]]
    vertices = np.stack([gaps[corner].to_numpy(float) for corner in corners], axis=1)
    return PolyCollection(list(vertices), **style)


def _draw_gaps(axes: Axes, gaps: pd.DataFrame, colours: dict[int, ColorType]) -> None:
    settled = gaps[gaps["integer"].notna()]
    fills = [colours[int(integer)] for integer in settled["integer"]]
    # An edge in its own colour hides the seams between columns, and keeps the narrowest gaps in sight.
    axes.add_collection(_rectangles(settled, facecolors=fills, edgecolors=fills, linewidth=0.2))
    axes.add_collection(_rectangles(settled[~settled["certified"]], facecolor="none", **HATCHED))
    axes.add_collection(_rectangles(gaps[gaps["integer"].isna()], **CROSS_HATCHED))


def _mark_gaps(axes: Axes, gaps: pd.DataFrame) -> None:
    """Each gap that is not certified gets a mark too, since hatching does not show in a narrow one."""
    middles = (gaps["lower"] + gaps["upper"]) / 2
    is_unsettled = gaps["integer"].isna()
    is_narrow = gaps["upper"] - gaps["lower"] < NARROW * np.ptp(axes.get_ylim())
    is_estimate = ~is_unsettled & ~gaps["certified"] & is_narrow
    axes.plot(gaps["centre"][is_unsettled], middles[is_unsettled], **OF_UNSETTLED)
    axes.plot(gaps["centre"][is_estimate], middles[is_estimate], **OF_NARROW_ESTIMATE)


def _draw_bands(axes: Axes, rows: pd.DataFrame, line_width: float) -> None:
    """Lines at the exact values, between the gaps and out to the ends of the spectrum."""
    energies = rows[["lower", "upper", "lowest_energy", "highest_energy"]].to_numpy(float)
    if np.isnan(energies).all():
        return
    lowest = np.nanmin(energies)
    highest = np.nanmax(energies)
    width = highest - lowest or 1.0
    bands = pd.concat([_bands(of_point).assign(centre=centre) for centre, of_point in rows.groupby("centre")])
    padding = np.maximum(FLAT * width - (bands["top"] - bands["bottom"]), 0) / 2
    axes.vlines(
        bands["centre"],
        bands["bottom"] - padding,
        bands["top"] + padding,
        color="black",
        linewidth=line_width,
    )
    axes.set_ylim(lowest - 0.03 * width, highest + 0.03 * width)


def _bands(rows: pd.DataFrame) -> pd.DataFrame:
    """The "bottom" and the "top" of what the gaps of one point leave of its spectrum."""
    gaps = rows.dropna(subset="lower").sort_values("lower")
    bottoms = [rows["lowest_energy"].min(), *gaps["upper"]]
    tops = [*gaps["lower"], rows["highest_energy"].max()]
    return pd.DataFrame({"bottom": bottoms, "top": tops}).dropna()


def _number_gaps(axes: Axes, gaps: pd.DataFrame, colours: dict[int, ColorType], scale: float) -> None:
    """Write each integer into its largest gap on either side of the middle energy, if that has the room."""
    if axes.get_xscale() != "linear":
        return
    low, high = axes.get_ylim()
    gaps = gaps.assign(
        middle=(gaps["lower"] + gaps["upper"]) / 2,
        width=(gaps["right"] - gaps["left"]) / np.ptp(axes.get_xlim()),
        height=(gaps["upper"] - gaps["lower"]) / (high - low),
    )
    gaps = gaps[gaps["height"] > scale * NUMBER_HEIGHT]
    gaps = gaps[gaps["width"] > scale * NUMBER_WIDTH]
    largest_first = gaps.iloc[
        np.argsort(-(gaps["height"] ** 2 * gaps["width"]).to_numpy().round(9), kind="stable")
    ]
    chosen = largest_first.assign(is_upper=largest_first["middle"] > (low + high) / 2)
    for gap in chosen.drop_duplicates(["integer", "is_upper"]).to_dict("records"):
        is_dark = np.dot(to_rgb(colours[int(gap["integer"])]), (0.3, 0.59, 0.11)) < 0.45
        ink = "white" if is_dark else "black"
        backing = None
        if not gap["certified"]:  # keeps the hatching off the digits
            backing = {"facecolor": colours[int(gap["integer"])], "edgecolor": "none", "pad": 0.3}
        place = (gap["left"] + gap["right"]) / 2, gap["middle"]
        axes.text(
            *place, f"${gap['integer']:.0f}$", ha="center", va="center", fontsize=7, color=ink, bbox=backing
        )


def _draw_colour_bar(canvas: Canvas, colours: dict[int, ColorType], label: str) -> None:
    """A field for each integer that occurs. Of many, every few get a tick, counted from the middle."""
    integers = list(colours)
    palette = ListedColormap(list(colours.values()))
    fields = ScalarMappable(BoundaryNorm(np.arange(palette.N + 1) - 0.5, palette.N), palette)
    bar = canvas.figure.colorbar(fields, ax=canvas.axes, label=label, aspect=28, pad=0.02)
    every = math.ceil(len(integers) / (TICKS_AN_INCH * canvas.figure.bbox.height / canvas.figure.dpi))
    negative = [index for index, integer in enumerate(integers) if integer < 0]
    positive = [index for index, integer in enumerate(integers) if integer > 0]
    shown = list(range(len(integers)))
    if every > 1:
        shown = sorted(negative[::-every] + positive[::every])
    bar.set_ticks(shown, labels=[f"${integers[index]}$" for index in shown])
    bar.minorticks_off()
    bar.ax.tick_params(length=0)


def _handles(table: pd.DataFrame, lines: list[Line2D]) -> dict[str, Artist]:
    handles: dict[str, Artist] = {
        "bands": Line2D([], [], color="black", marker="|", markersize=7, linestyle="")
    }
    if table["certified"].any():
        handles["gap, integer certified"] = Patch(facecolor=GREY, linewidth=0)
    is_estimate = table["integer"].notna() & ~table["certified"]
    if is_estimate.any():
        handles[ESTIMATE] = Patch(facecolor=GREY, **HATCHED)
    if any(line.get_marker() == MARKERS[ESTIMATE] and np.size(line.get_xdata()) for line in lines):
        handles["estimate in a narrow gap"] = Line2D([], [], **OF_NARROW_ESTIMATE)
    if (table["lower"].notna() & table["integer"].isna()).any():
        handles[UNSETTLED] = Line2D([], [], **OF_UNSETTLED)
    if (table["status"] == "failed").any():
        handles["failed"] = Line2D([], [], **marker_style("failed"))
    return handles
