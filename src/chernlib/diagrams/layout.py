"""What a search of the parameters finds, before any integer is known."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Reals

GAPPED, CLOSED, UNSETTLED = range(3)


@dataclass
class Region:
    """A part of the parameters, in u.

    points : (count, parameters), at which to integrate. They must all give the same integer.
    proved : the share of it in which the gap is proved open.
    outline : for one parameter, its two ends. For two, closed curves (count, 2), each ended by a row of NaN.
    closings : for one parameter, the x (2, d) at which the gap closes at each end, or NaN.
    """

    kind: int
    points: Reals
    proved: float
    size: float
    outline: Reals
    closings: Reals = field(default_factory=lambda: np.zeros((2, 1)) + np.nan)


def as_arrays(regions: list[Region]) -> dict[str, Any]:
    """For a result file: the fields of all regions end to end, with the length of each."""
    arrays: dict[str, Any] = {
        name: np.array([getattr(r, name) for r in regions]) for name in ("kind", "proved", "size", "closings")
    }
    for name in "points", "outline":
        arrays[name] = np.concatenate([getattr(region, name) for region in regions])
        arrays[f"{name}_counts"] = np.array([len(getattr(region, name)) for region in regions])
    return arrays


def from_arrays(arrays: dict[str, Any]) -> list[Region]:
    """The reverse."""
    points, outlines = (
        np.split(arrays[name], arrays[f"{name}_counts"].cumsum()[:-1]) for name in ("points", "outline")
    )
    fields = arrays["kind"], points, arrays["proved"], arrays["size"], outlines, arrays["closings"]
    return [Region(*values) for values in zip(*fields, strict=True)]
