"""The calls `sweep` and `phases`: their options, their workers and their tables."""

import inspect
import os
import signal
import warnings

import numpy as np
import pandas as pd
import pytest
from families import qwz

import chernlib as cl


def test_a_sweep_has_a_studys_columns_on_any_number_of_cores():
    def family(m, t=1):
        return qwz(m / t)

    one, two = (
        cl.sweep(family, {"m": np.arange(-3, 2), "t": [0, 1]}, 1, workers=n, progress=False) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)
    assert list(one["status"][1::2]) == ["converged", "gapless", "converged", "gapless", "converged"]
    assert list(one["integer"].dropna()) == [0, 1, -1]
    assert one["message"][::2].str.contains("ZeroDivisionError").all()
    assert {"m", "t", "occupied", "method", "tol", "value", "error", "certified", "gap_bound"} < set(
        one.columns
    )


def test_an_interrupted_sweep_keeps_what_it_has():
    parent, before = os.getpid(), signal.signal(signal.SIGINT, signal.default_int_handler)

    def family(m):
        if m == 5:
            os.kill(parent, signal.SIGINT)
        return qwz(m + 0.5)

    try:
        with pytest.warns(UserWarning, match="Interrupted"):
            table = cl.sweep(family, {"m": range(10_000)}, 1, progress=False)
    finally:
        signal.signal(signal.SIGINT, before)
    assert list(table["integer"][:1]) == [-1]
    assert len(table) < 10_000


@pytest.mark.parametrize("spread", [False, True])
def test_with_dim_a_sweep_takes_h_itself(spread):
    def of_k(k, m, t=1):
        return qwz(m).hamiltonian(k) * t

    def of_components(kx, ky, m, t=1):
        return of_k(np.array([kx, ky]), m, t)

    table = cl.sweep(of_components if spread else of_k, {"m": [-3, -1]}, 1, dim=2, workers=1, progress=False)
    assert list(table["integer"]) == [0, 1]


def defaults_of(function):
    return dict(function.__kwdefaults__) | {"progress": False}


def h_itself(k, m):
    return qwz(m).hamiltonian(k)


@pytest.mark.parametrize("call", [cl.sweep, cl.phases])
@pytest.mark.parametrize(("family", "dim"), [(qwz, {}), (h_itself, {"dim": 2})])
def test_a_default_that_is_spelt_out_changes_nothing(call, family, dim):
    left_out = call(family, {"m": [-3, -1]}, 1, progress=False, **dim)
    spelt_out = call(family, {"m": [-3, -1]}, 1, **defaults_of(call) | dim)
    assert list(left_out["integer"]) == [0, 1]
    pd.testing.assert_frame_equal(spelt_out, left_out, check_exact=True)


@pytest.mark.parametrize("call", [cl.sweep, cl.phases])
@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"vectorized": True}, "needs dim= too"),
        ({"mirrors": np.array([0, 1])}, "needs dim= too"),
        ({"dim": 2, "continuum": True, "period": 1}, "period does not apply to a continuum"),
        ({"n": 4}, "not of method 'auto'"),
        ({"sede": 1}, "Did you mean 'seed'"),
        ({"fermi_energy": 0}, "needs either occupied"),
    ],
)
def test_a_default_that_is_spelt_out_changes_no_error(call, mistake, cause):
    with pytest.raises(cl.InputError, match=cause) as left_out:
        call(qwz, {"m": [-3, -1]}, 1, **mistake)
    with pytest.raises(cl.InputError) as spelt_out:
        call(qwz, {"m": [-3, -1]}, 1, **defaults_of(call) | mistake)
    assert str(spelt_out.value) == str(left_out.value)


@pytest.mark.parametrize("call", [cl.sweep, cl.phases])
def test_the_signature_has_the_options_of_chern_with_their_defaults(call):
    differing = {"progress", "tol"}  # in a sweep, the default of tol is that of the quantity
    own = call.__kwdefaults__
    assert {name for name, default in cl.chern.__kwdefaults__.items() if own[name] != default} == differing
    for name, default in cl.from_function.__kwdefaults__.items():
        assert own.get(name) == default


@pytest.mark.parametrize(
    ("call", "values"),
    [
        (cl.sweep, {"m": [-1]}),
        (cl.phases, {"m": (-3, -1)}),
        (cl.phases, {"m": (-1.5, -1), "t": (1, 1.2)}),
    ],
)
def test_the_docstring_names_every_column(call, values):
    table = call(lambda m, t=1: qwz(m / t), values, 1, progress=False)
    undocumented = [name for name in table.columns if f"``{name}``" not in inspect.getdoc(call)]
    assert undocumented == ["m", "t"] * (call is cl.sweep)


def test_the_docstring_names_every_column_of_an_average():
    table = cl.sweep(qwz, {"m": [-1, 1]}, 1, average="m", workers=1, progress=False)
    assert [name for name in table.columns if f"``{name}``" not in inspect.getdoc(cl.sweep)] == []


