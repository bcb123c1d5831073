"""The level nearest to the Fermi energy, and the moments that tell it from the Fermi energy."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals_banded
from scipy.optimize import minimize

from ...arrays import Reals
from .problem import FEWEST_MOMENTS
from .projector import KAISER_BETA, Bounds
from .sample import Block, Pair, Sample, recurrence
from .team import Team
from .torus import CLOSED, CleanLevels, Torus, fastest_velocities

RESOLVING = 2 * KAISER_BETA  # moments times the angle to the nearest level. Half of them resolve it too
FINEST = 2.0  # times the velocity over the side. The first level of a Dirac cone is at 2 pi times that
MOST_MOMENTS = 4096  # that are chosen unasked
STEPS_BETWEEN_LOOKS = 16  # of the Lanczos iteration
EXHAUSTED = 1e-5  # a smaller Lanczos coefficient means that all levels are found
MOST_TRIALS = 2000  # in the search for a band edge
CHUNK = 2**17  # numbers of a block that stay in the cache from one pass to the next


def finest_distance(torus: Torus) -> float:
    """The least distance from the Fermi energy that is worth resolving on this torus.

    In the time that belongs to a finer resolution, the fastest wave goes round the torus. This takes the axis
    on which that lasts longest.
    """
    rates = fastest_velocities(torus.model) / torus.size
    return FINEST * float(min(rates[rates > 0], default=0))


def moments_to_resolve(distance: float, fermi_energy: float, bounds: Bounds) -> int:
    """For a series that is a projector but for the levels within `distance`; at most MOST_MOMENTS."""
    angle = bounds.angle_spanned(distance, fermi_energy)
    wanted = RESOLVING / max(angle, RESOLVING / MOST_MOMENTS)
    return FEWEST_MOMENTS * math.ceil(wanted / FEWEST_MOMENTS)


class BandEdge(NamedTuple):
    """Its distance from the Fermi energy, and what the search for it took."""

    distance: float
    diagonalizations: int


def nearest_band_edge(torus: Torus, levels: CleanLevels, fermi_energy: float) -> BandEdge:
    """Of the clean model. A gap on the torus may close between its momenta, so this searches there."""

    def distance(k: Reals) -> float:
        return float(np.abs(torus.scaled_model.energies(k) - fermi_energy).min())

    steps = np.diag(np.pi / np.array(torus.size))
    simplex = np.vstack([levels.nearest_k, levels.nearest_k + steps])
    options = {"initial_simplex": simplex, "xatol": math.inf, "fatol": CLOSED / 100, "maxfev": MOST_TRIALS}
    found = minimize(distance, levels.nearest_k, method="Nelder-Mead", options=options)
    return BandEdge(float(found.fun), found.nfev)


def nearest_level(
    sample: Sample,
    bounds: Bounds,
    fermi_energy: float,
    most_moments: int,
    rng: np.random.Generator,
    team: Team,
) -> float:
    """The distance from the Fermi energy to the spectrum. This estimate approaches it from above.

    It is the least |(H - E) v| among the unit vectors v that Lanczos's iteration has reached. That goes on
    for as many steps as a projector takes for this distance: a level at half of it would by then have grown
    by a factor of 1e5 against the others. It ends sooner at a level that `most_moments` cannot resolve.
    """
    pair = Pair(sample.new_block(), sample.new_block())
    rng.standard_normal(dtype=np.float32, out=sample.on_torus(pair.current))
    norm = math.sqrt(_sum_over_chunks(partial(_overlap, pair.current, pair.current), pair.current, team))
    previous_norm = math.inf
    diagonal: list[float] = []
    beside: list[float] = []
    while True:
        # All vectors of the block count as one. No block is normalised: the rule divides by the norms.
        rule = recurrence(slope=1 / norm, offset=0, memory=-norm / previous_norm)
        pair = sample.advance(pair, rule, [0], pair.current, team)
        diagonal.append(_sum_over_chunks(partial(_overlap, *pair), pair.current, team) / norm)
        subtract = partial(_subtract, *pair, np.float32(diagonal[-1] / norm))
        previous_norm = norm
        norm = math.sqrt(_sum_over_chunks(subtract, pair.current, team))
        beside.append(norm)

        is_exhausted = norm < EXHAUSTED
        if is_exhausted or len(diagonal) % STEPS_BETWEEN_LOOKS == 0:
            distance = _least_residual(np.array(diagonal) - fermi_energy, np.array(beside))
            is_settled = len(diagonal) * bounds.angle_spanned(distance, fermi_energy) >= RESOLVING
            if is_exhausted or is_settled or not bounds.resolves(distance, fermi_energy, most_moments):
                return distance


def _sum_over_chunks(term: Callable[[slice], float], block: Block, team: Team) -> float:
    """The chunks and the sum are the same for any team."""
    chunks = [slice(start, start + CHUNK) for start in range(0, len(block), CHUNK)]
    return math.fsum(team.each(term, chunks))


def _overlap(first: Block, second: Block, chunk: slice) -> float:
    return float(first[chunk] @ second[chunk])


def _subtract(block: Block, other: Block, factor: np.float32, chunk: slice) -> float:
    """Take a multiple of `other` from a chunk, and return the square of what is left."""
    block[chunk] -= factor * other[chunk]
    return _overlap(block, block, chunk)


def _least_residual(diagonal: Reals, beside: Reals) -> float:
    """The least singular value of Lanczos's tridiagonal matrix, with its extra row."""
    square = np.zeros((3, len(diagonal)))  # the diagonal of its square, and the two below it
    square[0] = diagonal**2 + beside**2
    square[0, 1:] += beside[:-1] ** 2
    square[1, :-1] = beside[:-1] * (diagonal[:-1] + diagonal[1:])
    square[2, :-2] = beside[:-2] * beside[1:-1]
    (least,) = eigvals_banded(square[: len(diagonal)], lower=True, select="i", select_range=(0, 0))
    return math.sqrt(max(least, 0))
