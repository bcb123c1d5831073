"""Models from the files of Wannier90 and of the programs that imitate it."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError
from ..limits import MAX_BANDS, MAX_HOPPING_RANGE
from ..text import existing_file, read_text
from .base import basis_vectors
from .tight_binding import Hoppings, TightBinding, check_hopping_size, hermitian_part

BOHR = 0.529177210903  # angstrom
_FUSED = re.compile(r"(?<=\d)-(?=\d*\.\d)")  # fixed-width columns that touch: 1.000000-12.500000


def _number(word: str) -> float:
    number = float(word.lower().replace("d", "e").replace("\u2212", "-"))
    if not np.isfinite(number) or "_" in word:
        raise ValueError(word)
    return number


class _Rows:
    """The lines of a file after its title, as numbers. Comments and blank lines are skipped."""

    def __init__(self, path: Path) -> None:
        self.path, self.line = path, 1
        lines = read_text(path, lenient=True).split("\n")
        self.most = len(lines)
        self._rows = self._words(lines)

    def _words(self, lines: list[str]) -> Iterator[list[str]]:
        for number, text in enumerate(lines[1:], 2):
            if words := _FUSED.sub(" -", text.partition("!")[0].partition("#")[0]).split():
                self.line = number
                yield words

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}.")

    def read(self, what: str, count: int | None = None, *, optional: bool = False) -> list[float]:
        """The next row, which should be `what`. At the end of the file it is empty if `optional`."""
        words = next(self._rows, [])
        if not words and not optional:
            raise self.error(f"the file ends where {what} should follow. It may be cut short")
        try:
            if words and count not in (None, len(words)):
                raise ValueError
            return [_number(word) for word in words]
        except ValueError:
            raise self.error(f"expected {what}, but found {' '.join(words)[:80]!r}") from None

    def whole(self, numbers: list[float], what: str, low: int, high: int) -> tuple[int, ...]:
        """The numbers as integers within bounds."""
        for number in numbers:
            if number != int(number) or not low <= number <= high:
                raise self.error(f"{what} must be a whole number from {low} to {high}, not {number:g}")
        return tuple(map(int, numbers))

    def vector(self, numbers: list[float]) -> tuple[int, ...]:
        return self.whole(numbers, "a component of R", -MAX_HOPPING_RANGE, MAX_HOPPING_RANGE)

    def element(self, numbers: list[float], size: int) -> tuple[int, int]:
        m, n = self.whole(numbers, "an orbital", 1, size)
        return m - 1, n - 1


def _read_model(path: Path) -> tuple[Hoppings, Reals | None, Reals | None]:
    """The hoppings, and from a _tb.dat also the lattice and the Cartesian centres."""
    rows, lattice = _Rows(path), None
    first = rows.read("the number of orbitals (line 1 is a title)")
    if len(first) == 3:
        lattice = np.array([first, rows.read("a lattice vector", 3), rows.read("a lattice vector", 3)])
        first = rows.read("the number of orbitals")
    if len(first) != 1:
        raise rows.error(
            "expected the number of orbitals, as in an _hr.dat, or a lattice vector, as in a _tb.dat"
        )
    (size,) = rows.whole(first, "the number of orbitals", 1, MAX_BANDS)
    (count,) = rows.whole(rows.read("the number of R vectors", 1), "the number of R vectors", 1, 10**9)
    if count * size**2 > rows.most:
        raise rows.error(
            f"{size} orbitals and {count} R vectors need more lines than the file has. It may be cut short"
        )
    check_hopping_size(count, size)
    weights: list[int] = []
    while len(weights) < count:
        weights += rows.whole(rows.read("the weights of the R vectors"), "a weight", 1, 10**6)
    if len(weights) > count and len(set(weights)) > 1:
        raise rows.error(f"there are {len(weights)} weights for {count} R vectors")

    hoppings: Hoppings = {}
    head: list[float] = []
    for index in range(count * size**2):
        if lattice is not None and index % size**2 == 0:
            head = rows.read("R1 R2 R3", 3)
        row = head + rows.read("m n Re Im" if head else "R1 R2 R3 m n Re Im", 7 - len(head))
        vector, element = rows.vector(row[:3]), rows.element(row[3:5], size)
        if vector not in hoppings:
            if len(hoppings) == count:
                raise rows.error(f"there are more than the {count} R vectors that the header gives")
            hoppings[vector] = np.full((size, size), np.nan, complex)
        if not np.isnan(hoppings[vector][element]):
            raise rows.error(f"this element of R = {vector} was given before")
        hoppings[vector][element] = complex(row[5], row[6])
    for matrix, weight in zip(hoppings.values(), weights, strict=False):
        matrix /= weight

    centres = None if lattice is None else _read_position_block(rows, size, count)
    if rows.read("the end of the file", optional=True):
        raise rows.error(f"there are more rows than {size} orbitals and {count} R vectors account for")
    return hoppings, lattice, centres


def _read_position_block(rows: _Rows, size: int, count: int) -> Reals | None:
    centres = np.full((size, 3), np.nan)
    for block in range(count):
        vector = rows.read("R1 R2 R3", 3, optional=block == 0)
        if not vector:
            return None
        for _ in range(size**2):
            row = rows.read("m n and three complex position elements", 8)
            m, n = rows.element(row[:2], size)
            if m == n and not any(vector):
                centres[m] = row[2::2]
    return None if np.isnan(centres).any() else centres


def _apply_shifts(hoppings: Hoppings, path: Path) -> Hoppings:
    """Spread each element over the shortest equivalent vectors R + T of a _wsvec.dat."""
    rows, size = _Rows(path), len(next(iter(hoppings.values())))
    pending = {vector: matrix.copy() for vector, matrix in hoppings.items()}
    shifted: Hoppings = {}
    while row := rows.read("R1 R2 R3 m n", 5, optional=True):
        vector, element = rows.vector(row[:3]), rows.element(row[3:], size)
        if vector not in pending or np.isnan(pending[vector][element]):
            raise rows.error(
                "this element is not in the model, or is given twice. Are the files from one run"
            )
        (count,) = rows.whole(rows.read("the number of shifts", 1), "the number of shifts", 1, 1000)
        for _ in range(count):
            shift = rows.vector(rows.read("T1 T2 T3", 3))
            target = tuple(r + t for r, t in zip(vector, shift, strict=True))
            if target not in shifted:
                check_hopping_size(len(shifted) + 1, size)
                shifted[target] = np.zeros((size, size), complex)
            shifted[target][element] += pending[vector][element] / count
        pending[vector][element] = np.nan
    if any(np.nan_to_num(matrix).any() for matrix in pending.values()):
        raise rows.error("some hoppings have no shifts. The file may be cut short; wsvec=False ignores it")
    return shifted or hoppings


def _read_lattice(win: Path) -> Reals:
    text = re.sub(r"[!#].*", "", read_text(win, lenient=True).lower())
    block = re.search(r"begin[\s:=]*unit_cell_cart(.*?)end[\s:=]*unit_cell_cart", text, re.DOTALL)
    words = block.group(1).replace(",", " ").split() if block else []
    unit = words.pop(0) if words and words[0].isalpha() else "ang"
    if len(words) != 9 or not unit.startswith(("ang", "bohr")):
        raise ValueError(f"{win} has no unit_cell_cart block of nine numbers")
    lattice = np.reshape([_number(word) for word in words], (3, 3)) * (BOHR if unit.startswith("bohr") else 1)
    return basis_vectors(f"unit_cell_cart in {win}", lattice, 3)


def _read_centres(xyz: Path, win: Path, size: int) -> Reals:
    settings = read_text(win, lenient=True) if win.is_file() else ""
    if re.search(r"^\s*translate_home_cell[\s:=]+\.?t", settings, re.IGNORECASE | re.MULTILINE):
        raise ValueError(
            f"with translate_home_cell, {xyz} does not hold the centres that the hoppings refer to"
        )
    lines = [line.split() for line in read_text(xyz, lenient=True).split("\n")[2:]]
    centres = [[_number(word) for word in line[1:]] for line in lines if len(line) == 4 and line[0] == "X"]
    if len(centres) != size:
        raise ValueError(f"{xyz} has {len(centres)} centres for {size} orbitals")
    return np.array(centres)


def companions(path: Path) -> tuple[Path, Path, Path]:
    """Where the _wsvec.dat, .win and _centres.xyz of a model file would be."""
    seed = re.sub(r"_(hr|tb)\.dat$", "", path.name, flags=re.IGNORECASE)
    return (
        path.with_name(f"{seed}_wsvec.dat"),
        path.with_name(f"{seed}.win"),
        path.with_name(f"{seed}_centres.xyz"),
    )


def from_wannier90(
    path: str | os.PathLike[str],
    *,
    wsvec: bool | str | os.PathLike[str] = True,
    lattice: ArrayLike | None = None,
    positions: ArrayLike | None = None,
) -> TightBinding:
    """A 3D model from `seed_hr.dat` or `seed_tb.dat`, with k_j in [0, 2 pi) along reciprocal vector j.

    wsvec : True uses `seed_wsvec.dat` if it lies beside the file, False ignores it, and a path names it.
    lattice, positions : see `Model`. By default they come from the `_tb.dat`, or from `seed.win`
        and `seed_centres.xyz` if those exist. The lattice is then in angstrom.
    """
    file = existing_file(path)
    hoppings, cell, centres = _read_model(file)
    shifts, win, xyz = companions(file)
    if not isinstance(wsvec, bool):
        hoppings = _apply_shifts(hoppings, existing_file(wsvec))
    elif wsvec and shifts.is_file():
        hoppings = _apply_shifts(hoppings, shifts)
    if lattice is not None:
        cell = basis_vectors("lattice", lattice, 3)
    try:
        if cell is None and win.is_file():
            cell = _read_lattice(win)
        if positions is None and centres is None and cell is not None and xyz.is_file():
            centres = _read_centres(xyz, win, len(next(iter(hoppings.values()))))
    except ValueError as error:  # Chern numbers do not need the geometry
        warnings.warn(f"The geometry of {file.name} is incomplete: {error}.", stacklevel=2)
    try:
        if positions is None and centres is not None:
            positions = centres @ np.linalg.inv(basis_vectors("lattice", cell, 3))
        # The files have six decimals, so they are Hermitian only to that precision.
        tolerance = 1e-5 + 1e-6 * max(np.abs(matrix).max() for matrix in hoppings.values())
        return TightBinding(hermitian_part(hoppings, tolerance), lattice=cell, positions=positions)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
