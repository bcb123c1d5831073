"""The recurrence on blocks of vectors, against a dense H."""

import dense_samples
import numpy as np
import pytest
import zoo

import chernlib as cl
from chernlib.numerics.real_space.disorder import own_potential
from chernlib.numerics.real_space.sample import Pair, Sample, recurrence
from chernlib.numerics.real_space.team import Team
from chernlib.numerics.real_space.torus import Torus


def as_columns(sample, block):
    parts = sample.on_torus(block).astype(float)
    return (parts[..., 0, :] + 1j * parts[..., 1, :]).reshape(-1, 8)


@pytest.mark.parametrize(("size", "bands"), [((3, 5), 3), ((1, 7), 1), ((3, 2, 3, 1), 2), ((4, 4), 5)])
def test_three_steps_with_long_hoppings_and_random_matrices(rng, size, bands):
    dim = len(size)
    hoppings = zoo.random_hoppings(rng, bands, dim)
    far = (4, -9, 0, 2)[:dim]  # it winds round the torus
    hoppings[far] = 1j * np.triu(rng.normal(size=(bands, bands)))
    hoppings[tuple(-np.array(far))] = hoppings[far].conj().T
    model = cl.TightBinding(hoppings)
    on_site = rng.normal(size=(*size, bands, bands, 2)) @ [1, 1j]
    on_site += on_site.conj().swapaxes(-1, -2)
    sample = Sample(Torus(model, size), own_potential(model, size, lambda *_: on_site, rng))
    h = dense_samples.hamiltonian(model, size, on_site)
    h = (h - model.constant * np.eye(len(h))) / model.energy_scale

    blocks = [sample.new_block() for _ in range(3)]
    for block in blocks:
        assert block.ctypes.data % 64 == 0
        sample.on_torus(block)[...] = rng.normal(size=sample.on_torus(block).shape)
    source, current, previous = (as_columns(sample, block) for block in blocks)
    weights = [0.5, -2, 0.25]
    for weight in weights:
        current, previous = 1.5 * h @ current + 0.3 * current - 0.7 * previous + weight * source, current

    pair = sample.advance(Pair(*blocks[1:]), recurrence(1.5, 0.3, -0.7), weights, blocks[0], Team())
    assert as_columns(sample, pair.current) == pytest.approx(current, abs=1e-5)
    assert as_columns(sample, pair.previous) == pytest.approx(previous, abs=1e-5)
    assert not pair.current[sample.on_torus(pair.current).size :].any()  # the cells that fill the last group
