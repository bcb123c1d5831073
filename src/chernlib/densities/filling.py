"""Densities that cover every band filling from one diagonalisation."""

from itertools import combinations

import numpy as np

from ..arrays import Reals
from ..eigenstates import Bands, Solver
from ..kernels.traces import traces_at_every_cut
from .base import BandDensity, Samples
from .chern import chern_contraction


def chern_at_every_cut(solver: Solver, bands: Bands) -> Reals:
    """The Chern density (bands + 1, points) of the lowest 0, 1, 2, ... bands, in 2D or 4D."""
    dim = solver.model.dim
    velocity = bands.velocity.transpose(3, 1, 0, 2)
    inverse = bands.inverse_gaps(solver.closed).transpose(2, 0, 1)[:, :, None]
    planar = np.empty((*velocity.shape[:3], 2, solver.model.bands))
    np.multiply(velocity.real, inverse, out=planar[:, :, :, 0])
    np.multiply(velocity.imag, inverse, out=planar[:, :, :, 1])
    pairs = np.array(list(combinations(range(dim), 2)))
    return traces_at_every_cut(planar, pairs, *chern_contraction(solver.model.zone))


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
        entering = np.zeros((len(points), len(self.energies) + 1), dtype=np.int32)
        levels = bands.energies + self.closed  # a state at the Fermi energy is empty, however it rounds
        np.add.at(entering, (points, np.searchsorted(self.energies, levels, "right")), 1)
        filled = entering.cumsum(axis=1)[:, :-1].T
        return Samples(
            np.concatenate([chern_at_every_cut(self.solver, bands)[filled, points], bands.energies])
        )


class SharedCuts:
    """Serves the Chern densities of several gaps from the same diagonalisations.

    It remembers every point, so it suits large matrices and few points. `len` counts the points.
    """

    def __init__(self, solver: Solver, cuts: list[int]) -> None:
        self.solver, self.cuts = solver, cuts
        self._known: dict[bytes, Reals] = {}

    def __len__(self) -> int:
        return len(self._known)

    def rows(self, x: Reals, occupied: int) -> Reals:
        """The fields of `Samples` for one cut, stacked: (3 + 4 d, points)."""
        keys = [point.tobytes() for point in x.T]
        new = list({key: p for p, key in enumerate(keys) if key not in self._known}.values())
        if new:
            tables = np.moveaxis(self._tabulate(self.solver.bands(x[:, new])), -1, 0)
            self._known.update(zip((keys[p] for p in new), tables, strict=True))
        index = self.cuts.index(occupied)
        return np.stack([self._known[key][index] for key in keys], axis=1)

    def _tabulate(self, bands: Bands) -> Reals:
        density = chern_at_every_cut(self.solver, bands)
        slopes, inverse = bands.slopes, bands.inverse_gaps(self.solver.closed)
        rates = (slopes[:, :, None] - slopes[:, None]) * inverse
        speeds = (bands.velocity.real**2 + bands.velocity.imag**2) * inverse**2
        tables = []
        for cut in self.cuts:
            rising, falling = rates[:, cut:, :cut].max(axis=(1, 2)), rates[:, cut:, :cut].min(axis=(1, 2))
            steepness = np.where(rising > -falling, rising, falling)
            turning = 2 * np.sqrt(speeds[:, cut:, :cut].sum(axis=1).max(axis=1))
            edges = bands.energies[cut - 1 : cut + 1], slopes[:, cut - 1], slopes[:, cut]
            tables.append(np.concatenate([density[cut, None], steepness, turning, *edges]))
        return np.array(tables)


class SharedChernDensity(BandDensity):
    """The Chern density of the lowest `occupied` bands, read from `SharedCuts`."""

    def __init__(self, shared: SharedCuts, occupied: int) -> None:
        super().__init__(shared.solver)
        self.shared, self.occupied = shared, occupied

    def __call__(self, x: Reals) -> Samples:
        sizes = np.cumsum([1, self.dim, self.dim, 2])
        values, steepness, turning, edges, slopes = np.split(self.shared.rows(x, self.occupied), sizes)
        return Samples(values, steepness, turning, edges, slopes.reshape(2, self.dim, -1))
