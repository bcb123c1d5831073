import json
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from chernlib.studies.config import expand, load_config, schema
from chernlib.studies.plan import Plan
from chernlib.studies.yaml_file import read_yaml

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "config/paper.yaml"
HARPER = (
    "# é\nmodel:\n  builtin: harper\nparameters: {phi_z: 1/13}\noccupied: "
    "1\ntol: 1e-3\nsweep:\n  phi_w: [1/2, 0.25]\n"
)
DIRAC = "model: {builtin: dirac}\noccupied: 2\n"


def plan(folder, text, encoding="utf-8"):
    (folder / "s.yaml").write_bytes(text.encode(encoding))
    return Plan(load_config([folder / "s.yaml"], defaults=PAPER), folder / "results")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_give_the_same_plan(tmp_path, encoding):
    clean = plan(tmp_path, HARPER)
    assert (clean.config.values["tol"], clean.config.values["parameters"]) == (1e-3, {"phi_z": 1 / 13})
    assert plan(tmp_path, HARPER.replace("\n", "\t\r\n"), encoding).files() == clean.files()


def test_a_legacy_code_page_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"line 1.*Save it as UTF-8"):
        plan(tmp_path, HARPER, "cp1252")


def test_ranges_land_on_the_numbers_that_were_meant():
    assert expand("x", {"from": 0, "to": 0.4, "step": 0.1}) == [0, 0.1, 0.2, 0.3, 0.4]
    assert expand("x", {"from": 3 / 13, "to": 1 / 13, "points": 3}) == [3 / 13, 2 / 13, 1 / 13]
    assert expand("x", [1.0, {"from": 1, "to": 100, "points": 3, "log": True}]) == [1, 10, 100]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DIRAC + "sweeep: {m: [1]}", "unknown key 'sweeep'. Did you mean 'sweep'"),
        ("modle: {builtin: dirac}\noccupied: 2", "Did you mean 'model'"),
        (DIRAC + "sweep: {mm: [1]}", "no parameter 'mm'. Did you mean 'm'"),
        (
            DIRAC + "sweep: {m: [1]}\noccupied: 1",
            "line 4: the key 'occupied' is a duplicate of the one on line 2",
        ),
        (DIRAC + "sweep: {m: {from: 1, to: 0, step: 0.1}}", "sweep.m: the range from 1 to 0 is empty"),
        (DIRAC + "sweep: {m: []}", "sweep.m is empty"),
        (DIRAC + "sweep: {m: {from: 0, to: 1, ponts: 3}}", "Did you mean 'points'"),
        (DIRAC + "sweep: {m: {from: 0, to: 1, step: 1e-12}}", "limit"),
        (DIRAC + "sweep: {m: {from: 0, to: 1, points: 999}, c: {from: 0, to: 1, points: 999}}", "limit"),
        (DIRAC + "sweep: {m: [1, 2x]}", "'2x' is not a number"),
        (DIRAC + "parameters:\n  m: 0,5", "ambiguous"),
        (DIRAC + "parameters: {m: 1}\nsweep: {m: [1]}", "both fixed and swept"),
        (DIRAC + "parameters: {m: 1}\nmethods: [unifrom]", "Did you mean 'uniform'"),
        (DIRAC + "parameters: {m: 1}\nmethods: [uniform]", "needs n"),
        (DIRAC + "parameters: {m: 1}\nname: ../x", "cannot be a folder"),
        (DIRAC + "parameters:\n\tm: 1", "line 4: YAML needs spaces"),
        (DIRAC, "needs a value for its parameter 'm'"),
        (DIRAC.replace("2", "4") + "parameters: {m: 1}", "count"),
        (HARPER.replace("0.25", "0.0769"), "Did you mean '1/13'"),
        (HARPER.replace("0.25", "1/199"), "limit"),
        ("model: {python: none.py, dim: 2}\noccupied: 1", "no file"),
        ("phases: {fhs_nn: [4]}", "Did you mean 'fhs_n'"),
        ("", "key: value"),
    ],
)
def test_mistakes_are_caught_before_any_work(tmp_path, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        plan(tmp_path, text)
    assert not (tmp_path / "results").exists()


def keys(plan):
    return {key for keys in plan.batches.values() for key in keys}


def test_a_change_asks_only_for_what_depends_on_it(tmp_path):
    before = plan(tmp_path, "tol: 1e-3")
    after = plan(tmp_path, "harper: {uniform_n: [1, 2, 3, 4, 5, 6, 7]}")
    (new,) = set(after.batches) - set(before.batches)
    (point,) = json.loads((after.folder / f"plan/batch-{new}.json").read_text()).values()
    assert point["settings"]["n"] == 7
    assert [name for name in ("mesh", "phases", "harper") if before.index(name) != after.index(name)] == [
        "harper"
    ]


def test_editing_a_module_that_the_model_imports_changes_every_key(tmp_path):
    (tmp_path / "m.py").write_text(
        "import numpy\nfrom my_helper_1 import X\ndef h(k, m):\n    return numpy.diag([-X, m])\n"
    )
    text = "model: {python: m.py, dim: 2}\noccupied: 1\nsweep: {m: [1, 2]}"
    (tmp_path / "my_helper_1.py").write_text("X = 1")
    before = keys(plan(tmp_path, text))
    assert keys(plan(tmp_path, text.replace("1, 2", "2.0, 1"))) == before
    (tmp_path / "my_helper_1.py").write_text("X = 2")
    assert not keys(plan(tmp_path, text)) & before


def test_the_defaults_the_schema_and_the_docs_are_in_step():
    defaults, known = read_yaml(PAPER), schema()["$defs"]["paper"]["properties"]
    assert known.keys() - defaults.keys() == {"threads", "batch_seconds"}
    for name, section in defaults.items():
        assert not isinstance(section, dict) or section.keys() == known[name]["properties"].keys()
    study, page = schema()["$defs"]["study"]["properties"], (ROOT / "docs/config.md").read_text()
    assert [key for key in [*known, *study, *study["model"]["properties"]] if f"`{key}`" not in page] == []


def test_conda_and_the_lock_file_are_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert set(conda) == {*project["dependencies"], "pip", f"python{project['requires-python']}"}
    pins = re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text())
    for wanted in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]):
        versions = [version for name, version in pins if name == wanted.name.lower()]
        assert versions
        assert all(version in wanted.specifier for version in versions)
