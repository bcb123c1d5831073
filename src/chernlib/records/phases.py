"""The table of a phase diagram."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ..diagrams.layout import CLOSED, GAPPED, UNSETTLED, Region, from_arrays
from ..result import Result, Status
from ..storage.hdf5 import Contents
from .verify import DEFAULT, Roles

# For `verify`: rows are matched by their order.
ROLES = Roles(
    answers={"status": DEFAULT, "integer": (0, 0), "certified": DEFAULT, "area": (0, 5e-3)}
    | dict.fromkeys(("lower", "upper"), DEFAULT),
    diagnostics={
        "diagonalizations": (0, 0),
        "certified_area": (0, 0.01),
        "x": DEFAULT,
        "y": DEFAULT,
        "proved_for": DEFAULT,
    },
    prose=("message", "quantity", "lower_k", "upper_k", "boundary"),
)


def _verdict(region: Region, results: list[Result], closed: str) -> dict[str, Any]:
    row = {"status": "unsettled", "integer": None, "certified": False, "message": ""}
    integers = {result.integer for result in results} - {None}
    if region.kind == CLOSED:
        return row | {"status": closed}
    if region.kind == UNSETTLED:
        return row | {"message": "The search ran out here. Raise max_diagonalizations, or narrow the range."}
    if len(integers) > 1 or any(result.status in (Status.GAPLESS, Status.METALLIC) for result in results):
        return row | {
            "message": "The gap closes in here, but the search did not find where. Narrow the range."
        }
    if results[0].status != Status.CONVERGED:
        return row | {"message": results[0].message}
    certified = region.proved > 1 - 1e-12 and results[0].certified
    message = results[0].message if results[0].integer is None else ""
    return {
        "status": "converged",
        "integer": results[0].integer,
        "certified": bool(certified),
        "message": message,
    }


def phases_table(key: str, contents: Contents) -> pd.DataFrame:
    """A row for each phase, from what `Diagram.run` gave. The first also counts the search."""
    arrays, rows = contents.arrays[key], list[dict[str, Any]]()
    names, (low, high), search = json.loads(arrays["names"]), arrays["ends"], arrays["diagonalizations"]
    quantity = next((r.quantity for name, r in contents.results.items() if name.startswith(key)), "C")
    digits = 5 - int(np.log10((high - low).min()))  # of a boundary
    for i, region in enumerate(from_arrays(arrays)):
        results = [
            contents.results[f"{key}.{i}.{j}"] for j in range(len(region.points) * (region.kind == GAPPED))
        ]
        row, outline = (
            _verdict(region, results, arrays["closed"]),
            (1 - region.outline) * low + region.outline * high,
        )
        row |= {
            "diagonalizations": search * (i == 0) + sum(r.diagonalizations for r in results),
            "quantity": quantity,
        }
        if len(names) == 2:
            inside = dict(zip(("x", "y"), (low + region.points[0] * (high - low)).tolist(), strict=True))
            curves = [
                c[:-1].round(digits).tolist()
                for c in np.split(outline, np.flatnonzero(np.isnan(outline[:, 0])) + 1)[:-1]
            ]
            share = region.proved * all(r.certified for r in results) * (row["status"] == "converged")
            extra = {"area": region.size, "certified_area": share, "x_name": names[0], "y_name": names[1]}
            rows.append(inside | row | extra | {"boundary": curves})
            continue
        k = [None if np.isnan(end).any() else tuple(end.tolist()) for end in region.closings]
        row = {"lower": outline[0, 0], "upper": outline[1, 0]} | row | {"lower_k": k[0], "upper_k": k[1]}
        if rows and k[0] is None and all(rows[-1][name] == row[name] for name in ("status", "integer")):
            before = rows.pop()  # the family only has a jump or a kink here
            row |= {"lower": before["lower"], "lower_k": before["lower_k"], "certified": False}
            row["diagonalizations"] += before["diagonalizations"]
        rows.append(row | {"parameter": names[0]})
    table = pd.DataFrame(rows).astype({"integer": "Int64"})
    # Whatever the model at one point is, the family between the points is an interpolation of samples.
    return table.assign(proved_for=np.where(table["certified"], "samples", ""))