def test_a_sweep_takes_any_number_of_names_and_phases_two():
    def family(a, b, c, d):
        return qwz(a + b + c + d)

    values = {"a": [-2.5, 0.5], "b": [0, 1], "c": [0, 2], "d": [0, -1]}
    table = cl.sweep(family, values, 1, tol=0.1, workers=1, progress=False)
    mass = table[list(values)].sum(axis=1)
    assert len(table) == 16
    assert table["integer"].tolist() == (-np.sign(mass) * (mass.abs() < 2)).tolist()
    with pytest.raises(cl.InputError, match="one or two parameters, not 4"):
        cl.phases(family, values, 1)
    with pytest.raises(cl.InputError, match="one or more"):
        cl.sweep(family, {}, 1)


def test_an_average_over_a_seed_is_over_the_models_parameter():
    def family(mean, seed):
        return qwz(mean + seed)

    values = {"mean": [-3, -1.5], "seed": [0, 1, 2]}
    table = cl.sweep(family, values, 1, average="seed", seed=7, tol=0.1, workers=1, progress=False)
    assert table.attrs["swept"] == ["parameter_mean"]
    assert table["seed"].tolist() == [7, 7]
    assert table["mean"].tolist() == pytest.approx([1 / 2, 1 / 3])  # of 0, gapless, 1; and of 1, 1, -1
    assert table["standard_error"].tolist() == pytest.approx([1 / 2, 2 / 3])
    assert table[["count", "unanswered", "gapless"]].to_numpy().tolist() == [[2, 1, 1], [3, 0, 0]]


@pytest.mark.parametrize(
    ("average", "cause"),
    [("sampel", "Did you mean 'sample'"), ("tol", "not swept"), ([], "a list of them"), (3, "not 3")],
)
def test_a_bad_average_is_refused_before_any_model_is_built(average, cause):
    built = []
    with pytest.raises(cl.InputError, match=cause):
        cl.sweep(lambda sample: built.append(sample), {"sample": [0, 1]}, 1, average=average)
    assert built == []


def test_bounds_may_be_an_array():
    box = [[-1, 1], [-1, 1]]
    as_list, as_array = (
        cl.sweep(h_itself, {"m": [-1]}, 1, dim=2, bounds=bounds, progress=False)
        for bounds in (box, np.array(box))
    )
    assert list(as_list["status"]) == ["converged"]
    pd.testing.assert_frame_equal(as_array, as_list)


def warns_of_its_mass(m):
    warnings.warn("m is large", stacklevel=1)
    return qwz(m)


@pytest.mark.parametrize(("action", "shown"), [("default", 1), ("always", 1), ("ignore", 0)])
def test_a_familys_warning_is_shown_once_unless_the_user_filters_it(action, shown):
    with warnings.catch_warnings(record=True, action=action) as caught:
        table = cl.sweep(warns_of_its_mass, {"m": [3, 4, 5]}, 1, workers=1, progress=False)
    assert list(table["integer"]) == [0, 0, 0]
    assert [str(warning.message) for warning in caught].count("m is large") == shown


def test_a_warning_that_the_user_made_an_error_ends_the_sweep():
    with warnings.catch_warnings(action="error"), pytest.raises(cl.InputError, match="m is large"):
        cl.sweep(warns_of_its_mass, {"m": [3, 4]}, 1, progress=False)


def test_a_sweep_of_plateaus_is_drawn_with_its_labels():
    def hofstadter(lower):
        q = round(1 / lower)
        along_x = -np.roll(np.eye(q), 1, axis=1)
        along_y = -np.diag(np.exp(2j * np.pi * np.arange(q) / q))
        hoppings = {(1, 0): along_x, (-1, 0): along_x.T, (0, 1): along_y, (0, -1): along_y.conj()}
        return cl.TightBinding(hoppings, zone=cl.models.Zone(2 * np.pi / q * np.eye(2), copies=q))

    table = cl.sweep(hofstadter, {"lower": [1 / 3, 1 / 5]}, quantity="plateaus", workers=1, progress=False)
    assert list(table["integer"]) == [1, -1, 1, 2, -2, -1]
    assert set(table["tol"]) == {0.1}
    axes = cl.plot_sweep(table, kind="butterfly", labels={"lower": "flux"})
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("flux", "$E$")
    panels = cl.plot_sweep(table, labels={"lower": "flux", "value": "Hall"})
    assert [(panel.get_title("left"), panel.get_ylabel()) for panel in panels] == [
        ("flux = 1/3", "Hall"),
        ("flux = 1/5", "Hall"),
    ]
    with pytest.raises(cl.InputError, match="kind cannot be 'curve'"):
        cl.plot_sweep(table, kind="curve")
