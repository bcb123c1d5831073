"""Configs as people type them: each ends in a plan, or in a message that names the mistake."""

import json
import math
import random
import re
from pathlib import Path

import pytest

from chernlib import InputError
from chernlib.experiments.config.numbers import as_number, for_model
from chernlib.experiments.config.ranges import expand
from chernlib.experiments.jobs import keys
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan

HARPER = (
    "# é\nmodel:\n  builtin: harper\nparameters: {phi_z: 1/13}\noccupied: "
    "1\ntol: 1e-3\nsweep:\n  phi_w: [1/2, 0.25]\n"
)
DIRAC = "model: {builtin: dirac}\noccupied: 2\n"
ANCHORS = "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))


def plan(folder, text, encoding="utf-8"):
    (folder / "s.yaml").write_bytes(text.encode(encoding))
    return make_plan(load_config([folder / "s.yaml"]), folder / "results")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_give_the_same_plan(tmp_path, encoding):
    clean = plan(tmp_path, HARPER)
    assert (clean.values["tol"], clean.values["parameters"]) == (1e-3, {"phi_z": 1 / 13})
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
        (DIRAC + "sweep:\n  m: [0,5, 1,5, -2,5]", "decimal comma"),
        (DIRAC + "sweep:\n  m: [0,05, 1]", "decimal comma"),
        (DIRAC + 'labels: {m: "$\\theta$"}', "line 3: within double quotes, YAML takes a backslash"),
        (DIRAC + 'labels: {m: "$\\mu$"}', "line 3: within double quotes, YAML takes a backslash"),
        (DIRAC + "sweep: {m: {from: 0, to: 1, denominator: 3, step: 1}}", "takes no points, step or log"),
        (DIRAC + "sweep: {m: {from: 0, to: 1e9, denominator: 3}}", "limit"),
        (DIRAC + "parameters: {m: 0,5}", "decimal comma"),
        (DIRAC + "parameters: {m: 1e999}", "parameters.m: 1e999 is not a finite number"),
        (DIRAC + "parameters: {m: 9**9**9}", "parameters.m: 9**9**9 is not a finite number"),
        (DIRAC + "parameters: {m: " + "[" * 2000 + "]" * 2000 + "}", "limit of 12"),
        (DIRAC + ANCHORS, "limit of 500,000"),
        ("Model: {builtin: dirac}\nOccupied: 2", "Letter case matters"),
    ],
    ids=lambda text: text[-30:],
)
def test_mistakes_are_caught_before_any_work(tmp_path, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        plan(tmp_path, text)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, 1e-3) for text in ("10**-3", "10^-3", "1e-3", "1/1000")),
        *((text, math.pi) for text in ("np.pi", "Pi", "π", "math.pi")),
        ("2π", 2 * math.pi),
        ("\u20133", -3),
        ("\u22120.5", -0.5),
        ("1j", 1j),
        ("0.5-2j", 0.5 - 2j),
        ("spin", "spin"),
    ],
)
def test_numbers_as_people_type_them(text, number):
    assert for_model(as_number(text, "key")) == number


def test_a_list_typed_without_spaces_is_a_list(tmp_path):
    tight, spaced = (plan(tmp_path, DIRAC + f"sweep: {{m: [{m}]}}") for m in ("1,3,5", "1, 3, 5"))
    assert tight.files() == spaced.files()


@pytest.mark.parametrize(
    ("key", "warning"),
    [("seed", "seed clashes"), ("tol", "tol clashes"), ("fermi_energy", "fermi_energy is ours")],
)
def test_a_key_that_the_model_has_too_stays_ours_with_a_warning(tmp_path, key, warning):
    (tmp_path / "m.py").write_text(
        f"def h(k, m, {key}=0):\n    return [[m + sum(cos(k)), 0], [0, -9]]\nfrom numpy import cos"
    )
    filling = "" if key == "fermi_energy" else "occupied: 1\n"
    with pytest.warns(UserWarning, match=warning):
        made = plan(tmp_path, f"model: {{python: m.py, dim: 2}}\n{filling}{key}: 3\nsweep: {{m: [1]}}")
    (batch,) = made.changes.batches.values()
    (point,) = batch.points.values()
    assert point.parameters == {"m": 1}
    assert {**point.settings.as_dict(), **point.conditions}[key] == 3


def test_a_parameter_without_a_default_cannot_have_a_name_of_ours(tmp_path):
    (tmp_path / "m.py").write_text("def h(k, fermi_energy):\n    return [[1, 0], [0, -1]]")
    with pytest.raises(InputError, match="fermi_energy is ours, and never reaches the model"):
        plan(tmp_path, "model: {python: m.py, dim: 2}\nfermi_energy: 3")


@pytest.mark.parametrize("typed", ["10,20, 40", "10, 20,40", "4,6, 8,10"])
def test_a_list_with_a_space_missing_is_a_list_with_a_warning(tmp_path, typed):
    study = DIRAC + "parameters: {m: 1}\nmethods: {method: uniform, n: [%s]}"
    with pytest.warns(UserWarning, match="Line 4 of the config: .* is read as two numbers"):
        tight = plan(tmp_path, study % typed)
    assert tight.files() == plan(tmp_path, study % re.sub(", ?", ", ", typed)).files()


