"""Densities that cover every band filling from one diagonalisation.

A filling is named by its *cut*: the number of bands below it.
"""

from itertools import combinations

import numpy as np

from ...arrays import Complexes, Integers, Reals
from ...kernels.traces import IM, RE, traces_at_every_cut
from ..eigenstates import Bands, Solver, contracted
from ..eigenstates.solver import inverse_of_gaps
from .base import BandDensity, Samples
from .chern import chern_contraction


def _from_below(solver: Solver, energies: Reals, velocity: Complexes, depth: int) -> Reals:
    """The Chern density (depth + 1, points) of the first 0, 1, ..., depth bands."""
    # The axes are (point, b, mu, a). The density does not see the sign of the tangents.
    gaps = (energies[:, None] - energies[:depth]).transpose(2, 0, 1)[:, :, None]
    inverse_gaps = inverse_of_gaps(gaps, solver.closed)
    velocity = velocity[:, :, :depth].transpose(3, 1, 0, 2)
    tangents = np.empty((*velocity.shape[:3], 2, depth))
    np.multiply(velocity.real, inverse_gaps, out=tangents[:, :, :, RE])
    np.multiply(velocity.imag, inverse_gaps, out=tangents[:, :, :, IM])
    planes = np.array(list(combinations(range(solver.model.dim), 2)))
    return traces_at_every_cut(tangents, planes, *chern_contraction(solver.model.zone))


def chern_at_every_cut(solver: Solver, bands: Bands, depth: int | None = None) -> Reals:
    """The Chern density (bands + 1, points) of the lowest 0, 1, 2, ... bands, in 2D or 4D.

    The bands above a cut have minus the density of those below, so each cut is reached from the nearer end
    of the spectrum. Cuts that lie more than `depth` bands from both ends are left at 0.
    """
    n, count = bands.energies.shape
    if depth is None:
        depth = n // 2
    out = np.zeros((n + 1, count))
    from_above = _from_below(solver, bands.energies[::-1], bands.velocity[:, ::-1, ::-1], depth)
    out[n - depth :] = -from_above[::-1]
    out[: depth + 1] = _from_below(solver, bands.energies, bands.velocity, depth)
    return out


def chern_at_cuts(solver: Solver, bands: Bands, cuts: Integers) -> Reals:
    """The Chern density (cuts, points) of some fillings, in any even dimension."""
    if len(cuts) > 1 and solver.model.dim <= 4:
        depth = np.minimum(cuts, solver.model.bands - cuts).max()
        return chern_at_every_cut(solver, bands, depth)[cuts]
    tangents = (bands.velocity * bands.inverse_gaps(solver.closed)).transpose(3, 0, 2, 1)
    contraction = chern_contraction(solver.model.zone)
    values = [contracted(tangents[..., :cut, cut:], contraction) for cut in cuts]
    return np.reshape(values, (len(cuts), len(tangents)))


def fillings_at(energies: Reals, levels: Reals, closed: float) -> Integers:
    """The number of levels (bands, points) below each ascending Fermi energy, as (energies, points)."""
    count = levels.shape[1]
    raised = levels + closed  # a state at the Fermi energy is empty, however it rounds
    first_above = np.searchsorted(energies, raised, "right")
    newly_filled = np.zeros((count, len(energies) + 1), dtype=np.int32)
    np.add.at(newly_filled, (np.arange(count), first_above), 1)
    return newly_filled.cumsum(axis=1)[:, :-1].T


class Levels(BandDensity):
    """The energies of all bands, followed by their gradients."""

    def __init__(self, solver: Solver) -> None:
        super().__init__(solver, solver.model.bands * (solver.model.dim + 1))

    def __call__(self, x: Reals) -> Samples:
        bands = self.solver.bands(x)
        return Samples(np.concatenate([bands.energies, *bands.slopes]))


class FermiSeas(BandDensity):
    """For each ascending Fermi energy the Chern density of the states below it; then the band energies."""

    def __init__(self, solver: Solver, energies: Reals) -> None:
        super().__init__(solver, len(energies) + solver.model.bands)
        self.energies = energies

    def __call__(self, x: Reals) -> Samples:
        bands = self.solver.bands(x)
        points = np.arange(x.shape[1])
        fillings = fillings_at(self.energies, bands.energies, self.closed)
        densities = chern_at_every_cut(self.solver, bands)[fillings, points]
        return Samples(np.concatenate([densities, bands.energies]))
