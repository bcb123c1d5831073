"""Three-term recurrences with the Hamiltonian of a finite sample, on blocks of vectors.

A block is the flat form of an array (cells, orbitals, ROW): see `block_rows`. The clean part of H is stored
for one cell only. The indices in the inner loops are unsigned, which spares them Numba's test for a negative
index.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Integers, Reals
from .block_rows import ROW, Row, add_multiple, prefetch_rows, row_at, store_row, times_i, zero_row
from .jit import in_place, inlined

GROUP = 4  # cells that share each load of a hopping, and whose sums do not wait for one another
_ONE, _TWO, _THREE = np.arange(1, GROUP, dtype=np.uint64)


class Terms(NamedTuple):
    """The real numbers in the rows of one cell. A complex element has two, and a real or imaginary one one.

    starts : the terms of row i begin at starts[2 i] with those that the imaginary unit multiplies, and go on
        at starts[2 i + 1] with the others.
    columns : where the orbital of each term lies in a cell's part of a block.
    picks : where the term's GROUP entries begin, in a row of `neighbours` or of `random_values`.
    """

    starts: Integers
    columns: Integers
    picks: Integers


class Operator(NamedTuple):
    """H, as the kernel reads it. Its cells come in whole groups.

    amplitudes : of the `hoppings`.
    neighbours : shape (groups, GROUP * vectors R). Where in a block the cell at R from each cell starts.
    distant : the picks of the neighbours that lie far away in memory.
    random_values : shape (groups, GROUP * values), of the `disorder`.
    """

    hoppings: Terms
    amplitudes: Reals
    neighbours: Integers
    distant: Integers
    disorder: Terms
    random_values: Reals


class Recurrence(NamedTuple):
    """next = (slope H + offset) current + memory previous + weight source."""

    slope: np.float32
    offset: np.float32
    memory: np.float32


@in_place
def recur(
    operator: Operator,
    rule: Recurrence,
    weights: Reals,
    source: Reals,
    current: Reals,
    previous: Reals,
    first_group: int,
    end_group: int,
) -> None:
    """One step for each weight. Each writes over the older block, so the two take turns at being current.

    Threads may share one step by their groups of cells. The arithmetic of a row does not depend on that.
    """
    hoppings = operator.hoppings
    disorder = operator.disorder
    orbitals = len(hoppings.starts) // 2
    cell_length = orbitals * ROW

    for weight in weights:
        for group in range(first_group, end_group):
            near = operator.neighbours[group]
            values = operator.random_values[group]
            cell0 = GROUP * group * cell_length
            cell1 = cell0 + cell_length
            cell2 = cell1 + cell_length
            cell3 = cell2 + cell_length
            for orbital in range(orbitals):
                # A processor cannot guess these reads. Each orbital asks for its share of the next group.
                ahead = GROUP * (cell_length + orbital * ROW)
                prefetch_rows(source, cell0 + ahead)
                prefetch_rows(previous, cell0 + ahead)
                for pick in operator.distant:
                    prefetch_rows(current, near[pick] + ahead)

                sum0 = sum1 = sum2 = sum3 = zero_row()
                for part in range(np.uint64(2 * orbital), np.uint64(2 * orbital + 2)):
                    sum0 = times_i(sum0)
                    sum1 = times_i(sum1)
                    sum2 = times_i(sum2)
                    sum3 = times_i(sum3)
                    for term in range(hoppings.starts[part], hoppings.starts[part + _ONE]):
                        amplitude = operator.amplitudes[term]
                        column = hoppings.columns[term]
                        pick = hoppings.picks[term]
                        sum0 = add_multiple(sum0, amplitude, row_at(current, column, near[pick]))
                        sum1 = add_multiple(sum1, amplitude, row_at(current, column, near[pick + _ONE]))
                        sum2 = add_multiple(sum2, amplitude, row_at(current, column, near[pick + _TWO]))
                        sum3 = add_multiple(sum3, amplitude, row_at(current, column, near[pick + _THREE]))
                    for term in range(disorder.starts[part], disorder.starts[part + _ONE]):
                        column = disorder.columns[term]
                        pick = disorder.picks[term]
                        sum0 = add_multiple(sum0, values[pick], row_at(current, column, cell0))
                        sum1 = add_multiple(sum1, values[pick + _ONE], row_at(current, column, cell1))
                        sum2 = add_multiple(sum2, values[pick + _TWO], row_at(current, column, cell2))
                        sum3 = add_multiple(sum3, values[pick + _THREE], row_at(current, column, cell3))

                column = orbital * ROW
                _write_next(sum0, rule, weight, source, current, previous, column, cell0)
                _write_next(sum1, rule, weight, source, current, previous, column, cell1)
                _write_next(sum2, rule, weight, source, current, previous, column, cell2)
                _write_next(sum3, rule, weight, source, current, previous, column, cell3)
        current, previous = previous, current


@inlined
def _write_next(
    product: Row,
    rule: Recurrence,
    weight: np.float32,
    source: Reals,
    current: Reals,
    previous: Reals,
    column: int,
    cell: int,
) -> None:
    """One row of the recurrence, given that row of H current."""
    total = add_multiple(zero_row(), weight, row_at(source, column, cell))
    total = add_multiple(total, rule.memory, row_at(previous, column, cell))
    total = add_multiple(total, rule.offset, row_at(current, column, cell))
    total = add_multiple(total, rule.slope, product)
    store_row(total, previous, column, cell)
