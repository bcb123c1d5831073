"""The workflow within a user's own: included beside their handlers, or deployed as a module."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from places import ROOT
from runs import snakemake, stamps

from chernlib.experiments.records.tables import read_table
from chernlib.pipeline.project import init

BUILDER = """
from pathlib import Path
import numpy as np

def h(k):
    z, x = MASS + np.cos(k).sum(), np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]

def build():
    import chernlib as cl
    global MASS
    MASS = float(Path("mass.txt").read_text())
    return cl.from_function(h, 2)
"""
STUDY = "name: s\nmodel: {python: m.py, builder: build}\noccupied: 1\ntol: 0.1\n"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    Path("m.py").write_text(BUILDER)
    Path("mass.txt").write_text("-1")


def second_run_is_refused(*targets, **options):
    with open(".snakemake/chernlib.lock", "w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        assert "another run is live in this folder" in snakemake(*targets, ok=False, **options)


def published(folder):
    """A git repository of the workflow, as the catalog sees ours."""
    for name in "workflow", "config":
        shutil.copytree(ROOT / name, folder / name)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in ["init"], ["add", "."], ["commit", "-m", "All"], ["tag", "v1"]:
        subprocess.run([*git, *command], check=True, capture_output=True)


@pytest.mark.long
def test_deployed_from_a_git_url_with_a_prefix(tmp_path):
    published(tmp_path / "published")
    Path("config").mkdir()
    Path("config/config.yaml").write_text(STUDY)
    Path("Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        f'module chern:\n    snakefile: "git+file://{tmp_path}/published/workflow/Snakefile@v1"\n'
        '    config: config\n    prefix: "moved"\n'
        "use rule * from chern as chern_*\n"
    )
    snakemake("chern_tables", config=None)
    assert list(read_table("moved/results/s/tables/s.csv")["integer"]) == [1]
    Path("mass.txt").write_text("1")
    second_run_is_refused("chern_tables", config=None)
    assert "The archive is moved/results/s/chernlib-s.tar.gz" in snakemake("chern_archive", config=None)
    assert list(read_table("moved/results/s/tables/s.csv")["integer"]) == [-1]
    assert not Path("results").exists()


@pytest.mark.long
def test_included_below_a_configfile_and_above_handlers_of_ones_own():
    init(".")
    Path("study.yaml").write_text(STUDY)
    Path("finer.yaml").write_text("tol: 0.01")
    own = '\nonstart:\n    print("mine starts")\nprint("uses", ENVIRONMENT)\n'
    Path("Snakefile").write_text('configfile: "study.yaml"\n' + Path("Snakefile").read_text() + own)
    output = snakemake("tables", config="finer.yaml")
    assert {"mine starts", "1 of 1 points done", f"uses {Path('environment.yml').absolute()}"} <= set(
        output.splitlines()
    )
    assert list(read_table("results/s/tables/s.csv")["tol"]) == [0.01]
    second_run_is_refused("tables", config="finer.yaml")

    (result,) = stamps()
    before = result.read_bytes()
    os.utime(result, (1e9, 1e9))  # as after an upgrade, which renews the dates of the scripts
    snakemake("tables", config="finer.yaml")
    assert result.read_bytes() == before


@pytest.mark.long
def test_the_catalog_finds_what_it_looks_for():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] is True
    assert all(word in (ROOT / "README.md").read_text().lower() for word in ("snakemake", "workflow"))
    example = (ROOT / "config/README.md").read_text().split("```yaml")[1].split("```")[0]
    Path("example.yaml").write_text(example)
    assert "results/masses/tables/masses.csv" in snakemake(
        "-n", "-s", ROOT / "workflow/Snakefile", config="example.yaml"
    )
