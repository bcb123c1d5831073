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
