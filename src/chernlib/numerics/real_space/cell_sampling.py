"""Which cells of a sample to take, and the standard error of their mean.

In four dimensions, most of a marker's scatter comes from the disorder in its own cell. So the cells are
sorted by the strength of that, and one is drawn from each of some equal parts, the *strata*. The plain mean
of their markers has no bias, whatever the disorder.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from .disorder import Potential


class Choice(NamedTuple):
    """cells : shape (count, dim), in random order. strata : of each, from the weakest disorder up."""

    cells: Integers
    strata: Integers


class Mean(NamedTuple):
    """With its standard error, which is NaN for a single random number."""

    value: float
    error: float

    def __str__(self) -> str:
        if self.error > 0:
            return f"{self.value:+.2g} +- {self.error:.2g}"
        return f"{self.value:+.2g}"


def chosen_cells(potential: Potential, count: int, rng: np.random.Generator) -> Choice:
    """One from each of `count` strata."""
    *size, patterns = potential.values.shape
    values = potential.values.reshape(math.prod(size), patterns)
    strengths = np.square(values - values.mean(axis=0)).sum(axis=1)
    by_strength = np.argsort(strengths, kind="stable")
    strata = rng.permutation(count)
    ranks = (len(values) * strata + rng.integers(len(values), size=count)) // count
    return Choice(np.column_stack(np.unravel_index(by_strength[ranks], size)), strata)


def stratified_mean(markers: Reals) -> Mean:
    """Of an array (samples, strata).

    The samples are independent, so the scatter of their means gives the error. That is unsteady if they are
    few, so the error that independent cells would give is its floor. Within a single sample, the differences
    between neighbouring strata stand in for the scatter in each, which they overstate.
    """
    samples, strata = markers.shape
    variance = math.nan
    if samples > 1:
        of_samples = markers.mean(axis=1).var(ddof=1) / samples
        of_cells = markers.var(axis=0, ddof=1).mean() / markers.size
        variance = max(of_samples, of_cells)
    elif strata > 1:
        variance = np.square(np.diff(markers)).mean() / 2 / strata
    return Mean(float(markers.mean()), math.sqrt(variance))


def plain_mean(values: Reals) -> Mean:
    """Of independent numbers."""
    if not values.size:
        return Mean(math.nan, math.nan)
    error = math.nan
    if values.size > 1:
        error = float(values.std(ddof=1)) / math.sqrt(values.size)
    return Mean(float(values.mean()), error)
