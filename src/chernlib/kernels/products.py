"""Products of matrices of lanes. Two rows meet two rows at a time, so that the sums stay in registers."""

from .jit import helper
from .lanes import Lanes, add_product, conj, fill, join, real

_TILE_ROWS, _SHORT = 12, 48  # so many rows stay in the second cache; rows this short all do


@helper
def overlaps(a: Lanes, b: Lanes, out: Lanes, hermitian: bool) -> None:
    """out[i, j] = sum_k a[i, k] b[j, k]*. If that is known to be `hermitian`, half of it is mirrored."""
    zero, tile = join(fill(a, 0.0), 0.0), _TILE_ROWS if b.shape[1] > _SHORT else len(b) + 2
    for start in range(0, len(b), tile):
        stop = min(start + tile, len(b))
        for i in range(0, stop if hermitian else len(a), 2):
            i1 = min(i + 1, len(a) - 1)
            x0, x1 = a[i], a[i1]
            for j in range(i if hermitian and i > start else start, stop, 2):
                j1 = min(j + 1, stop - 1)
                y0, y1 = b[j], b[j1]
                s00 = s01 = s10 = s11 = zero
                for k in range(len(x0)):
                    p, q = conj(y0[k]), conj(y1[k])
                    s00, s01 = add_product(s00, x0[k], p), add_product(s01, x0[k], q)
                    s10, s11 = add_product(s10, x1[k], p), add_product(s11, x1[k], q)
                if hermitian:
                    out[j, i], out[j1, i], out[j, i1], out[j1, i1] = (
                        conj(s00),
                        conj(s01),
                        conj(s10),
                        conj(s11),
                    )
                out[i, j], out[i, j1], out[i1, j], out[i1, j1] = s00, s01, s10, s11


@helper
def expectations(transposed: Lanes, u: Lanes, out: Lanes) -> None:
    """out[a] = <u[a]|H|u[a]>, from one triangle of the transpose of a Hermitian H."""
    n, zero = len(transposed), join(fill(u, 0.0), 0.0)
    for a in range(0, len(u), 2):
        a1 = min(a + 1, len(u) - 1)
        x0, x1 = u[a], u[a1]
        total0 = total1 = fill(u, 0.0)
        for i in range(0, n, 2):
            i1, second = min(i + 1, n - 1), 1.0 if i + 1 < n else 0.0
            y0, y1 = transposed[i], transposed[i1]
            s00 = s01 = s10 = s11 = zero
            for k in range(i + 2, n):
                p, q = conj(y0[k]), conj(y1[k])
                s00, s01 = add_product(s00, x0[k], p), add_product(s01, x0[k], q)
                s10, s11 = add_product(s10, x1[k], p), add_product(s11, x1[k], q)
            near, half0, half1 = second * conj(y0[i1]), 0.5 * real(y0[i]), 0.5 * second * real(y1[i1])
            total0 = add_product(
                total0, conj(x0[i]), add_product(add_product(s00, near, x0[i1]), half0, x0[i])
            )
            total1 = add_product(
                total1, conj(x1[i]), add_product(add_product(s10, near, x1[i1]), half0, x1[i])
            )
            total0 = add_product(total0, conj(x0[i1]), add_product(s01, half1, x0[i1]))
            total1 = add_product(total1, conj(x1[i1]), add_product(s11, half1, x1[i1]))
        out[a], out[a1] = 2.0 * total0, 2.0 * total1
