"""From HDF5 files to tidy CSV tables. They hold no timings, so equal runs give equal tables."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ...errors import InputError
from ...numerics.engine.settings import setting_names
from ...numerics.methods.method import method_options
from ...result import Result
from ...storage import hdf5
from ...storage.files import write_atomically
from ...storage.hdf5 import Contents
from ..config import file_dependencies
from .point_spec import PointSpec, point_of, stored_spec

Row = dict[str, Any]  # by the names of the columns

# The columns that say how a point ended, in their order. They follow those that say what the point is.
OUTCOME = (
    "component",
    "status",
    "integer",
    "value",
    "error",
    "diagonalizations",
    "min_gap",
    "message",
    "certified",
    "gap_bound",
    "quantity",
    "proved_for",
)
_WHOLE_NUMBERS = ("max_diagonalizations", "seed", "integer", "diagonalizations", "occupied")
_LISTS_OF_A_DIAGRAM = ("lower_k", "upper_k", "boundary")
_AXES = "xyzwuv"
_BEFORE_FORMULA = r"(?='*[=+\-@\t\r])"  # what a spreadsheet would run, and the escaped forms of it


# From results to rows


def gather(
    index: str | Path, files: Sequence[str], model_folder: str | None = None
) -> tuple[list[str], Contents]:
    """The keys that a table's index lists, and their entries, each from the batch that the index names.

    With `model_folder`, results of other files than those that are there at present are refused.
    """
    batch_of = dict(json.loads(Path(index).read_bytes()))
    contents = Contents()
    for file in files:
        found = hdf5.read(file, brief=True)
        if model_folder is not None:
            changed = file_dependencies.changed(found.file_dependencies, Path(model_folder))
            if changed:
                raise InputError(f"{changed[0]} changed while the study ran. Run the same command again.")
        for section in "results", "failures", "arrays", "inputs":
            for name, entry in getattr(found, section).items():
                if file.endswith(f"/{batch_of.get(point_of(name))}.h5"):
                    getattr(contents, section)[name] = entry
    return list(batch_of), contents


def require_success(keys: list[str], contents: Contents) -> None:
    """For a table that has no place for a point that failed."""
    for key in keys:
        if key in contents.failures:
            parameters = stored_spec(contents, key).parameters
            raise InputError(f"The point {parameters} failed: {contents.failures[key]}")


def results_table(keys: list[str], contents: Contents) -> pd.DataFrame:
    """A row for each integral, or for each component of a tensor. Unused settings get no column."""
    result_names = defaultdict(list)
    for name in contents.results:
        result_names[point_of(name)].append(name)
    table = pd.DataFrame([row for key in keys for row in _rows(key, result_names[key], contents)])

    unused = [name for name in setting_names() if table[name].isna().all()]
    given = [name for name in table.columns if name not in (*OUTCOME, *unused)]
    outcome = [name for name in OUTCOME if name != "component" or name in table]
    return table.reindex(columns=[*given, *outcome])


def _rows(key: str, result_names: list[str], contents: Contents) -> Iterator[Row]:
    """Of one point. Its results are named `key`, or "key.component"."""
    if key in contents.failures:
        failure = {
            "status": "failed",
            "message": contents.failures[key],
            "certified": False,
            "proved_for": "",
        }
        yield point_columns(stored_spec(contents, key)) | failure
        return
    entry = key if key in contents.inputs else result_names[0]
    point = point_columns(stored_spec(contents, entry))
    for name in result_names:
        result = contents.results[name]
        row = point | outcome_columns(result) | {"quantity": result.quantity}
        if name != key:
            yield row | {"component": name.removeprefix(f"{key}.")}
        elif np.ndim(result.value):
            for index, value in np.ndenumerate(result.value):
                yield row | {"component": "".join(_AXES[axis] for axis in index), "value": value}
        else:
            yield row


def point_columns(spec: PointSpec) -> Row:
    """The columns that say what a point is."""
    parameters = {**spec.parameters, **spec.defaults}
    row = {column_name(name): _as_cell(value) for name, value in parameters.items()}
    row |= {name: _as_cell(value) for name, value in spec.conditions.items()}
    settings = spec.settings.as_dict()
    return row | {name: settings.get(name) for name in setting_names()}


def outcome_columns(result: Result) -> Row:
    """The columns that say how an integral ended."""
    names = [name for name in OUTCOME if name not in ("component", "quantity")]
    return {name: getattr(result, name) for name in names} | {"status": str(result.status)}


def column_name(parameter: str) -> str:
    """The column of a model parameter. It gets a prefix where the table needs the name itself."""
    if parameter in OUTCOME or parameter in setting_names():
        return f"parameter_{parameter}"
    return parameter


def _as_cell(value: object) -> object:
    """A list or a dict takes one cell, as JSON."""
    if isinstance(value, list | dict):
        return json.dumps(value)
    return value


# CSV files


def is_diagram(table: pd.DataFrame) -> bool:
    """Whether its rows are phases, and not points."""
    return "value" not in table and ("boundary" in table or "lower_k" in table)


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if is_diagram(table):
        lists = [name for name in _LISTS_OF_A_DIAGRAM if name in table]
        table = table.assign(**{name: table[name].map(json.dumps, na_action="ignore") for name in lists})
    whole_options = [name for name, option in method_options().items() if option.kind is int]
    table = table.astype({name: "Int64" for name in (*_WHOLE_NUMBERS, *whole_options) if name in table})
    table = _substitute(table, f"^{_BEFORE_FORMULA}", "'")
    write_atomically(path, table.to_csv(index=False, float_format="%.15g", lineterminator="\n").encode())


def read_table(path: str | Path | TextIO) -> pd.DataFrame:
    """The reverse of `write_table`."""
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return _substitute(table, f"^'{_BEFORE_FORMULA}", "")


def _substitute(table: pd.DataFrame, pattern: str, replacement: str) -> pd.DataFrame:
    """In the header and in every text."""
    table = table.rename(columns=lambda name: re.sub(pattern, replacement, name))
    if len(table):
        table = table.replace(pattern, replacement, regex=True)
    return table


# In words


def summary(table: pd.DataFrame, path: str | Path = "the table") -> str:
    """How many points have each status. The last line counts the failures, and says where to look."""
    holds_tensors = "component" in table and table["integer"].isna().all()
    if holds_tensors:  # one row for each point
        component = table["component"]
        table = table[component.isna() | (component == component.dropna().min())]
    counts = ", ".join(f"{count:,} {status}" for status, count in table["status"].value_counts().items())
    if "certified" in table and table["integer"].notna().any():
        counts += f"; {table['certified'].sum():,} of the {table['integer'].count():,} integers are certified"
    if is_diagram(table):
        return f"Regions: {counts}."
    causes = table["message"][table["status"] == "failed"]
    if not len(causes):
        return f"Points: {counts}."
    return (
        f"Points: {counts}.\nThe first failure: {causes.iloc[0]}\n"
        f"{len(causes):,} of {len(table):,} points failed. See the column 'message' of {path}. "
        "The next run tries them again."
    )
