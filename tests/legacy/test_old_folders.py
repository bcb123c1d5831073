"""Folders that `chernlib init` of earlier releases laid out, each with a study that its release ran."""

import tarfile
from pathlib import Path

import pytest
from places import DATA
from runs import SMALL_PAPER, snakemake, table

import chernlib as cl
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def unpack(commit):
    with tarfile.open(DATA / f"init-{commit}.tar.xz") as tar:
        tar.extractall(filter="data")


def released_columns():
    """Of the study's table, as its release wrote it."""
    return set(Path("results/reference/old/tables/old.csv").read_text().splitlines()[0].split(","))


@pytest.mark.long
def test_4333754_its_results_open_and_its_study_runs_verifies_and_archives():
    unpack("4333754")
    stored = [result for file in Path("results/old/hdf5").iterdir() for result in cl.load(file).values()]
    assert {(r.integer, r.certified) for r in stored} == {(-1, False), (None, False), (-3, False)}
    output = snakemake("verify", "archive", config="old.yaml")
    assert "new columns: c, certified" in output
    assert "Verified" in output
    assert list(table("old")["integer"][:3].dropna()) == [-1, -3]
    assert released_columns() <= set(table("old"))


@pytest.mark.long
def test_4333754_draws_the_paper():
    unpack("4333754")
    Path("small.yaml").write_text(SMALL_PAPER)
    snakemake(config="small.yaml")
    assert len(list(Path("results/small/figures").glob("*.pdf"))) == 5


@pytest.mark.long
def test_91b2478_its_results_open_and_its_study_runs_verifies_and_archives():
    unpack("91b2478")
    (file,) = Path("results/old/hdf5").rglob("*.h5")
    assert {result.integer for result in cl.load(file).values()} == {-1, None, -3}
    Path("old.yaml").write_text(Path("old.yaml").read_text(), encoding="utf-16")  # which needs its profile
    assert "Verified" in snakemake("verify", "archive", config="old.yaml")
    assert list(table("old")["integer"].dropna()) == [-1, -3]
    assert list(table("old")["proved_for"].dropna()) == ["formula"] * 2  # a column that it did not write
    assert released_columns() <= set(table("old"))


@pytest.mark.long
def test_91b2478_plans_its_gallery():
    unpack("91b2478")
    output = snakemake("-n", "-s", "examples/gallery/Snakefile", "--config", "rows=quick", config=None)
    assert "rule gallery:" in output


@pytest.mark.parametrize("commit", ["4333754", "91b2478"])
def test_every_config_of_a_release_is_still_planned(commit):
    unpack(commit)
    configs = [*Path("config").glob("*.yaml"), *Path("examples").glob("*.yaml"), Path("old.yaml")]
    assert len(configs) > 7
    for config in configs:
        assert make_plan(load_config([config])).batches, config