def test_a_range_of_fractions_is_the_farey_sequence():
    farey = [0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1]
    assert expand("x", {"from": 0, "to": 1, "denominator": 4}) == farey
    assert expand("x", {"from": 2 / 3, "to": 0.1, "denominator": 4}) == farey[4:0:-1]


def test_switches_from_the_command_line(tmp_path):
    (tmp_path / "s.yaml").write_text(HARPER)
    assert load_config([tmp_path / "s.yaml"], {"symmetry": "false"}).values["symmetry"] is False


def test_moving_a_config_changes_no_batch(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    assert plan(tmp_path, HARPER).batches == plan(tmp_path / "elsewhere", HARPER).batches


PIECES = [
    *"[]{}:,-&*!|>'\"#%?\t\n .0129ej/^(\0\u2212π",
    "from",
    "log",
    "1e308",
    "**",
    "~",
    "<<",
    "true",
    "nan",
]
SEEDS = [
    HARPER,
    DIRAC + "sweep: {m: {from: -1, to: 1, step: 0.5}, c: [1, 2*pi]}\nseed: 1\nplot: phases\n",
    DIRAC + "parameters: {m: 10^-3}\nmethods:\n- auto\n- {method: fhs, n: [4, 6], shards: 2}\n",
    "model: {builtin: dirac, fix: {0: 0, 1: kz}}\nfermi_energy: 0\nparameters: {m: 1, kz: sqrt(2)}\n",
    DIRAC + "studies:\n  a: {sweep: {m: [1, 3]}}\n  b:\n    parameters: {m: 1}\n    fermi_energy: 0\n",
    "base: quick\nmesh: {m: -3.8}\nharper: {flux: 1/3, fhs_n: {from: 2, to: 8, points: 3, log: true}}",
]


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text) + 1)
        other = chance.choice([*chance.sample(PIECES, 3), "", text[chance.randrange(at + 1) : at]])
        text = text[:at] + other + text[at + chance.choice([0, 1, 1, 3]) :]
    return text


@pytest.mark.filterwarnings("ignore:Line .* of the config")
@pytest.mark.parametrize("original", SEEDS, ids=range(len(SEEDS)))
def test_a_mutated_config_ends_in_a_plan_or_a_message(tmp_path, original):
    chance, plans = random.Random(original), 0
    for _ in range(300):
        try:
            plans += bool(plan(tmp_path, mutated(original, chance)).batches)
        except InputError as error:
            assert "s.yaml" in str(error)
    assert 0 < plans < 300


def test_a_mutated_number_is_finite_or_text_or_refused():
    chance = random.Random(0)
    for _ in range(5000):
        text = mutated(chance.choice(["2*np.pi/3", "10^-3", "sqrt(3)/2", "(1+2j)**9", "9**9"]), chance)
        try:
            number = for_model(as_number(text, "key"))
        except InputError as error:
            assert str(error).startswith("key: ")
        else:
            assert number == text or math.isfinite(abs(number))


def test_a_change_asks_only_for_what_depends_on_it(tmp_path):
    before = plan(tmp_path, "tol: 1e-3")
    after = plan(tmp_path, "harper: {uniform_n: [1, 2, 3, 4, 5, 6, 7]}")
    after.store()
    (new,) = set(after.batches) - set(before.batches)
    assert re.fullmatch("harper/uniform/n7-[0-9a-f]{8}", new)
    (point,) = json.loads(Path(after.batch_file(new)).read_text()).values()
    assert point["settings"]["n"] == 7
    assert [name for name in before.indices if before.index(name) != after.index(name)] == ["harper"]


def test_a_key_holds_a_number_as_the_model_gets_it(tmp_path, monkeypatch):
    def index(values):
        return (
            plan(tmp_path, DIRAC + f"parameters: {{m: 1}}\nsweep: {{c: [{values}]}}").indices["study"].digest
        )

    assert index("1, 2") == index("1.0, 4/2")
    before = {value: keys.json_hash({"t": value}) for value in ("2j", 2)}
    monkeypatch.setattr(keys, "for_model", lambda text: complex(text).conjugate())
    assert keys.json_hash({"t": "2j"}) != before["2j"]
    assert keys.json_hash({"t": 2}) == before[2]


def test_a_model_may_have_parameters_named_like_the_newer_conditions(tmp_path):
    (tmp_path / "m.py").write_text("def h(k, bands, path):\n    return [[bands, 0], [0, -path]]")
    text = "model: {python: m.py, dim: 1}\nquantity: quantum_metric\noccupied: 1\nparameters: {path: 1}\n"
    made = plan(
        tmp_path,
        text.replace("dim: 1", "dim: 1, lattice: [[1]], positions: [[0], [0]]") + "sweep: {bands: [7]}",
    )
    made.store()
    (point,) = json.loads(Path(made.files()[-1]).read_text()).values()
    assert point["parameters"] == {"path": 1, "bands": 7}
