"""Method II: the mean over a regular grid, streamed in constant memory."""

import numpy as np

from ..arrays import Reals
from ..densities.base import Density
from ..kernels import points as kernels
from .base import Estimate, Goal
from .sampler import Points, Sampler, chunks_per_step


def grid(dim: int, n: int, offset: float) -> Points:
    """The points (j + offset)/n of an n^dim grid, by their index."""
    ticks, shape = np.tile((np.arange(n) + offset) / n, (dim, 1)), np.full(dim, n)
    return lambda start, stop: kernels.grid_points(ticks, shape, start, stop)


def uniform(density: Density, sampler: Sampler, goal: Goal, n: int, offset: float) -> Estimate:
    """Sum over n^d points.

    The error of the sum is the Fourier coefficient of the density at harmonic n. The same samples
    give the two highest harmonics that the grid resolves along each axis, just under n/2. The
    estimate is their size, scaled down by up to 20 if they have decayed far from the lowest ones.
    """
    dim, total = density.dim, n**density.dim
    angles = 2 * np.pi / n * np.outer(np.arange(n), [1, (n - 1) // 2, (n - 3) // 2])
    waves = np.column_stack([np.ones(n), np.cos(angles), np.sin(angles)])
    points = grid(dim, n, offset)
    chunks = min(chunks_per_step(density, density.chunk), max(32, total // density.chunk // 64))
    stride = chunks * density.chunk

    def task(step: int) -> Reals:
        items = range(step * stride, min((step + 1) * stride, total), density.chunk)
        moments = sampler.evaluate(
            density, items, points, lambda start, _, s: kernels.grid_moments(s.values, waves, dim, start)
        )
        return np.asarray(sum(moments))

    means = sampler.sum_steps(-(-total // stride), task).reshape(-1, dim, waves.shape[1]) / total
    value = means[:, 0, 0]
    amplitudes = np.hypot(means[..., 1:4], means[..., 4:])
    low, high = np.maximum(np.abs(means[..., 0]), amplitudes[..., 0]), amplitudes[..., 1:].max(axis=2)
    aliased = 2 * high * np.clip(3 * high / (low + 1e-300), 0.05, 1.0)
    error = float(aliased.sum(axis=1).max()) + goal.rounding(value) if n >= 7 else np.nan
    return Estimate(value, error, sampler.suspect(1 / n), goal.met(value, error), "Raise n")
