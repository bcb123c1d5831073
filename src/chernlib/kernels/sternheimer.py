"""The geometry of a few occupied bands, without forming the empty states.

    (1 - P) d a = -(H - E_a)^(-1) (1 - P) dH a

is solved in the basis in which H is tridiagonal. The curvature and the metric do not depend on the basis.

H - E_a is singular but for rounding, so the error of these solves has no bound that holds at every point.
Estimates use them. Proofs do not: see `certificates.draws.BoundedDensity`.
"""

from ..arrays import Complexes, Integers, Reals
from .bloch import curvature_trace, levels, open_states, report, states
from .blocks import Width, close_arena, complexes, open_arena, reals, rows
from .jit import helper, in_place
from .lanes import Lanes, add_product, any_lane, conj, fabs, fill, join, sqrt, store, where
from .series import Series, velocity
from .tridiagonal import GROUP, ROUNDING, reflect

HARMLESS = 2.0  # a steepness that the coarsest samples of any method resolve: a length of half the zone
_ASIDE = 13.7 * ROUNDING  # moves the shift off the eigenvalue, which could otherwise be exact


@helper
def _factor(t: Lanes, shift: Lanes, r: Lanes) -> None:
    """T - shift = Q R. Row i of `r` gets the cosine and sine of Q, 1/R[i, i], and the rest of R's row."""
    n, zero = len(r), fill(t, 0.0)
    p, q = t[0, 0] - shift, t[1, 0]
    for i in range(n):
        below, following = (t[1, i], t[0, i + 1] - shift) if i < n - 1 else (zero, zero)
        beyond = t[1, i + 1] if i < n - 2 else zero
        size = sqrt(p * p + below * below)
        inverse = 1.0 / where(size > ROUNDING, size, ROUNDING)
        c, s = where(size > ROUNDING, p * inverse, 1.0), where(size > ROUNDING, below * inverse, 0.0)
        r[i, 0], r[i, 1], r[i, 2], r[i, 3], r[i, 4] = c, s, inverse, c * q + s * following, s * beyond
        p, q = c * following - s * q, c * beyond


@helper
def _substitute(r: Lanes, x: Lanes) -> None:
    """x becomes (Q R)^(-1) x."""
    n = len(r)
    for i in range(n - 1):
        x[i], x[i + 1] = r[i, 0] * x[i] + r[i, 1] * x[i + 1], r[i, 0] * x[i + 1] - r[i, 1] * x[i]
    x[n - 1] *= r[n - 1, 0]
    near = far = join(fill(x, 0.0), 0.0)
    for i in range(n - 1, -1, -1):
        near, far = r[i, 2] * (x[i] - r[i, 4] * far - r[i, 3] * near), near
        x[i] = near


@helper
def _project_out(basis: Lanes, x: Lanes, y: Lanes) -> None:
    for a in range(len(basis)):
        z = basis[a]
        on_x = on_y = join(fill(x, 0.0), 0.0)
        for i in range(len(z)):
            on_x, on_y = add_product(on_x, -z[i], x[i]), add_product(on_y, -z[i], y[i])
        for i in range(len(z)):
            x[i], y[i] = add_product(x[i], z[i], on_x), add_product(y[i], z[i], on_y)


@in_place
def cut(
    width: Width,
    series: Series,
    sparse: bool | None,
    x: Reals,
    occupied: int,
    unit: float,
    closed: float,
    factors: Integers,
    weights: Reals,
    out: Reals,
    vectors: Complexes,
    speeds: Reals,
) -> None:
    """As `bloch.cut`. `speeds` bounds the slopes of all bands along each axis.

    An empty band is formed only if it is so near that its gap to an occupied one could be steeper than
    HARMLESS. Where the gap is closed, the tangents are 0.
    """
    (dim, count), n, arena = x.shape, vectors.shape[1], open_arena(width)
    room, known = open_states(arena, series, n), (occupied + GROUP) // GROUP * GROUP
    (waves, h, e, u), (tridiagonal, phases, _), z = room[0], room[1], room[2][2]
    g, basis, r = complexes(arena, (n, n)), reals(arena, (known, n)), reals(arena, (n, 5))
    slopes, inverse = reals(arena, (dim, n)), reals(arena, (occupied, n - occupied))
    t, f = complexes(arena, (dim, occupied, n)), complexes(arena, (dim * (dim - 1) // 2, occupied, occupied))
    for block in range(0, count, len(width)):
        at = min(block, count - len(width))
        turns, top, ceiling = levels(series, x, at, room), known, fill(e, 0.0)
        for start in 0, known:
            for band in range(start, top, GROUP):
                states(room, turns, band)
                for j in range(GROUP if band < known else 0):
                    for i in range(n):
                        basis[band + j, i] = z[i, j]
            square = fill(e, 0.0)
            for mu in range(dim):
                moved, fastest = rows(t[mu], 0, 0 if start else occupied), fill(e, 0.0)
                velocity(
                    series, sparse, waves, mu, g, rows(u, start, top), moved, rows(slopes[mu], start, top)
                )
                for a in range(occupied):
                    fastest = where(fabs(slopes[mu, a]) > fastest, fabs(slopes[mu, a]), fastest)
                square += (speeds[mu] + fastest) * (speeds[mu] + fastest)
            ceiling = e[occupied - 1] + sqrt(square) * (1.0 / HARMLESS)
            while top < n and any_lane(e[top] < ceiling):
                top += 1
        sign = where(e[occupied] - e[occupied - 1] > closed, -1.0, 0.0)
        for a in range(occupied):
            for b in range(occupied, top):
                gap = where(e[b] < ceiling, e[b] - e[a], 0.0) if b >= known else e[b] - e[a]
                inverse[a, b - occupied] = where(gap > closed, 1.0 / gap, 0.0)
            _factor(tridiagonal, e[a] + _ASIDE, r)
            for mu in range(0, dim, 2):
                one, two = t[mu, a], t[min(mu + 1, dim - 1), a]
                reflect(h, one, two, True)
                for i in range(n):
                    one[i], two[i] = sign * conj(phases[i]) * one[i], sign * conj(phases[i]) * two[i]
                _project_out(rows(basis, 0, occupied), one, two)
                for nu in range(mu, min(mu + 2, dim)):
                    _substitute(r, t[nu, a])
                _project_out(rows(basis, 0, occupied), one, two)
        for mu in range(dim):
            report(e, rows(slopes[mu], 0, top), inverse, t[mu], unit, mu, at, out)
        if len(weights):
            store(out, (4 * dim + 2, at), curvature_trace(t, f, factors, weights))
        for a in range(len(vectors)):
            for i in range(n):
                store(vectors, (a, i, at), u[a, i])
    close_arena(arena)
