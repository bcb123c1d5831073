"""Exit codes, and results as JSON."""

import math
from typing import Any

import numpy as np

from ..result import Result

ANSWER, BAD_INPUT, NO_ANSWER = 0, 2, 3


def plain(item: Any) -> Any:
    """`item` in strict JSON types: NaN becomes null, and a complex number [re, im]."""
    item = item.tolist() if isinstance(item, np.ndarray | np.generic) else item
    if isinstance(item, dict):
        return {key: plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    if isinstance(item, complex):
        return plain([item.real, item.imag])
    return None if isinstance(item, float) and not math.isfinite(item) else item


def fields(result: Result) -> dict[str, Any]:
    """What is printed of a result."""
    return {
        name: value
        for name, value in vars(result).items()
        if name not in ("history", "model") and (name != "provenance" or value)
    }


def _short(k: Any) -> str:
    return "" if k is None else f"({', '.join(f'{round(part, 6) + 0.0:.5g}' for part in k)})"


def phases_text(table: Any) -> str:
    """The table of a phase diagram, with each of its messages once below it."""
    hidden = ["boundary", "quantity", "diagonalizations", "lower_margin", "upper_margin", "message"]
    shown = table.drop(columns=hidden, errors="ignore")
    shown = shown.assign(
        **{name: shown[name].map(_short) for name in ("lower_k", "upper_k") if name in shown}
    )
    rows = shown.astype(object).fillna("").to_string(index=False, float_format="{:.10g}".format)
    return "\n".join([rows, *dict.fromkeys(filter(None, table["message"]))])
