"""The errors that bad input raises, and the checks that several parts share."""

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points to the first caller outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """'Did you mean ...?' for a near miss, or else the list of choices."""
    names = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    return f"Choose from: {', '.join(names.values())}." if names else "There are none to choose from."


def real_number(name: str, value: Any, *, positive: bool = False) -> float:
    """`value` as a finite float. Text such as '1e-3' counts as a number."""
    try:
        if isinstance(value, bool) or getattr(value, "imag", 0) != 0:
            raise TypeError
        number = float(getattr(value, "real", value))
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        kind = "positive" if positive else "finite real"
        raise InputError(f"{name} must be a {kind} number, not {value!r}.")
    return number


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an int between `low` and `high`. A float such as 1e6 counts if it is whole."""
    try:
        exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        number = value if exact else real_number(name, value)
    except InputError:
        number = None
    if number is None or number != int(number) or not low <= number <= high:
        span = f"from {low} to {high:,.0f}" if high < math.inf else f"of at least {low}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(number)
