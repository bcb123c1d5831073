"""Traces of products of curvature matrices."""

import numpy as np

from ..arrays import Integers, Reals
from .jit import helper, vectorized
from .lanes import Lanes, add_product, fill, real


@helper
def contract(f: Lanes, factors: Integers, weights: Reals) -> Lanes:
    """sum_t weights[t] Re Tr prod_j f[factors[t, j]], for one to three Hermitian factors."""
    n, order = f.shape[1], factors.shape[1]
    total = fill(f, 0.0)
    for t in range(len(factors)):
        first, last, trace = factors[t, 0], factors[t, order - 1], fill(f, 0.0)
        for a in range(n):
            if order == 1:
                trace += real(f[first, a, a])
                continue
            for b in range(n):
                left = f[first, a, b]
                if order == 3:
                    left = f[first, a, 0] * f[factors[t, 1], 0, b]
                    for c in range(1, n):
                        left += f[first, a, c] * f[factors[t, 1], c, b]
                trace = add_product(trace, left, f[last, b, a])
        total += weights[t] * trace
    return total


@vectorized
def traces_at_every_cut(t: Reals, pairs: Integers, factors: Integers, weights: Reals) -> Reals:
    """`contract` of the curvature of the lowest c bands, for every c and one or two factors.

    t[p, b, mu, :, a] holds the real and imaginary parts of <b|d_mu a>. Lowering the cut past band b
    adds a rank-two term to F. Going down from the top, nothing is ever subtracted, so the huge terms
    of nearly degenerate bands cannot spoil the other cuts. If t holds only the lowest m bands a, the cuts
    up to m are found. Returns an array (m + 1, points).
    """
    count, n, m = t.shape[0], t.shape[1], t.shape[4]
    out = np.zeros((m + 1, count))
    f = np.empty((m, len(pairs), 2, m))  # lower triangles of -i F
    column = np.empty(m)
    for p in range(count):
        f[:] = 0.0
        for b in range(n - 1, 0, -1):
            column[:] = 0.0
            row = t[p, b]
            for a in range(min(b, m)):
                for j in range(len(pairs)):
                    mu, nu = pairs[j, 0], pairs[j, 1]
                    xr, xi, yr, yi = row[mu, 0, a], row[mu, 1, a], row[nu, 0, a], row[nu, 1, a]
                    for c in range(a + 1):
                        ur, ui, vr, vi = row[mu, 0, c], row[mu, 1, c], row[nu, 0, c], row[nu, 1, c]
                        f[a, j, 0, c] += xr * vr + xi * vi - yr * ur - yi * ui
                        f[a, j, 1, c] += xr * vi - xi * vr - yr * ui + yi * ur
                for j in range(len(factors) if b <= m else 0):
                    x, y = factors[j, 0], factors[j, -1]
                    if factors.shape[1] == 1:
                        column[a] -= weights[j] * f[a, x, 1, a]
                        continue
                    twice = 2.0 * weights[j]
                    for c in range(a):
                        column[c] += twice * (f[a, x, 0, c] * f[a, y, 0, c] + f[a, x, 1, c] * f[a, y, 1, c])
                    column[a] += weights[j] * f[a, x, 1, a] * f[a, y, 1, a]
            for a in range(b if b <= m else 0):
                out[b, p] += column[a]
    return out
