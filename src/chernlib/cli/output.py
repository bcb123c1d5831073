"""Exit codes, and results as JSON or as text."""

import json
import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Reals
from ..quantities.real_space import COLUMNS as MARKER_COLUMNS
from ..result import Result

if TYPE_CHECKING:
    import pandas as pd

ANSWER = 0
BAD_INPUT = 2
NO_ANSWER = 3


def as_json(item: object) -> str:
    """In strict JSON: NaN becomes null, and a complex number [re, im]."""
    return json.dumps(_plain(item), indent=2)


def _plain(item: object) -> object:
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, complex):
        return _plain([item.real, item.imag])
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return item


def fields(result: Result) -> dict[str, object]:
    """What is printed of a result."""
    hidden = {"history", "model"}
    if not result.provenance:
        hidden.add("provenance")
    if result.moments_used is None:
        hidden.update(MARKER_COLUMNS)
    return {name: value for name, value in vars(result).items() if name not in hidden}


def _momentum(k: Reals | None) -> str:
    if k is None:
        return ""
    return "(" + ", ".join(f"{round(component, 6) + 0.0:.5g}" for component in k) + ")"


def phases_text(table: "pd.DataFrame") -> str:
    """The table of a phase diagram, with each of its messages once below it."""
    hidden = ["boundary", "quantity", "diagonalizations", "lower_margin", "upper_margin", "message"]
    shown = table.drop(columns=hidden, errors="ignore")
    for name in "lower_k", "upper_k":
        if name in shown:
            shown[name] = shown[name].map(_momentum)
    rows = shown.astype(object).fillna("").to_string(index=False, float_format="{:.10g}".format)
    return "\n".join([rows, *dict.fromkeys(filter(None, table["message"]))])


def plateaus_text(table: "pd.DataFrame") -> str:
    """The table of a model's gaps, with why any is not settled, and the cost."""
    gaps = table[table["lower"].notna()]
    shown = gaps[["occupied", "lower", "upper", "status", "integer", "certified", "value", "error"]]
    lines = []
    if len(gaps):
        formats = {"error": "{:.2g}".format}
        texts = shown.astype({"integer": object}).fillna({"integer": ""})
        lines.append(
            texts.to_string(index=False, float_format="{:.6g}".format, formatters=formats, na_rep="")
        )
    for occupied, message in zip(gaps["occupied"], gaps["message"], strict=True):
        if message:
            lines.append(f"occupied = {occupied}: {message}")
    lines += list(table["message"][table["lower"].isna()])
    if (gaps["integer"].notna() & ~gaps["certified"]).any():
        lines.append("An integer that is not certified is an estimate.")
    lines.append(f"{table['diagonalizations'].sum():,} diagonalizations in all.")
    return "\n".join(lines)


def records(table: "pd.DataFrame") -> object:
    """The rows of a table, for JSON."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
