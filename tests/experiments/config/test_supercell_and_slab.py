"""The keys `supercell` and `slab` of a model, and their flags."""

import json

import numpy as np
import pytest
from places import ROOT

import chernlib as cl
from chernlib.cli import main
from chernlib.cli.arguments import parse
from chernlib.cli.question import question
from chernlib.experiments.config.loading import read_config
from chernlib.experiments.config.model_spec import ModelSpec


def spec_of(block, tmp_path):
    (tmp_path / "study.yaml").write_text(f"model: {block}")
    return ModelSpec(
        read_config([tmp_path / "study.yaml"]).checked("study").values["model"], ROOT / "examples"
    )


def test_the_steps_come_in_their_order_and_take_parameters(tmp_path):
    steps = "slab: {axis: 1, cells: L}, supercell: [[n, 1, 0], [0, 1, 0], [0, 0, 1]], fix: {0: 1}"
    spec = spec_of(f"{{builtin: dirac, {steps}}}", tmp_path)
    spec.check_names(["m", "L", "n"])
    expected = cl.models.dirac(-3).fix({0: 1}).supercell([[2, 1, 0], [0, 1, 0], [0, 0, 1]]).slab(1, 3)
    assert np.array_equal(spec.build({"m": -3, "L": 3.0, "n": 2}).matrices, expected.matrices)
    with pytest.raises(cl.InputError, match="needs a value for its parameter 'n'"):
        spec.check_names(["m", "L"])


def test_a_sphere_lies_in_the_zone_of_a_function_s_slab(tmp_path):
    block = "python: wilson_dirac.py, slab: {axis: 3, cells: 2}, sphere: {center: [0, 0, 0], radius: 0.1}"
    sphere = spec_of(f"{{{block}, dim: 4}}", tmp_path).build({"m": -3, "t": 1})
    assert (sphere.bands, sphere.dim) == (8, 2)
    with pytest.raises(cl.InputError, match="dim is missing"):
        spec_of(f"{{{block}}}", tmp_path).build({"m": -3, "t": 1})


def test_the_plan_knows_the_bands_of_a_harper_slab(tmp_path):
    spec = spec_of("{builtin: harper, supercell: [1, 2, 1, 1], slab: {axis: 0, cells: L}}", tmp_path)
    values = {"phi_z": "1/3", "phi_w": "1/2", "L": 5}
    assert spec.known_bands(values) == spec.build(values).bands == 60


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("slab: {axis: 3}", "'cells' is missing in model.slab"),
        ("slab: {axis: 3, cell: 4}", "Did you mean 'cells'"),
        ("slab: 3", "model.slab must be a block"),
        ("supercell: 2", "model.supercell must be a list"),
        ("supercell: [2, 1.5]", "model.supercell.1 must be a whole number"),
    ],
)
def test_bad_keys(keys, message, tmp_path):
    with pytest.raises(cl.InputError, match=message):
        spec_of(f"{{builtin: dirac, {keys}}}", tmp_path)


def test_the_flags(capsys):
    line = "chern dirac m=-3 --supercell 2,1,1,1 --occupied 4 --tol 0.1 --json"
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["integer"] == -1

    line = "gaps dirac m=-3 --fix 2=0 --fix 3=0 --supercell -1,1;-1,-1 --slab 1=5"
    block = question(parse(line.split())).model.block
    assert (block["supercell"], block["slab"]) == ([[-1, 1], [-1, -1]], {"axis": 1, "cells": 5})
