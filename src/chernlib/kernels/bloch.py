"""From hoppings to eigenstates, for small matrices, with k-points side by side.

A Hamiltonian arrives as `series = (vectors, starts, columns, weights)`. With the waves
(cos 2 pi x.r_j, sin 2 pi x.r_j) for r_j in `vectors`, the other three are a CSR matrix that maps the
waves to the real and imaginary parts of the upper triangles of H, dH/dx_1, ..., dH/dx_d.

Arrays hold at least WIDTH points. The last block overlaps the one before it where it has to.
"""

import math

from ..arrays import Complexes, Integers, Reals
from .jacobi import jacobi, sort
from .jit import helper, kernel
from .lanes import (
    WIDTH,
    Lanes,
    abs2,
    conj,
    fabs,
    fill,
    imag,
    join,
    load,
    real,
    rint,
    scratch,
    sqrt,
    store,
    where,
)
from .traces import contract

Series = tuple[Reals, Integers, Integers, Reals]

_SINE = tuple((-1.0) ** j / math.factorial(2 * j + 1) for j in range(8, -1, -1))
_COSINE = tuple((-1.0) ** j / math.factorial(2 * j) for j in range(8, -1, -1))


@helper
def _wave(turns: Lanes) -> Lanes:
    """exp(2 pi i turns): a Taylor series within an eighth of a turn, times a power of i."""
    turns -= rint(turns)
    quarter = rint(4.0 * turns)
    angle = 2.0 * math.pi * (turns - 0.25 * quarter)
    square = angle * angle
    sine, cosine = fill(0.0), fill(0.0)
    for j in range(len(_SINE)):
        sine = sine * square + _SINE[j]
        cosine = cosine * square + _COSINE[j]
    return join(cosine, sine * angle) * join(1.0 - fabs(quarter), quarter * (2.0 - fabs(quarter)))


@helper
def _assemble(series: Series, waves: Lanes, which: int, h: Lanes) -> None:
    """Set h to H for which = 0, and to dH/dx_mu for which = mu + 1."""
    _, starts, columns, weights = series
    n = len(h)
    row = which * n * (n + 1)
    for i in range(n):
        for j in range(i, n):
            re, im = fill(0.0), fill(0.0)
            for term in range(starts[row], starts[row + 1]):
                re += weights[term] * waves[columns[term]]
            for term in range(starts[row + 1], starts[row + 2]):
                im += weights[term] * waves[columns[term]]
            h[j, i] = join(re, -im)
            h[i, j] = join(re, im)
            row += 2


@helper
def _solve(series: Series, x: Reals, at: int, waves: Lanes, h: Lanes, e: Lanes, u: Lanes) -> None:
    """Fill `waves`, and e and u with the sorted eigenpairs, for the block of points from `at`."""
    vectors = series[0]
    for j in range(len(vectors)):
        turns = fill(0.0)
        for mu in range(len(x)):
            turns += vectors[j, mu] * load(x, (mu, at))
        wave = _wave(turns)
        waves[2 * j], waves[2 * j + 1] = real(wave), imag(wave)
    _assemble(series, waves, 0, h)
    jacobi(h, e, u)
    sort(e, u)


@helper
def _velocity(h: Lanes, u: Lanes, a: int, first: int, w: Lanes, v: Lanes) -> Lanes:
    """Set v[b] = <b|h|a> for b >= first, and return <a|h|a>."""
    n = len(w)
    slope = fill(0.0)
    for i in range(n):
        total = h[i, 0] * u[a, 0]
        for j in range(1, n):
            total += h[i, j] * u[a, j]
        w[i] = total
        slope += real(conj(u[a, i]) * total)
    for b in range(first, n):
        total = conj(u[b, 0]) * w[0]
        for i in range(1, n):
            total += conj(u[b, i]) * w[i]
        v[b] = total
    return slope


