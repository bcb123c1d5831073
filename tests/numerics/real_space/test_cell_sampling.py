"""The mean over strata has no bias, and its error is what the means scatter by."""

import numpy as np
import pytest

from chernlib.numerics.real_space.cell_sampling import chosen_cells, stratified_mean
from chernlib.numerics.real_space.disorder import Potential


def potential(values):
    return Potential(values[..., None], None, 0, 0)


def test_every_cell_is_equally_likely_also_among_the_first(rng):
    field = potential(rng.normal(size=(7, 1)))
    choices = np.array([chosen_cells(field, 3, rng).cells[:, 0] for _ in range(4000)])
    assert np.bincount(choices.ravel()) / choices.size == pytest.approx(1 / 7, abs=0.01)
    assert np.bincount(choices[:, 0]) / len(choices) == pytest.approx(1 / 7, abs=0.02)
    assert sorted(chosen_cells(field, 7, rng).cells[:, 0]) == list(range(7))


@pytest.mark.parametrize(("samples", "cells"), [(1, 16), (4, 4), (8, 2)])
@pytest.mark.parametrize("common", [0, 0.3])
def test_the_error_is_the_scatter_of_the_mean(rng, samples, cells, common):
    """`common` moves all cells of a sample alike, which one sample alone cannot show."""
    means = []
    for _ in range(300):
        markers = np.empty((samples, cells))
        for row in markers:
            energies = rng.uniform(-1, 1, (10, 10))
            choice = chosen_cells(potential(energies), cells, rng)
            row[choice.strata] = energies[*choice.cells.T] ** 2 + 0.1 * rng.normal(size=cells)
            row += common * (samples > 1) * rng.normal()
        means.append(stratified_mean(markers))
    values, errors = np.transpose(means)
    assert values.mean() == pytest.approx(1 / 3, abs=0.03)
    assert 0.7 < np.sqrt(np.mean(errors**2)) / values.std() < 1.35
