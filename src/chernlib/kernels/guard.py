"""The two inverse lengths that warn of a peak. `eigenstates.Cut` says what they mean."""

import numpy as np

from ..arrays import Complexes, Integers, Reals
from .jit import helper, kernel
from .lanes import Lanes, abs2, fabs, sqrt, where


@helper
def steepness_and_turning(slopes: Lanes, inverse: Lanes, tangents: Lanes) -> tuple[Lanes, Lanes]:
    """Along one axis, for lanes or for plain numbers.

    slopes[n] = dE_n; inverse[a, b] = 1/(E_b - E_a), for a occupied and b empty; tangents[a] = (1 - P) d a, in
    any orthonormal basis. Bands beyond `slopes` are left out of the steepness.
    """
    occupied, empty = inverse.shape
    steepest = fastest = 0.0 * inverse[0, 0]
    for a in range(occupied):
        speed = 0.0 * inverse[0, 0]
        for i in range(tangents.shape[1]):
            speed += abs2(tangents[a, i])
        for b in range(min(empty, len(slopes) - occupied)):
            rate = (slopes[occupied + b] - slopes[a]) * inverse[a, b]
            steepest = where(fabs(rate) > fabs(steepest), rate, steepest)
        fastest = where(speed > fastest, speed, fastest)
    return steepest, 2.0 * sqrt(fastest)


@kernel
def peak_warnings(slopes: Reals, inverse: Reals, tangents: Complexes) -> Reals:
    """Both, as (2, d, points). The arguments have the points first, and then the axes of x."""
    count, dim = slopes.shape[:2]
    out = np.empty((2, dim, count))
    for p in range(count):
        for mu in range(dim):
            out[0, mu, p], out[1, mu, p] = steepness_and_turning(slopes[p, mu], inverse[p], tangents[p, mu])
    return out


@kernel
def warnings_at_cuts(energies: Reals, velocity: Complexes, cuts: Integers, closed: float) -> Reals:
    """Both for several ascending cuts, as (cuts, 2, d, points), from the arrays of `eigenstates.Bands`."""
    dim, n, _, count = velocity.shape
    out, slopes = np.empty((len(cuts), 2, dim, count)), np.empty((dim, n))
    inverse, tangents = np.empty((n, n)), np.empty((dim, n, n), np.complex128)
    for p in range(count):
        beyond = 0  # the first cut above band a
        for a in range(n):
            while beyond < len(cuts) and cuts[beyond] <= a:
                beyond += 1
            for mu in range(dim):
                slopes[mu, a] = velocity[mu, a, a, p].real
            for b in range(cuts[beyond] if beyond < len(cuts) else n, n):
                gap = energies[b, p] - energies[a, p]
                inverse[a, b] = 1.0 / gap if gap > closed else 0.0
                for mu in range(dim):
                    tangents[mu, a, b] = velocity[mu, a, b, p] * inverse[a, b]  # only its size matters
        for i, cut in enumerate(cuts):
            for mu in range(dim):
                found = steepness_and_turning(slopes[mu], inverse[:cut, cut:], tangents[mu, :cut, cut:])
                out[i, 0, mu, p], out[i, 1, mu, p] = found
    return out
