"""Several studies in one config: what each inherits, and the plan that they share."""

import re
from pathlib import Path

import pytest

from chernlib import InputError
from chernlib.experiments.jobs.batch_job import BatchJob
from chernlib.experiments.records.tables import gather, results_table
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan

SHARED = "model: {builtin: dirac}\nparameters: {m: 1, c: 2}\noccupied: 2\ntol: 0.1\n"
MODEL = """
import numpy as np

def h(k, m):
    from helper_of_study import SIGN
    z, x = m + np.cos(k).sum(), np.sin(k[0]) - 1j * SIGN * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # restores sys.path afterwards


def loaded(text, *more, **options):
    Path("all.yaml").write_text(text)
    return load_config(["all.yaml", *more], **options)


@pytest.mark.parametrize(
    ("own", "changes", "dropped"),
    [
        ("{tol: 0.2}", {"tol": 0.2}, []),
        ("{tol: null}", {}, ["tol"]),
        ("{parameters: {c: 3}}", {"parameters": {"m": 1, "c": 3}}, []),
        ("{sweep: {m: [3]}}", {"sweep": {"m": [3]}, "parameters": {"c": 2}}, []),
        ("{fermi_energy: 0}", {"fermi_energy": 0}, ["occupied"]),
        ("{sweep: {occupied: [2]}}", {"sweep": {"occupied": [2]}}, ["occupied"]),
        ("{quantity: plateaus}", {"quantity": "plateaus"}, ["occupied"]),
        ("{labels: {m: '1,2'}}", {"labels": {"m": "1,2"}}, []),
        ("{model: {fix: {0: 0}}}", {"model": {"builtin": "dirac", "fix": {"0": 0}}}, []),
        ("{model: {python: m.py}}", {"model": {"python": "m.py"}}, ["parameters"]),
    ],
)
def test_a_study_inherits_what_does_not_contradict_it(own, changes, dropped):
    expected = loaded(SHARED).values | {"name": "a"} | changes
    assert loaded(f"{SHARED}studies:\n  a: {own}").values == {
        "name": "all",
        "studies": {"a": {key: value for key, value in expected.items() if key not in dropped}},
    }


@pytest.mark.parametrize(
    ("studies", "cause"),
    [
        ("{a: {}, b: {sweeep: {}}}", "studies.b: unknown key 'sweeep'. Did you mean 'sweep'"),
        ("{a: {}, b: {sweep: {mm: [1]}}}", "studies.b: The model has no parameter 'mm'"),
        ("{a: {}, A: {}}", "two studies are called 'A'"),
        ("{../a: {}}", "name '../a' cannot be the name of a file"),
        ("{a: {threads: 2}}", "threads holds for the whole run"),
        ("{a: {studies: {b: {}}}}", "studies.a has studies of its own"),
        ("{a: all.yaml}", "studies.a has studies of its own"),
        ("{a: none.yaml}", "There is no file none.yaml"),
        (
            "{a: {sweep: {m: [1]}, average: m}, a_average: {}}",
            "a and a_average would both write a_average.csv",
        ),
        ("{a: {sweep: {m: [1]}, average: c}}", "studies.a: average names 'c', which is not swept"),
        (
            "{a: {sweep: {m: [1]}, average: m, plot: curve}}",
            "plot: curve needs a swept parameter, apart from",
        ),
        ("{a: {sweep: {m: [1]}, average: m, quantity: plateaus}}", "plateaus cannot be averaged"),
        ("{a: {phases: {m: [1, 3]}, average: m}}", "phases takes the place of sweep, average and plot"),
        ("{a: {plot: butterfly}}", "quantity: plateaus takes plot: plateaus or butterfly"),
        ("{a: {labels: {m: '$m'}}}", "The label of m has a $ without a partner"),
        (r"{a: {labels: {m: '$\nonsense$'}}}", "The label of m is not mathematics that Matplotlib can set"),
        ("{a: {labels: {mm: x}}}", "labels has 'mm'"),
        ("{a: [1]}", "studies.a must be a block"),
        ("[{tol: 1}]", "studies.0 needs a name"),
        ("[]", "studies must hold a name and a block for each study"),
        ("", "studies must hold a name and a block for each study"),
    ],
)
def test_a_mistake_names_its_study(studies, cause):
    with pytest.raises(InputError, match=f"^all.yaml: .*{re.escape(cause)}"):
        make_plan(loaded(f"{SHARED}studies: {studies}"))


def test_without_computing_only_the_figures_may_differ_from_the_last_run():
    study = SHARED + "methods: {method: uniform, n: 2}\n"
    with pytest.raises(InputError, match="there are no results of this release"):
        make_plan(loaded(study + "compute: false"))
    plan = make_plan(loaded(study))
    plan.store()
    (batch,) = plan.batches
    with pytest.raises(InputError, match=r"is missing\. Run it once without compute: false"):
        make_plan(loaded(study + "compute: false"))
    BatchJob(plan.batch_file(batch), plan.model_folder, plan.scratch(batch)).run(plan.result(batch))
    assert make_plan(loaded(study + "compute: false\nlabels: {m: mass}")).values["labels"] == {"m": "mass"}
    with pytest.raises(InputError, match="answer another config"):
        make_plan(loaded(study.replace("c: 2", "c: 3") + "compute: false"))


def test_a_point_that_two_studies_ask_for_is_computed_once():
    plan = make_plan(loaded(SHARED + "studies: {a: {sweep: {m: [1, 3]}}, b: {sweep: {m: [3, 5]}}}"))
    assert sum(size.points for size in plan.batches.values()) == 3


def test_models_and_modules_of_one_name_in_two_folders_stay_apart():
    for folder, sign in ("left", 1), ("right", -1):
        Path(folder).mkdir()
        Path(folder, "m.py").write_text(MODEL)
        Path(folder, "helper_of_study.py").write_text(f"SIGN = {sign}")
        Path(folder, f"{folder}.yaml").write_text("model: {python: m.py, dim: 2}\nparameters: {m: -1}")
    config = loaded("occupied: 1\ntol: 0.1\nstudies: [left/left.yaml, right\\right.yaml]")
    plan = make_plan(config)
    plan.store()
    for batch in plan.batches:
        BatchJob(plan.batch_file(batch), plan.model_folder_of(batch), plan.scratch(batch)).run(
            plan.result(batch)
        )
    tables = {name: results_table(*gather(plan.index(name), plan.results(name))) for name in plan.studies}
    assert {name: table["integer"][0] for name, table in tables.items()} == {"left": 1, "right": -1}
    assert not make_plan(config).changes.batches


@pytest.mark.parametrize(
    ("given", "name", "tol"),
    [
        ("tol: 0.3", "beneath", 0.3),
        ("model: {builtin: dirac}\nfermi_energy: 0", "all", None),
        ("base: quick", "all", 1e-3),
    ],
)
def test_a_config_on_the_command_line_changes_the_snakefiles_unless_it_stands_alone(given, name, tol):
    Path("beneath.yaml").write_text(SHARED)
    values = loaded(given, beneath=["beneath.yaml"]).values
    assert (values["name"], values.get("tol")) == (name, tol)
    assert ("occupied" in values) == (name == "beneath")
