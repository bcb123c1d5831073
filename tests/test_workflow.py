"""Snakemake runs, as a user makes them, in a folder from `chernlib init`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

import chernlib as cl
from chernlib.studies.project import init
from chernlib.studies.tables import read_table, write_table
from chernlib.studies.verify import differences

ROOT = Path(__file__).parents[1]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
MODEL = """
import os, time
import numpy as np

def h(k, m):
    if m == 5:
        raise KeyError("=no such mass")
    if m == 0.5 and os.path.exists("hold"):
        open("holding", "w").write(str(os.getpid()))
        time.sleep(120)
    z, x = m + np.cos(k).sum(), np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]
"""
STUDY = "model: {python: my model.py, dim: 2}\noccupied: 1\ntol: 1e-3\nsweep: {m: [-1, 2, 5, 1]}\n"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    init(tmp_path / "my project")
    monkeypatch.chdir(tmp_path / "my project")
    Path("mine").mkdir()
    Path("mine/my model.py").write_text(MODEL)
    Path("mine/s.yaml").write_text(STUDY)


def snakemake(*targets, config="mine/s.yaml", cores=2, ok=True, **options):
    command = [*SNAKEMAKE, *targets, "--cores", str(cores), "--configfile", config]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert (done.returncode == 0) == ok, done.stdout
    return done.stdout


def table(name="s"):
    return read_table(f"results/{name}/tables/{name}.csv")


def stamps(pattern="results/s/hdf5/*"):
    return {file: file.stat().st_mtime_ns for file in Path().glob(pattern)}


def contents(folder):
    return {
        file: file.read_bytes() for kind in ("tables", "figures") for file in Path(folder, kind).iterdir()
    }


def test_a_study_from_start_to_finish():
    Path("mine/s.yaml").write_bytes(STUDY.replace("\n", "\r\n").encode("utf-16"))
    snakemake()
    assert list(table()["status"]) == ["converged", "gapless", "failed", "converged"]
    assert list(table()["integer"].dropna()) == [1, -1]
    assert re.match(r"h\(\) failed at k = .* KeyError", table()["message"][2])
    assert not Path("results/paper").exists()
    first = stamps()
    assert "def h(k, m)" in next(iter(cl.load(next(iter(first))).values())).model["source"]
    assert "Nothing to be done" in snakemake()

    Path("mine/s.yaml").write_text(STUDY.replace("1]", "1, 3]"))
    snakemake("tables")
    (new,) = stamps().items() - first.items()
    assert (len(cl.load(new[0])), len(table())) == (1, 5)

    Path("mine/my model.py").write_text(MODEL.replace("- 1j", "+ 1j"))
    snakemake("tables")
    assert list(table()["integer"].dropna()) == [-1, 1, 0]


def test_a_mistake_is_one_line():
    Path("mine/s.yaml").write_text(STUDY + "sweep: [\n")
    output = snakemake(ok=False)
    assert "error: " in output
    assert "line 6" in output
    assert "Traceback" not in output


SMALL = {
    "phase_diagram": ({"m": [-3, -2.5, 0.5], "t": [0.5, 1]}, [-1, -1, None, -1, None, -3]),
    "axion_pump": ({"m": [0.2, 1, 3]}, [0, 3, -1]),
    "harper": ({"phi_z": ["1/3", "1/4"], "phi_w": ["1/5"]}, [-1, -1]),
    "third_chern": ({"m": [-5, 6]}, [1, None]),
    "quantum_metric": ({"t2": [0.15]}, None),
    "berry_dipole": ({"fermi_energy": [-0.5, 0.5]}, None),
}


@pytest.mark.parametrize("name", sorted(file.stem for file in ROOT.glob("examples/*.yaml")))
def test_each_example_runs_small(name):
    file, (sweep, integers) = Path(f"examples/{name}.yaml"), SMALL[name]
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | {"sweep": sweep}))
    snakemake(config=file)
    rows = table(name)
    assert Path(f"results/{name}/figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    if integers:
        assert [None if pd.isna(c) else c for c in rows["integer"]] == integers
    elif name == "quantum_metric":
        assert rows["value"][rows["component"].isin(["xx", "yy"])].sum() == pytest.approx(
            1.09155578962956, rel=1e-3
        )
    else:  # electrons and holes have opposite velocities and opposite curvatures
        holes, electrons = rows["value"].to_numpy().reshape(2, 2)
        assert holes == pytest.approx(electrons, rel=0.02)
        assert abs(holes).min() > 1e-4


def test_shards_sum_to_the_unsharded_value():
    methods = [
        {"method": method, "n": 24, "shards": shards} for method in ("uniform", "fhs") for shards in (1, 2)
    ]
    study = {"model": {"builtin": "dirac"}, "parameters": {"m": -3}, "fermi_energy": 0, "methods": methods}
    Path("mine/s.yaml").write_text(yaml.safe_dump(study))
    assert snakemake().count("rule shard:") == 4
    whole, split = table()[::2], table()[1::2]
    assert list(split["value"]) == list(whole["value"])
    assert list(split["status"]) == ["converged", "unconverged"]
    assert (split["diagonalizations"].to_numpy() > whole["diagonalizations"].to_numpy()).all()


def test_core_counts_give_identical_files_and_verify_catches_a_perturbed_kernel(tmp_path):
    snakemake(cores=1)
    first = contents("results/s")
    shutil.copytree("results/s/tables", "results/reference/s/tables")
    shutil.rmtree("results/s")
    assert "Verified" in snakemake("verify", "all", cores=2)
    assert contents("results/s") == first

    copy = tmp_path / "other/src/chernlib"
    shutil.copytree(Path(cl.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree("workflow", tmp_path / "other/workflow")
    kernel = copy / "kernels/traces.py"
    kernel.write_text(kernel.read_text().replace("weights[t] * trace", "1.00001 * weights[t] * trace"))
    output = snakemake("verify", ok=False, env=os.environ | {"PYTHONPATH": str(copy.parent)})
    assert re.search(r"m = -1.*value is 1.0000\d+, the reference has", output)


def test_what_verify_tolerates():
    theirs = pd.DataFrame({"status": ["converged"], "integer": [1], "value": [1.0]})
    assert not list(differences(theirs.assign(value=1 + 1e-11), theirs))
    for change in {"integer": 2}, {"integer": None}, {"status": "gapless"}, {"value": 1.00001}:
        assert list(differences(theirs.assign(**change), theirs))
    assert list(differences(theirs[:0], theirs))


def test_an_archive_redraws_without_integrating_and_recomputes(tmp_path, monkeypatch):
    snakemake("archive")
    first = contents("results/s")
    with tarfile.open("results/s/chernlib-s.tar.gz") as tar:
        tar.extractall(tmp_path, filter="data")
    shutil.rmtree("mine")
    monkeypatch.chdir(tmp_path / "chernlib-s")
    subprocess.run(["sha256sum", "--quiet", "-c", "SHA256SUMS"], check=True)
    assert Path("src/chernlib/kernels/bloch.py").exists()
    shutil.rmtree("results/s/figures")
    assert "rule integrate:" not in snakemake(config="config/archived.yaml")
    assert contents("results/s") == first
    shutil.rmtree("results/s")
    assert "Verified" in snakemake("verify", config="config/archived.yaml")


def wait_for(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("timed out")


@pytest.mark.parametrize("how", ["kill -9", "Ctrl-C"])
def test_an_interrupted_run_finishes_and_two_never_overlap(how):
    Path("mine/s.yaml").write_text(STUDY.replace("1]", "0.5]"))
    Path("hold").touch()
    run = subprocess.Popen(
        [*SNAKEMAKE, "--cores", "1", "--configfile", "mine/s.yaml"], start_new_session=True
    )
    try:
        wait_for(lambda: Path("holding").exists() and Path("holding").read_text())
        if how == "kill -9":
            assert "another run is live" in snakemake(ok=False)
            run.kill()  # Snakemake alone, which leaves its job an orphan
        else:
            os.killpg(run.pid, signal.SIGINT)
        run.wait(60)
        job = ["ps", "-o", "stat=", "-p", Path("holding").read_text()]
        wait_for(lambda: subprocess.run(job, capture_output=True, text=True).stdout.strip()[:1] in ("", "Z"))
    finally:
        run.kill()
    Path("hold").unlink()
    snakemake("tables")
    assert list(table()["integer"].dropna()) == [1, -1]


def test_text_stays_text_in_a_spreadsheet():
    texts = pd.DataFrame({"message": ["=1+1", "'@x", "-a", "NA", "it's"], "value": [-1.5] * 5})
    write_table("t.csv", texts)
    assert Path("t.csv").read_text().splitlines()[1:3] == ["'=1+1,-1.5", "''@x,-1.5"]
    pd.testing.assert_frame_equal(read_table("t.csv"), texts)
