"""Lattices in a magnetic field, and the integers of their gaps from arithmetic alone."""

import math
from fractions import Fraction

import numpy as np

import chernlib as cl


def fluxes(largest_denominator, up_to=1):
    every = {Fraction(p, q) for q in range(1, largest_denominator + 1) for p in range(q + 1)}
    return sorted(flux for flux in every if flux <= up_to)


def _hoppings(flux):
    """A cell of q sites along x, with no use of magnetic translations."""
    p, q = Fraction(flux).limit_denominator(200).as_integer_ratio()
    within = -np.eye(q, k=1)
    across = -np.eye(q, k=1 - q)
    along_y = -np.diag(np.exp(2j * np.pi * p * np.arange(q) / q))
    return {
        (0, 0): within + within.T,
        (1, 0): across,
        (-1, 0): across.T,
        (0, 1): along_y,
        (0, -1): along_y.conj(),
    }


def hofstadter(flux):
    return cl.TightBinding(_hoppings(flux))


def two_planes(first, second):
    """h(kx, ky) x 1 + 1 x h(kz, kw)."""
    one, other = _hoppings(first), _hoppings(second)
    hoppings = {(*r, 0, 0): np.kron(t, np.eye(len(other[0, 0]))) for r, t in one.items()}
    for r, t in other.items():
        hoppings[0, 0, *r] = hoppings.get((0, 0, *r), 0) + np.kron(np.eye(len(one[0, 0])), t)
    return cl.TightBinding(hoppings)


def hall_integers(flux):
    """For each open gap r the t with r = q s + p t and |t| < q/2. For an even q the middle one is closed."""
    p, q = flux.as_integer_ratio()
    return {r: t for r in range(1, q) for t in range(-q, q) if (r - p * t) % q == 0 and 2 * abs(t) < q}


def band_ranges(flux):
    """(bands, 2). By Chambers' relation each band has its ends where cos kx + cos q ky is 2 or -2."""
    k = np.array([[0, 0], [math.pi, math.pi / flux.denominator]])
    hoppings = _hoppings(flux)
    levels = [np.linalg.eigvalsh(sum(t * np.exp(1j * point @ r) for r, t in hoppings.items())) for point in k]
    return np.sort(np.transpose(levels), axis=1)


def gaps_of_two_planes(first, second):
    """{occupied: (lower, upper, C2)} for odd denominators. A pair of bands has the product of their C1."""
    products = []
    for range_1, c_1 in _bands(first):
        products += [(*(range_1 + range_2), c_1 * c_2) for range_2, c_2 in _bands(second)]
    bottoms, tops, integers = np.transpose(sorted(products))
    return {
        count: (tops[:count].max(), bottoms[count], round(integers[:count].sum()))
        for count in range(1, len(products))
        if bottoms[count] - tops[:count].max() > 1e-9
    }


def _bands(flux):
    return zip(band_ranges(flux), np.diff([0, *hall_integers(flux).values(), 0]), strict=True)


def obeys_4d_equation(flux, occupied, integer):
    """For the coupled Harper model with the same flux p/q in both planes.

    In a gap, the states per site are a + b p/q - C2 (p/q)^2 with whole numbers a and b. A cell has q^2 sites.
    """
    p, q = flux.as_integer_ratio()
    return (occupied + integer * p**2) % q == 0
