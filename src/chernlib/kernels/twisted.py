"""A quicker way through the tridiagonal eigenproblem, for lanes whose levels all lie apart.

The eigenvalues come from the QL algorithm without square roots of Pal, Walker and Kahan (see Parlett, 1998).
Each eigenvector then takes O(n) operations in place of O(n^2). Eliminate T - E from the top down and from the
bottom up, and let the two meet in the row r that leaves the least pivot: a *twisted factorisation*.
With z_r = 1 the multipliers give the other elements of the eigenvector z.

Two such vectors are orthogonal to about one rounding of |T| over the distance of their levels, which is more
than the model of rounding behind a proof allows. So they serve estimates only. The other lanes take
the rotations of `tridiagonal`, and no lane depends on the way that its neighbours take.
"""

import math

from .blocks import Block, part, parts, rows
from .jit import helper
from .lanes import Lanes, add_product, any_lane, fabs, fill, sqrt, where
from .tridiagonal import (
    GROUP,
    ROUNDING,
    Eigenproblem,
    deflate,
    find_group,
    find_values,
    size_of,
    sort,
    transform_back,
    tridiagonalise,
    wilkinson_shift,
)

LEAST_SPACING = 2e-4  # of the norm, between levels that lie apart
_SPLIT = 1e-9  # of the norm. So small an off-diagonal element is the mark of a degenerate level
_LEAST_SIZE = 1e-15  # of the energy scale, and far above `_NOT_ZERO`
_ROWS_IN_RANGE = 8  # a sweep scales its products after so many rows, each of which may cost twenty decades
_NOT_ZERO = 1e-120  # is added to a pivot, and changes none but 0


@helper
def _find_spaced_values(problem: Eigenproblem, values: Block) -> Lanes:
    """Fill `values` with the eigenvalues, in the lanes where they lie apart. Returns 1 there, and else 0."""
    d = problem.real_work[0]
    squares = problem.real_work[1]  # of the off-diagonal
    n = len(d)
    size = size_of(problem)
    is_spaced = where(size > _LEAST_SIZE, 1.0, 0.0)
    over_size = 1.0 / where(size > _LEAST_SIZE, size, 1.0)  # the sweeps see a norm near 1
    for i in range(n):
        d[i] = problem.diagonal[i] * over_size
        coupling = problem.off_diagonal[i] * over_size
        squares[i] = coupling * coupling
        if i < n - 1:
            is_spaced = where(coupling > _SPLIT, is_spaced, 0.0)
    if not any_lane(is_spaced > 0.0):
        return is_spaced

    small = fill(d, ROUNDING * LEAST_SPACING)  # a coupling moves a level by its square over the spacing
    shifts = values  # which are free until the end
    first = 0
    for _ in range(8 * n):
        first, upper, lower, square = deflate(d, squares, small, first)
        if first == n:
            break
        shifts[0] = wilkinson_shift(upper, lower, square)
        for lanes in range(parts(d)):
            _sweep(part(d, lanes), part(squares, lanes), first, part(shifts, lanes)[0])

    sort(d, values, 0.0)
    for i in range(n - 1):
        is_spaced = where(values[i + 1] - values[i] > LEAST_SPACING, is_spaced, 0.0)
        is_spaced = where(squares[i] > small, 0.0, is_spaced)
    for i in range(n):
        values[i] *= size
    return is_spaced


@helper
def _sweep(d: Block, squares: Block, first: int, shift: Lanes) -> None:
    """A QL step on the rows from `first` on. No row waits for a division in the row before it.

    `minor` is the determinant of T - shift from the latest row to the end of its block. `volume` is the
    product of the squared radii of the rotations so far. In their terms, the pivot is minor/sqrt(volume),
    and `gamma` is the pivot times the cosine.
    """
    n = len(d)
    minor = gamma = d[n - 1] - shift
    last_minor = volume = over_volume = fill(d, 1.0)
    squared_sine = last_square = fill(d, 0.0)
    for i in range(n - 2, first - 1, -1):
        square = squares[i]
        coupled_volume = square * volume
        squares[i + 1] = squared_sine * (add_product(coupled_volume, minor, minor) * over_volume)

        minor = where(square > 0.0, minor, 1.0)  # or else a new block starts here
        new_minor = add_product(-square * last_minor, minor, d[i] - shift)
        volume = add_product(coupled_volume, minor, minor)
        over_volume = 1.0 / volume
        new_gamma = minor * new_minor * over_volume
        new_d = gamma + where(square > 0.0, d[i] - new_gamma, shift)  # a block ends as the sweep does
        d[i + 1] = where(square + last_square > 0.0, new_d, d[i + 1])
        squared_sine = coupled_volume * over_volume
        gamma = new_gamma
        last_minor = minor
        minor = new_minor
        last_square = square
        if (n - 1 - i) % _ROWS_IN_RANGE == 0:
            scale = sqrt(over_volume)
            minor *= scale
            last_minor *= scale
            volume = over_volume = fill(d, 1.0)
    squares[first] = squared_sine * (minor * minor * over_volume)
    d[first] = where(last_square > 0.0, gamma + shift, d[first])


