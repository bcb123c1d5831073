"""Link matrices and plaquette logarithms for Method I, with k-points side by side.

Points lie along the last axis, and a neighbour is a fixed offset away. Callers pad that axis so
that whole blocks of WIDTH points can be read.
"""

import math

from ..arrays import Complexes, Integers, Reals
from .jacobi import jacobi
from .jit import helper, kernel
from .lanes import WIDTH, Lanes, conj, fill, imag, join, load, real, scratch, sqrt, store, where
from .traces import contract

# theta / sin(theta) as a power series in 1 - cos(theta)
_RATIO = tuple(2.0**j * math.factorial(j) ** 2 / math.factorial(2 * j + 1) for j in range(11, -1, -1))


@helper
def _product(a: Lanes, b: Lanes, out: Lanes) -> None:
    """out = a b."""
    for i in range(len(a)):
        for j in range(len(a)):
            total = a[i, 0] * b[0, j]
            for m in range(1, len(a)):
                total += a[i, m] * b[m, j]
            out[i, j] = total


@helper
def _compose(values: Lanes, vectors: Lanes, out: Lanes) -> None:
    """The Hermitian matrix with these eigenpairs."""
    for i in range(len(values)):
        for j in range(i, len(values)):
            total = join(fill(0.0), 0.0)
            for m in range(len(values)):
                total += values[m] * vectors[m, i] * conj(vectors[m, j])
            out[j, i] = conj(total)
            out[i, j] = total


@helper
def _theta_over_sine(cosine: Lanes) -> Lanes:
    """Uses theta/sin(theta) = (theta/2)/sin(theta/2) / cos(theta/2) three times, then a series."""
    product = fill(1.0)
    for _ in range(3):
        square = 0.5 + 0.5 * cosine
        cosine = sqrt(where(square > 1e-16, square, 1e-16))
        product *= cosine
    total = fill(0.0)
    for j in range(len(_RATIO)):
        total = total * (1.0 - cosine) + _RATIO[j]
    return total / product


@kernel
def links(here: Complexes, there: Complexes, offset: int, start: int, stop: int, out: Complexes) -> None:
    """out[a, b, p] = the unitary polar factor of M_ab = <here[a, :, p] | there[b, :, p + offset]>."""
    n, size = here.shape[:2]
    zero = join(fill(0.0), 0.0)
    m, g, u = scratch(zero, (n, n)), scratch(zero, (n, n)), scratch(zero, (n, n))
    values = scratch(real(zero), (n,))
    for at in range(start, stop, WIDTH):
        for a in range(n):
            for b in range(n):
                total = zero
                for i in range(size):
                    total += conj(load(here, (a, i, at))) * load(there, (b, i, at + offset))
                m[a, b] = total
        for a in range(n):  # the polar factor is M (M^+ M)^(-1/2)
            for b in range(a, n):
                total = zero
                for i in range(n):
                    total += conj(m[i, a]) * m[i, b]
                g[a, b] = total
        jacobi(g, values, u)
        for a in range(n):
            values[a] = where(values[a] > 1e-15, 1.0 / sqrt(values[a]), 0.0)
        _compose(values, u, g)
        _product(m, g, u)
        for a in range(n):
            for b in range(n):
                store(out, (a, b, at), u[a, b])


@kernel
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
    dim, n = here.shape[:2]
    zero = join(fill(0.0), 0.0)
    one, two = scratch(zero, (n, n)), scratch(zero, (n, n))
    loop, u = scratch(zero, (n, n)), scratch(zero, (n, n))
    values = scratch(real(zero), (n,))
    f = scratch(zero, (dim * (dim - 1) // 2, n, n))
    for p in range(0, len(out), WIDTH):
        at = start + p
        pair = 0
        for mu in range(dim):
            beyond = there if mu == 0 else here
            for nu in range(mu + 1, dim):
                for a in range(n):  # the two paths to the far corner
                    for b in range(n):
                        first, second = zero, zero
                        for i in range(n):
                            onward = load(beyond, (nu, i, b, at + offsets[mu]))
                            first += load(here, (mu, a, i, at)) * onward
                            onward = load(here, (mu, i, b, at + offsets[nu]))
                            second += load(here, (nu, a, i, at)) * onward
                        one[a, b], two[b, a] = first, conj(second)
                _product(one, two, loop)
                # W = exp(i theta) is normal, so theta = sin(theta) f(cos(theta)), where sine and
                # cosine are its anti-Hermitian and Hermitian parts. `one` gets -sin(theta).
                for a in range(n):
                    for b in range(n):
                        odd = 0.5 * (loop[a, b] - conj(loop[b, a]))
                        one[a, b] = join(-imag(odd), real(odd))
                        two[a, b] = loop[a, b] - odd
                jacobi(two, values, u)
                for a in range(n):
                    values[a] = _theta_over_sine(values[a])
                _compose(values, u, two)
                _product(one, two, f[pair])
                pair += 1
        store(out, (p,), contract(f, factors, weights))


@kernel
def scatter(frames: Complexes, slots: Integers, out: Complexes) -> None:
    """out[:, :, slots] = frames, without holding the GIL."""
    for a in range(frames.shape[0]):
        for i in range(frames.shape[1]):
            source, target = frames[a, i], out[a, i]
            for p in range(len(slots)):
                target[slots[p]] = source[p]
