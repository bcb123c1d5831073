"""Our workflow reads configs as people save them, and no other workflow notices that chernlib is there."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT
from runs import snakemake

from chernlib.pipeline.project import init
from chernlib.pipeline.snakemake_adapter import _load_configfile

STUDY = "model: {builtin: dirac}\nparameters: {m: 1}\noccupied: 2\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_snakemake_gets_the_values_in_any_encoding(encoding):
    Path("s.yaml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert _load_configfile("s.yaml") == {
        "model": {"builtin": "dirac"},
        "parameters": {"m": 1},
        "occupied": 2,
    }


def test_snakemake_gets_the_values_of_a_file_that_only_we_accept():
    Path("s.yaml").write_text("name: s\t\noccupied: 2\t\n")
    assert _load_configfile("s.yaml") == {"name": "s", "occupied": "2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model:\n\tbuiltin: dirac\n", "line 2: YAML needs spaces, not tabs"),
        (STUDY + "occupied: 1\n", "line 4: the key 'occupied' is a duplicate"),
        (LAUGHS, "with its anchors, the file passes the limit"),
        ("", "must hold lines of the form 'key: value'"),
    ],
    ids=["tab", "duplicate", "anchors", "empty"],
)
def test_a_mistake_ends_the_run_with_our_message(text, message):
    Path("s.yaml").write_text(text, encoding="utf-16")
    with pytest.raises(SystemExit, match=f"^error: .*s.yaml.*{message}"):
        _load_configfile("s.yaml")


def test_a_profile_of_ones_own_can_take_our_lines_and_rules_of_ones_own_see_the_config():
    init(".")
    profile = Path("profiles/default/config.yaml").read_text()
    Path("own").mkdir()
    Path("own/config.yaml").write_text(re.search(r"__use_yte__(.*\n){4}", profile)[0] + "scheduler: greedy")
    Path("s.yaml").write_text(STUDY, encoding="utf-16")
    with open("Snakefile", "a") as file:
        file.write('\nprint("twice", 2 * config["occupied"])\n')
    output = snakemake("-n", "--workflow-profile", "own", config="s.yaml")
    assert "twice 4" in output
    assert "rule integrate:" in output


# Snakemake on each file in turn. With "without", its search for plugins does not find ours.
FOREIGN_RUNS = """
import pkgutil, sys

found = pkgutil.iter_modules
if sys.argv[1] == "without":
    pkgutil.iter_modules = lambda *args: (m for m in found(*args) if "chernlib" not in m.name)

from snakemake.cli import main

for file in sys.argv[2:]:
    try:
        main(["--list-rules", "--configfile", file])
    except SystemExit as end:
        print(file, "ends with", end.code, flush=True)
print(sorted(name for name in sys.modules if "chernlib" in name))
"""


def test_another_workflow_runs_as_it_does_without_chernlib():
    Path("Snakefile").write_text('print("config:", dict(config), flush=True)\nrule all:\n    input: []\n')
    files = {
        "plain.yaml": b"a: 1e-3\nb: [0,5, 1]\n",
        "duplicate.yaml": b"a: 1\na: 2\n",
        "tab.yaml": b"a:\n\tb: 1\n",
        "wide.yaml": "a: 1\n".encode("utf-16"),
    }
    for name, data in files.items():
        Path(name).write_bytes(data)

    def lines(how):
        command = [sys.executable, "-c", FOREIGN_RUNS, how, *files]
        return subprocess.check_output(command, stderr=subprocess.STDOUT, text=True).splitlines()

    *with_chernlib, imported = lines("with")
    *without, not_imported = lines("without")
    assert imported == "['snakemake_logger_plugin_chernlib']"
    assert not_imported == "[]"
    assert with_chernlib == without
    assert {"config: {'a': 2}", "plain.yaml ends with 0", "wide.yaml ends with 1"} <= set(without)


@pytest.mark.long
def test_only_the_adapter_imports_snakemake():
    importers = set()
    for file in ROOT.glob("src/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            is_import = isinstance(node, ast.Import | ast.ImportFrom)
            if is_import and re.match(r"(from|import) snakemake\b", ast.unparse(node)):
                importers.add(file.name)
    assert importers == {"snakemake_adapter.py"}
