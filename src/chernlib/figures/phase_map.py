"""A table of points over two parameters, as pixels in the colours of their integers."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from ..arrays import Integers, Reals
from ..numerics.engine.settings import setting_names
from .canvas import COLOUR_BAR, Canvas
from .labels import Labels, plain
from .points import MARKERS, NO_INTEGER, draw_legend, is_geometric, marker_style, panels
from .style import NEUTRAL, Keywords, integer_colours

MOST_TICKS = 7
MOST_VECTOR_PIXELS = 2000  # a larger map is a bitmap, also in a PDF file


class _Pixels(NamedTuple):
    """Along one axis: the edges of the pixels, and the index and the centre of each point's pixel."""

    edges: Reals
    indices: Integers
    centres: Reals


def draw_phase_map(canvas: Canvas, table: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """The integer over the first two names, with one colour bar for all panels."""
    colours = integer_colours(table["integer"].dropna())
    integers = list(colours)
    palette = ListedColormap(list(colours.values()) or [NEUTRAL])
    norm = BoundaryNorm(np.arange(palette.N + 1) - 0.5, palette.N)
    lacks_integer = table["integer"].isna()
    colour_index = np.searchsorted(integers, table["integer"].fillna(0))
    table = table.assign(
        value=np.where(lacks_integer, np.nan, colour_index),
        mark=table["mark"].mask(lacks_integer & (table["status"] == "converged"), NO_INTEGER),
    )
    marks = {mark: table["mark"] == mark for mark in MARKERS}

    colouring = ScalarMappable(norm, palette)
    draw_pixels(canvas, table, names, labels, colouring, marks)
    if integers:
        bar = canvas.figure.colorbar(colouring, ax=canvas.axes, label=labels("value"), aspect=25)
        bar.set_ticks(list(range(len(integers))), labels=[f"${integer}$" for integer in integers])
        bar.minorticks_off()
    draw_legend(canvas, table, {})


def draw_pixels(
    canvas: Canvas,
    table: pd.DataFrame,
    names: list[str],
    labels: Labels,
    colouring: ScalarMappable,
    marks: Mapping[str, pd.Series],
) -> None:
    """The column "value" over the first two names. The other names and the settings make the panels.

    marks : for keys of MARKERS, which rows have that mark.
    """
    x, y, *others = names
    colours: Keywords = {"cmap": colouring.cmap, "norm": colouring.norm}
    for axes, rows in panels(canvas, table, ["component", *setting_names(), *others], labels=labels):
        across = _lay_out_axis(axes, "x", rows[x])
        up = _lay_out_axis(axes, "y", rows[y])
        image = np.full((len(up.edges) - 1, len(across.edges) - 1), np.nan)
        image[up.indices, across.indices] = rows["value"]
        axes.pcolormesh(across.edges, up.edges, image, rasterized=image.size > MOST_VECTOR_PIXELS, **colours)

        marker_size = float(np.clip(80 / max(image.shape), 1, 4))
        for mark, is_marked in marks.items():
            here = is_marked[rows.index].to_numpy()
            axes.plot(across.centres[here], up.centres[here], **marker_style(mark, marker_size))
    canvas.label_axes(labels(x), labels(y))
    canvas.widen(COLOUR_BAR)


def _lay_out_axis(axes: Axes, which: Literal["x", "y"], column: pd.Series) -> _Pixels:
    """Set the scale and the ticks. Values that fit no linear or logarithmic axis are spread evenly."""
    axis = getattr(axes, f"{which}axis")
    values = sorted(column.unique())
    index = column.map({value: i for i, value in enumerate(values)}).to_numpy(int)
    labels = _tick_labels(str(column.name), values)
    edges = np.arange(len(values) + 1) - 0.5  # in steps from the first value
    is_scale = column.dtype.kind in "fi" and len(values) > 2

    if is_scale and is_geometric(np.array(values, float)):
        axes.set(**{f"{which}scale": "log"})
        edges = values[0] * (values[1] / values[0]) ** edges
        return _Pixels(edges, index, np.sqrt(edges[index] * edges[index + 1]))

    has_fractions = "/" in "".join(labels)
    if is_scale and _is_arithmetic(np.array(values, float)) and not has_fractions:
        axes.ticklabel_format(axis=which, useOffset=False)
        axis.set_major_locator(MaxNLocator(6, integer=column.dtype.kind == "i", steps=[1, 2, 5, 10]))
        edges = values[0] + (values[1] - values[0]) * edges
    else:
        every = math.ceil(len(values) / MOST_TICKS)
        axis.set_ticks(np.arange(len(values))[::every], labels[::every])
    return _Pixels(edges, index, (edges[index] + edges[index + 1]) / 2)


def _is_arithmetic(values: Reals) -> bool:
    """Whether the numbers are evenly spaced."""
    return bool(np.allclose(np.diff(values, 2), 0, atol=1e-6 * np.ptp(values)))


def _tick_labels(name: str, values: list[Any]) -> list[str]:
    """Fractions for a flux, and otherwise as few digits as tell the values apart."""
    if any(isinstance(value, str | bool | np.bool_ | Fraction) for value in values):
        return [plain(value) for value in values]

    if "phi" in name.lower() or "flux" in name.lower():
        fractions = [Fraction(value).limit_denominator(200) for value in values]
        if np.allclose(np.array(fractions, float), values, rtol=0, atol=1e-12):
            return [str(fraction) for fraction in fractions]

    for digits in range(4, 18):
        labels = [f"{value:.{digits}g}".replace("-", "\u2212") for value in values]
        if len(set(labels)) == len(values):
            break
    return labels
