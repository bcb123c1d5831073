"""Eigenvectors of small Hermitian matrices, one matrix in each lane."""

from .jit import helper
from .lanes import Lanes, abs2, any_lane, conj, fabs, fill, join, real, sqrt, where

_MAX_SWEEPS = 60  # convergence is quadratic; 4 x 4 takes five sweeps and 32 x 32 about ten


@helper
def jacobi(a: Lanes, values: Lanes, vectors: Lanes) -> None:
    """Diagonalise by cyclic Jacobi rotations. Reads and destroys the upper triangle of `a`.

    `vectors[j]` is the eigenvector of `values[j]`, in no particular order. A lane that has
    converged is rotated by the exact identity, so its result does not depend on the other lanes.
    """
    n = len(values)
    zero = join(fill(0.0), 0.0)
    norm = fill(0.0)
    for p in range(n):
        values[p] = real(a[p, p])
        for q in range(n):
            vectors[p, q] = zero
        vectors[p, p] = zero + 1.0
        for q in range(p, n):
            norm += abs2(a[p, q])
    negligible = 1e-31 * norm + 1e-280

    for _ in range(_MAX_SWEEPS):
        rotated = False
        for p in range(n - 1):
            for q in range(p + 1, n):
                off = abs2(a[p, q])
                active = off > negligible
                if not any_lane(active):
                    continue
                rotated = True
                # With h = (a_qq - a_pp)/2 and r = sqrt(h^2 + |a_pq|^2), the 2 x 2 block has the
                # eigenvector (c, -s*) ~ (|h| + r, -sign(h) a_pq*).
                half = 0.5 * (values[q] - values[p])
                root = sqrt(half * half + off)
                lead = fabs(half) + root
                scale = 1.0 / sqrt(2.0 * root * lead)
                signed = where(active, where(half < 0.0, -scale, scale), 0.0)
                c = where(active, lead * scale, 1.0)
                s = signed * a[p, q]
                shift = 2.0 * root * off * signed * fabs(signed)
                values[p] -= shift
                values[q] += shift
                a[p, q] = where(active, zero, a[p, q])
                for i in range(p):
                    x, y = a[i, p], a[i, q]
                    a[i, p], a[i, q] = c * x - conj(s) * y, s * x + c * y
                for i in range(p + 1, q):
                    x, y = a[p, i], a[i, q]
                    a[p, i], a[i, q] = c * x - s * conj(y), s * conj(x) + c * y
                for i in range(q + 1, n):
                    x, y = a[p, i], a[q, i]
                    a[p, i], a[q, i] = c * x - s * y, conj(s) * x + c * y
                for i in range(n):
                    x, y = vectors[p, i], vectors[q, i]
                    vectors[p, i], vectors[q, i] = c * x - conj(s) * y, s * x + c * y
        if not rotated:
            return


@helper
def sort(values: Lanes, vectors: Lanes) -> None:
    """Order the eigenpairs of each lane by ascending value."""
    n = len(values)
    for p in range(n - 1):
        for q in range(p + 1, n):
            low, high = values[p], values[q]
            swap = low > high
            if any_lane(swap):
                values[p], values[q] = where(swap, high, low), where(swap, low, high)
                for i in range(n):
                    x, y = vectors[p, i], vectors[q, i]
                    vectors[p, i], vectors[q, i] = where(swap, y, x), where(swap, x, y)
