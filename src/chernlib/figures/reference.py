"""What the errors at one point are measured from. No exact answer is known, so the rows themselves decide."""

import math
from typing import NamedTuple

import pandas as pd

from .points import value_text

HAS_VALUE = ("converged", "unconverged")  # without a gap, a sum approaches nothing


class Reference(NamedTuple):
    """The value, or NaN if no row has one, and in words what it is.

    error : its own estimated error. An integer has none.
    rows : the index of the rows that it was taken from, which so have no error to show.
    """

    value: float
    words: str
    error: float = 0.0
    rows: tuple[int, ...] = ()


def with_values(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a place in a plot of the error against the cost."""
    is_finite = rows["value"].astype(float).abs() < math.inf
    return rows[rows["status"].isin(HAS_VALUE) & is_finite & (rows["diagonalizations"] > 0)]


def reference_of(rows: pd.DataFrame) -> Reference:
    """The certified integer; else the one that all rows agree on; else the most accurate value."""
    integers = sorted(set(rows["integer"].dropna()))
    certified = set(rows["integer"][rows["certified"].eq(True)].dropna())
    is_gap_denied = rows["status"].isin(["gapless", "metallic"]).any()
    if len(certified) == 1:
        (integer,) = certified
        reference = Reference(integer, f"reference: {value_text(integer)}, certified")
    elif len(integers) == 1 and not is_gap_denied:
        (integer,) = integers
        reference = Reference(integer, f"reference: {value_text(integer)}, not certified")
    else:
        reference = _most_accurate(with_values(rows))

    lines = [reference.words]
    if len(integers) > 1:
        lines.append(f"the integers disagree: {', '.join(map(value_text, integers))}")
    left_out = rows["status"].drop(with_values(rows).index).value_counts()
    if len(left_out):
        lines.append(f"not shown: {', '.join(f'{count} {status}' for status, count in left_out.items())}")
    return reference._replace(words="\n".join(lines))


def _most_accurate(rows: pd.DataFrame) -> Reference:
    """A converged row goes first, then the smallest estimate of the error, and then the highest cost."""
    if rows.empty:
        return Reference(math.nan, "no reference, since no row has a value")
    ranks = pd.DataFrame(
        {
            "unconverged": rows["status"] != "converged",
            "error": rows["error"].astype(float).fillna(math.inf),
            "cheapness": -rows["diagonalizations"].astype(float),
        }
    )
    best = rows.loc[ranks.sort_values(list(ranks.columns)).index[0]]
    is_same_run = (rows["value"] == best["value"]) & (rows["diagonalizations"] == best["diagonalizations"])
    number = f"{best['value']:.6g}".replace("-", "\u2212")
    if math.isfinite(best["error"]):
        number += f" \u00b1 {best['error']:.1g}".replace("-", "\u2212")
    words = f"reference: the best value,\n{number}"
    if best["status"] != "converged":
        words += ", unconverged"
    return Reference(best["value"], words, float(best["error"]), tuple(rows.index[is_same_run]))
