"""Hermitian eigenproblems, one in each lane: Householder's reduction, and QL sweeps.

    A = Q D T D^+ Q^+,   T = G diag(E) G^T

Q is a product of reflections, D holds phases, T is real and tridiagonal, and G is a product of plane
rotations. None of them is formed as a matrix: they are applied to just the vectors that are wanted.
A lane that has converged is rotated by the exact identity, so it does not depend on the other lanes.
"""

from .blocks import complexes, reals
from .jit import helper, inlined
from .lanes import Lanes, abs2, add_product, any_lane, conj, fabs, fill, first_lane, join, real, sqrt, where

GROUP = 4  # eigenvectors that go through the rotations together, which hides their latency
ROUNDING = 2.0**-53
_NEGLIGIBLE = 4 * ROUNDING  # of the norm. A shift is too coarse to remove an element of one or two roundings
_NOTHING = 1e-100  # of the energy scale; its square is far from underflow


@inlined
def open_factors(arena: Lanes, n: int) -> Lanes:
    """Room for T (diagonal, off-diagonal) and D, and for working."""
    return reals(arena, (2, n)), complexes(arena, (n,)), complexes(arena, (3, n))


@inlined
def open_sweeps(arena: Lanes, n: int) -> Lanes:
    """Room for G, and for working. An eigenvalue takes about two sweeps, so most of it is never touched."""
    return reals(arena, ((8 * n + 30) * n, 2)), reals(arena, (3, n)), reals(arena, (n, GROUP))


@helper
def reduce(a: Lanes, t: Lanes, phases: Lanes, work: Lanes) -> None:
    """Read the upper triangle of `a`, and leave in its row k the v of the reflection 1 - v v^+.

    A reflection turns A into A - v w^+ - w v^+, with y = A v and w = y - (v^+ y/2) v. One pass over A does
    that for one reflection, and finds y for the next.
    """
    n = len(a)
    v, w, y = work[0], work[1], work[2]
    for i in range(n):
        v[i] = w[i] = 0.0
    phases[0] = 1.0
    for k in range(n):
        t[0, k] = add_product(real(a[k, k]), -2.0 * v[k], conj(w[k]))
        if k == n - 1:
            break
        square, new = fill(a, 0.0), a[k]
        for j in range(k + 1, n):
            new[j] = add_product(add_product(conj(new[j]), -conj(v[k]), w[j]), -conj(w[k]), v[j])
            square, y[j] = square + abs2(new[j]), 0.0
        lead = sqrt(abs2(new[k + 1]))
        norm = sqrt(square) if k < n - 2 else lead
        phase = where(lead > 1e-40 * _NOTHING, new[k + 1] * (1.0 / lead), 1.0)
        if k == n - 2:  # a single element needs no reflection
            t[1, k], phases[k + 1] = norm, phase * phases[k]
            continue
        scale = where(norm > _NOTHING, 1.0 / sqrt(square + norm * lead), 0.0)
        new[k + 1] += phase * norm
        t[1, k], phases[k + 1] = norm, -phase * phases[k]
        for j in range(k + 1, n):
            new[j] *= scale
        overlap = fill(a, 0.0)
        for i in range(k + 1, n):
            row, vi, wi, ni = a[i], -v[i], -w[i], new[i]
            diagonal = add_product(real(row[i]), 2.0 * wi, conj(v[i]))
            row[i], total = diagonal, add_product(y[i], diagonal, ni)
            for j in range(i + 1, n):
                element = add_product(add_product(row[j], vi, conj(w[j])), wi, conj(v[j]))
                row[j], total = element, add_product(total, element, new[j])
                y[j] = add_product(y[j], conj(element), ni)
            y[i], overlap = total, add_product(overlap, conj(ni), total)
        for i in range(k + 1, n):
            v[i], w[i] = new[i], add_product(y[i], -0.5 * overlap, new[i])


