"""What the plots of a table of points share: the marks of its statuses, its panels and its legend."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..experiments.records.average import with_failures_in_each_component
from ..numerics.engine.settings import setting_names
from .canvas import MOST_COLUMNS, Canvas
from .labels import Labels, plain
from .style import ESTIMATE, Keywords

NO_INTEGER = "a value, but no integer"
MARKERS = {
    "gapless": "x",
    "metallic": "+",
    "unconverged": "o",
    "failed": "^",
    NO_INTEGER: "D",
    ESTIMATE: "s",
}
MOST_LABELS = 40  # of curves in a legend
PANEL_WIDTH = 2.2  # inches: three fill a page
TITLE_PARTS = 2  # on each line of a title


class Group(NamedTuple):
    """The rows that agree in some columns, and a label that gives their values there."""

    label: str
    rows: pd.DataFrame


class Panel(NamedTuple):
    """Axes, and the rows to draw on them."""

    axes: Axes
    rows: pd.DataFrame


def with_marks(table: pd.DataFrame) -> pd.DataFrame:
    """The table as the plots need it. The column "mark" is the status, ESTIMATE or NO_INTEGER."""
    table = table.astype({"integer": float})
    missing = [name for name in ("n", "certified", "error") if name not in table]
    table = table.reindex(columns=[*table.columns, *missing])
    is_estimate = table["integer"].notna() & table["certified"].ne(True)
    table["mark"] = table["status"].mask(is_estimate, ESTIMATE)
    if table["integer"].notna().any():
        table["mark"] = table["mark"].mask(
            table["integer"].isna() & (table["mark"] == "converged"), NO_INTEGER
        )
    return with_failures_in_each_component(table)


def varying(table: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Those of the columns that the table has, with more than one value."""
    return [name for name in columns if name in table and table[name].nunique(dropna=False) > 1]


def groups(
    table: pd.DataFrame, columns: Sequence[str], labels: Labels | None = None, *, as_title: bool = False
) -> list[Group]:
    """The table split by those of the columns that vary, with labels such as "FHS, n = 20"."""
    names = varying(table, columns)
    if not names:
        return [Group("", table)]
    telling = _telling_names(table, names)
    found = []
    for values, rows in table.groupby(names, dropna=False, sort=False):
        place = dict(zip(names, values, strict=True))
        shown = telling[place.get("method")]
        parts = [_part(name, place[name], labels or Labels()) for name in shown if not pd.isna(place[name])]
        found.append(Group(_joined(parts, as_title), rows))
    return found


def _telling_names(table: pd.DataFrame, names: list[str]) -> dict[object, list[str]]:
    """For each method, the names to show. A setting with one value in that method tells nothing apart."""
    if "method" not in names:
        return {None: names}
    settings = [name for name in names if name in setting_names() and name != "method"]
    telling: dict[object, list[str]] = {}
    for method, rows in table.groupby("method"):
        constant = set(settings) - set(varying(rows, settings))
        telling[method] = [name for name in names if name not in constant]
    return telling


def _part(name: str, value: object, labels: Labels) -> str:
    if name == "method":
        return labels(str(value))
    if name == "component":
        return plain(value)
    return f"{labels(name)} = {value_text(value)}"


def _joined(parts: list[str], as_title: bool) -> str:
    if not as_title:
        return ", ".join(parts)
    starts = range(0, len(parts), TITLE_PARTS)
    return ",\n".join(", ".join(parts[start : start + TITLE_PARTS]) for start in starts)


def value_text(value: object) -> str:
    """A number with the digits that it was given, or else as a fraction or to six. Text stays as it is."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        return plain(value)
    text = f"{value:.12g}"
    is_recurring = len(text.strip("-0.")) > 11
    if is_recurring and isinstance(value, float):
        text = f"{value:.6g}"
        fraction = Fraction(value).limit_denominator(200)
        if math.isclose(fraction, value, rel_tol=1e-13):
            text = str(fraction)
    return text.replace("-", "\u2212")


def panels(
    canvas: Canvas,
    table: pd.DataFrame,
    columns: Sequence[str],
    width: float = PANEL_WIDTH,
    labels: Labels | None = None,
) -> list[Panel]:
    """One for each combination of values in the columns, as far as the canvas has room."""
    parts = groups(table, columns, labels, as_title=True)
    all_axes = canvas.panels([part.label for part in parts], width, columns=row_length(table, columns))
    return [Panel(axes, part.rows) for axes, part in zip(all_axes, parts, strict=False)]


def row_length(table: pd.DataFrame, columns: Sequence[str]) -> int | None:
    """Of panels by several columns: so many that the column which changes fastest runs along each row."""
    names = varying(table, columns)
    if len(names) < 2:
        return None
    places = table[names].drop_duplicates().astype(str)
    (fastest, *_) = [name for name in reversed(names) if places[name].iloc[0] != places[name].iloc[1]]
    length = places[fastest].nunique()
    if length > MOST_COLUMNS or len(places) > MOST_COLUMNS * length:
        return None
    return int(length)


def marker_style(mark: str, size: float = 4, colour: ColorType = "black") -> Keywords:
    """Open markers without a line."""
    return {
        "marker": MARKERS[mark],
        "color": colour,
        "markerfacecolor": "none",
        "markeredgewidth": 0.7,
        "markersize": size,
        "linestyle": "",
    }


def mark_on_frame(axes: Axes, positions: ArrayLike, style: Keywords, height: float = 0) -> None:
    """Marks on the lower edge, or with a height of 1 on the upper one, for points that have no place."""
    heights = np.full(np.size(positions), height)
    frame = axes.get_xaxis_transform()
    axes.plot(positions, heights, transform=frame, clip_on=False, in_layout=False, **style)


def curve_handles(curves: Mapping[str, Artist]) -> dict[str, Artist]:
    """For a legend: the curves that have a label. Of too many, it says how many it leaves out."""
    labelled = [(label, line) for label, line in curves.items() if label]
    handles = dict(labelled[:MOST_LABELS])
    if len(labelled) > MOST_LABELS:
        handles[f"and {len(labelled) - MOST_LABELS} more curves"] = Line2D([], [], linestyle="")
    return handles


def draw_legend(canvas: Canvas, table: pd.DataFrame, curves: Mapping[str, Artist]) -> None:
    """The curves, and the marks that occur. An integer without a mark is certified."""
    handles = curve_handles(curves)
    for mark in MARKERS:
        if (table["mark"] == mark).any():
            handles[mark] = Line2D([], [], **marker_style(mark))
    canvas.legend(handles)


def is_geometric(values: Reals) -> bool:
    """Whether ascending numbers are evenly spaced on a logarithmic axis, and clearly not on a linear one."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    return bool(np.allclose(np.diff(np.log(values)), np.log(values[1] / values[0]), rtol=1e-6))