@helper
def _twist_group(problem: Eigenproblem, first: int, is_spaced: Lanes) -> None:
    """Set group[:, j] to eigenvector first + j of T, in the lanes where `is_spaced` is 1."""
    d = problem.diagonal
    e = problem.off_diagonal
    n = len(d)
    levels = rows(problem.values, first, min(first + GROUP, n))
    upward = problem.ratios[0]  # z[i - 1]/z[i] above the twist, by elimination from the top
    downward = problem.ratios[1]  # z[i + 1]/z[i] below it
    for j in range(GROUP):
        upward[j, 0] = downward[j, n - 1] = 0.0

    # All eliminations take turns, which hides the latency of their divisions.
    e_above = fill(d, 0.0)
    for top in range(n - 1):
        bottom = n - 1 - top
        for j in range(len(levels)):
            top_pivot = add_product(d[top] - levels[j], upward[j, top], e_above)
            bottom_pivot = add_product(d[bottom] - levels[j], downward[j, bottom], e[bottom])
            top_pivot += _NOT_ZERO
            bottom_pivot += _NOT_ZERO
            over_both = -1.0 / (top_pivot * bottom_pivot)  # one division serves the two
            upward[j, top + 1] = e[top] * bottom_pivot * over_both
            downward[j, bottom - 1] = e[bottom - 1] * top_pivot * over_both
        e_above = e[top]

    z = problem.real_work[0]
    for j in range(len(levels)):
        # Go up, and start anew from 1 in each row whose pivot is the least so far. Then go down.
        least = fill(d, math.inf)
        element = twist = fill(d, 0.0)
        for i in range(n - 1, -1, -1):
            pivot = add_product(d[i] - levels[j], downward[j, i], e[i])
            pivot = fabs(add_product(pivot, upward[j, i], e[i - 1 if i else 0]))
            is_least = pivot < least
            least = where(is_least, pivot, least)
            twist = where(is_least, float(i), twist)
            z[i] = element = where(is_least, 1.0, element)
            element *= upward[j, i]
        element = z[0]
        square = element * element
        for i in range(1, n):
            z[i] = element = where(twist < float(i), downward[j, i - 1] * element, z[i])
            square = add_product(square, element, element)
        scale = 1.0 / sqrt(square)
        for i in range(n):
            problem.group[i, j] = where(is_spaced > 0.0, scale * z[i], problem.group[i, j])


@helper
def diagonalise(problem: Eigenproblem, may_twist: bool | None, start: int, stop: int) -> None:
    """Fill the `values`, and the `vectors` from an even `start` to at least `stop`.

    Unless it `may_twist`, every lane takes the rotations. With None, only that way is compiled.
    """
    tridiagonalise(problem)
    spaced_values = problem.real_work[2]
    is_spaced = fill(spaced_values, 0.0)
    if may_twist is not None and may_twist:
        is_spaced = _find_spaced_values(problem, spaced_values)
    needs_rotations = any_lane(is_spaced < 1.0)
    recorded = 0
    if needs_rotations:
        recorded = find_values(problem)
    if may_twist is not None:
        for i in range(len(spaced_values)):
            problem.values[i] = where(is_spaced > 0.0, spaced_values[i], problem.values[i])
    for first in range(start, stop, GROUP):
        if needs_rotations:
            find_group(problem, recorded, first)
        if may_twist is not None and any_lane(is_spaced > 0.0):
            _twist_group(problem, first, is_spaced)
        transform_back(problem, first)
