"""The hoppings in an _hr.dat, a _tb.dat, or a sparse file of WannierTools.

An _hr.dat has a title, the numbers of orbitals and of R vectors, a weight for each R, and then a row
"R1 R2 R3 m n Re Im" for each element. A _tb.dat has the lattice after its title, and each R once, as the
heading of a block of rows "m n Re Im". Blocks of the position operator follow in the same way.

A sparse file has a title, the numbers of rows and of orbitals, and rows as in an _hr.dat, which add up.
Before the rows, some versions of WannierTools want the number of R vectors, and some also their weights.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...limits import MAX_BANDS
from ..hoppings import Hoppings, check_hopping_size
from .wannier_rows import Blocks, Rows, blocks_of, table_of

MOST_VECTORS = 10**9
MOST_WEIGHT = 10**6
WEIGHTS_IN_ROW = 15


class Tables(NamedTuple):
    """The hoppings, and from a _tb.dat also the lattice and the Cartesian centres of the orbitals."""

    hoppings: Hoppings
    lattice: Reals | None = None
    centres: Reals | None = None


class _Header(NamedTuple):
    """Only a _tb.dat has a `lattice`."""

    lattice: Reals | None
    orbitals: int
    vector_count: int
    weights: list[int]


def read_tables(rows: Rows) -> Tables:
    """All that a model file holds, with each hopping divided by the weight of its R."""
    _refuse_other_formats(rows)
    if _is_sparse(rows):
        return Tables(_read_sparse(rows))
    header = _read_header(rows)
    tables = _read_at_once(rows.rest(), header) or _read_line_by_line(rows, header)
    for matrix, weight in zip(tables.hoppings.values(), header.weights, strict=False):
        matrix /= weight
    return tables


def _refuse_other_formats(rows: Rows) -> None:
    if any(line.strip() in ("nwan:", "lattice_vectors:") for line in rows.lines[:40]):
        raise rows.error("this is FPLO's +hamdata format, which is not read. Convert it to an _hr.dat")
    undecoded = "".join(rows.lines[:20]).count("\N{REPLACEMENT CHARACTER}")
    if "\0" in rows.lines[0] or undecoded > 40:
        raise rows.error(
            "this is not text. Give an _hr.dat or a _tb.dat, or a gz, bz2, xz, tar or zip of one"
        )


def _read_header(rows: Rows) -> _Header:
    lattice = None
    row = rows.read("the number of orbitals (line 1 is a title)")
    if len(row) == 3:
        lattice = np.array([row, rows.read("a lattice vector", 3), rows.read("a lattice vector", 3)])
        row = rows.read("the number of orbitals")
    if len(row) != 1:
        raise rows.error(
            "expected the number of orbitals, as in an _hr.dat, or a lattice vector, as in a _tb.dat"
        )
    (orbitals,) = rows.whole(row, "the number of orbitals", 1, MAX_BANDS)
    vector_count = rows.read_count("the number of R vectors", MOST_VECTORS)
    if vector_count * orbitals**2 > len(rows.lines):
        raise rows.error(
            f"{orbitals} orbitals and {vector_count} R vectors need more lines than the file has. "
            "It may be cut short"
        )
    check_hopping_size(vector_count, orbitals)
    return _Header(lattice, orbitals, vector_count, _read_weights(rows, vector_count))


def _read_weights(rows: Rows, vector_count: int) -> list[int]:
    """There may be spare ones, if all are equal."""
    weights: list[int] = []
    while len(weights) < vector_count:
        weights += rows.whole(rows.read("the weights of the R vectors"), "a weight", 1, MOST_WEIGHT)
    if len(weights) > vector_count and len(set(weights)) > 1:
        raise rows.error(f"there are {len(weights)} weights for {vector_count} R vectors")
    return weights


def _read_at_once(lines: list[str], header: _Header) -> Tables | None:
    """The lines after the header, if they are well formed."""
    centres = None
    if header.lattice is None:
        elements = blocks_of(table_of(lines, 7), header.vector_count, header.orbitals)
    else:
        lines = [line for line in lines if line.strip()]
        hopping_lines = header.vector_count * (header.orbitals**2 + 1)
        position_operator = _blocks_under_headings(lines[hopping_lines:], header, 8)
        if position_operator is None:
            return None
        centres = _centres_of(position_operator)
        elements = _blocks_under_headings(lines[:hopping_lines], header, 4)
    if elements is None:
        return None
    matrices = elements.values @ [1, 1j]
    return Tables(dict(zip(elements.vectors, matrices, strict=True)), header.lattice, centres)


def _blocks_under_headings(lines: list[str], header: _Header, columns: int) -> Blocks | None:
    """The blocks of a _tb.dat, each of which stands under its R."""
    block_size = header.orbitals**2
    headings = slice(None, None, block_size + 1)
    body = lines.copy()
    del body[headings]
    vectors = table_of(lines[headings], 3)
    table = table_of(body, columns)
    if vectors is None or table is None or len(table) != len(vectors) * block_size:
        return None
    with_vectors = np.hstack([vectors.repeat(block_size, axis=0), table])
    return blocks_of(with_vectors, header.vector_count, header.orbitals)


def _centres_of(position_operator: Blocks) -> Reals | None:
    """The real parts of its diagonal elements at R = 0."""
    if (0, 0, 0) not in position_operator.vectors:
        return None
    on_site = position_operator.values[position_operator.vectors.index((0, 0, 0))]
    return np.asarray(np.einsum("iic->ic", on_site)[:, ::2])


def _read_line_by_line(rows: Rows, header: _Header) -> Tables:
    orbitals = header.orbitals
    hoppings: Hoppings = {}  # NaN where an element has not been given yet
    for _ in range(header.vector_count):
        heading = []
        layout = "R1 R2 R3 m n Re Im"
        if header.lattice is not None:
            heading = rows.read("R1 R2 R3", 3)
            layout = "m n Re Im"
        for _ in range(orbitals**2):
            row = heading + rows.read(layout, 7 - len(heading))
            vector = rows.vector(row[:3])
            element = rows.element(row[3:5], orbitals)
            if vector not in hoppings:
                if len(hoppings) == header.vector_count:
                    raise rows.error(
                        f"there are more than the {header.vector_count} R vectors that the header gives"
                    )
                hoppings[vector] = np.full((orbitals, orbitals), np.nan, complex)
            if not np.isnan(hoppings[vector][element]):
                raise rows.error(f"this element of R = {vector} was given before")
            hoppings[vector][element] = complex(row[5], row[6])

    centres = None
    if header.lattice is not None:
        centres = _read_centres(rows, header)
    if not rows.is_at_end():
        raise rows.error(
            f"there are more rows than {orbitals} orbitals and {header.vector_count} R vectors account for"
        )
    return Tables(hoppings, header.lattice, centres)


def _read_centres(rows: Rows, header: _Header) -> Reals | None:
    """From the blocks of the position operator, which a _tb.dat may leave out."""
    centres = np.full((header.orbitals, 3), np.nan)
    for block in range(header.vector_count):
        vector = rows.read("R1 R2 R3", 3, optional=block == 0)
        if not vector:
            return None
        for _ in range(header.orbitals**2):
            row = rows.read("m n and three complex position elements", 8)
            m, n = rows.element(row[:2], header.orbitals)
            if m == n and not any(vector):
                centres[m] = row[2::2]
    if np.isnan(centres).any():
        return None
    return centres


def _is_sparse(rows: Rows) -> bool:
    """Whether the file begins as a sparse one does, and is too short for the dense one that it would be."""
    first, second, third, fourth, fifth = rows.ahead(5)
    if len(first) != 1 or len(second) != 1 or not (first[0] + second[0]).isdecimal():
        return False
    if len(first[0]) > 9:  # no file has that many rows
        return False
    if len(third) == 1 and third[0].isdecimal():  # the number of R vectors, or a dense file's only weight
        if second == ["1"] and fifth[3:5] in (["1", "2"], ["2", "1"]):  # one R vector, and not one orbital
            return False
        begins_sparse = len(fourth) in (7, min(WEIGHTS_IN_ROW, float(third[0])))
    else:
        begins_sparse = len(third) == 7 and not _are_weights(third, rows, 2 + int(first[0]))
    rows_if_dense = 3 + float(first[0]) ** 2 * float(second[0])
    return begins_sparse and not rows.has_at_least(rows_if_dense)


def _are_weights(words: list[str], rows: Rows, left_without_weights: int) -> bool:
    """Seven whole numbers may also be the first element of a sparse file. Then the rows left decide."""
    if not all(word.isdecimal() and float(word) for word in words):
        return False
    return len(words) != 7 or rows.has_at_least(left_without_weights + 1)


def _read_sparse(rows: Rows) -> Hoppings:
    (length,) = rows.whole(rows.read("a number"), "the number of rows of a sparse file", 1, len(rows.lines))
    (orbitals,) = rows.whole(rows.read("a number"), "the number of orbitals of a sparse file", 1, MAX_BANDS)
    (following,) = rows.ahead(1)
    if len(following) == 1:
        (vector_count,) = rows.whole(rows.read("a number"), "the number of R vectors", 1, MOST_VECTORS)
        (following,) = rows.ahead(1)
        if _are_weights(following, rows, length) and set(_read_weights(rows, vector_count)) != {1}:
            raise rows.error(
                "this is WannierTools' sparse format, with weights that name no R. Write it densely"
            )
    hoppings: Hoppings = {}
    for _ in range(length):
        row = rows.read("R1 R2 R3 m n Re Im, in WannierTools' sparse format", 7)
        vector = rows.vector(row[:3])
        element = rows.element(row[3:5], orbitals)
        if vector not in hoppings:
            check_hopping_size(len(hoppings) + 1, orbitals)
            hoppings[vector] = np.zeros((orbitals, orbitals), complex)
        hoppings[vector][element] += complex(row[5], row[6])
    if not rows.is_at_end():
        raise rows.error(f"there are more than the {length} rows that the header of a sparse file gives")
    return hoppings
