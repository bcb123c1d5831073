"""The rows of numbers in Wannier90's files.

A well-formed table is read at once by NumPy. Any other is read line by line, to name the line at fault.
"""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...errors import InputError
from ...limits import MAX_HOPPING_RANGE
from ..hoppings import Vector

_TOUCHING_COLUMNS = re.compile(r"(?<=\d)-(?=\d*\.\d)")  # of a fixed width, as in 1.000000-12.500000


def fortran_number(word: str) -> float:
    """A finite number, whose exponent may be written with a D."""
    number = float(word.lower().replace("d", "e").replace("\N{MINUS SIGN}", "-"))
    if not np.isfinite(number) or "_" in word:
        raise ValueError(word)
    return number


class Rows:
    """The lines of a file after its title, as numbers. Comments and blank lines are skipped."""

    def __init__(self, text: str, label: str) -> None:
        self.lines = text.split("\n")
        self._label = label
        self._next = 1  # an index into `lines`
        self._line_number = 1  # of the row that was read last, counted from 1

    def _words(self) -> list[str]:
        """Those of the next line that has any."""
        while self._next < len(self.lines):
            line = self.lines[self._next]
            self._next += 1
            without_comment = line.partition("!")[0].partition("#")[0]
            words = _TOUCHING_COLUMNS.sub(" -", without_comment).split()
            if words:
                self._line_number = self._next
                return words
        return []

    def ahead(self, count: int) -> list[list[str]]:
        """The words of the next rows, which are not used up."""
        position = self._next
        line_number = self._line_number
        found = [self._words() for _ in range(count)]
        self._next = position
        self._line_number = line_number
        return found

    def has_at_least(self, count: float) -> bool:
        """Whether that many rows are left."""
        return count <= len(self.lines) and bool(self.ahead(int(count))[-1])

    def rest(self) -> list[str]:
        """The lines that have not been read."""
        return self.lines[self._next :]

    def error(self, problem: str) -> InputError:
        """What is wrong with the line that was read last."""
        return InputError(f"{self._label}, line {self._line_number}: {problem}.")

    def read(self, what: str, count: int | None = None, *, optional: bool = False) -> list[float]:
        """The next row, which should be `what`. At the end of the file it is empty if `optional`."""
        words = self._words()
        if not words:
            if optional:
                return []
            raise self.error(f"the file ends where {what} should follow. It may be cut short")
        try:
            if count not in (None, len(words)):
                raise ValueError
            return [fortran_number(word) for word in words]
        except ValueError:
            raise self.error(f"expected {what}, but found {' '.join(words)[:80]!a}") from None

    def is_at_end(self) -> bool:
        """Whether no row is left. If one is, it is read, so that an error names it."""
        return not self.read("the end of the file", optional=True)

    def whole(self, numbers: list[float], what: str, low: int, high: int) -> tuple[int, ...]:
        """The numbers as integers within bounds."""
        for number in numbers:
            if number != int(number) or not low <= number <= high:
                raise self.error(f"{what} must be a whole number from {low} to {high}, not {number:g}")
        return tuple(map(int, numbers))

    def read_count(self, what: str, most: int) -> int:
        """The next row, which should be one positive integer."""
        (count,) = self.whole(self.read(what, 1), what, 1, most)
        return count

    def vector(self, numbers: list[float]) -> Vector:
        """The numbers as a lattice vector."""
        return self.whole(numbers, "a component of R", -MAX_HOPPING_RANGE, MAX_HOPPING_RANGE)

    def element(self, numbers: list[float], orbitals: int) -> tuple[int, int]:
        """The numbers m and n as the index of a matrix element, counted from 0."""
        m, n = self.whole(numbers, "an orbital", 1, orbitals)
        return m - 1, n - 1


def table_of(lines: list[str], columns: int) -> Reals | None:
    """These lines as an array of finite numbers, if they are no more than that."""
    if not any(line.strip() for line in lines):  # NumPy would warn of that
        return None
    try:
        table = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        return None
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(table.sum())
    if table.shape[1] != columns or not is_finite:
        return None
    return table


class Blocks(NamedTuple):
    """The distinct R of a table, and its columns after R, m and n as (vectors, m, n, columns)."""

    vectors: list[Vector]
    values: Reals


def blocks_of(table: Reals | None, vector_count: int, orbitals: int) -> Blocks | None:
    """A table with rows R1 R2 R3 m n ..., if each R has one whole block and all blocks have one order."""
    if table is None or len(table) != vector_count * orbitals**2:
        return None
    blocks = table.reshape(vector_count, orbitals**2, -1)

    vectors = blocks[:, 0, :3]
    if (blocks[:, :, :3] != vectors[:, None]).any():
        return None
    if (vectors != vectors.round()).any() or np.abs(vectors).max() > MAX_HOPPING_RANGE:
        return None
    keys = list(map(tuple, vectors.astype(int).tolist()))
    if len(set(keys)) != vector_count:
        return None

    elements = blocks[0, :, 3:5]
    if (blocks[:, :, 3:5] != elements).any():
        return None
    order = np.lexsort(elements.T[::-1])
    every_element = np.indices((orbitals, orbitals)).reshape(2, -1).T + 1
    if not np.array_equal(elements[order], every_element):
        return None
    return Blocks(keys, blocks[:, order, 5:].reshape(vector_count, orbitals, orbitals, -1))
