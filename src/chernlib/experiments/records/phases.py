"""The table of a phase diagram. The docstring of `chernlib.phases` explains its columns."""

import json

import numpy as np
import pandas as pd

from ...arrays import Reals
from ...phase_diagrams.layout import CLOSED, GAPPED, UNSETTLED, Region, from_arrays
from ...storage.hdf5 import Contents
from .boundaries import matched_regions
from .earlier_phases import migrated
from .tables import Row
from .verify import EXACT, ROUNDING, ColumnRoles

# For `verify`: rows are matched by their order, and regions of a plane by their boundaries.
ROLES = ColumnRoles(
    answers={
        "status": EXACT,
        "integer": EXACT,
        "certified": EXACT,
        "area": (0, 5e-3),
        "lower": ROUNDING,
        "upper": ROUNDING,
    },
    diagnostics={
        "diagonalizations": EXACT,
        "certified_area": (0, 0.01),
        **dict.fromkeys(("x", "y", "proved_for", "lower_edge", "upper_edge", "edges"), ROUNDING),
    },
    prose=("message", "quantity", "lower_k", "upper_k", "boundary", "lower_margin", "upper_margin", "margin"),
    match_rows=matched_regions,
)


def _momentum(k: Reals) -> tuple[float, ...] | None:
    if np.isnan(k).any():
        return None
    return tuple(k.tolist())


def _line_row(region: Region, verdict: Row, names: list[str], ends: Reals) -> Row:
    """Along one parameter. A region is stored in u, which runs from 0 to 1 between the `ends`."""
    low, high = ends[:, 0]
    u = region.outline[:, 0]
    lower, upper = ((1 - u) * low + u * high).tolist()
    return {
        "lower": lower,
        "upper": upper,
        **verdict,
        "lower_k": _momentum(region.closings[0]),
        "upper_k": _momentum(region.closings[1]),
        "parameter": names[0],
        "proved_for": region.proved_for,
        "lower_edge": region.edges[0],
        "upper_edge": region.edges[1],
        "lower_margin": region.margins[0] * (high - low),
        "upper_margin": region.margins[1] * (high - low),
    }


def _plane_row(region: Region, verdict: Row, names: list[str], ends: Reals) -> Row:
    """In a plane of two parameters. A row of NaN ends each curve of the outline."""
    low, high = ends
    digits = 6 - int(np.log10((high - low).min()))
    outline = (1 - region.outline) * low + region.outline * high
    curves = np.split(outline, np.flatnonzero(np.isnan(outline[:, 0])) + 1)[:-1]
    x, y = (low + region.point * (high - low)).tolist()
    return {
        "x": x,
        "y": y,
        **verdict,
        "area": region.size,
        "certified_area": region.proved,
        "x_name": names[0],
        "y_name": names[1],
        "boundary": [curve[:-1].round(digits).tolist() for curve in curves],
        "proved_for": region.proved_for,
        "edges": ", ".join(region.edges),
        "margin": region.margins[0],
    }


def phases_table(key: str, contents: Contents) -> pd.DataFrame:
    """A row for each phase, from what `Diagram.run` gave. The first also counts the search."""
    arrays = contents.arrays[key]
    if "rows" not in arrays:
        arrays = migrated(key, contents)
    names = json.loads(arrays["names"])
    statuses = {GAPPED: "converged", CLOSED: arrays["closed"], UNSETTLED: "unsettled"}
    row_of = _line_row if len(names) == 1 else _plane_row
    rows = []
    for region in from_arrays(arrays):
        verdict = {
            "status": statuses[region.kind],
            "integer": region.integer,
            "certified": bool(region.proved_for),
            "message": region.message,
            "diagonalizations": region.diagonalizations,
            "quantity": arrays["quantity"],
        }
        rows.append(row_of(region, verdict, names, arrays["ends"]))
    rows[0]["diagonalizations"] += arrays["diagonalizations"]
    return pd.DataFrame(rows).astype({"integer": "Int64"})
