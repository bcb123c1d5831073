"""Several values for one key: lists and ranges. Each function takes the `key` for its messages."""

import math
from fractions import Fraction
from typing import Any

from ...errors import InputError, real_number
from ...limits import MAX_STUDY_POINTS
from .blocks import Block

_END_TOLERANCE = Fraction(1, 10**9)  # of a step, by which the last value may pass the end of its range


def expand(key: str, spec: object) -> list[Any]:
    """The distinct values of a single value, a range, or a list of both."""
    parts = spec if isinstance(spec, list) else [spec]
    values: list[object] = []
    for part in parts:
        if isinstance(part, dict):
            values += _range(key, part)
        else:
            values.append(part)
        if len(values) > MAX_STUDY_POINTS:
            raise InputError(f"{key} has more values than the limit of {MAX_STUDY_POINTS:,}.")
    return list(dict.fromkeys(values))


def span(key: str, spec: Any) -> tuple[float, float]:
    """The two ends of a range, from a pair or from {from, to}, in ascending order."""
    refusal = InputError(
        f"{key} needs two finite ends that differ by more than 1e-6 of their size, such as [-5, 5]. "
        "For a narrower range, vary the difference from its middle."
    )
    try:
        if isinstance(spec, dict):
            spec = spec["from"], spec["to"]
        low, high = sorted(real_number(key, end) for end in spec)
    except (TypeError, ValueError, KeyError):
        raise refusal from None
    if not 1e-6 * max(abs(low), abs(high)) < high - low < math.inf:
        raise refusal
    return low, high


def _as_typed(number: float) -> Fraction:
    """The fraction that was typed, so that steps of 0.1 or 1/13 land where they should."""
    simple = Fraction(number).limit_denominator(1000)
    if float(simple) == number:
        return simple
    return Fraction(repr(number))


def _range(key: str, spec: Block) -> list[int] | list[float]:
    """The values of {from, to} with `points`, with `step`, with `points` and `log`, or with `denominator`."""
    start = _as_typed(spec["from"])
    stop = _as_typed(spec["to"])
    if "denominator" in spec:
        if spec.keys() & {"points", "step", "log"}:
            raise InputError(f"{key}: a range with a denominator takes no points, step or log.")
        return _fractions(key, start, stop, int(spec["denominator"]))
    if ("points" in spec) == ("step" in spec) or (spec.get("log") and "step" in spec):
        raise InputError(f"{key}: a range needs either points or step, and a log range needs points.")
    if "step" in spec:
        step = _as_typed(spec["step"])
        count = _count_of_steps(stop - start, step)
    else:
        count = int(spec["points"])
        step = (stop - start) / max(count - 1, 1)
    if count < 1 or (count > 1 and not step):
        raise InputError(
            f"{key}: the range from {spec['from']} to {spec['to']} is empty. Check its ends, step or points."
        )
    if count > MAX_STUDY_POINTS:
        raise InputError(f"{key}: the range has more values than the limit of {MAX_STUDY_POINTS:,}.")

    if spec.get("log"):
        return _log_range(key, start, stop, count)
    values = [start + index * step for index in range(count)]
    if isinstance(spec["from"], int) and step.denominator == 1:
        return [int(value) for value in values]
    return [float(value) for value in values]


def _fractions(key: str, start: Fraction, stop: Fraction, denominator: int) -> list[float]:
    """All p/q between the ends with q up to the denominator, as for the fluxes of a butterfly."""
    low, high = sorted([start, stop])
    if (high - low) * denominator**2 / 4 > MAX_STUDY_POINTS:  # there are about 0.3 q^2 in a unit
        raise InputError(f"{key}: the range has more values than the limit of {MAX_STUDY_POINTS:,}.")
    fractions = {
        Fraction(p, q)
        for q in range(1, denominator + 1)
        for p in range(math.ceil(low * q), math.floor(high * q) + 1)
    }
    if not fractions:
        raise InputError(f"{key}: the range holds no fraction with a denominator up to {denominator}.")
    return [float(fraction) for fraction in sorted(fractions, reverse=start > stop)]


def _count_of_steps(length: Fraction, step: Fraction) -> int:
    """How many values fit, with the first."""
    if not step:
        return 0
    return math.floor(length / step + _END_TOLERANCE) + 1


def _log_range(key: str, start: Fraction, stop: Fraction, count: int) -> list[float]:
    """The inner values are rounded to 12 digits, so that a power of ten is exact."""
    if start * stop <= 0:
        raise InputError(f"{key}: a log range cannot reach or cross zero.")
    first = math.log10(abs(start))
    last = math.log10(abs(stop))
    exponents = [first + (last - first) * index / (count - 1) for index in range(1, count - 1)]
    sign = math.copysign(1, start)
    inner = [float(f"{sign * 10**exponent:.12g}") for exponent in exponents]
    return [float(start), *inner, float(stop)][:count]
