"""A fingerprint passes over rounding, and over nothing else."""

import copy
import functools
import pickle

import numpy as np
import pytest

import chernlib as cl
from chernlib.models import fingerprint
from chernlib.models.functions.deferral import Recording, deferring, model_of, pending_call


def h(k, m=1.0, weight=1e-30):
    z = m + np.cos(k).sum() + weight * np.exp(60 * np.cos(k[0]))
    x = np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]


def same(one, other):
    return fingerprint.of_model(one).matches(fingerprint.of_model(other))


def test_any_one_hopping_counts_and_rounding_does_not(rng):
    model = cl.models.harper(1 / 3, 1 / 4)

    def changed(change):
        matrices = model.matrices + change
        return cl.TightBinding.unchecked(
            dict(zip(map(tuple, model.vectors.tolist()), matrices, strict=True)), zone=model.zone
        )

    exact = changed(0)
    assert same(exact, changed(model.matrices * 2e-16 * rng.normal(size=model.matrices.shape)))
    for place in rng.integers(model.matrices.size, size=50):
        change = np.zeros(model.matrices.size, complex)
        change[place] = 1e-11 * np.exp(2j * np.pi * rng.random())
        assert not same(exact, changed(change.reshape(model.matrices.shape)))


def test_the_geometry_and_the_domain_count():
    hoppings = cl.models.dirac(1).hoppings
    models = [
        cl.TightBinding(hoppings),
        cl.TightBinding(hoppings, mirrors=[0]),
        cl.TightBinding(hoppings, lattice=np.eye(4)),
        cl.TightBinding(hoppings, lattice=2 * np.eye(4)),
        cl.TightBinding(hoppings, positions=np.eye(4) / 4),
        cl.TightBinding(hoppings, reciprocal=np.eye(4)),
        cl.on_sphere(cl.TightBinding(hoppings).fix({0: 0}), [0, 0, 0], 0.1),
        cl.on_sphere(cl.TightBinding(hoppings).fix({0: 0}), [0, 0, 0], 0.2),
    ]
    assert [[same(one, other) for other in models] for one in models] == np.eye(len(models)).tolist()


@pytest.mark.filterwarnings("ignore:h.. has no finite hopping range")
def test_a_small_factor_in_a_formula_counts_by_its_own_size():
    model = functools.partial(cl.from_function, h, 2)
    assert fingerprint.is_known_everywhere(model())
    assert same(model(), model())
    assert not same(model(), model(parameters={"weight": 1.001e-30}))
    assert not fingerprint.is_known_everywhere(model(read=False))


def test_a_deferred_model_is_built_by_any_use():
    uses = [lambda model: model.bands, lambda model: isinstance(model, cl.Model), copy.copy, pickle.dumps]
    for use in uses:
        with deferring():
            model = cl.from_function(h, 2)
        assert pending_call(model).arguments == {"h": h, "dim": 2}
        assert use(model)
        assert pending_call(model) is None
        assert same(model_of(model), cl.from_function(h, 2))


def test_a_call_stands_only_for_the_model_that_it_gave():
    recording = Recording()
    with recording.running():
        model = cl.from_function(h, 2)
    assert recording.call_behind(model).constructor.__name__ == "from_function"
    assert recording.call_behind(model.fix({0: 0})) is None
    model.positions = np.eye(2)
    assert recording.call_behind(model) is None


@pytest.mark.parametrize("is_one_function", [True, False])
def test_the_fingerprint_of_a_call_follows_each_argument(is_one_function):
    with deferring():
        models = [
            cl.from_function(h, 2, parameters={"m": 1}),
            cl.from_function(h, 2, parameters={"m": 1 + 1e-9}),
            cl.from_function(h, 2, parameters={"m": 1, "weight": 2e-30}),
            cl.from_function(h, 2, parameters={"m": 1}, read=False),
            cl.from_function(h, 2, parameters={"m": 1}, lattice=np.eye(2)),
            cl.from_function(h, 2, parameters={"m": 1}, bounds=[[0, 1], [0, 1]]),
            cl.from_function(h, 2, parameters={"m": 1}).fix({0: 0}),
            cl.from_function(h, 2, parameters={"m": 1}).fix({0: 1}),
            cl.from_function(h, 2, parameters={"m": 1}).fix({1: 0}),
            cl.from_function(h, 2, parameters={"m": 1}).sector(np.eye(2), 1),
            cl.from_continuum(h, 2, parameters={"m": 1}),
            cl.on_sphere(h, [0, 0, 0], 1, parameters={"m": 1}),
        ]
    prints = list(map(fingerprint.CallFingerprints(is_one_function), map(pending_call, models)))
    assert [[one.matches(other) for other in prints] for one in prints] == np.eye(len(prints)).tolist()
