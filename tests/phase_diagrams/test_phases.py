"""Phase diagrams against closed forms, and their plots."""

import functools
import itertools

import families
import nonlinear
import numpy as np
import pandas as pd
import pytest
import zoo
from families import drawn, qwz
from places import DATA
from zoo import SX, SY, SZ

import chernlib as cl
from chernlib.experiments.config.keywords import study_of_call
from chernlib.experiments.jobs.compute_point import diagram_of
from chernlib.experiments.jobs.points import study_points
from chernlib.experiments.records.phases import phases_table
from chernlib.experiments.records.tables import read_table, write_table
from chernlib.numerics.sampling.sampler import Sampler
from chernlib.phase_diagrams import diagram
from chernlib.phase_diagrams.points.integrator import PointIntegrator
from chernlib.storage import hdf5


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


# The fewest certified rows for each seed. The last three are islands whose gap closes slowly.
CERTIFIED_ROWS = {0: 2, 1: 3, 2: 3, 3: 0, 4: 4, 5: 1, 1070: 3, 1118: 0, 1202: 2}


@pytest.mark.parametrize("seed", CERTIFIED_ROWS)
def test_edges_against_closed_forms(seed):
    kind, family, filling, expected = families.random_family(seed)
    table = cl.phases(family, {"p": (0, 1)}, **filling)
    assert families.worst_edge(families.found(table), expected) < 1e-9
    assert table["certified"].all() or kind not in ("linear", "wave")
    assert table["certified"].sum() >= CERTIFIED_ROWS[seed]
    estimates = table[(table["status"] == "converged") & ~table["certified"]]
    assert estimates["message"].str.contains("not proved open near|no integer in it is proved").all()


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
    assert list(table["lower_edge"]) == ["", "closing", "jump"]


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


@pytest.mark.parametrize(("budget", "least_settled"), [(10, 0), (3000, 0.55), (30_000, 1)])
def test_a_small_budget_paints_nothing_over(budget, least_settled):
    table = cl.phases(cl.models.dirac, {"m": (-5, -1)}, 2, max_diagonalizations=budget)
    settled = table[table["status"] == "converged"]
    assert len(settled) < len(table) or budget > 3000
    assert (settled["upper"] - settled["lower"]).sum() / 4 >= least_settled - 1e-12
    if len(settled) < len(table):
        assert table["message"].str.contains("max_diagonalizations").any()
    assert list(table["lower"][1:]) == list(table["upper"][:-1])
    for row in settled.itertuples():
        assert {zoo.dirac_c2(m) for m in (row.lower + 1e-5, row.upper - 1e-5)} == {row.integer}


def test_more_budget_settles_what_a_small_one_leaves():
    ranges = {"m": (-3, -1), "shift": (0, 0.5)}
    starved = cl.phases(lambda m, shift: qwz(m + shift), ranges, 1, max_diagonalizations=10)
    assert list(starved["status"]) == ["unsettled"]
    assert "max_diagonalizations" in starved["message"][0]
    fed = cl.phases(lambda m, shift: qwz(m + shift), ranges, 1, max_diagonalizations=10**6)
    assert list(fed["integer"]) == [1, 0]


def test_haldanes_diagram_against_its_closed_form(tmp_path):
    table = cl.phases(families.haldane, {"phi": (-np.pi, np.pi), "M": (-1, 1)}, 1)
    lobes, height = table[table["integer"] != 0], 0.45 * np.sqrt(3)
    assert sorted(table["integer"]) == [-1, 0, 0, 1]
    assert table["certified"].all() and (table["margin"] <= 0.01).all()
    assert set(table["edges"]) == {"closing"}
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
    study, execution = study_of_call(qwz, "phases", {"m": (-3, 3)}, {"occupied": 1})
    spec = study_points(study)[0].spec

    def entries(done):
        return diagram_of(study.model, spec, execution).run("key", done)

    whole = list(entries(hdf5.Contents()))
    begun = hdf5.Contents()
    for new in whole[:5]:
        begun.update(new)
    hdf5.write(tmp_path / "so-far.h5", begun)
    done = hdf5.read(tmp_path / "so-far.h5")
    rest = list(entries(done))
    assert [list(new.results) for new in rest] == [list(new.results) for new in whole[5:]]
    hdf5.write(tmp_path / "all.h5", rest[-1])
    pd.testing.assert_frame_equal(
        phases_table("key", hdf5.read(tmp_path / "all.h5")), phases_table("key", whole[-1])
    )


