"""`quantity: real_space_chern` in a sweep, on the command line and in the workflow."""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
import zoo
from places import ROOT
from runs import enter_project, snakemake, table

import chernlib as cl
from chernlib.cli import main
from chernlib.experiments.records.tables import read_table
from chernlib.experiments.records.verify import compare
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan
from chernlib.pipeline.study_outputs import roles_of

MARKER = {"quantity": "real_space_chern", "fermi_energy": 0, "progress": False, "workers": 1}
MODEL = """
import numpy as np

def hamiltonian(k, m):
    z, x = m + np.cos(k).sum(), np.sin(k[0]) - 1j * np.sin(k[1])
    return [[z, x], [np.conj(x), -z]]

def gaussian(rng, size):
    return rng.normal(size=size)
"""
STUDY = """
model: {python: m.py, dim: 2}
quantity: real_space_chern
parameters: {m: -1}
fermi_energy: 0
size: 10
cells: 4
distribution: gaussian
sweep: {disorder: [0.2, 3], sample: [0, 1, 2]}
average: sample
"""


def qwz(m=-1):
    return cl.TightBinding(zoo.qwz(m))


def test_the_samples_of_a_sweep_are_those_of_the_call_and_all_count_in_the_mean():
    swept = {"disorder": [1, 5], "sample": range(3)}
    points = cl.sweep(qwz, swept, size=8, cells=4, seed=5, **MARKER)
    means = cl.sweep(qwz, swept, size=8, cells=4, seed=5, average="sample", **MARKER)
    assert set(points["status"]) == {"converged", "unconverged"}
    for row in means.itertuples():
        whole = cl.real_space_chern(qwz(), 8, 0, disorder=row.disorder, samples=3, cells=4, seed=5)
        assert (row.mean, row.size_shift) == pytest.approx((whole.value, whole.size_shift))
        assert row.standard_error <= whole.error + 1e-12
    assert (list(means["count"]), means["unanswered"].sum()) == ([3, 3], 0)
    assert means["unconverged"].sum() == (points["status"] == "unconverged").sum()

    for drawn in points, means:
        axes = cl.plot_sweep(drawn, kind="curve")
        assert "not converged" in [text.get_text() for text in axes.figure.legends[0].get_texts()]
    (mesh,) = cl.plot_sweep(points).collections
    assert sorted(mesh.get_array().ravel()) == pytest.approx(sorted(points["value"]))


def test_a_sweep_takes_a_function_in_its_workers_and_can_scale_it():
    def noise(rng, size):
        return rng.normal(size=size)

    options = MARKER | {"size": [8, 6], "cells": 2, "workers": 2}
    scaled = cl.sweep(qwz, {"disorder": [0, 0.5, 1]}, distribution=noise, **options)
    plain = cl.sweep(qwz, {"m": [-1]}, disorder=noise, **options)
    half = cl.real_space_chern(qwz(), [8, 6], 0, disorder=lambda r, s: noise(r, s) / 2, cells=2)
    assert list(scaled["value"][1:]) == [half.value, plain["value"][0]]
    assert set(scaled["distribution"]) == {"noise"}


def test_a_model_keeps_its_own_parameters_of_these_names():
    def family(sample, size=1, **others):
        return qwz(-size).supercell([1, 1 + others["cells"]])

    found = cl.sweep(family, {"size": [1, 3], "sample": [0], "cells": [0]}, 1, tol=0.1, progress=False)
    assert list(found["integer"]) == [1, 0]
    found = cl.sweep(lambda **given: qwz(**given), {"m": [-1], "disorder": [2]}, size=6, **MARKER)
    assert found["error"][0] > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs fermi_energy .* and size"),
        ({"size": 8, "occupied": 1}, "takes no occupied"),
        ({"size": 8, "method": "fhs"}, "a method of its own, and takes no method"),
        ({"size": 8, "certify": True}, "takes no certify"),
        ({"size": 2}, "size must be"),
        ({"size": 8, "distribution": "gaussian"}, "must be a function in the model's Python file"),
        ({"size": 8, "quantity": "chern"}, "takes no size"),
    ],
)
def test_a_sweep_is_refused_before_any_work(options, words):
    with pytest.raises(cl.InputError, match=words):
        cl.sweep(qwz, {"m": [-1]}, **(MARKER | options))


def test_a_sample_beyond_the_memory_fails_alone():
    found = cl.sweep(qwz, {"size": [6, 10**6]}, **MARKER)
    assert list(found["status"] == "failed") == [False, True]
    assert "GB of memory" in found["message"][1]
    cl.plot_sweep(found)


