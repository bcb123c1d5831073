"""Lattices in a magnetic field, with the flux through a plaquette in flux quanta."""

from fractions import Fraction

import numpy as np

import chernlib as cl


def square_lattice(flux):
    """Hofstadter's model in the Landau gauge. At the flux p/q it has q bands."""
    p, q = Fraction(flux).limit_denominator(200).as_integer_ratio()
    along_x = -np.roll(np.eye(q), 1, axis=1)
    along_y = -np.diag(np.exp(2j * np.pi * p * np.arange(q) / q))
    hoppings = {(1, 0): along_x, (-1, 0): along_x.T, (0, 1): along_y, (0, -1): along_y.conj()}
    # Magnetic translations repeat the spectrum q times in the magnetic Brillouin zone.
    return cl.TightBinding(hoppings, zone=cl.models.Zone(2 * np.pi / q * np.eye(2), copies=q))


def coupled_harper(flux):
    """The 4D model with the same flux in both of its planes. At the flux p/q it has q^2 bands."""
    return cl.models.harper(flux, flux)
