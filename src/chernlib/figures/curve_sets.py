"""How the rows of a table are shared out among panels and curves, and the colours that tell curves apart."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.typing import ColorType

from ..numerics.engine.settings import setting_names
from .canvas import COLOUR_BAR, Canvas
from .labels import Labels
from .points import Group, groups, is_geometric, panels, varying
from .style import BLUE, shades

MOST_COLOURS = 10  # that a legend tells apart. More values of a parameter get a colour bar
ORDERED = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))  # without its pale end


class Curve(NamedTuple):
    """The rows of one curve in one panel. `above` counts the curves that are drawn over it."""

    axes: Axes
    rows: pd.DataFrame
    label: str
    colour: ColorType
    above: int


def lay_out_curves(
    canvas: Canvas, table: pd.DataFrame, others: list[str], settings: tuple[str, ...], labels: Labels
) -> list[Curve]:
    """A curve for each of these settings and each value of the first other name. The rest make the panels.

    A curve has the same colour in all panels. One that a colour bar explains has no label.
    """
    others = varying(table, others)
    in_one_panel = others[:1] if canvas.takes_panels else others
    columns = varying(table, [*settings, *in_one_panel])
    all_panels = panels(canvas, table, ["component", *others[len(in_one_panel) :]], labels=labels)

    parts = groups(table, columns, labels)
    colours = curve_colours(parts, columns)
    if len(parts) > MOST_COLOURS and len(columns) == 1 and table[columns[0]].dtype.kind in "fi":
        colours = _by_colour_bar(canvas, parts, columns[0], labels)
        parts = [part._replace(label="") for part in parts]

    curves = []
    for axes, rows in all_panels:
        for number, (part, colour) in enumerate(zip(parts, colours, strict=True), 1):
            own = rows.loc[rows.index.intersection(part.rows.index)]
            if len(own):
                curves.append(Curve(axes, own, part.label, colour, above=len(parts) - number))
    return curves


def curve_colours(curves: list[Group], columns: list[str]) -> list[ColorType]:
    """The curves of a method take its shades in turn. Those of a parameter alone run from dark to light."""
    if len(curves) == 1:
        return [BLUE]
    if not set(columns) & set(setting_names()):
        return [ORDERED(place) for place in np.linspace(0, 1, len(curves))]
    methods = [curve.rows["method"].iloc[0] for curve in curves]
    unused = {method: iter(shades(method, methods.count(method))) for method in methods}
    return [next(unused[method]) for method in methods]


def _by_colour_bar(canvas: Canvas, curves: list[Group], name: str, labels: Labels) -> list[ColorType]:
    values = np.array([curve.rows[name].iloc[0] for curve in curves], float)
    scale = LogNorm if is_geometric(np.sort(values)) else Normalize
    colouring = ScalarMappable(scale(np.nanmin(values), np.nanmax(values)), ORDERED)
    canvas.figure.colorbar(colouring, ax=canvas.axes, label=labels(name), aspect=25)
    canvas.widen(COLOUR_BAR)
    return [tuple(colour) for colour in colouring.to_rgba(values)]
