"""The energy-weighted norms of dH/dx that a certificate starts from."""

from ..arrays import Complexes, Reals
from .bloch import open_states, solve
from .blocks import Width, close_arena, complexes, open_arena, reals, rows
from .jit import helper, in_place
from .lanes import Lanes, abs2, fill, join, real, sqrt, store, where
from .products import overlaps
from .series import Series, velocity

TOUCHING = 1e-30  # stands in for a distance that is not positive; its inverse eighth power is finite
_SQUARE_FROM = 5  # rows, from which the bound is loose enough for one more product to pay


@helper
def _norm(y: Lanes, gram: Lanes, square: Lanes) -> Lanes:
    """An upper bound on the operator norm of y, which has as many rows as `gram`.

    The m eigenvalues of G = y y^+ have the mean Tr G/m, and their squared deviations from it add up to
    |G - mean|_F^2. One of them can take at most (m - 1)/m of that sum. This is exact for m <= 2. For large
    m it is applied to G^2, whose largest eigenvalue stands out more.
    """
    size = len(y)
    overlaps(y, y, gram, True)
    if size >= _SQUARE_FROM:
        overlaps(gram, gram, square, True)
        gram = square
    mean, spread = fill(y, 0.0), fill(y, 0.0)
    for a in range(size):
        mean += real(gram[a, a]) * (1.0 / size)
    for a in range(size):
        spread += abs2(gram[a, a] - mean)
        for b in range(a):
            spread += 2.0 * abs2(gram[a, b])
    bound = sqrt(mean + sqrt((size - 1.0) / size * spread))
    return sqrt(bound) if size >= _SQUARE_FROM else bound


@in_place
def weighted_norms(
    width: Width,
    series: Series,
    sparse: bool | None,
    x: Reals,
    occupied: int,
    unit: float,
    envelope: Complexes,
    energy: float,
    edges: Reals,
    norms: Reals,
) -> None:
    """Fill `edges` and `norms` as `Solver.norms` describes. `energy` is NaN for the middle of the gap."""
    (dim, count), n, arena = x.shape, len(envelope), open_arena(width)
    room, empty, pinned = open_states(arena, series, n), n - occupied, energy == energy
    waves, h, e, u = room[0]
    u, w, inverse, slopes = rows(u, 0, n), complexes(arena, (n, n)), reals(arena, (n,)), reals(arena, (n,))
    low, high = complexes(arena, (2, occupied, occupied)), complexes(arena, (2, empty, empty))
    mixed = complexes(arena, (min(occupied, empty), max(occupied, empty)))
    for block in range(0, count, len(width)):
        at = min(block, count - len(width))
        solve(series, x, at, room, n)
        level, total = fill(e, energy) if pinned else 0.5 * (e[occupied - 1] + e[occupied]), fill(e, 0.0)
        for a in range(n):
            distance = level - e[a] if a < occupied else e[a] - level
            inverse[a] = 1.0 / where(distance > TOUCHING, distance, TOUCHING)
            weight, total = sqrt(inverse[a]), total + inverse[a] * inverse[a]
            for i in range(n):
                u[a, i] *= weight
        for mu in range(dim + 1):
            tilt = fill(e, 0.0)
            if mu < dim:
                velocity(series, sparse, waves, mu, h, u, w, slopes)
                for a in range(0 if pinned else n):
                    tilt += inverse[a] * slopes[a]
            else:
                for i in range(n):
                    for j in range(n):
                        h[j, i] = join(fill(e, envelope[i, j].real), envelope[i, j].imag)
                overlaps(u, h, w, False)
            tilt = tilt / total
            # The occupied, the empty and the mixed block, which has its short side first.
            for kind in range(3):
                lower = kind == 0 or (kind == 2 and occupied <= empty)
                first, last, pair = (0, occupied, low) if lower else (occupied, n, high)
                left, right = (first, last) if kind < 2 else (occupied, n) if lower else (0, occupied)
                y = pair[0] if kind < 2 else mixed
                overlaps(rows(w, first, last), rows(u, left, right), y, kind < 2)
                for a in range(len(y) if kind < 2 else 0):
                    y[a, a] = real(y[a, a]) - tilt * inverse[first + a]
                store(norms, (kind, mu, at), _norm(y, pair[1], pair[0]))
        for side in range(2):
            store(edges, (side, at), unit * e[occupied - 1 + side])
    close_arena(arena)
