"""Link matrices and plaquette logarithms for Method I, with k-points side by side.

Points lie along the last axis, and a neighbour is a fixed offset away. Callers pad that axis so that whole
blocks of points can be read. `kernels.pairs` has the same two kernels in closed form, for two occupied bands.
"""

import math

from ..arrays import Complexes, Integers, Reals
from .blocks import LARGE, close_arena, complexes, open_arena, reals
from .jit import helper, in_place, inlined
from .lanes import Lanes, any_lane, conj, fill, imag, join, load, polynomial, real, sqrt, store, where
from .products import overlaps
from .traces import contract
from .tridiagonal import GROUP, lift, open_factors, open_sweeps, reduce, rotate, sweep

SINGULAR = 1e-15  # a squared singular value of an overlap, below which its direction is dropped
# theta / sin(theta) as a power series in 1 - cos(theta), which reaches rounding from this cosine on
_RATIO = tuple(2.0**j * math.factorial(j) ** 2 / math.factorial(2 * j + 1) for j in range(11, -1, -1))
_SERIES_FROM = 0.92


@helper
def theta_over_sine(cosine: Lanes) -> Lanes:
    """Uses theta/sin(theta) = (theta/2)/sin(theta/2) / cos(theta/2) until the series will do."""
    product, halved = fill(cosine, 1.0), False
    for _ in range(3):  # pi/8 is within reach of the series
        far, square = cosine < _SERIES_FROM, 0.5 + 0.5 * cosine
        if not any_lane(far):
            break
        root = sqrt(where(square > 1e-16, square, 1e-16))
        cosine, product, halved = where(far, root, cosine), where(far, root * product, product), True
    total = polynomial(_RATIO, 1.0 - cosine)
    return total / product if halved else total


@inlined
def _open(arena: Lanes, n: int) -> Lanes:
    own = reals(arena, (n,)), complexes(arena, (n + n % 2, n)), complexes(arena, (n, n))
    return own, open_factors(arena, n), open_sweeps(arena, n)


@helper
def _apply(a: Lanes, room: Lanes, inverse_root: bool) -> None:
    """Replace a Hermitian matrix by its inverse root, or else by `theta_over_sine` of it."""
    (values, u, scaled), (t, phases, work), (turns, ranks, z) = room
    reduce(a, t, phases, work)
    count = sweep(t, turns, ranks, values)
    for band in range(0, len(a), GROUP):
        rotate(turns, count, ranks[2], band, z)
        lift(a, phases, z, u, band)
    for m in range(len(a)):
        value = values[m]
        value = where(value > SINGULAR, 1.0 / sqrt(value), 0.0) if inverse_root else theta_over_sine(value)
        for i in range(len(a)):
            scaled[i, m] = sqrt(value) * u[m, i]
    overlaps(scaled, scaled, a, True)


@in_place
def links(here: Complexes, there: Complexes, offset: int, start: int, stop: int, out: Complexes) -> None:
    """out[a, b, p] = the unitary polar factor of M_ab = <here[a, :, p] | there[b, :, p + offset]>."""
    n, size, arena = here.shape[0], here.shape[1], open_arena(LARGE)
    room, frames, work = _open(arena, n), complexes(arena, (2, n, size)), complexes(arena, (3, n, n))
    m, g, u = work[0], work[1], work[2]
    for at in range(start, stop, len(LARGE)):
        for a in range(n):
            for i in range(size):
                frames[0, a, i] = conj(load(m, here, (a, i, at)))
                frames[1, a, i] = conj(load(m, there, (a, i, at + offset)))
        overlaps(frames[0], frames[1], m, False)
        # The polar factor is (M M^+)^(-1/2) M. One step of Newton's, (3 - M M^+) M/2, then makes it unitary
        # to rounding also where M is nearly singular.
        for polishing in range(2):
            overlaps(m, m, g, True)
            if not polishing:
                _apply(g, room, True)
            for a in range(n):
                for b in range(n):
                    u[b, a] = conj(m[a, b])
                    if polishing:
                        g[a, b] = (1.5 if a == b else 0.0) - 0.5 * g[a, b]
            overlaps(g, u, m, False)
        for a in range(n):
            for b in range(n):
                store(out, (a, b, at), m[a, b])
    close_arena(arena)


@in_place
def field_strength(
    here: Complexes,
    there: Complexes,
    offsets: Integers,
    start: int,
    factors: Integers,
    weights: Reals,
    out: Reals,
) -> None:
    """out[p] = the contraction of F = i ln W over the plaquettes with a corner at point start + p.

    `here[mu]` holds the links of a slab along axis mu, and `there[mu]` those of the next slab along
    axis 0. Within a slab, the neighbour along mu is `offsets[mu]` points on.
    """
    dim, n, arena = here.shape[0], here.shape[1], open_arena(LARGE)
    room, work, paths = _open(arena, n), complexes(arena, (3, n, n)), complexes(arena, (2, n, n))
    one, two, loop = work[0], work[1], work[2]
    f = complexes(arena, (dim * (dim - 1) // 2, n, n))
    for p in range(0, len(out), len(LARGE)):
        at, pair = start + p, 0
        for mu in range(dim):
            for nu in range(mu + 1, dim):
                for path in range(2):  # to the far corner
                    first, second = (nu, mu) if path else (mu, nu)
                    beyond = here if first else there
                    for a in range(n):
                        for b in range(n):
                            one[a, b] = load(f, here, (first, a, b, at))
                            two[b, a] = conj(load(f, beyond, (second, a, b, at + offsets[first])))
                    overlaps(one, two, paths[path], False)
                overlaps(paths[0], paths[1], loop, False)
                # W = exp(i theta) is normal, so theta = sin(theta) f(cos(theta)), where sine and
                # cosine are its anti-Hermitian and Hermitian parts. `one` gets -sin(theta).
                for a in range(n):
                    for b in range(n):
                        odd = 0.5 * (loop[a, b] - conj(loop[b, a]))
                        one[a, b], two[a, b] = join(-imag(odd), real(odd)), loop[a, b] - odd
                _apply(two, room, False)
                overlaps(one, two, f[pair], False)
                pair += 1
        store(out, (p,), contract(f, factors, weights))
    close_arena(arena)


@in_place
def scatter(frames: Complexes, slots: Integers, out: Complexes) -> None:
    """out[:, :, slots] = frames, without holding the GIL."""
    for a in range(frames.shape[0]):
        for i in range(frames.shape[1]):
            source, target = frames[a, i], out[a, i]
            for p in range(len(slots)):
                target[slots[p]] = source[p]
