"""`kernels.plaquettes` in closed form, for two occupied bands. A matrix is (00, 01, 10, 11)."""

from ..arrays import Complexes, Integers, Reals
from .blocks import LARGE, close_arena, open_arena, reals
from .jit import in_place, inlined
from .lanes import Lanes, abs2, add_product, conj, fill, imag, join, load, real, sqrt, store, where
from .plaquettes import SINGULAR, theta_over_sine


@in_place
def links(here: Complexes, there: Complexes, offset: int, start: int, stop: int, out: Complexes) -> None:
    """The polar factor of M is (M + adj(M)^+ det M/|det M|) / sqrt(|M|_F^2 + 2 |det M|)."""
    like = open_arena(LARGE)
    for at in range(start, stop, len(LARGE)):
        a = b = c = d = join(fill(like, 0.0), 0.0)
        for i in range(here.shape[1]):
            x0, x1 = conj(load(like, here, (0, i, at))), conj(load(like, here, (1, i, at)))
            y0, y1 = load(like, there, (0, i, at + offset)), load(like, there, (1, i, at + offset))
            a, b = add_product(a, x0, y0), add_product(b, x0, y1)
            c, d = add_product(c, x1, y0), add_product(d, x1, y1)
        determinant, square = a * d - b * c, abs2(a) + abs2(b) + abs2(c) + abs2(d)
        size = sqrt(abs2(determinant))
        phase = determinant * where(size * size > SINGULAR * square, 1.0 / size, 0.0)
        scale = where(square > SINGULAR, 1.0 / sqrt(square + 2.0 * size), 0.0)
        store(out, (0, 0, at), scale * add_product(a, phase, conj(d)))
        store(out, (0, 1, at), scale * add_product(b, -phase, conj(c)))
        store(out, (1, 0, at), scale * add_product(c, -phase, conj(b)))
        store(out, (1, 1, at), scale * add_product(d, phase, conj(a)))


@inlined
def _link(like: Lanes, slab: Complexes, mu: int, at: int) -> Lanes:
    upper = load(like, slab, (mu, 0, 0, at)), load(like, slab, (mu, 0, 1, at))
    return upper[0], upper[1], load(like, slab, (mu, 1, 0, at)), load(like, slab, (mu, 1, 1, at))


@inlined
def _product(x: Lanes, y: Lanes) -> Lanes:
    upper = add_product(x[0] * y[0], x[1], y[2]), add_product(x[0] * y[1], x[1], y[3])
    return upper[0], upper[1], add_product(x[2] * y[0], x[3], y[2]), add_product(x[2] * y[1], x[3], y[3])


@in_place
def field_strength(
    here: Complexes,
    there: Complexes,
    offsets: Integers,
    start: int,
    factors: Integers,
    weights: Reals,
    out: Reals,
) -> None:
    """Hermitian matrices are held as their four components along 1 and the Pauli matrices."""
    dim, arena = len(here), open_arena(LARGE)
    f = reals(arena, (dim * (dim - 1) // 2, 4))
    for p in range(0, len(out), len(LARGE)):
        at, pair = start + p, 0
        for mu in range(dim):
            beyond = here if mu else there
            for nu in range(mu + 1, dim):
                one = _product(_link(f, here, mu, at), _link(f, beyond, nu, at + offsets[mu]))
                two = _product(_link(f, here, nu, at), _link(f, here, mu, at + offsets[nu]))
                a, b, c, d = _product(one, (conj(two[0]), conj(two[2]), conj(two[1]), conj(two[3])))
                # W = w0 + w.sigma. The real parts of w are its cosine, and the imaginary parts its sine.
                w0, w1, w3 = 0.5 * (a + d), 0.5 * (b + c), 0.5 * (a - d)
                w2 = 0.5 * join(imag(c - b), real(b - c))
                root = sqrt(real(w1) * real(w1) + real(w2) * real(w2) + real(w3) * real(w3)) + 1e-100
                upper, lower = theta_over_sine(real(w0) + root), theta_over_sine(real(w0) - root)
                mean, slope = -0.5 * (upper + lower), -0.5 * (upper - lower) / root
                shared = real(w1) * imag(w1) + real(w2) * imag(w2) + real(w3) * imag(w3)
                f[pair, 0], slope = mean * imag(w0) + slope * shared, slope * imag(w0)
                f[pair, 1] = mean * imag(w1) + slope * real(w1)
                f[pair, 2] = mean * imag(w2) + slope * real(w2)
                f[pair, 3] = mean * imag(w3) + slope * real(w3)
                pair += 1
        total = fill(f, 0.0)
        for t in range(len(weights)):
            if dim == 2:
                total += 2.0 * weights[t] * f[0, 0]
            for j in range(4 if dim > 2 else 0):
                total += 2.0 * weights[t] * f[factors[t, 0], j] * f[factors[t, 1], j]
        store(out, (p,), total)
    close_arena(arena)