def test_diagrams_that_release_0_1_stored_open_whole():
    folder = DATA
    contents = hdf5.read(folder / "version1_line.h5")
    line = phases_table("phases", contents)
    expected = [(-3, -2.25, 0), (-2.25, -1.75, "metallic"), (-1.75, -0.25, 1), (-0.25, 0.25, "metallic")]
    assert families.worst_edge(families.found(line), [*expected, (0.25, 1, -1)]) < 1e-8
    assert list(line["proved_for"]) == ["samples", "", "samples", "", "samples"]
    assert list(line["upper_edge"]) == ["closing"] * 4 + [""]
    assert list(line["diagonalizations"]) == [25916, 0, 1090, 0, 2231]
    del contents.results["phases.4.0"]
    assert phases_table("phases", contents)["status"][4] == "unsettled"

    plane = phases_table("phases", hdf5.read(folder / "version1_plane.h5"))
    assert [nonlinear.painted(plane, m=-2, t=t) for t in (0.9, 1.1)] == [0, 1]
    assert list(plane["certified_area"]) == pytest.approx([0.9857, 0.9851], abs=1e-4)
    assert not plane["certified"].any()


@pytest.mark.parametrize(
    ("ranges", "settled"), [({"m": (-3, 3)}, 11), ({"m": (-3, 3), "shift": (0, 0.5)}, 7)]
)
def test_ctrl_c_keeps_what_is_settled(ranges, settled, monkeypatch):
    sample = PointIntegrator.sample
    calls = itertools.count()

    def interrupted(integrator, request):
        if next(calls) == 8:
            raise KeyboardInterrupt
        return sample(integrator, request)

    monkeypatch.setattr(PointIntegrator, "sample", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        table = cl.phases(lambda m, shift=0: qwz(m + shift), ranges, 1)
    assert set(table["status"]) == {"converged", "unsettled"}
    assert table["message"][table["status"] == "unsettled"].str.contains("ended before").all()
    answers = []
    for m in np.linspace(-2.9, 2.9, 14):
        point = dict(zip(ranges, [m, 1e-3], strict=False))
        answers.append(nonlinear.painted(table, **point))
        assert answers[-1] in ("unsettled", zoo.qwz_c1(m))
    assert len(answers) - answers.count("unsettled") == settled


@pytest.mark.parametrize("ranges", [{"m": (-3, 3)}, {"m": (-3, 3), "shift": (0, 0.5)}])
def test_ctrl_c_in_the_search_gives_a_table_with_nothing_settled(ranges, monkeypatch):
    def interrupted(boxes):
        raise KeyboardInterrupt

    monkeypatch.setattr("chernlib.phase_diagrams.search.boxes.Boxes.refine", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        table = cl.phases(lambda m, shift=0: qwz(m + shift), ranges, 1)
    assert list(table["status"]) == ["unsettled"]
    assert table["diagonalizations"][0] > 0
    assert drawn(table).get_xlim() == (-3, 3)


def test_the_advice_on_a_zone_that_changes_with_the_parameter_helps():
    def h(k, strain):
        x = k[0] * (1 + strain)
        return np.sin(x) * SX + np.sin(k[1]) * SY + (10 * strain + np.cos(x) + np.cos(k[1])) * SZ

    def builder(strain):
        reciprocal = 2 * np.pi * np.diag([1 / (1 + strain), 1])
        return cl.from_function(h, 2, parameters={"strain": strain}, reciprocal=reciprocal)

    ranges = {"strain": (0.1, 0.3)}
    with pytest.raises(cl.InputError, match=r"changes with the parameters.*its own reciprocal="):
        cl.phases(h, ranges, 1, dim=2)
    table = cl.phases(builder, ranges, 1)
    assert list(table["integer"]) == [-1, 0]
    assert table["upper"][0] == pytest.approx(0.2)


def test_progress_shows_every_stage(capsys, monkeypatch):
    monkeypatch.setattr(diagram, "progress_bar", functools.partial(diagram.progress_bar, mininterval=0))
    cl.phases(lambda p: qwz(-3 + np.sqrt(p)), {"p": (0, 4)}, 1, progress=True)
    shown = capsys.readouterr().err
    assert all(stage in shown for stage in ("Building", "Searching", "Auditing"))
    cl.phases(qwz, {"m": (-3, -1)}, 1, progress=False)
    assert capsys.readouterr().err == ""


def test_every_diagonalisation_is_counted(monkeypatch):
    counts = []
    evaluate = Sampler.evaluate

    def counted(sampler, density, items, points, reduce, **options):
        before = sampler._count_in_step
        outcome = evaluate(sampler, density, items, points, reduce, **options)
        counts.append(sampler._count_in_step - before)
        return outcome

    monkeypatch.setattr(Sampler, "evaluate", counted)
    total = cl.phases(qwz, {"m": (-3, 3)}, 1)["diagonalizations"].sum()
    assert sum(counts) <= total < 1.05 * sum(counts)  # the rest are the factorisations of hoppings


def test_with_dim_the_family_is_h_itself():
    def h(k, m, t):
        return np.sin(k[0]) * SX + np.sin(k[1]) * SY + (m + t * np.cos(k).sum()) * SZ

    table = cl.phases(h, {"m": (-3, 0.7)}, 1, dim=2, parameters={"t": 0.5})
    assert list(table["upper"]) == pytest.approx([-1, 0, 0.7], abs=1e-9)
    assert list(table["proved_for"]) == ["formula"] * 3

    def bhz(x, y, m):
        return x * SX + y * SY + (m - x * x - y * y) * SZ

    table = cl.sweep(bhz, {"m": [-1, 1]}, 1, dim=2, continuum=True, tol=0.1, workers=1, progress=False)
    assert list(table["integer"]) == [0, 1]


def test_without_reading_the_family_only_gets_numbers():
    kinds = set()

    def family(m):
        kinds.add(type(m))
        return qwz(m)

    table = cl.phases(family, {"m": (-3, -1)}, 1, read=False)
    assert kinds == {float}
    assert list(table["integer"]) == [0, 1]
    assert not table["certified"].any()
    assert table["message"].str.contains("read=False").all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cl.phases(qwz(1), {"m": (0, 1)}, 1), "function from parameters"),
        (lambda: cl.phases(qwz, {"m": (1, 1)}, 1), "two finite ends"),
        (lambda: cl.phases(qwz, {"m": [0, 1, 2]}, 1), "two finite ends"),
        (lambda: cl.phases(qwz, {"M": (0, 1)}, 1), "Did you mean 'm'"),
        (lambda: cl.phases(qwz, {"m": (0, 1)}), "occupied"),
        (lambda: cl.phases(lambda m: SZ, {"m": (0, 1)}, 1), "must return a chernlib"),
        (lambda: cl.phases(lambda k, m: m * SZ, {"m": (0, 1)}, 1), "give dim=.*from_function"),
        (lambda: cl.sweep(lambda kx, ky, m: m * SZ, {"m": [0, 1]}, 1), "give dim="),
        (lambda: cl.phases(lambda kx, ky, m: m * SZ, {"m": (0, 1)}, 1, dim=0), "dim must be"),
        (lambda: cl.phases(qwz, {"m": (0, 1)}, 1, vectorized=True), "needs dim="),
        (
            lambda: cl.phases(
                lambda m: cl.TightBinding(zoo.direct_sum(*[zoo.qwz(1)] * (1 + (m > 0.9)))), {"m": (0, 1)}, 1
            ),
            "number of bands",
        ),
        (lambda: cl.sweep(qwz, {"m": []}, 1), "not empty"),
        (lambda: cl.sweep(qwz, {"m": range(10**9)}, 1), "limit"),
        (lambda: cl.sweep(qwz, {"m": [1]}, 1, toll=1), "Did you mean 'tol'"),
        (lambda: cl.plot_sweep(pd.DataFrame()), "needs a table"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(cl.InputError, match=cause):
        call()
