"""A _wsvec.dat, which spreads each hopping over the shortest equivalent vectors R + T.

For each element it has a heading "R1 R2 R3 m n", the number of its shifts, and a row "T1 T2 T3" for each.
"""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...limits import MAX_HOPPING_RANGE
from ..hoppings import Hoppings, as_hoppings, check_hopping_size, orbital_count
from .wannier_rows import Rows, blocks_of, table_of

MOST_SHIFTS = 1000  # of one element
FIELD_WIDTH = 5  # of each number, as Wannier90 writes them


class _ShiftTables(NamedTuple):
    """The `headings` (elements, 5), the `counts` of their shifts, and all the `shifts` (total, 3)."""

    headings: Reals
    counts: Integers
    shifts: Integers


def apply_shifts(hoppings: Hoppings, rows: Rows) -> Hoppings:
    """The hoppings, with each element shared equally among its vectors R + T.

    If the title says so, Wannier90 has done that already, and the file lists the R from before.
    """
    if re.search(r"(?i)write_ndegen_applied\s*=\s*\.?t", rows.lines[0]):
        return hoppings
    return _shifted_at_once(hoppings, rows.rest()) or _shifted_line_by_line(hoppings, rows)


def _shift_tables(lines: list[str]) -> _ShiftTables | None:
    """Those of a file as Wannier90 writes it, whose three kinds of lines have widths that tell them apart."""
    lines = [line for line in lines if line]

    def lines_with(columns: int) -> Reals | None:
        return table_of([line for line in lines if len(line) == FIELD_WIDTH * columns], columns)

    headings = lines_with(5)
    stated_counts = lines_with(1)
    shifts = lines_with(3)
    if headings is None or stated_counts is None or shifts is None or len(headings) != len(stated_counts):
        return None
    counts = stated_counts[:, 0].clip(1, MOST_SHIFTS).astype(int)
    if (counts != stated_counts[:, 0]).any():
        return None
    if (shifts % 1).any() or np.abs(shifts).max() > MAX_HOPPING_RANGE:
        return None

    # The lines must also come in the order that the counts imply.
    entry_lengths = counts + 2
    entry_starts = entry_lengths.cumsum() - entry_lengths
    columns = np.full(entry_lengths.sum(), 3)
    columns[entry_starts] = 5
    columns[entry_starts + 1] = 1
    widths = np.fromiter(map(len, lines), int, len(lines))
    if not np.array_equal(widths, FIELD_WIDTH * columns):
        return None
    return _ShiftTables(headings, counts, shifts.astype(int))


def _shifted_at_once(hoppings: Hoppings, lines: list[str]) -> Hoppings | None:
    """None unless the file is well formed and has each element of the model once."""
    tables = _shift_tables(lines)
    if tables is None:
        return None
    orbitals = orbital_count(hoppings)
    entries = np.arange(len(tables.headings))
    blocks = blocks_of(np.hstack([tables.headings, entries[:, None]]), len(hoppings), orbitals)
    if blocks is None or set(blocks.vectors) != set(hoppings):
        return None
    entry_of_element = blocks.values.astype(int).ravel()
    amplitudes = np.empty(len(entries), complex)
    amplitudes[entry_of_element] = np.ravel([hoppings[vector] for vector in blocks.vectors])

    # From here on, arrays have a row for each shift.
    headings = tables.headings.astype(int).repeat(tables.counts, axis=0)
    shares = (amplitudes / tables.counts).repeat(tables.counts)
    vectors, which = _distinct_vectors(headings[:, :3] + tables.shifts)
    check_hopping_size(len(vectors), orbitals)
    matrices = np.zeros((len(vectors), orbitals, orbitals), complex)
    np.add.at(matrices, (which, headings[:, 3] - 1, headings[:, 4] - 1), shares)
    return as_hoppings(vectors, matrices)


def _distinct_vectors(vectors: Integers) -> tuple[Integers, Integers]:
    """The distinct rows, and which of them each row is. Sorting one code for each is the fast way."""
    reach = 2 * MAX_HOPPING_RANGE
    shape = (2 * reach + 1,) * 3
    codes = np.ravel_multi_index(tuple((vectors + reach).T), shape)
    distinct, which = np.unique(codes, return_inverse=True)
    return np.transpose(np.unravel_index(distinct, shape)) - reach, which


def _shifted_line_by_line(hoppings: Hoppings, rows: Rows) -> Hoppings:
    orbitals = orbital_count(hoppings)
    pending = {vector: matrix.copy() for vector, matrix in hoppings.items()}  # NaN once an element is done
    shifted: Hoppings = {}
    while heading := rows.read("R1 R2 R3 m n", 5, optional=True):
        vector = rows.vector(heading[:3])
        element = rows.element(heading[3:], orbitals)
        if vector not in pending or np.isnan(pending[vector][element]):
            raise rows.error(
                "this element is not in the model, or is given twice. Are the files from one run"
            )
        count = rows.read_count("the number of shifts", MOST_SHIFTS)
        for _ in range(count):
            shift = rows.vector(rows.read("T1 T2 T3", 3))
            target = tuple(r + t for r, t in zip(vector, shift, strict=True))
            if target not in shifted:
                check_hopping_size(len(shifted) + 1, orbitals)
                shifted[target] = np.zeros((orbitals, orbitals), complex)
            shifted[target][element] += pending[vector][element] / count
        pending[vector][element] = np.nan
    if any(np.nan_to_num(matrix).any() for matrix in pending.values()):
        raise rows.error("some hoppings have no shifts. The file may be cut short; wsvec=False ignores it")
    return shifted or hoppings
