"""What the two pictures of a table of gaps share: its points, its panels, and fluxes as fractions."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from ..experiments.records.tables import OUTCOME
from ..numerics.engine.every_gap import SPECTRUM
from ..numerics.engine.settings import setting_names
from ..quantities.plateaus import EXTENT, GAP_COLUMNS
from .canvas import Canvas
from .labels import plain
from .points import Panel, varying

Labels = Callable[[str], str]  # the text for the axis of a column

CERTIFIED = "certified"
UNSETTLED = "gap left unsettled"
LARGEST_DENOMINATOR = 200  # of a number that is shown as a fraction
SYMBOLS = {"C1": "$C_1$", "C2": "$C_2$", "C3": "$C_3$"}


def parameter_columns(table: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """The parameters that vary: those that are `swept`, and then any column with one value in each point.

    A point's rows have the same spectrum and more and more bands. A user's own column, or a saved index,
    differs among them.
    """
    extent = table[list(EXTENT)].fillna(0)
    continues = (table["occupied"].diff() > 0) & (extent.diff() == 0).all(axis=1)
    points = table.groupby((~continues).cumsum())
    own = (*GAP_COLUMNS, *EXTENT, SPECTRUM, *OUTCOME, *setting_names())
    others = [name for name in table.columns if name not in (*own, *swept)]
    constant = [name for name in others if points[name].nunique().max() <= 1]
    return varying(table, [name for name in (*swept, *constant) if name not in own])


def prepared(table: pd.DataFrame) -> pd.DataFrame:
    """With plain numbers, and with the columns that a user may have dropped."""
    missing = [name for name in (*EXTENT, "value", "certified", "quantity") if name not in table]
    table = table.reindex(columns=[*table.columns, *missing]).reset_index(drop=True)
    table = table.astype(dict.fromkeys((*GAP_COLUMNS, *EXTENT, "integer", "value"), float))
    return table.assign(certified=table["certified"].isin([True]))


def symbol(table: pd.DataFrame, labels: Labels) -> str:
    """Of the table's integers, unless the column "value" has a label of its own."""
    if labels("value") != "value":
        return labels("value")
    names = table["quantity"].dropna().unique()
    if len(names) == 1 and names[0] in SYMBOLS:
        return SYMBOLS[names[0]]
    return "Chern number"


def as_numbers(column: pd.Series) -> "pd.Series[float] | None":
    """A column of numbers, which may be fractions or text such as "1/3". None for any other."""
    if column.dtype.kind in "fi":
        return column.astype(float)
    try:
        return column.map(lambda value: float(Fraction(str(value).replace(" ", "")))).astype(float)
    except (ValueError, ZeroDivisionError):
        return None


def as_fractions(values: Sequence[float]) -> list[Fraction] | None:
    """The values as simple fractions, if they all are, and if some have no short decimal."""
    numbers = np.array(values, float)
    if not np.isfinite(numbers).all() or np.allclose(numbers, numbers.round(4), rtol=0, atol=1e-12):
        return None
    fractions = [Fraction(number).limit_denominator(LARGEST_DENOMINATOR) for number in numbers]
    if np.allclose(np.array(fractions, float), numbers, rtol=0, atol=1e-12):
        return fractions
    return None


def panels_by(
    canvas: Canvas, table: pd.DataFrame, names: Sequence[str], labels: Labels, width: float
) -> list[Panel]:
    """One for each combination of values in the columns, as far as the canvas has room."""
    names = varying(table, names)
    parts = [table]
    if names:
        parts = [rows for _, rows in table.groupby(names, dropna=False, sort=False)]
    texts = {name: _texts(table[name]) for name in names if name not in EXTENT}
    titles = [_title(rows, texts, labels) for rows in parts]
    return list(map(Panel, canvas.panels(titles, width), parts))


def _texts(column: pd.Series) -> dict[object, str]:
    """How each value is shown."""
    values = list(column.dropna().unique())
    if column.dtype.kind != "f":
        return {value: plain(value) for value in values}
    texts = [f"{value:.6g}" for value in values]
    if fractions := as_fractions(values):
        texts = list(map(str, fractions))
    return {value: text.replace("-", "\u2212") for value, text in zip(values, texts, strict=True)}


def _title(rows: pd.DataFrame, texts: dict[str, dict[object, str]], labels: Labels) -> str:
    parts = []
    for name, text_of in texts.items():
        value = rows[name].iloc[0]
        if pd.isna(value):
            continue
        if name == "method":
            parts.append(text_of[value])
        else:
            parts.append(f"{labels(name)} = {text_of[value]}")
    return ", ".join(parts)
