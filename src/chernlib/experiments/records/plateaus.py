"""The tables of a study of plateaus: a row for each gap, and a row for each energy."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...numerics.engine.every_gap import SPECTRUM
from ...numerics.engine.settings import setting_names
from ...quantities.plateaus import CURVES, EXTENT, GAP_COLUMNS, spectrum_cell
from ...storage.hdf5 import Contents
from .tables import entries_by_point, is_diagram, point_columns, results_table, spec_of
from .verify import RESULTS, ColumnRoles

EDGE = (1e-5, 1e-5)  # relative and absolute: a descent stops within this of a band edge
SUM = (1e-3, 1e-5)  # the density of states is cut off at those edges

ROLES = RESULTS | ColumnRoles(
    answers={
        **dict.fromkeys(("lower", "upper", *EXTENT), EDGE),
        **dict.fromkeys(("dos", "sea"), SUM),
    },
    diagnostics={"scatter": SUM},
    prose=(SPECTRUM,),
)


def is_plateaus(table: pd.DataFrame) -> bool:
    """Whether its rows are gaps. A model may have parameters that are called `lower` and `upper`."""
    if is_diagram(table) or not set(GAP_COLUMNS) <= set(table.columns):
        return False
    return set(EXTENT) <= set(table.columns) or "method" not in table


def is_spectrum(table: pd.DataFrame) -> bool:
    """Whether it is a `spectrum_table`."""
    return "status" not in table and set(CURVES) <= set(table.columns)


def plateaus_table(keys: list[str], contents: Contents) -> pd.DataFrame:
    """`results_table` with the column "spectrum", for those who get no `spectrum_table` beside it."""
    by_point = entries_by_point(contents)
    table = results_table(keys, contents, lambda key: {SPECTRUM: _cell(by_point[key])})
    cells = table.pop(SPECTRUM)
    table.insert(list(table.columns).index("status"), SPECTRUM, cells)
    return table.astype({"occupied": "Int64", "integer": "Int64"})


def _cell(entries: Contents) -> str | None:
    if SPECTRUM not in entries:
        return None
    return spectrum_cell(entries)


def spectrum_table(keys: list[str], contents: Contents) -> pd.DataFrame:
    """A row for each point and Fermi energy. A point that failed has one row without numbers."""
    by_point = entries_by_point(contents)
    parts = []
    for key in keys:
        arrays = by_point[key].arrays.get(SPECTRUM, dict.fromkeys(CURVES, np.full(1, np.nan)))
        curves = {name: arrays[name] for name in CURVES}
        parts.append(pd.DataFrame(point_columns(spec_of(key, by_point[key], contents)) | curves))
    table = pd.concat(
        [part.astype(dict.fromkeys(setting_names(), object)) for part in parts], ignore_index=True
    )
    unused = [name for name in setting_names() if table[name].isna().all()]
    return table.drop(columns=unused).infer_objects()


def spectrum_in(cells: Sequence[object]) -> pd.DataFrame | None:
    """The `CURVES` that the first readable of some cells of the column "spectrum" holds."""
    for cell in cells:
        try:
            curves = json.loads(str(cell))
            first, last = curves["fermi_energy"]
            curves["fermi_energy"] = np.linspace(first, last, len(curves["dos"]))
            return pd.DataFrame({name: np.array(curves[name], float) for name in CURVES})
        except (ValueError, KeyError, TypeError):
            continue
    return None
