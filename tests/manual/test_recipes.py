"""Each recipe of CONTRIBUTING.md is applied to a copy of the source, and its outcome is used."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from places import ROOT

import chernlib

PACKAGE = Path(chernlib.__file__).parent
PAGE = (ROOT / "CONTRIBUTING.md").read_text()
RECIPES = dict(re.findall(r"(?ms)^### Add a (\w+)\n(.*?)(?=^##|\Z)", PAGE))
BLOCK = re.compile(r"```\w+\n# (file|edit): (\S+)\n(.*?)```", re.DOTALL)


class Copy:
    """A checkout to which one recipe has been applied."""

    def __init__(self, folder, recipe):
        self.folder = folder
        written_by_other_tests = shutil.ignore_patterns("*.nb[ic]*", "*.pyc.*")
        shutil.copytree(PACKAGE, folder / "src/chernlib", ignore=written_by_other_tests)
        # Numba's cache goes by a file's path. The copy takes the original kernels, and compiles none again.
        (folder / "src/chernlib/kernels/__init__.py").write_text(f"__path__ = [{str(PACKAGE / 'kernels')!r}]")
        for name in "workflow", "config", "profiles":
            shutil.copytree(ROOT / name, folder / name)
        for name in "Snakefile", "environment.yml":
            shutil.copy(ROOT / name, folder)
        for kind, name, text in BLOCK.findall(RECIPES[recipe]):
            file = folder / name
            if kind == "file":
                assert not file.exists()
                file.write_text(text)
            else:
                file.write_text(patched(file.read_text(), text))

    def python(self, *arguments):
        env = os.environ | {"PYTHONPATH": str(self.folder / "src")}
        return subprocess.check_output([sys.executable, *arguments], cwd=self.folder, env=env, text=True)

    def command(self, line):
        return json.loads(self.python("-m", "chernlib", *line.split(), "--json"))

    def batches_of(self, study):
        (self.folder / "study.yaml").write_text(study)
        script = "from chernlib.pipeline.configs import load_config\n"
        script += "from chernlib.pipeline.planning import make_plan\n"
        script += "print(*make_plan(load_config(['study.yaml'])).batches)"
        return self.python("-c", script)


def patched(source, diff):
    lines = diff.splitlines()
    before = "\n".join(line[1:] for line in lines if not line.startswith("+"))
    after = "\n".join(line[1:] for line in lines if not line.startswith("-"))
    assert source.count(before) == 1
    return source.replace(before, after)


@pytest.mark.long
def test_a_model(tmp_path):
    copy = Copy(tmp_path, "model")
    result = copy.command("chern qwz m=-1 --occupied 1")
    assert (result["integer"], result["certified"]) == (1, True)
    assert "qwz/auto/" in copy.batches_of("{model: {builtin: qwz}, sweep: {m: [-1, 1]}, occupied: 1}")


@pytest.mark.long
def test_a_density(tmp_path):
    copy = Copy(tmp_path, "density")
    result = copy.command("mean-gap dirac m=100 --occupied 2")
    assert result["status"] == "converged"
    assert result["value"] == pytest.approx(200.02, abs=2e-3)  # 2 m + 2/m, to order 1/m^3
    study = "{model: {builtin: dirac}, parameters: {m: 100}, occupied: 2, quantity: mean_gap}"
    assert "dirac/auto/" in copy.batches_of(study)


@pytest.mark.long
def test_a_method(tmp_path):
    copy = Copy(tmp_path, "method")
    (tmp_path / "qwz.py").write_text(
        "from numpy import cos, sin\n"
        "def h(kx, ky):\n"
        "    x, y, z = sin(kx), sin(ky), cos(kx) + cos(ky) - 1\n"
        "    return [[z, x - 1j * y], [x + 1j * y, -z]]\n"
    )
    result = copy.command("chern qwz.py --dim 2 --occupied 1 --method draws --points 20000 --tol 0.1")
    assert (result["method"], result["status"], result["integer"]) == ("draws", "converged", 1)
    assert result["diagonalizations"] >= 20000
    study = "{model: {builtin: dirac}, parameters: {m: 1}, occupied: 2, methods: {method: draws, points: 99}}"
    assert "dirac/draws/" in copy.batches_of(study)


def test_a_figure(tmp_path):
    copy = Copy(tmp_path, "figure")
    figure = "results/quick/figures/gap.pdf"
    copy.python("-m", "snakemake", figure, "--cores", "1", "--configfile", "config/quick.yaml")
    assert (tmp_path / figure).read_bytes().startswith(b"%PDF")
    table = pd.read_csv(tmp_path / "results/quick/tables/gap.csv")
    assert list(table["min_gap"]) == pytest.approx([1, 0.5, 0.5, 1], abs=1e-3)  # 2 |m + 4|
