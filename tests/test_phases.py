"""Phase diagrams against closed forms, sweeps, and their plots."""

import os
import signal

import families
import numpy as np
import pandas as pd
import pytest
import zoo
from matplotlib.figure import Figure
from zoo import SX, SY, SZ

import chernlib as cl
from chernlib.batches.attempt import phases
from chernlib.batches.notebook import _study
from chernlib.batches.points import study_points
from chernlib.records.tables import read_table, write_table
from chernlib.storage import hdf5


def qwz(m):
    return cl.TightBinding(zoo.qwz(m))


def drawn(table, **options):
    ax = cl.plot_sweep(table, ax=Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax


def ticks(axis):
    low, high = sorted(axis.get_view_interval())
    return [
        t.get_text()
        for t, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
        if low <= at <= high
    ]


def test_the_dirac_model_with_the_momenta_of_its_transitions():
    origin = np.array([0.1, 0.2, 0.3, 0.4])
    table = cl.phases(
        lambda m: cl.TightBinding(zoo.shifted(zoo.dirac(m), -origin)), {"m": (-5, 5)}, occupied=2
    )
    assert list(table["integer"]) == [0, -1, 3, -3, 1, 0]
    assert list(table["lower"]) == pytest.approx([-5, -4, -2, 0, 2, 4], abs=1e-8)
    assert list(table["lower"][1:]) == list(table["upper"][:-1])
    assert table["certified"].all()
    assert [np.cos(k - origin).sum() for k in table["lower_k"][1:]] == pytest.approx([4, 2, 0, -2, -4])
    assert (drawn(table).get_ylabel(), table["lower_k"][0]) == ("$C_2$", None)


@pytest.mark.parametrize("seed", [*range(18), 1118, 1202])  # the last two are islands whose gap closes slowly
def test_a_slice_of_the_stress_run(seed):
    kind, family, filling, expected = families.random_family(seed)
    table = cl.phases(family, {"p": (0, 1)}, **filling)
    assert families.worst_edge(families.found(table), expected) < 1e-9
    assert table["certified"].any() == (kind in ("linear", "thin", "metal"))


def test_a_gapless_stretch_is_a_row():
    def family(m):
        return cl.from_function(lambda x, y: np.sin(x) * SX + (m + np.cos(x) + np.cos(y)) * SZ, 2)

    rows = families.found(cl.phases(family, {"m": (-3, 4)}, 1))
    assert families.worst_edge(rows, [(-3, -2, 0), (-2, 2, "gapless"), (2, 4, 0)]) < 7e-9


def test_kinks_and_jumps():
    table = cl.phases(lambda p: qwz(-1 - 3 * abs(p - 0.3) + 2 * (p > 0.9)), {"p": (0, 1)}, 1)
    assert (
        families.worst_edge(families.found(table), [(0, 0.3 + 1 / 3, 1), (0.3 + 1 / 3, 0.9, 0), (0.9, 1, 1)])
        < 1e-9
    )
    assert table["lower_k"][2] is None


@pytest.mark.parametrize(
    ("family", "filling", "integers"),
    [
        (
            lambda p: cl.from_function(
                lambda k: qwz(p - 3).hamiltonian(k) / (1.1 + np.cos(k[:, :1, None])), 2, vectorized=True
            ),
            {"occupied": 1},
            [0, 1],
        ),
        (
            lambda p: cl.on_sphere(lambda x, y, z: x * SX + y * SY + z * SZ, [0, 0, 1], p),
            {"occupied": 1},
            [0, 1],
        ),
        (lambda p: cl.TightBinding(zoo.direct_sum(zoo.qwz(p - 3), {(0, 0): 9 * SZ})), {"bands": 1}, [0, 1]),
        (
            lambda p: cl.from_continuum(
                lambda x, y: np.tensordot([x, y, p - 1 - x * x - y * y], [SX, SY, SZ], (0, 0)),
                2,
                vectorized=True,
            ),
            {"occupied": 1},
            [0, 1],
        ),
    ],
    ids=["no hoppings", "sphere", "one band", "continuum"],
)
@pytest.mark.filterwarnings("ignore::chernlib.models.SlowModelWarning")
def test_any_family(family, filling, integers):
    table = cl.phases(family, {"p": (0.3, 1.9)}, **filling)
    assert (list(table["integer"]), table["upper"][0]) == (integers, pytest.approx(1, abs=2e-9))


def test_the_fermi_energy_as_the_parameter():
    rows = families.found(cl.phases(lambda: qwz(-1.5), {"fermi_energy": (-4, 1)}))
    assert (
        families.worst_edge(
            rows, [(-4, -3.5, 0), (-3.5, -0.5, "metallic"), (-0.5, 0.5, 1), (0.5, 1, "metallic")]
        )
        < 5e-9
    )


@pytest.mark.parametrize("ranges", [{"m": (-5, 5)}, {"m": (-5, 5), "c": (0.5, 1)}])
@pytest.mark.parametrize("budget", [10, 3000, 30_000])
def test_a_small_budget_paints_nothing_over(ranges, budget):
    table = cl.phases(cl.models.dirac, ranges, 2, max_diagonalizations=budget)
    settled = table[table["status"] != "unsettled"]
    assert len(settled) < len(table) or budget > 3000
    for _, row in settled.iterrows():
        ends = (
            np.array([row["lower"], row["upper"]])
            if len(ranges) == 1
            else np.divide(*np.vstack(row["boundary"]).T)
        )
        assert {zoo.dirac_c2(m) for m in (ends.min() + 0.05, ends.max() - 0.05)} == {row["integer"]}


def test_haldanes_diagram_against_its_closed_form(tmp_path):
    table = cl.phases(families.haldane, {"phi": (-np.pi, np.pi), "M": (-1, 1)}, 1)
    lobes, height = table[table["integer"] != 0], 0.45 * np.sqrt(3)
    assert sorted(table["integer"]) == [-1, 0, 0, 1]
    assert list(lobes["area"]) == pytest.approx([height / np.pi] * 2, abs=1e-3)
    for (curve,) in lobes["boundary"]:
        phi, mass = np.transpose(curve)
        assert np.abs(np.abs(mass) - height * np.abs(np.sin(phi))).max() < 2 / 500
    write_table(tmp_path / "t.csv", table)
    assert sorted(text.get_text() for text in drawn(read_table(tmp_path / "t.csv")).texts) == [
        "$-1$",
        "$0$",
        "$0$",
        "$1$",
    ]


def test_a_metallic_area_and_a_tiny_island_in_a_plane():
    table = cl.phases(qwz, {"m": (-3, -1), "fermi_energy": (0.1, 0.9)})
    assert table.groupby("status")["area"].sum().to_dict() == pytest.approx(
        {"metallic": 0.5, "converged": 0.5}, abs=3e-3
    )
    island = cl.phases(
        lambda a, b: qwz(-2 + 1e-4 - (a - 0.3) ** 2 - (b - 0.6) ** 2), {"a": (0, 1), "b": (0, 1)}, 1
    )
    assert (list(island["integer"]), island["area"][1]) == ([0, 1], pytest.approx(np.pi * 1e-4, rel=0.1))


def test_an_interrupted_diagram_goes_on_from_its_file(tmp_path):
    study, execution = _study(qwz, "phases", {"m": (-3, 3)}, {"occupied": 1})
    spec, done = study_points(study)[0].spec, hdf5.Contents()
    for _, new in zip(range(3), phases(study.model, "key", spec, execution, done), strict=False):
        done.update(new)
    hdf5.write(tmp_path / "so-far.h5", done)
    rest = list(phases(study.model, "key", spec, execution, hdf5.read(tmp_path / "so-far.h5")))
    assert [result.integer for new in rest for result in new.results.values()] == [-1, 0]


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


def grid(m, t):
    rows = pd.MultiIndex.from_product([m, t], names=["m", "t"]).to_frame(index=False)
    return rows.assign(
        method="auto", status="converged", integer=np.arange(len(rows)) % 3 - 1, value=0.0, quantity="C2"
    )


def test_ticks_are_round_distinct_and_logarithmic_where_the_sweep_is():
    ax = drawn(grid(np.linspace(-2.001, -1.999, 5), np.linspace(0.1, 2, 8)))
    assert len(set(ticks(ax.xaxis))) == len(ticks(ax.xaxis)) > 2
    assert max(map(len, ticks(ax.yaxis))) == 3
    ax = drawn(grid([1, 1 + 1e-6, 1 + 3e-6], [1e-3, 1e-2, 0.1]))
    assert (ticks(ax.xaxis), ax.get_yscale()) == (["1", "1.000001", "1.000003"], "log")
    assert ticks(drawn(grid([1 / 5, 1 / 4, 1 / 3], [0, 1]).rename(columns={"m": "phi_z"})).xaxis) == [
        "1/5",
        "1/4",
        "1/3",
    ]
    curve = drawn(grid([1e-3, 1e-2, 0.1], [1]))
    assert (curve.get_xscale(), curve.get_ylabel(), ticks(curve.yaxis)) == (
        "log",
        "$C_2$",
        ["\u22121", "0", "1"],
    )


def test_zero_is_neutral_and_signs_differ():
    (mesh,) = drawn(grid([0, 1, 2], [0, 1])).collections
    minus, zero, plus = mesh.cmap(np.arange(3))[:, :3]
    assert np.ptp(zero) < 0.05 < min(minus[2] - minus[0], plus[0] - plus[2])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cl.phases(qwz(1), {"m": (0, 1)}, 1), "function from parameters"),
        (lambda: cl.phases(qwz, {"m": (1, 1)}, 1), "two finite ends"),
        (lambda: cl.phases(qwz, {"m": [0, 1, 2]}, 1), "two finite ends"),
        (lambda: cl.phases(qwz, {"M": (0, 1)}, 1), "Did you mean 'm'"),
        (lambda: cl.phases(qwz, {"m": (0, 1)}), "occupied"),
        (lambda: cl.phases(lambda m: SZ, {"m": (0, 1)}, 1), "must return a chernlib"),
        (lambda: cl.sweep(qwz, {"m": []}, 1), "not empty"),
        (lambda: cl.sweep(qwz, {"m": range(10**9)}, 1), "limit"),
        (lambda: cl.sweep(qwz, {"m": [1]}, 1, toll=1), "Did you mean 'tol'"),
        (lambda: cl.plot_sweep(pd.DataFrame()), "needs a table"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(cl.InputError, match=cause):
        call()
