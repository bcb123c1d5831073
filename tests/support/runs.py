"""Running Snakemake as a user does, and reading what it leaves."""

import subprocess
import sys
from pathlib import Path

from chernlib.experiments.records.tables import read_table
from chernlib.pipeline.project import init

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
SMALL_PAPER = """
mesh: {max_diagonalizations: 2e4, pixels: 8, start: 4}
phases: &few {m: [-3.9], fhs_n: 4, uniform_n: 4, start: 4, max_diagonalizations: 1e4}
convergence: *few
plateaus: [{flux: 1/3, span: 6, energies: 21, n: 4, start: 2, max_diagonalizations: 2000, fallback_n: []}]
harper: {flux: 1/3, fermi_energy: -3.5, fhs_n: 4, uniform_n: 4, max_diagonalizations: 1000}
comparison: {distances: 0.1, fine_tol: 1e-3, max_diagonalizations: 1e4}
"""


def enter_project(folder, monkeypatch, files):
    """Lay out a project and work in it. `files` holds the text of the user's own, which go in mine/."""
    init(folder)
    monkeypatch.chdir(folder)
    Path("mine").mkdir()
    for name, text in files.items():
        Path("mine", name).write_text(text)


def snakemake(*targets, config="mine/s.yaml", cores=2, ok=True, **options):
    command = [*SNAKEMAKE, *targets, "--cores", str(cores), *(["--configfile", config] if config else [])]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert (done.returncode == 0) == ok, done.stdout
    return done.stdout


def table(name="s"):
    return read_table(f"results/{name}/tables/{name}.csv")


def stamps(pattern="results/s/hdf5/**/*.h5"):
    return {file: file.stat().st_mtime_ns for file in Path().glob(pattern)}


def contents(folder):
    return {
        file: file.read_bytes() for kind in ("tables", "figures") for file in Path(folder, kind).iterdir()
    }
