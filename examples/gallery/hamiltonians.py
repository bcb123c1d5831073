"""Models after the literature. Each study beside this file names its function and its paper."""

import numpy as np

import chernlib as cl

S0, SX, SY, SZ = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GAMMA = np.array([np.kron(SX, S0), np.kron(SY, S0), np.kron(SZ, SX), np.kron(SZ, SY), np.kron(SZ, SZ)])


def along_gamma(*d):
    """d.Gamma, for five numbers or five arrays."""
    return np.tensordot(np.stack(d, axis=-1), GAMMA, 1)


def dirac(k, m):
    return along_gamma(m + np.cos(k).sum(), *np.sin(k))


def side_by_side(*factors):
    """h1 x 1 + 1 x h2, and so on."""
    total = factors[0]
    for factor in factors[1:]:
        total = np.kron(total, np.eye(len(factor))) + np.kron(np.eye(len(total)), factor)
    return total


def ring(bonds, k):
    """A chain with these bonds in its cell."""
    forward = np.diag(bonds[:-1], 1) + np.eye(len(bonds), k=1 - len(bonds)) * bonds[-1] * np.exp(1j * k)
    return forward + forward.conj().T


def hofstadter(kx, ky, q):
    return -ring(np.ones(q), kx) - 2 * np.diag(np.cos(2 * np.pi * np.arange(q) / q + ky))


def class_ai(x, y, z, w, m):
    mass = m + 4 * np.cos(2 * x + 2 * z) - 4 * np.cos(2 * x - 2 * z)
    return along_gamma(2 * np.cos(x) + np.cos(y), np.sin(y), 2 * np.cos(z) + np.cos(w), np.sin(w), mass)


def two_planes(x, y, z, w, q):
    return side_by_side(hofstadter(x, z, q), hofstadter(y, w, q))


def three_planes(k, q):
    return side_by_side(*(hofstadter(k[i], k[i + 1], q) for i in (0, 2, 4)))


def pumped_chains(kx, phi_x, ky, phi_y, p, q):
    sites = 2 * np.pi * p / q * np.arange(q)
    return side_by_side(ring(1 + 0.5 * np.cos(sites + phi_x), kx), ring(1 + 0.5 * np.cos(sites + phi_y), ky))


def hyperbolic(k, m):
    return dirac(k, m) + 0.2j * GAMMA[1] @ GAMMA[4]


def monopole(x):
    return along_gamma(*x)


def polar_cap(angle):
    def h(k):
        ones = np.ones((len(k), 1))
        return along_gamma(*(np.hstack([np.cos(k), ones]) * np.hstack([ones, np.sin(k).cumprod(axis=1)])).T)

    bounds = [(0, angle), (0, np.pi), (0, np.pi), (0, 2 * np.pi)]
    return cl.from_function(h, 4, bounds=bounds, vectorized=True)


def weyl(x, y, z):
    return x * SX + y * SY + z * SZ


def continuum(k, m, B):
    return along_gamma(m - B * (k**2).sum(axis=1), *k.T)


def driven(k, omega, V):
    """Two blocks of the Sambe matrix. The gap at omega/2 lies in their middle."""
    return np.kron(S0, dirac(k, 5)) + np.kron(np.diag([0, omega]), np.eye(4)) + np.kron(SX, V / 2 * GAMMA[0])


def biased_slab(m, bias=0.4):
    """A slab of dirac(k, m) whose faces have the potentials -bias and +bias, which part their Weyl cones."""
    slab = cl.models.dirac(m).slab(axis=3, cells=6)
    hoppings = slab.hoppings
    hoppings[0, 0, 0] = hoppings[0, 0, 0] + bias * np.diag(slab.faces)
    return cl.TightBinding(hoppings)


def disordered(W, m=-3, sample=0):
    """dirac(k, m) on 2^4 sites, with on-site energies within +-W/2, which `sample` seeds."""
    hoppings = cl.models.dirac(m).supercell([2, 2, 2, 2]).hoppings
    energies = W * np.random.default_rng(sample).uniform(-0.5, 0.5, 16)
    hoppings[0, 0, 0, 0] = hoppings[0, 0, 0, 0] + np.diag(energies.repeat(4))
    return cl.TightBinding(hoppings)