@helper
def sweep(t: Lanes, turns: Lanes, work: Lanes, values: Lanes) -> int:
    """Fill `values` in ascending order, and work[2] with the rank of each. Returns the entries of `turns`.

    Each sweep is an explicit QL step on all that is left. Its shift is Wilkinson's, for the first element
    that the lane has not yet brought to zero. A sweep is recorded as its (cosine, sine), and then the
    number of them, in the first lane of one more entry.
    """
    n, count = len(values), 0
    d, e, rank = work[0], work[1], work[2]
    small = fill(t, _NOTHING)
    for i in range(n):
        d[i], e[i] = t[0, i], t[1, i] if i < n - 1 else fill(t, 0.0)
        size = fabs(d[i]) + e[i]
        small = where(size * _NEGLIGIBLE > small, size * _NEGLIGIBLE, small)
    first = 0
    while True:
        upper, lower, link, top = small, small, small, n
        for i in range(n - 2, first - 1, -1):
            live = fabs(e[i]) > small
            e[i], link = where(live, e[i], 0.0), where(live, e[i], link)
            upper, lower = where(live, d[i], upper), where(live, d[i + 1], lower)
            top = i if any_lane(live) else top
        first = top
        if first == n or count + n > len(turns):
            break
        half = 0.5 * (lower - upper)
        root = sqrt(half * half + link * link)
        shift = upper - link * link / (half + where(half < 0.0, -root, root))
        p, c, s = d[n - 1] - shift, fill(t, 1.0), fill(t, 0.0)
        # The other lanes set the length of this loop. Its products are fused by hand, or their rounding
        # would depend on how the compiler unrolls it.
        for i in range(n - 2, first - 1, -1):
            g, here, live, before = c * e[i], d[i] - shift, fabs(e[i]) > 0.0, s
            h = add_product(shift, c, p)
            r = where(live, sqrt(add_product(e[i] * e[i], p, p)), p)
            inverse = 1.0 / r
            c, s = where(live, p * inverse, 1.0), where(live, e[i] * inverse, 0.0)
            e[i + 1], p = before * r, add_product(c * here, -s, g)
            h = add_product(h, s, add_product(c * g, s, here))
            d[i + 1] = where(fabs(s) + fabs(before) > 0.0, h, d[i + 1])
            turns[count, 0], turns[count, 1] = c, s
            count += 1
        e[first], d[first] = s * p, where(fabs(s) > 0.0, add_product(shift, c, p), d[first])
        turns[count, 0] = float(first)
        count += 1
    for i in range(n):
        below = fill(t, 0.0)
        for j in range(i):
            below += where(d[j] > d[i], 0.0, 1.0)
        for j in range(i + 1, n):
            below += where(d[j] < d[i], 1.0, 0.0)
        rank[i] = below
    for a in range(n):
        value = fill(t, 0.0 if first == n else float("nan"))  # no number, should the sweeps ever run out
        for i in range(n):
            value += where(fabs(rank[i] - float(a)) < 0.5, d[i], 0.0)
        values[a] = value
    return count


@helper
def rotate(turns: Lanes, count: int, rank: Lanes, band: int, z: Lanes) -> None:
    """Set z[:, j] to the eigenvector of T for band + j: the rotations, last first, on a unit vector."""
    n = len(z)
    for i in range(n):
        for j in range(GROUP):
            z[i, j] = where(fabs(rank[i] - float(band + j)) < 0.5, 1.0, 0.0)
    while count:
        count -= 1
        first = int(first_lane(turns[count, 0]))
        x0, x1, x2, x3 = z[first, 0], z[first, 1], z[first, 2], z[first, 3]
        for i in range(first, n - 1):
            count -= 1
            c, s, here, y = turns[count, 0], turns[count, 1], z[i], z[i + 1]
            here[0], x0 = add_product(s * y[0], c, x0), add_product(c * y[0], -s, x0)
            here[1], x1 = add_product(s * y[1], c, x1), add_product(c * y[1], -s, x1)
            here[2], x2 = add_product(s * y[2], c, x2), add_product(c * y[2], -s, x2)
            here[3], x3 = add_product(s * y[3], c, x3), add_product(c * y[3], -s, x3)
        z[n - 1, 0], z[n - 1, 1], z[n - 1, 2], z[n - 1, 3] = x0, x1, x2, x3


@helper
def reflect(a: Lanes, x: Lanes, y: Lanes, adjoint: bool) -> None:
    """Apply Q, or Q^+, to two vectors."""
    n, zero = len(a), join(fill(a, 0.0), 0.0)
    for step in range(n - 2):
        k = step if adjoint else n - 3 - step
        v, on_x, on_y = a[k], zero, zero
        for i in range(k + 1, n):
            on_x, on_y = add_product(on_x, -conj(v[i]), x[i]), add_product(on_y, -conj(v[i]), y[i])
        for i in range(k + 1, n):
            x[i], y[i] = add_product(x[i], on_x, v[i]), add_product(y[i], on_y, v[i])


@helper
def lift(a: Lanes, phases: Lanes, z: Lanes, u: Lanes, band: int) -> None:
    """Set u[band + j] = Q D z[:, j]. `u` has an even number of rows, and the others are dropped."""
    for j in range(0, min(GROUP, len(u) - band), 2):
        x, y = u[band + j], u[band + j + 1]
        for i in range(len(z)):
            x[i], y[i] = z[i, j] * phases[i], z[i, j + 1] * phases[i]
        reflect(a, x, y, False)
