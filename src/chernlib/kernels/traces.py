"""Traces of products of curvature matrices."""

import numpy as np

from ..arrays import Complexes, Integers, Reals
from .jit import kernel


@kernel
def trace_products(f: Complexes, factors: Integers, weights: Reals) -> Reals:
    """sum_t weights[t] Re Tr prod_j f[factors[t, j]], for one to three Hermitian factors."""
    _, n, _, count = f.shape
    order = factors.shape[1]
    out = np.zeros(count)
    product = np.empty(count, np.complex128)
    for t in range(len(factors)):
        first, last, weight = f[factors[t, 0]], f[factors[t, -1]], weights[t]
        for a in range(n):
            if order == 1:
                for p in range(count):
                    out[p] += weight * first[a, a, p].real
                continue
            for b in range(n):
                left, right = first[a, b], last[a, b]
                if order == 3:
                    left, middle = product, f[factors[t, 1]]
                    left[:] = 0.0
                    for c in range(n):
                        x, y = first[a, c], middle[c, b]
                        for p in range(count):
                            left[p] += x[p] * y[p]
                for p in range(count):
                    out[p] += weight * (left[p].real * right[p].real + left[p].imag * right[p].imag)
    return out


@kernel
def traces_at_every_cut(t: Reals, pairs: Integers, factors: Integers, weights: Reals) -> Reals:
    """`trace_products` of the curvature of the lowest c bands, for every c and one or two factors.

    t[p, mu, b, :, a] holds the real and imaginary parts of <b|d_mu a>. Lowering the cut past band b
    adds a rank-two term to F. Going down from the top, nothing is ever subtracted, so the huge terms
    of nearly degenerate bands cannot spoil the other cuts. Returns an array (bands + 1, points).
    """
    count, _, n = t.shape[:3]
    out = np.zeros((n + 1, count))
    f = np.empty((len(pairs), n, 2, n))  # lower triangles of -i F
    column = np.empty(n)
    for p in range(count):
        f[:] = 0.0
        for b in range(n - 1, 0, -1):
            column[:] = 0.0
            for a in range(b):
                for j in range(len(pairs)):
                    x, y = t[p, pairs[j, 0], b], t[p, pairs[j, 1], b]
                    xr, xi, yr, yi = x[0, a], x[1, a], y[0, a], y[1, a]
                    re, im = f[j, a, 0], f[j, a, 1]
                    for c in range(a + 1):
                        re[c] += xr * y[0, c] + xi * y[1, c] - yr * x[0, c] - yi * x[1, c]
                    for c in range(a + 1):
                        im[c] += xr * y[1, c] - xi * y[0, c] - yr * x[1, c] + yi * x[0, c]
                for j in range(len(factors)):
                    x, y = f[factors[j, 0], a], f[factors[j, -1], a]
                    if factors.shape[1] == 1:
                        column[a] -= weights[j] * x[1, a]
                        continue
                    twice = 2.0 * weights[j]
                    for c in range(a):
                        column[c] += twice * (x[0, c] * y[0, c] + x[1, c] * y[1, c])
                    column[a] += weights[j] * x[1, a] * y[1, a]
            for a in range(b):
                out[b, p] += column[a]
    return out
