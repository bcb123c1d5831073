"""The numerical check of a model's declared mirrors."""

import numpy as np

from ..arrays import Reals
from ..densities.base import Samples
from ..errors import InputError
from ..integrators.lattice import spread_points
from ..integrators.search import GapWatch, is_cheap


def _observables(samples: Samples) -> Reals:
    assert samples.edges is not None
    return np.vstack([samples.values, samples.edges])


def checked_mirrors(watch: GapWatch, mirrors: tuple[int, ...]) -> tuple[int, ...]:
    """The mirrors, once the density and the band edges are seen to obey them.

    The edges are also compared at the minima of the gap, where a tiny asymmetry can move a peak.
    """
    density, sampler = watch.density, watch.sampler
    count = 16 if is_cheap(density) else 4
    x = np.hstack([spread_points(density.dim, count, seed=3), watch.minima])
    if not mirrors or watch.closed or x.shape[1] * (len(mirrors) + 1) > sampler.left:
        return ()
    flips = np.array([np.ones(density.dim), *(1 - 2 * np.eye(density.dim)[axis] for axis in mirrors)])
    rows = sampler.at(density, np.hstack(list(flips[:, :, None] * x)), _observables).reshape(
        3, len(flips), -1
    )
    values, edges = rows[0, :, :count], rows[1:]
    for i, axis in enumerate(mirrors, 1):
        same_density = np.abs(values[i] - values[0]).max() <= 1e-7 * np.abs(values).max() + 1e-12
        if not same_density or np.abs(edges[:, i] - edges[:, 0]).max() > density.closed / 2:
            raise InputError(
                f"The model declares a mirror symmetry in axis {axis}, but its "
                f"{'spectrum' if same_density else 'Chern density'} is not even in k[{axis}]. "
                "Remove the axis from mirrors, or pass symmetry=False."
            )
    return mirrors
