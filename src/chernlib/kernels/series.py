"""H and dH/dx from hoppings, with k-points side by side.

A Hamiltonian arrives as a `Series`. Matrix 0 is H, and matrix mu + 1 is dH/dx_mu.
"""

import math
from typing import NamedTuple

from ..arrays import Complexes, Integers, Reals
from .blocks import rows
from .jit import helper, inlined
from .lanes import Lanes, add_product, conj, fabs, fill, imag, join, load, polynomial, real, rint
from .products import expectations, overlaps


class Series(NamedTuple):
    """The elements of the upper triangles that are not 0, as sums over the waves exp(2 pi i x.vectors[j]).

    firsts : the first element of each matrix, and the end of the last.
    elements : (row, column, first term) of each element, and one more for the end.
    waves, weights : for each term its j, and the real and imaginary parts of the factors of cos and of sin.
    given : (waves, points), values that take the place of the waves, as a formula's terms do; or empty.
    """

    vectors: Reals
    firsts: Integers
    elements: Integers
    waves: Integers
    weights: Reals
    given: Complexes


_SINE = tuple((-1.0) ** j / math.factorial(2 * j + 1) for j in range(8, -1, -1))
_COSINE = tuple((-1.0) ** j / math.factorial(2 * j) for j in range(8, -1, -1))


@inlined
def _wave(turns: Lanes) -> Lanes:
    """exp(2 pi i turns): a Taylor series within an eighth of a turn, times a power of i."""
    turns -= rint(turns)
    quarter = rint(4.0 * turns)
    angle = 2.0 * math.pi * (turns - 0.25 * quarter)
    sine, cosine = polynomial(_SINE, angle * angle), polynomial(_COSINE, angle * angle)
    return join(cosine, sine * angle) * join(1.0 - fabs(quarter), quarter * (2.0 - fabs(quarter)))


@helper
def set_waves(vectors: Reals, given: Complexes, x: Reals, at: int, waves: Lanes) -> None:
    """For the block of points from `at`."""
    for j in range(len(given)):
        waves[j] = load(waves, given, (j, at))
    for j in range(len(vectors)):
        turns = fill(waves, 0.0)
        for mu in range(len(x)):
            turns += vectors[j, mu] * load(waves, x, (mu, at))
        waves[j] = _wave(turns)


@inlined
def _element(series: Series, waves: Lanes, element: int) -> Lanes:
    even = odd = join(fill(waves, 0.0), 0.0)
    for term in range(series.elements[element, 2], series.elements[element + 1, 2]):
        wave, weights = waves[series.waves[term]], series.weights
        even = add_product(even, real(wave), join(fill(wave, weights[term, 0]), weights[term, 1]))
        odd = add_product(odd, imag(wave), join(fill(wave, weights[term, 2]), weights[term, 3]))
    return even + odd


@helper
def assemble(series: Series, waves: Lanes, which: int, h: Lanes) -> None:
    """Set the upper triangle of h to H for which = 0. Otherwise set h to the transpose of a derivative."""
    n, first, last = len(h), series.firsts[which], series.firsts[which + 1]
    if last - first < n * (n + 1) // 2:
        for i in range(n):
            for j in range(0 if which else i, n):
                h[i, j] = 0.0
    for element in range(first, last):
        i, j = series.elements[element, 0], series.elements[element, 1]
        value = _element(series, waves, element)
        if which:
            h[j, i], value = value, conj(value)
        h[i, j] = value


@helper
def _sparse_velocity(
    series: Series, waves: Lanes, mu: int, g: Lanes, u: Lanes, w: Lanes, slopes: Lanes
) -> None:
    first, count, values = series.firsts[mu + 1], series.firsts[mu + 2] - series.firsts[mu + 1], g[0]
    for k in range(count):  # these run on into the next rows of g
        half = 0.5 if series.elements[first + k, 0] == series.elements[first + k, 1] else 1.0
        values[k] = half * _element(series, waves, first + k)
    for a in range(len(u)):
        state, moved, total = u[a], w[a], fill(u, 0.0)
        for i in range(len(state) if a < len(w) else 0):
            moved[i] = 0.0
        for k in range(count):
            i, j = series.elements[first + k, 0], series.elements[first + k, 1]
            term = values[k] * state[j]
            total += real(conj(state[i]) * term)
            if a < len(w):
                moved[i] += term
                moved[j] = add_product(moved[j], conj(values[k]), state[i])
        slopes[a] = 2.0 * total


@helper
def velocity(
    series: Series, sparse: bool | None, waves: Lanes, mu: int, g: Lanes, u: Lanes, w: Lanes, slopes: Lanes
) -> None:
    """Set slopes[a] = <u[a]|dH/dx_mu|u[a]>, and w[a] = dH/dx_mu u[a] for a < len(w). Works in g.

    `sparse` is None for dense matrices, so that only one of the two ways is compiled.
    """
    if sparse is not None:
        _sparse_velocity(series, waves, mu, g, u, w, slopes)
        return
    assemble(series, waves, mu + 1, g)
    overlaps(rows(u, 0, len(w)), g, w, False)
    for a in range(len(w)):
        total = fill(u, 0.0)
        for i in range(len(g)):
            total = add_product(total, conj(u[a, i]), w[a, i])
        slopes[a] = total
    expectations(g, rows(u, len(w), len(u)), rows(slopes, len(w), len(u)))
