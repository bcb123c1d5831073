"""A result holds for as long as its model is the same, and no longer."""

import os
from pathlib import Path

import h5py
import pytest

from chernlib import InputError
from chernlib.experiments.config.watch import Watch
from chernlib.experiments.jobs.batch_job import BatchJob
from chernlib.experiments.jobs.plan import Plan
from chernlib.experiments.jobs.staleness import Clock
from chernlib.experiments.records.tables import gather, results_table
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan

MODEL = """
import glob, importlib, sys
from pathlib import Path
import h5py, numpy as np
LIB = Path(__file__).parents[1] / "lib"
sys.path.insert(0, str(LIB))

def h(k, m, t=1.5):
    z, x = m + np.cos(k).sum(), t * np.sin(k[0]) - 1j * sign(m) * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]
"""
STUDY = "model: {python: m.py, function: h, dim: 2}\noccupied: 1\nsweep: {m: [-1, 1]}\n"
WAYS = {
    "import": "import far_away\nsign = lambda m: far_away.SIGN",
    "late import": "sign = lambda m: importlib.import_module('far_' + 'away').SIGN",
    "text": "SIGN = np.loadtxt(LIB / 'sign.txt')\nsign = lambda m: SIGN",
    "late text": "sign = lambda m: float((LIB / 'sign.txt').read_text())",
    "listing": "sign = lambda m: (-1) ** len(glob.glob(str(LIB / '*.flip')))",
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.syspath_prepend(tmp_path)  # restores sys.path afterwards
    for folder in "mine", "lib":
        Path(folder).mkdir()
    Path("mine/s.yaml").write_text(STUDY)
    set_sign(1)


def set_sign(sign):
    Path("lib/far_away.py").write_text(f"SIGN = {sign}")
    Path("lib/sign.txt").write_text(str(sign))
    if sign < 0:
        Path("lib/a.flip").touch()


def planned(**options):
    plan = make_plan(load_config(["mine/s.yaml"]), **options)
    plan.store()
    return plan


def compute(plan):
    """The table, and how many points had to be computed for it."""
    wanted = [batch for batch in plan.batches if not Path(plan.result(batch)).exists()]
    for batch in wanted:
        BatchJob(plan.batch_file(batch), plan.model_folder, plan.scratch(batch)).run(plan.result(batch))
    rows = results_table(*gather(plan.index("study"), plan.results()))
    return rows, sum(plan.batches[batch].points for batch in wanted)


@pytest.mark.parametrize("way", WAYS)
def test_old_and_new_rows_never_mix(way):
    Path("mine/m.py").write_text(MODEL + WAYS[way])
    rows, _ = compute(planned())
    assert (list(rows["integer"]), list(rows["t"])) == ([1, -1], [1.5, 1.5])
    assert compute(planned())[1] == 0
    set_sign(-1)
    Path("mine/s.yaml").write_text(STUDY.replace("1]", "1, 1.5]"))
    assert list(compute(planned())[0]["integer"]) == [-1, 1, 1]


def test_a_failed_point_is_tried_again_and_no_other():
    Path("mine/m.py").write_text(MODEL + "sign = lambda m: 1 if m < 0 else np.loadtxt(LIB / 'late.txt')")
    assert list(compute(planned())[0]["status"]) == ["converged", "failed"]
    assert compute(planned())[1] == 1
    Path("lib/late.txt").write_text("1")
    assert list(compute(planned())[0]["integer"]) == [1, -1]


def test_a_waiting_job_runs_the_stored_plan_or_says_why_not():
    Path("mine/m.py").write_text(MODEL + WAYS["import"])
    planned()
    Path("mine/s.yaml").write_text(STUDY.replace("-1, 1", "3"))
    assert list(compute(Plan.stored(Path("results/s")))[0]["m"]) == [-1, 1]
    planned()
    set_sign(-1)
    with pytest.raises(InputError, match="The model's files changed after this run was planned"):
        compute(Plan.stored(Path("results/s")))


# Each of these reads the mass of one point in a way that Python's audit events may not show.
BUILDER = """
import os, subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import h5py, numpy as np, chernlib as cl

def qwz(k, mass):
    z, x = mass + np.cos(k).sum(), np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]

def hoppings(mass):
    sx, sy, sz = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    hops = {(1, 0): (sz - 1j * sx) / 2, (0, 1): (sz - 1j * sy) / 2}
    return cl.TightBinding({(0, 0): mass * sz} | hops | {(-x, -y): t.conj().T for (x, y), t in hops.items()})

def function(mass, **options):
    return cl.from_function(qwz, 2, parameters={"mass": mass}, **options)

def build(i):
    return %s(%s if i == 3 else -1)
"""
BUILT_STUDY = "model: {python: m.py, builder: build}\noccupied: 1\ntol: 0.1\nsweep: {i: [1, 2, 3]}\n"
UNSEEN = {
    "a new file": "(1 if os.path.exists('lib/a.flip') else -1)",
    "another program": "-float(subprocess.check_output(['cat', 'lib/sign.txt']))",
    "a thread": "-float(ThreadPoolExecutor().submit(Path('lib/sign.txt').read_text).result())",
    "a walk": "(1 if any('a.flip' in names for _, _, names in os.walk('lib')) else -1)",
    "an external link": "-h5py.File('lib/' + 'links.' + 'h5', 'r')['sign'][()]",
}
KINDS = {
    "hoppings": "hoppings",
    "formula": "function",
    "sector": "(lambda mass: function(mass).sector(np.eye(2), 1))",
    "used": "(lambda mass: cl.TightBinding(function(mass).hoppings))",
    "samples": "(lambda mass: function(mass, read=False))",
}


def write_linked(sign):
    with h5py.File("lib/new.h5", "w") as file:
        file["sign"] = sign
    os.replace("lib/new.h5", "lib/linked.h5")
    if not Path("lib/links.h5").exists():
        with h5py.File("lib/links.h5", "w") as file:
            file["sign"] = h5py.ExternalLink("linked.h5", "sign")


def with_builder(kind="hoppings", mass="-1"):
    Path("mine/m.py").write_text(BUILDER % (KINDS[kind], mass))
    Path("mine/s.yaml").write_text(BUILT_STUDY)


@pytest.mark.parametrize(
    ("kind", "way"),
    [*(("hoppings", way) for way in UNSEEN), *((kind, "a new file") for kind in [*KINDS][1:])],
)
def test_just_the_point_whose_model_has_changed_is_computed_again(kind, way):
    write_linked(1)
    with_builder(kind, UNSEEN[way])
    assert list(compute(planned())[0]["integer"]) == [1, 1, 1]
    assert compute(planned())[1] == 0
    set_sign(-1)
    write_linked(-1)
    rows, computed = compute(planned())
    assert (list(rows["integer"]), computed) == ([1, 1, -1], 1)
    assert compute(planned())[1] == 0


@pytest.mark.parametrize("way", ["a thread", "an external link"])
def test_the_files_behind_those_ways_are_known_for_the_archive(way):
    write_linked(1)
    with_builder(mass=UNSEEN[way])
    plan = planned()
    compute(plan)
    assert {"../lib/sign.txt", "../lib/linked.h5"} & plan.file_dependencies("study").keys()


@pytest.mark.parametrize(("kind", "lost"), [("hoppings", 0), ("formula", 0), ("samples", 3)])
def test_an_edit_that_leaves_the_model_as_it_is_costs_nothing_unless_that_cannot_be_known(kind, lost):
    with_builder(kind)
    compute(planned())
    source = Path("mine/m.py").read_text()
    Path("mine/m.py").write_text(f'"""A docstring."""\n{source}  # and a comment')
    assert compute(planned())[1] == 0
    Path("mine/m.py").write_text(f"{source}\nUNUSED = 1")
    assert compute(planned())[1] == lost


def test_going_back_to_an_earlier_model_finds_its_results():
    for mass, computed in ("-1", 3), ("1", 1), ("-1", 0), ("1", 0):
        with_builder(mass=mass)
        rows, count = compute(planned())
        assert (rows["integer"][2], count) == (-int(mass), computed)


BUMP = """
import os
import numpy as np
DEPTH = 3.0 if os.path.exists("lib/a.flip") else 0.1

def h(k, m):
    z = m + np.cos(k).sum() - DEPTH * np.exp(-2000 * (2 - np.cos(k).sum()))
    x = np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]
"""


@pytest.mark.parametrize("varied", ["sweep: {m: [-1]}", "phases: {m: [-1.5, -0.5]}"])
def test_a_change_that_no_fixed_point_sees_is_found_in_the_formula(varied):
    Path("mine/m.py").write_text(BUMP)
    Path("mine/s.yaml").write_text(f"model: {{python: m.py, dim: 2}}\noccupied: 1\ntol: 0.1\n{varied}")
    first = planned()
    (batch,) = first.batches
    BatchJob(first.batch_file(batch), first.model_folder, first.scratch(batch)).run(first.result(batch))
    assert not planned().changes.batches
    set_sign(-1)
    assert planned().changes.batches


def test_a_random_model_is_kept_by_its_files_with_a_warning():
    with_builder(mass="-1 + 0.1 * np.random.default_rng().random()")
    compute(planned())
    with pytest.warns(UserWarning, match="differs each time that it is built"):
        assert compute(planned())[1] == 0
    with_builder(mass="1 + 0.1 * np.random.default_rng().random()")
    with pytest.warns(UserWarning, match="differs each time that it is built"):
        assert list(compute(planned())[0]["integer"]) == [1, 1, -1]


def test_a_plan_that_has_no_time_judges_by_the_files_and_counts_those_points():
    with_builder()
    compute(planned())
    clock = Clock(seconds=0)
    assert not planned(clock=clock).changes.batches
    assert clock.skipped == 2
    with_builder(mass="1")
    assert planned(clock=Clock(seconds=0)).changes.batches


def test_a_checkpoint_of_another_model_is_not_resumed():
    with_builder(mass=UNSEEN["a new file"])
    plan = planned()
    (batch,) = plan.batches
    compute(plan)
    plan.scratch(batch).mkdir(parents=True)
    Path(plan.result(batch)).rename(plan.scratch(batch) / "so-far.h5")
    set_sign(-1)
    assert list(compute(planned())[0]["integer"]) == [1, 1, -1]


def test_a_file_that_changes_during_the_run_stops_the_table():
    with_builder(mass=UNSEEN["a thread"])
    plan = planned()
    compute(plan)
    set_sign(-1)
    with pytest.raises(InputError, match=r"sign\.txt changed while the study ran"):
        plan.file_dependencies("study")


def test_only_what_the_model_reads_is_noted_also_without_the_flags_that_windows_lacks(monkeypatch):
    monkeypatch.delattr(os, "O_ACCMODE")
    Path(".snakemake").mkdir()
    Path(".snakemake/chernlib.lock").touch()
    watch = Watch(Path("lib"))
    with watch.watching():
        Path("lib/sign.txt").read_text()
        Path(".snakemake/chernlib.lock").read_text()  # as a job's other thread does meanwhile
        Path("lib/written.txt").write_text("1")
    assert list(watch.file_dependencies) == ["sign.txt"]
