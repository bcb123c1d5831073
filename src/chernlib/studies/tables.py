"""From HDF5 files to tidy CSV tables. They hold no timings, so equal runs give equal tables."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..result import Result
from ..storage import hdf5
from ..storage.files import write_atomically

SETTING_COLUMNS = (
    "method",
    "n",
    "offset",
    "start",
    "extrapolate",
    "tol",
    "max_diagonalizations",
    "symmetry",
    "seed",
)
_OUTCOME = ("component", "status", "integer", "value", "error", "diagonalizations", "min_gap", "message")
_WHOLE = ("n", "start", "max_diagonalizations", "seed", "integer", "diagonalizations", "occupied")
_FORMULA = r"^(?='*[=+\-@\t\r])"  # what a spreadsheet would run, and the escaped forms of it


def column_name(parameter: str) -> str:
    """The column of a model parameter. It gets a prefix where the table needs the name itself."""
    return f"parameter_{parameter}" if parameter in SETTING_COLUMNS + _OUTCOME else parameter


def _substitute(table: pd.DataFrame, pattern: str, replacement: str) -> pd.DataFrame:
    return table.replace(pattern, replacement, regex=True) if len(table) else table


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    table = table.astype({name: "Int64" for name in _WHOLE if name in table})
    text = _substitute(table, _FORMULA, "'").to_csv(index=False, float_format="%.15g", lineterminator="\n")
    write_atomically(path, text.encode())


def read_table(path: str | Path) -> pd.DataFrame:
    """The reverse of `write_table`."""
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return _substitute(table, "^'" + _FORMULA[1:], "")


def gather(index: str | Path, files: list[str]) -> tuple[list[str], hdf5.Contents]:
    """The keys that a table's index lists, and the contents of its files."""
    contents = hdf5.Contents()
    for file in files:
        contents.update(hdf5.read(file, brief=True))
    return [key for key, _ in json.loads(Path(index).read_bytes())], contents


def describe(spec: dict[str, Any]) -> dict[str, Any]:
    """The columns that say what a point is."""
    given = spec["parameters"].items()
    row = {
        column_name(name): json.dumps(value) if isinstance(value, list | dict) else value
        for name, value in given
    }
    row |= {name: spec[name] for name in ("occupied", "fermi_energy", "temperature") if name in spec}
    return row | {name: spec["settings"].get(name) for name in SETTING_COLUMNS}


def outcome(result: Result) -> dict[str, Any]:
    """The columns that say how an integral ended."""
    return {name: getattr(result, name) for name in _OUTCOME[1:]} | {"status": str(result.status)}


def _rows(key: str, contents: hdf5.Contents) -> Iterator[dict[str, Any]]:
    row = describe(contents.inputs[key])
    if key in contents.failures:
        yield row | {"status": "failed", "message": contents.failures[key]}
        return
    result = contents.results[key]
    if not np.ndim(result.value):
        yield row | outcome(result)
        return
    for index, value in np.ndenumerate(result.value):
        yield row | outcome(result) | {"component": "".join("xyzwuv"[i] for i in index), "value": value}


def results_table(keys: list[str], contents: hdf5.Contents) -> pd.DataFrame:
    """A row for each integration, or for each component of a tensor."""
    table = pd.DataFrame([row for key in keys for row in _rows(key, contents)])
    unused = [name for name in SETTING_COLUMNS if table[name].isna().all()]
    given = [name for name in table.columns if name not in (*_OUTCOME, *unused)]
    return table.reindex(columns=[*given, *_OUTCOME["component" not in table :]])


def require_success(keys: list[str], contents: hdf5.Contents) -> None:
    """The paper's tables have no place for a point that failed."""
    for key in keys:
        if key in contents.failures:
            raise InputError(
                f"The point {contents.inputs[key]['parameters']} failed: {contents.failures[key]}"
            )


def summary(table: pd.DataFrame) -> str:
    """How many rows have each status, and the cause of the first failure."""
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    causes = table["message"][table["status"] == "failed"]
    return f"Rows of the table: {counts}." + (f" The first failure: {causes.iloc[0]}" if len(causes) else "")
