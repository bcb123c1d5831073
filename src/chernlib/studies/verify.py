"""Compares the tables of a run with those of a reference."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from .tables import read_table

# (relative, absolute). Another CPU or BLAS moves a sum by about 1e-13. The other entries allow for
# quantities that are ill-conditioned, or that a search finds only to its own stopping precision.
DEFAULT = (1e-7, 1e-8)
TOLERANCES = {
    "error": (1e-3, 1e-8),
    "diagonalizations": (0.02, 300),
    "on_full_zone": (0.02, 300 * 13**4),
    "min_gap": (1e-3, 1e-8),
    "lower": (0, 1e-4),
    "upper": (0, 1e-4),
    "sea": (1e-4, 1e-6),
}
PROSE = ("message", "ours")  # these repeat numbers, rounded, that other columns hold
SHOWN = 5


def _mismatch(name: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> np.ndarray:
    a, b = ours[name], theirs[name]
    if name == "integer" or not {a.dtype.kind, b.dtype.kind} <= set("fi"):
        return np.asarray((a != b) & ~(a.isna() & b.isna()))
    different = ~np.isclose(a, b, *TOLERANCES.get(name, DEFAULT), equal_nan=True)
    if "status" in ours and name in ("value", "error"):  # across a closed gap the sum means nothing
        different &= (ours["status"] != "gapless").to_numpy()
    return different


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """A line for each difference. Integers, statuses and other text must match exactly."""
    if missing := [name for name in theirs.columns if name not in ours.columns]:
        yield f"the columns {', '.join(missing)} are missing"
    elif len(ours) != len(theirs):
        yield f"{len(ours)} rows, but the reference has {len(theirs)}"
    else:
        for name in theirs.columns.difference(list(PROSE), sort=False):
            rows = np.flatnonzero(_mismatch(name, ours, theirs))
            for row in rows[:SHOWN]:
                point = ", ".join(
                    f"{key} = {value}"
                    for key, value in theirs.iloc[row, :3].dropna().items()
                    if key not in PROSE
                )
                yield (
                    f"line {row + 2} ({point}): {name} is {ours[name].iloc[row]}, the "
                    f"reference has {theirs[name].iloc[row]}"
                )
            if len(rows) > SHOWN:
                yield f"{name} differs in {len(rows) - SHOWN} more rows"


def verify(tables: Sequence[str | Path], reference: str | Path) -> str:
    """Say that the tables match the reference folder, or raise an error that lists what differs."""
    if not Path(reference).is_dir():
        raise InputError(
            f"There is no reference in {reference}. To make this run the reference, copy its tables there."
        )
    lines = []
    for table in map(Path, tables):
        other = Path(reference) / table.name
        found = (
            differences(read_table(table), read_table(other)) if other.is_file() else ["not in the reference"]
        )
        lines += [f"  {table.name}: {line}" for line in found]
    if lines:
        raise InputError("\n".join([f"This run differs from {reference}:", *lines]))
    return f"Verified: all {len(tables)} tables match {reference}."