def test_verify_allows_for_single_precision_and_no_more():
    points = cl.sweep(qwz, {"disorder": [1, 5]}, size=6, cells=2, **MARKER).astype({"integer": float})
    for change, faults in (1e-4, 0), (1e-2, 2):
        moved = points.assign(value=points["value"] + change, size_shift=0.0, moments_used=16)
        assert len(compare(moved, points, roles_of(points)).faults) == faults


@pytest.fixture
def project(tmp_path, monkeypatch):
    enter_project(tmp_path / "project", monkeypatch, {"m.py": MODEL, "s.yaml": STUDY})


def test_the_command(project, capsys):
    words = "real-space mine/s.yaml disorder=0.2 sample=0 --size 8,9 --seed 4 --json"
    assert main(words.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = cl.real_space_chern(
        qwz(), [8, 9], 0, disorder=lambda r, s: r.normal(0, 0.2, s), cells=4, seed=4
    )
    assert (printed["value"], printed["size_shift"]) == pytest.approx(
        (expected.value, expected.size_shift), abs=1e-5
    )


def test_a_cluster_is_asked_for_what_the_sample_needs(project):
    Path("mine/s.yaml").write_text(
        "model: {builtin: dirac}\nquantity: real_space_chern\nfermi_energy: 0\ndisorder: 3\n"
        "parameters: {m: -3}\nsweep: {size: [6, 100]}"
    )
    plan = make_plan(load_config(["mine/s.yaml"]))
    small, large = sorted(plan.batches, key=plan.seconds)
    assert plan.memory(small, 1) < 1000 < 180_000 < plan.memory(large, 1) < 300_000
    assert plan.runtime(small, 1) < 10 < 1000 < plan.runtime(large, 1)


@pytest.mark.long
def test_a_study_is_stored_averaged_verified_and_archived_and_follows_its_function(project):
    output = snakemake("archive")
    assert "Means over sample: 2, from 6 of 6 points" in output
    first = table()
    means = read_table("results/s/tables/s_average.csv")
    assert means["mean"].tolist() == pytest.approx([1, 0], abs=0.3)
    stored = [result for file in Path("results/s/hdf5").rglob("*.h5") for result in cl.load(file).values()]
    assert sorted(result.value for result in stored) == pytest.approx(sorted(first["value"]))
    with tarfile.open("results/s/chernlib-s.tar.gz") as archive:
        assert any(name.endswith("/m.py") for name in archive.getnames())

    shutil.copytree("results/s/tables", "results/reference/s/tables")
    Path("mine/m.py").write_text(MODEL.replace("rng.normal(", "0.5 * rng.normal("))
    output = snakemake("verify", ok=False)
    assert "s_average.csv: " in output
    assert ": value is " in output
    assert (table()["value"] != first["value"]).all()


@pytest.mark.long
def test_the_example_of_the_anderson_phase_runs_small(project):
    file = Path("examples/anderson/studies.yaml")
    config = yaml.safe_load(file.read_text())
    config["studies"]["clean"]["phases"] = {"m": [-4.5, -3.5]}
    config["studies"]["disordered"] |= {"size": 4, "cells": 2, "sweep": {"m": [-6, -3], "disorder": [0, 1]}}
    file.write_text(yaml.safe_dump(config, sort_keys=False))
    snakemake("-s", "examples/anderson/Snakefile", config=None)
    assert read_table("results/anderson/tables/disordered.csv")["value"].round().tolist() == [0, 0, -1, -1]
    assert Path("results/anderson/figures/anderson.png").read_bytes().startswith(b"\x89PNG")


def test_the_born_approximation_of_the_example_against_the_greens_function(monkeypatch):
    """Its curves solve Sigma = w <(-H - Sigma)^-1>, here with matrices on a plain grid."""
    monkeypatch.syspath_prepend(ROOT / "examples/anderson")
    import born

    del sys.modules["born"]
    k = np.stack(np.meshgrid(*[np.pi * (np.arange(10) + 0.5) / 5] * 4), axis=-1).reshape(-1, 4)
    gamma_0 = cl.models.dirac(1).hoppings[0, 0, 0, 0]

    def self_energy(m, width, given):
        return width**2 / 12 * np.linalg.inv(-cl.models.dirac(m).hamiltonian(k) - given).mean(axis=0)

    curve = pd.DataFrame(born.transition(-4)._asdict())
    m, width = curve.iloc[50]
    assert self_energy(m, width, (-4 - m) * gamma_0) == pytest.approx((-4 - m) * gamma_0, abs=2e-3)
    assert m < -4.5

    (m,), (width,) = born.edge_of_metal(np.array([-3.0]))
    given = (-3 - m) * gamma_0 - 1e-3j * np.eye(4)
    found = self_energy(m, width, given)
    assert found.real == pytest.approx(given.real, abs=5e-3)
    assert found.imag == pytest.approx(given.imag, abs=1e-5)
