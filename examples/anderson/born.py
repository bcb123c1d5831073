"""The self-consistent Born approximation for the 4D Dirac model, at the Fermi energy 0 and with c = 1.

The energies of the sites have the variance w = W^2/12. The self-energy (M - m) Gamma_0 - i gamma then obeys

    m = M + w <d / (E^2 + gamma^2)>,     gamma = w gamma <1 / (E^2 + gamma^2)>,

with means over the zone, d = M + sum cos k_j, and E^2 = d^2 + sum sin^2 k_j. Where gamma = 0, the sample is
the clean insulator of mass M. The second equation has another solution once w <1/E^2> exceeds 1: a metal.
"""

from functools import cache
from itertools import combinations_with_replacement
from math import factorial
from typing import NamedTuple

import numpy as np

POINTS = 32  # from 0 to pi on each axis. The means are then good to 1e-3


class ZoneMeans(NamedTuple):
    """<d/E^2> and <1/E^2>."""

    mass_shift: float
    inverse_square: float


class Curve(NamedTuple):
    """Points in the plane of the mass m and the width W."""

    m: np.ndarray
    width: np.ndarray


@cache
def _wedge(points):
    """The sums of cos and of sin^2 at the midpoints with k_1 <= k_2 <= k_3 <= k_4, and the weight of each."""
    indices = np.array(list(combinations_with_replacement(range(points), 4)))
    repeats = (indices[:, :, None] == indices[:, None, :]) & np.tri(4, dtype=bool)
    orderings = factorial(4) / repeats.sum(axis=2).prod(axis=1)
    k = np.pi * (indices + 0.5) / points
    return np.cos(k).sum(axis=1), (np.sin(k) ** 2).sum(axis=1), orderings / points**4


def zone_means(mass, points=POINTS):
    """For the renormalised mass M. In four dimensions both are finite where the gap closes."""
    cosines, squared_sines, weights = _wedge(points)
    d = mass + cosines
    weights = weights / (d**2 + squared_sines)
    return ZoneMeans(float(weights @ d), float(weights.sum()))


def transition(mass):
    """Where the renormalised mass is this critical one, from the clean model up to the metal."""
    means = zone_means(mass)
    variances = np.linspace(0, 1, 100) ** 2 / means.inverse_square
    return Curve(mass + variances * means.mass_shift, np.sqrt(12 * variances))


def edge_of_metal(masses):
    """Where gamma sets in, for each of these renormalised masses."""
    shifts, inverse_squares = np.transpose([zone_means(mass) for mass in masses])
    variances = 1 / inverse_squares
    return Curve(masses + variances * shifts, np.sqrt(12 * variances))