@kernel
def bands(series: Series, x: Reals, unit: float, energies: Reals, velocity: Complexes) -> None:
    """Fill energies[a] and velocity[mu, b, a] = <b|dH/dx_mu|a>, both multiplied by `unit`."""
    dim, count = x.shape
    n = len(energies)
    one = join(fill(1.0), 0.0)
    waves, e = scratch(real(one), (2 * len(series[0]),)), scratch(real(one), (n,))
    h, u = scratch(one, (n, n)), scratch(one, (n, n))
    w, v = scratch(one, (n,)), scratch(one, (n,))
    for block in range(0, count, WIDTH):
        at = min(block, count - WIDTH)
        _solve(series, x, at, waves, h, e, u)
        for a in range(n):
            store(energies, (a, at), unit * e[a])
        for mu in range(dim):
            _assemble(series, waves, mu + 1, h)
            for a in range(n):
                slope = _velocity(h, u, a, a + 1, w, v)
                store(velocity, (mu, a, a, at), join(unit * slope, 0.0))
                for b in range(a + 1, n):
                    store(velocity, (mu, b, a, at), unit * v[b])
                    store(velocity, (mu, a, b, at), unit * conj(v[b]))


@helper
def _curvature(t: Lanes, f: Lanes) -> None:
    """F_mu,nu[a, c] = i sum_b (t[mu, a, b]* t[nu, c, b] - t[nu, a, b]* t[mu, c, b])."""
    dim, occupied, empty = t.shape
    pair = 0
    for mu in range(dim):
        for nu in range(mu + 1, dim):
            for a in range(occupied):
                for c in range(a, occupied):
                    q = join(fill(0.0), 0.0)
                    for b in range(empty):
                        q += conj(t[mu, a, b]) * t[nu, c, b] - conj(t[nu, a, b]) * t[mu, c, b]
                    f[pair, c, a] = join(-imag(q), -real(q))
                    f[pair, a, c] = join(-imag(q), real(q))
            pair += 1


@kernel
def cut(
    series: Series,
    x: Reals,
    occupied: int,
    unit: float,
    closed: float,
    factors: Integers,
    weights: Reals,
    edges: Reals,
    edge_slopes: Reals,
    steepness: Reals,
    turning: Reals,
    traces: Reals,
    tangents: Complexes,
    vectors: Complexes,
) -> None:
    """Fill the fields of `eigenstates.Cut`. The last three are skipped if they are empty.

    Pairs of bands less than `closed` apart are left out of the sums.
    """
    dim, count = x.shape
    n = vectors.shape[1]
    empty = n - occupied
    one = join(fill(1.0), 0.0)
    waves, e = scratch(real(one), (2 * len(series[0]),)), scratch(real(one), (n,))
    h, u = scratch(one, (n, n)), scratch(one, (n, n))
    w, v = scratch(one, (n,)), scratch(one, (n,))
    slopes, inverse = scratch(real(one), (n,)), scratch(real(one), (occupied, empty))
    t, f = scratch(one, (dim, occupied, empty)), scratch(one, (dim * (dim - 1) // 2, occupied, occupied))
    for block in range(0, count, WIDTH):
        at = min(block, count - WIDTH)
        _solve(series, x, at, waves, h, e, u)
        for a in range(occupied):
            for b in range(empty):
                gap = e[occupied + b] - e[a]
                inverse[a, b] = where(gap > closed, 1.0 / gap, 0.0)
        for mu in range(dim):
            _assemble(series, waves, mu + 1, h)
            slopes[n - 1] = real(h[n - 1, n - 1])  # the slopes add up to the trace, so one is free
            for a in range(n - 1):
                slopes[a] = _velocity(h, u, a, occupied if a < occupied else n, w, v)
                slopes[n - 1] += real(h[a, a]) - slopes[a]
                for b in range(empty if a < occupied else 0):
                    t[mu, a, b] = -inverse[a, b] * v[occupied + b]  # <b|d_mu a>
            steepest, fastest = fill(0.0), fill(0.0)
            for a in range(occupied):
                speed = fill(0.0)
                for b in range(empty):
                    speed += abs2(t[mu, a, b])
                    rate = (slopes[occupied + b] - slopes[a]) * inverse[a, b]
                    steepest = where(fabs(rate) > fabs(steepest), rate, steepest)
                    if len(tangents):
                        store(tangents, (mu, a, b, at), t[mu, a, b])
                fastest = where(speed > fastest, speed, fastest)
            store(steepness, (mu, at), steepest)
            store(turning, (mu, at), 2.0 * sqrt(fastest))
            for side in range(2):
                store(edge_slopes, (side, mu, at), unit * slopes[occupied - 1 + side])
        for side in range(2):
            store(edges, (side, at), unit * e[occupied - 1 + side])
        if len(traces):
            _curvature(t, f)
            store(traces, (0, at), contract(f, factors, weights))
        for a in range(len(vectors)):
            for i in range(n):
                store(vectors, (a, i, at), u[a, i])
