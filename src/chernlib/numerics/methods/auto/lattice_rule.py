"""Rank-1 lattice rules (Sloan and Joe, 1994), which converge exponentially on smooth periodic densities."""

import numpy as np

from ....arrays import Reals
from ....kernels import points as kernels
from ...densities.base import Samples
from ...sampling.spread import GENERATORS
from ..base import Estimate, Job

COPIES = 16  # of a smaller lattice, whose sums are kept apart
SMALLEST = 4 * COPIES
NEAR_MISS = 2.5  # times the target. The scatter overstates the error by this much in most trials
# The credit for a fast decay. It was calibrated on test models, and benchmarks/stress.py checks it on others.
DECAY_GAIN = 3.3
MOST_GAIN = 0.4
SPACING = 0.9  # a good lattice covers space like a cubic grid with this fraction of its spacing


def _scatter(means: Reals, copies: int) -> float:
    """The standard deviation among so many copies, from the means (COPIES, components) of the smallest."""
    of_copies = means.reshape(-1, copies, means.shape[1]).mean(axis=0)
    return float(of_copies.std(axis=0, ddof=1).max())


class LatticeRule:
    """The mean over a randomly shifted lattice, which doubles in size and keeps the points it has.

    The lattice is a union of 4, 8 or 16 shifted copies of smaller lattices. The scatter among the
    copies is the error of those smaller rules. The estimate is the scatter among 4, or what the
    trend from 16 to 8 predicts for it if that is larger: four numbers can agree by chance. The whole
    lattice is better still, so from four dimensions on a fast decay earns a factor, down to MOST_GAIN.

    After a near miss, two independent errors of the half-size rule give a sharper estimate for half
    the price of doubling.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._random = np.random.default_rng(job.seed)
        self._generator = np.array(GENERATORS[job.density.dim])
        self._sums = np.zeros((COPIES, job.density.components))  # over the points j = r modulo COPIES
        self.shift = self._random.random(job.density.dim)
        self.size = 0

    @property
    def next_cost(self) -> int:
        """The points that `double` will evaluate."""
        return self.size or SMALLEST

    def double(self) -> Estimate:
        """Add the points that lie between the present ones."""
        job = self._job
        self._add_points()
        means = self._sums * (COPIES / self.size)
        value = means.mean(axis=0)
        error = self._error(means) + job.goal.rounding(value)
        suspect = job.guard.suspect(SPACING * self.size ** (-1 / job.density.dim))
        target = job.goal.target(value)
        near_miss = suspect is None and target < error <= NEAR_MISS * target
        if near_miss and self.size // 2 <= job.sampler.left:
            half_rules = np.array([means[::2].mean(axis=0), self._half_rule()])
            error = max(error / NEAR_MISS, 2 * float(np.abs(half_rules - value).max()))
        return Estimate(value, error, suspect, job.goal.met(value, error))

    def _add_points(self) -> None:
        """The old points become the even ones, so only the odd ones are new."""
        density = self._job.density.at_common_points()
        first = int(self.size > 0)
        step = first + 1
        new_copies = COPIES // step
        self.size += self.next_cost

        def points(start: int, stop: int) -> Reals:
            return kernels.lattice_points(
                self._generator, self.shift, self.size, step, COPIES * start + first, COPIES * stop
            )

        def reduce(start: int, stop: int, samples: Samples) -> Reals:
            return np.asarray(np.ones(stop - start) @ samples.values.reshape(-1, stop - start, new_copies)).T

        self._sums[::2] = self._sums[: COPIES // 2] + self._sums[COPIES // 2 :]
        sums = self._job.sampler.map(density, self.size // COPIES, new_copies, points, reduce)
        self._sums[first::step] = sums.reshape(-1, new_copies, density.components).sum(axis=0)

    def _error(self, means: Reals) -> float:
        among_4, among_8, among_16 = (_scatter(means, copies) for copies in (4, 8, 16))
        by_trend = among_8 * min(1.0, among_8 / (among_16 + 1e-300))
        scatter = max(among_4, by_trend)
        if self._job.density.dim < 4:
            return scatter
        return float(scatter * np.clip(DECAY_GAIN * scatter / (among_16 + 1e-300), MOST_GAIN, 1.0))

    def _half_rule(self) -> Reals:
        """The rule of half the size, at a shift of its own."""
        density = self._job.density.at_common_points()
        size = self.size // 2
        shift = self._random.random(density.dim)

        def points(start: int, stop: int) -> Reals:
            return kernels.lattice_points(self._generator, shift, size, 1, start, stop)

        def reduce(start: int, stop: int, samples: Samples) -> Reals:
            return np.asarray(samples.values.sum(axis=1))

        sums = self._job.sampler.map(density, size, 1, points, reduce)
        return np.asarray(sums.reshape(-1, density.components).sum(axis=0) / size)
