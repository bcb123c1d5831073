"""From hoppings to eigenstates and their geometry, with k-points side by side.

Arrays hold at least as many points as there are lanes. The last block overlaps the one before it where it
has to. `width` and `sparse` select what is compiled: see `blocks.Width` and `series.velocity`.
"""

from ..arrays import Complexes, Integers, Reals
from .blocks import Width, close_arena, complexes, open_arena, reals, rows
from .guard import steepness_and_turning
from .jit import helper, in_place, inlined
from .lanes import Lanes, conj, imag, join, real, store, where
from .products import overlaps
from .series import Series, assemble, set_waves, velocity
from .traces import contract
from .tridiagonal import GROUP, lift, open_factors, open_sweeps, reduce, rotate, sweep


@inlined
def open_states(arena: Lanes, series: Series, n: int) -> Lanes:
    """Room for the waves, a matrix, the energies and the states, and for the factors that give those."""
    waves = complexes(arena, (len(series.vectors) + len(series.given),))
    found = waves, complexes(arena, (n, n)), reals(arena, (n,))
    return (*found, complexes(arena, (n + n % 2, n))), open_factors(arena, n), open_sweeps(arena, n)


@inlined
def levels(series: Series, x: Reals, at: int, room: Lanes) -> int:
    """Find the energies of the block of points from `at`. Returns what `rotate` needs for the states."""
    (waves, h, e, _), (t, phases, work), (turns, ranks, _) = room
    set_waves(series.vectors, series.given, x, at, waves)
    assemble(series, waves, 0, h)
    reduce(h, t, phases, work)
    return sweep(t, turns, ranks, e)


@inlined
def states(room: Lanes, count: int, band: int) -> None:
    """Find the GROUP states from `band` on."""
    (_, h, _, u), (_, phases, _), (turns, ranks, z) = room
    rotate(turns, count, ranks[2], band, z)
    lift(h, phases, z, u, band)


@inlined
def solve(series: Series, x: Reals, at: int, room: Lanes, n: int) -> None:
    """Find all energies, and the lowest n states."""
    count = levels(series, x, at, room)
    for band in range(0, n, GROUP):
        states(room, count, band)


@in_place
def bands(
    width: Width, series: Series, sparse: bool | None, x: Reals, unit: float, energies: Reals, out: Complexes
) -> None:
    """Fill energies[a] and out[mu, b, a] = <b|dH/dx_mu|a>, both multiplied by `unit`."""
    (dim, count), n, arena = x.shape, len(energies), open_arena(width)
    room = open_states(arena, series, n)
    waves, h, e, u = room[0]
    u, w, slopes = rows(u, 0, n), complexes(arena, (n, n)), reals(arena, (n,))
    for block in range(0, count, len(width)):
        at = min(block, count - len(width))
        solve(series, x, at, room, n)
        for mu in range(dim):
            velocity(series, sparse, waves, mu, h, u, w, slopes)
            overlaps(u, w, h, True)
            for b in range(n):
                store(energies, (b, at), unit * e[b])
                h[b, b] = slopes[b]
                for a in range(n):
                    store(out, (mu, b, a, at), unit * conj(h[b, a]))
    close_arena(arena)


@in_place
def lowest(width: Width, series: Series, x: Reals, unit: float, edges: Reals, vectors: Complexes) -> None:
    """Fill the `edges` and the `vectors` of `cut`, and nothing that needs a derivative."""
    (occupied, n, count), arena = vectors.shape, open_arena(width)
    room = open_states(arena, series, n)
    e, u = room[0][2], rows(room[0][3], 0, occupied + occupied % 2)
    room = (room[0][0], room[0][1], e, u), room[1], room[2]
    for block in range(0, count, len(width)):
        at = min(block, count - len(width))
        solve(series, x, at, room, occupied)
        for side in range(2):
            store(edges, (side, at), unit * e[occupied - 1 + side])
        for a in range(occupied):
            for i in range(n):
                store(vectors, (a, i, at), u[a, i])
    close_arena(arena)


@helper
def curvature_trace(t: Lanes, f: Lanes, factors: Integers, weights: Reals) -> Lanes:
    """`contract` of F_mu,nu[a, c] = i sum_b (t[mu, a, b]* t[nu, c, b] - t[nu, a, b]* t[mu, c, b])."""
    pair = 0
    for mu in range(len(t)):
        for nu in range(mu + 1, len(t)):
            block = f[pair]
            overlaps(t[nu], t[mu], block, False)
            for a in range(len(block)):
                for c in range(a, len(block)):
                    q = block[c, a] - conj(block[a, c])
                    block[c, a], block[a, c] = join(-imag(q), -real(q)), join(-imag(q), real(q))
            pair += 1
    return contract(f, factors, weights)


@helper
def report(
    e: Lanes, slopes: Lanes, inverse: Lanes, t: Lanes, unit: float, mu: int, at: int, out: Reals
) -> None:
    """Fill in the edges, and along one axis their slopes and the guard. See `cut` for the rows of `out`."""
    dim, occupied = (len(out) - 3) // 4, len(inverse)
    steepness, turning = steepness_and_turning(slopes, inverse, t)
    store(out, (2 * dim + mu, at), steepness)
    store(out, (3 * dim + mu, at), turning)
    for side in range(2):
        store(out, (side * dim + mu, at), unit * slopes[occupied - 1 + side])
        store(out, (4 * dim + side, at), unit * e[occupied - 1 + side])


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
    tangents: Complexes | None,
) -> None:
    """Fill the fields of `eigenstates.Cut`. The trace and `vectors` are skipped if they are empty.

    The rows of `out` are the edges' slopes, the steepness, the turning, the edges and the trace. Pairs of
    bands less than `closed` apart are left out of the sums.
    """
    (dim, count), n, arena = x.shape, vectors.shape[1], open_arena(width)
    room, empty = open_states(arena, series, n), n - occupied
    waves, h, e, u = room[0]
    u, w = rows(u, 0, n), complexes(arena, (occupied, n))
    slopes, inverse = reals(arena, (n,)), reals(arena, (occupied, empty))
    t = complexes(arena, (dim, occupied, empty))
    f = complexes(arena, (dim * (dim - 1) // 2, occupied, occupied))
    for block in range(0, count, len(width)):
        at = min(block, count - len(width))
        solve(series, x, at, room, n)
        for a in range(occupied):
            for b in range(empty):
                gap = e[occupied + b] - e[a]
                inverse[a, b] = where(gap > closed, 1.0 / gap, 0.0)
        for mu in range(dim):
            velocity(series, sparse, waves, mu, h, u, w, slopes)
            overlaps(w, rows(u, occupied, n), t[mu], False)
            for a in range(occupied):
                for b in range(empty):
                    t[mu, a, b] *= -inverse[a, b]  # <b|d_mu a>
                    if tangents is not None:
                        store(tangents, (mu, a, b, at), t[mu, a, b])
            report(e, slopes, inverse, t[mu], unit, mu, at, out)
        if len(weights):
            store(out, (4 * dim + 2, at), curvature_trace(t, f, factors, weights))
        for a in range(len(vectors)):
            for i in range(n):
                store(vectors, (a, i, at), u[a, i])
    close_arena(arena)
