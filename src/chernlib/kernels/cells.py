"""The inner loops of adaptive cubature.

A table has a row for each cell: its ERROR, its EXPOSURE, the AXES to bisect as a bit mask, and from
column VALUES on the integral of each component.
"""

import numpy as np

from ..arrays import Integers, Reals
from .jit import helper, kernel, vectorized

ERROR, EXPOSURE, AXES, VALUES = range(4)
_TIE = 1.0 + 1e-6  # rounding must not decide between axes that a symmetry makes equal
_DOUBT, _DOUBT_POWER = 0.5, 8  # of a cell's value at the point of exposure; a tenth of that at 3/4 of the way
_SECOND_AXIS = 0.5  # of the squared length of the least resolved axis, from which another is halved too


@vectorized
def cell_points(centres: Reals, halves: Reals, nodes: Reals) -> Reals:
    """x[mu, cell * size + j] = centres[cell, mu] + halves[cell, mu] nodes[mu, j]."""
    dim, size = nodes.shape
    x = np.empty((dim, len(centres) * size))
    for mu in range(dim):
        for cell in range(len(centres)):
            centre, half, row = centres[cell, mu], halves[cell, mu], x[mu, cell * size :]
            for j in range(size):
                row[j] = centre + half * nodes[mu, j]
    return x


@kernel
def bisect(
    centres: Reals, halves: Reals, table: Reals, chosen: Integers, most: int
) -> tuple[int, Reals, Reals]:
    """Split the chosen cells in order, into at most `most`: how many were split, and their children."""
    dim = centres.shape[1]
    middle, half = np.empty((4 * len(chosen), dim)), np.empty((4 * len(chosen), dim))
    count = done = 0
    for cell in chosen:
        axes, end = int(table[cell, AXES]), count + 1
        for mu in range(dim):
            middle[count, mu], half[count, mu] = centres[cell, mu], halves[cell, mu]
        for mu in range(dim):
            if axes >> mu & 1:
                for child in range(count, end):
                    twin = child + end - count
                    half[child, mu] /= 2
                    for nu in range(dim):
                        middle[twin, nu], half[twin, nu] = middle[child, nu], half[child, nu]
                    middle[child, mu] -= half[child, mu]
                    middle[twin, mu] += half[child, mu]
                end += end - count
        if end > most:
            break
        count, done = end, done + 1
    return done, middle[:count], half[:count]


@helper
def _largest(scores: Reals) -> int:
    best = 0
    for i in range(len(scores)):
        if scores[i] > scores[best] * _TIE:
            best = i
    return best


@vectorized
def expose(steepness: Reals, turning: Reals, halves: Reals, nodes: Reals, guard: Reals, table: Reals) -> None:
    """Fill in each cell's EXPOSURE and, if that is 1 or more, its one or two least resolved AXES.

    With guard = (reach, margin, twist), the exposure is the largest fraction of the gap that the
    tangent plane at a node loses within `reach` half-widths of that node and `margin` half-widths
    of the cell, or `twist` times the largest angle through which a state turns in a half-width.
    """
    dim, size = nodes.shape
    ball, box, spin, lengths = np.empty(size), np.empty(size), np.empty(size), np.empty(dim)
    reach, margin, twist = guard[0], guard[1], guard[2]
    for cell in range(len(halves)):
        first = np.uint64(cell * size)
        for j in range(size):
            ball[j] = box[j] = spin[j] = 0.0
        for mu in range(dim):
            half = halves[cell, mu]
            for j in range(size):
                s, turn = half * steepness[mu, first + np.uint64(j)], half * turning[mu, first + np.uint64(j)]
                ball[j] += s * s
                box[j] += abs(s) * (1.0 + margin) + s * nodes[mu, j]
                spin[j] = turn if turn > spin[j] else spin[j]
        for j in range(size):
            ball[j] = max(min(reach * np.sqrt(ball[j]), box[j]), twist * spin[j])
        worst = _largest(ball)
        table[cell, EXPOSURE] = ball[worst]
        if ball[worst] >= 1:
            p = cell * size + worst
            for mu in range(dim):
                lengths[mu] = (steepness[mu, p] ** 2 + turning[mu, p] ** 2) * halves[cell, mu] ** 2
            axis = _largest(lengths)
            longest, lengths[axis] = lengths[axis], 0.0
            second = _largest(lengths)
            table[cell, AXES] = 1 << axis | int(lengths[second] > _SECOND_AXIS * longest) << second


@kernel
def apply_rule(values: Reals, weights: Reals, halves: Reals, copies: int, table: Reals) -> None:
    """Fill in each cell's VALUES and ERROR, and its roughest axis if `expose` has named none.

    The rows of `weights` give the mean, its error, and the roughness along each axis. In a cell that
    is almost exposed the rule's own estimate fails, so part of its value counts as error.
    """
    size, dim = weights.shape[1], halves.shape[1]
    rough = np.empty(dim)
    for cell in range(len(halves)):
        first = np.uint64(cell * size)
        volume, widest, worst = float(copies), 0.0, 0.0
        doubt = _DOUBT * min(table[cell, EXPOSURE], 1.0) ** _DOUBT_POWER
        for mu in range(dim):
            volume *= 2 * halves[cell, mu]
            widest, rough[mu] = max(widest, halves[cell, mu]), 0.0
        for c in range(len(values)):
            mean, error = 0.0, 0.0
            for j in range(size):
                mean += values[c, first + np.uint64(j)] * weights[0, j]
                error += values[c, first + np.uint64(j)] * weights[1, j]
            table[cell, VALUES + c] = volume * mean
            worst = max(worst, abs(error) + doubt * abs(mean))
            for mu in range(dim):
                difference = values[c, first] * weights[2 + mu, 0]
                for j in range(mu + 1, 4 * dim + 1, dim):
                    difference += values[c, first + np.uint64(j)] * weights[2 + mu, j]
                rough[mu] = max(rough[mu], abs(difference))
        table[cell, ERROR] = volume * worst
        if table[cell, AXES] == 0:
            for mu in range(dim):  # this sends a cell that is flat along its axes to its widest
                rough[mu] += (0.01 * worst + 1e-300) * halves[cell, mu] / widest
            table[cell, AXES] = 1 << _largest(rough)
