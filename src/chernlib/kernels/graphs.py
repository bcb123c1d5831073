"""The small matrices of `certificates.winding`, with one link in each lane. States are (a, i, points)."""

from ..arrays import Complexes, Integers
from .blocks import LARGE, close_arena, complexes, open_arena, rows
from .jit import helper, in_place
from .lanes import Lanes, abs2, add_product, conj, gather, store
from .products import overlaps


@helper
def _fetch(states: Complexes, picks: Integers, at: int, out: Lanes) -> None:
    for a in range(len(out)):
        for i in range(out.shape[1]):
            out[a, i] = gather(out, states, (a, i, 0), picks, at)


@helper
def _eliminate(m: Lanes, y: Lanes) -> None:
    """Leave the pivots on the diagonal of m, whose Hermitian part is positive. Any y becomes m^(-1) y."""
    for k in range(len(m)):
        inverse = conj(m[k, k]) * (1.0 / abs2(m[k, k]))
        for j in range(k + 1, len(m)):
            m[k, j] *= inverse
        for j in range(y.shape[1] if len(y) else 0):
            y[k, j] *= inverse
        for i in range(0 if len(y) else k + 1, len(m)):
            if i != k:
                factor = -m[i, k]
                for j in range(k + 1, len(m)):
                    m[i, j] = add_product(m[i, j], factor, m[k, j])
                for j in range(y.shape[1] if len(y) else 0):
                    y[i, j] = add_product(y[i, j], factor, y[k, j])


@in_place
def link_pivots(
    states: Complexes, centres: Integers, starts: Integers, ends: Integers, out: Complexes
) -> None:
    """out[:, link] = the pivots of G_start^+ G_end. The three lists pick states, in whole blocks of lanes.

    With rows as states, M = v c^+ and G = M^(-1) v. So G_w G_v^+ = (M_w^+ M_w)^(-1) X (M_v^+ M_v)^(-1), with
    X = M_w^+ w v^+ M_v.
    """
    rank, n, arena = states.shape[0], states.shape[1], open_arena(LARGE)
    frames, small = complexes(arena, (3, rank, n)), complexes(arena, (5, rank, rank))
    x, gram, other = small[2], small[3], small[4]
    for at in range(0, len(centres), len(LARGE)):
        for which in range(3):
            _fetch(states, ends if which == 0 else starts if which == 1 else centres, at, frames[which])
        overlaps(frames[0], frames[1], x, False)
        for side in range(2):  # each pass multiplies x from the left, and takes the adjoint
            overlaps(frames[2], frames[side], small[side], False)  # M^+
            overlaps(small[side], small[side], gram, True)
            _eliminate(gram, small[side])
            for a in range(rank):
                for b in range(rank):
                    other[a, b] = conj(x[b, a])
            overlaps(other, small[side], x, False)
        _eliminate(x, rows(other, 0, 0))
        for a in range(rank):
            store(out, (a, at), x[a, a])
    close_arena(arena)
