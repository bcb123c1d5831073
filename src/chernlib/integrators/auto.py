"""The default method: a lattice rule while the density looks smooth, and cubature where it is peaked."""

import math
from collections.abc import Iterator

import numpy as np

from ..densities.base import Density
from .base import Estimate, Goal
from .cubature import Cubature
from .lattice import LARGEST, SPACING, Lattice
from .sampler import SHARPEST, Sampler, reach


def auto(
    density: Density, sampler: Sampler, goal: Goal, mirrors: tuple[int, ...], seed: int
) -> Iterator[Estimate]:
    """Yield estimates while the budget lasts.

    The two rules compete. The lattice takes a step whenever its expected cost is below a head start,
    or below what the cubature has already spent, so the loser wastes a bounded share of the work.
    """
    dim = density.dim
    lattice = Lattice(density, sampler, goal, seed)
    # A point at 1/3 stays well inside its cell however often that is halved, so the sharpest known
    # peak never sits on a face, where it would expose the neighbouring cells too.
    peak = sampler.location(SHARPEST) if sampler.extreme(SHARPEST) > 0 else lattice.shift
    cubature = Cubature(density, sampler, goal, peak - 1 / 3, mirrors)
    head_start = 2400 * cubature.size / cubature.copies
    digits = -math.log10(min(0.1, goal.rtol or goal.tol))
    resolved = False
    while True:
        # The lattice must pass the guard, and its error falls as exp(-points per axis / sharpness).
        per_axis = max(sampler.extreme(SHARPEST), 0.0) * reach(dim, SPACING) * max(1.0, (1 + digits) / 5)
        expected = 2 * lattice.size / 8 if resolved else max(2 * lattice.size, per_axis**dim)
        possible = lattice.size < LARGEST and lattice.next_cost <= sampler.left
        if possible and expected <= max(head_start, cubature.spent):
            estimate = lattice.double()
            resolved = estimate.suspect is None and sampler.extreme(SHARPEST) > 0
        elif cubature.next_cost <= sampler.left and not cubature.stuck:
            estimate = cubature.refine()
        else:
            break
        yield estimate
    if not lattice.size + cubature.spent:
        yield Estimate(np.full(density.components, np.nan))
