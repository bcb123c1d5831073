"""A run that finds nothing to do in a study of 1,000 points, against the same run of another checkout.

python benchmarks/unchanged.py path/to/other/checkout
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import race

MODELS = """
import numpy as np
import chernlib as cl

s0, sx, sy, sz = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
gamma = np.array([np.kron(sx, s0), np.kron(sy, s0), np.kron(sz, sx), np.kron(sz, sy), np.kron(sz, sz)])

def h(k, m):
    return np.tensordot([m + np.cos(k).sum(), *np.sin(k)], gamma, 1)

def of_function(m):
    return cl.from_function(h, 4, parameters={"m": m})

def of_hoppings(m):
    hoppings = {(0, 0, 0, 0): m * gamma[0]}
    for axis, step in enumerate(np.eye(4, dtype=int)):
        hoppings[tuple(step)] = (gamma[0] - 1j * gamma[axis + 1]) / 2
        hoppings[tuple(-step)] = (gamma[0] + 1j * gamma[axis + 1]) / 2
    return cl.TightBinding(hoppings)

def of_sector(m):
    return of_function(m).sector(np.eye(4), 1)

def of_model(m):
    return cl.TightBinding(of_function(m).hoppings)
"""
KINDS = {
    "a built-in model": "{builtin: dirac}",
    "H(k, m)": "{python: m.py, function: h, dim: 4}",
    "a builder of hoppings": "{python: m.py, builder: of_hoppings}",
    "a builder that calls from_function": "{python: m.py, builder: of_function}",
    "one that then takes a sector": "{python: m.py, builder: of_sector}",
    "one that takes that model apart": "{python: m.py, builder: of_model}",
}
STUDY = "occupied: 2\nsweep: {m: {from: -5, to: 5, points: 1000}}\nmethods: {method: uniform, n: 2}\n"


def run(checkout, folder, *options):
    command = [sys.executable, "-m", "snakemake", "tables", "-s", checkout / "Snakefile", "--cores", "2"]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    command += [*options, "--configfile", "s.yaml"]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def prepared(checkout, folder, model):
    folder.mkdir()
    (folder / "m.py").write_text(MODELS)
    (folder / "s.yaml").write_text(f"model: {model}\n{STUDY}")
    run(checkout, folder)
    return partial(run, checkout, folder)


if __name__ == "__main__":
    for kind, model in KINDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            ours = prepared(Path(__file__).resolve().parents[1], Path(scratch, "ours"), model)
            other = prepared(Path(sys.argv[1]).resolve(), Path(scratch, "other"), model)
            real, dry, before = race(ours, partial(ours, "-n"), other, repeats=5)
        print(
            f"{kind}: {real:.1f} s, {real / before:.2f} times the other's; a dry run {dry:.1f} s", flush=True
        )
