import json
from pathlib import Path

import pytest

from chernlib.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line):
        code = main([word.replace("EXAMPLES", str(EXAMPLES)) for word in line.split()])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in line else out + err

    return call


@pytest.mark.parametrize(
    ("line", "integer"),
    [
        ("dirac m=-3.999 --occupied 2", -1),
        ("dirac --fermi-energy -1e-3 m=1 --method uniform -n 30", -3),
        ("harper phi_z=1/4 phi_w=2/8 --occupied 15", 1),
        ("EXAMPLES/wilson_dirac.py:hamiltonian m=-3 t=1 --dim 4 --occupied 2", -1),
        ("EXAMPLES/phase_diagram.yaml m=-1 t=1", 3),
        ("dirac6d m=5 --occupied 4 --tol 0.1", -1),
    ],
)
def test_an_invariant(run, line, integer):
    code, result = run(f"chern {line} --json")
    assert (code, result["integer"]) == (0, integer)


def test_no_answer_has_its_own_exit_code(run):
    code, text = run("chern dirac m=-4 --occupied 2")
    assert code == 3
    assert "gap closes at k = (0, 0, 0, 0)" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("chern dirak m=1 --occupied 2", "Did you mean 'dirac'"),
        ("chern dirac m=1", "occupied"),
        ("chern dirac m --occupied 2", "NAME=VALUE"),
        ("chern dirac m=x --occupied 2", "m must be"),
        ("chern dirac m=1 --occupied 2 --threads many", "threads"),
        ("chern EXAMPLES/axion_pump.yaml", "sweeps m"),
        ("chern EXAMPLES/axion_pump.py m=1 --dim 3 --occupied 2", "hamiltonian() failed at k"),
        ("metric harper phi_z=1/3 phi_w=1/3 --occupied 1", "magnetic"),
        ("show EXAMPLES/harper.yaml", "not a chernlib result file"),
    ],
)
def test_bad_input(run, line, cause):
    code, text = run(line)
    assert code == 2
    assert cause in text


def test_gaps_with_their_invariants(run):
    code, gaps = run("gaps harper phi_z=1/4 phi_w=1/4 --json")
    assert (code, [(gap["occupied"], gap["integer"]) for gap in gaps]) == (0, [(1, -1), (15, 1)])


def test_writing_and_showing_a_file(run):
    line = "dipole EXAMPLES/berry_dipole.yaml --fermi-energy 0.5 --output d.h5"
    _, result = run(f"{line} --json")
    assert run("show d.h5 --json")[1]["results"]["result"]["value"] == result["value"]
    assert "berry_dipole: converged" in run("show d.h5")[1]
    assert run(line) == (
        2,
        "chernlib: error: d.h5 already exists. Choose another name, or delete it first.\n",
    )


def test_init_never_overwrites(run):
    assert run("init p")[0] == run("init p")[0] == 0
    Path("p/Snakefile").write_text("mine")
    assert run("init p")[0] == 2
    assert Path("p/Snakefile").read_text() == "mine"
