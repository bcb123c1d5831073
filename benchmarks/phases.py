"""Phase diagrams against our own pixel sweeps, on one thread. Then 300 families with known transitions."""

import runpy
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import families, race, zoo

import chernlib as cl

WILSON = runpy.run_path(str(Path(__file__).parents[1] / "examples/wilson_dirac.py"))["hamiltonian"]
SAMPLE = 100  # pixels, from which the time of all is extrapolated
CASES = {  # family, ranges, occupied bands, pixels
    "Dirac": (lambda m: zoo.disguised(zoo.dirac(m), np.random.default_rng(0)), {"m": (-5, 5)}, 2, 1e9),
    "the example's plane": (
        lambda m, t: cl.from_function(WILSON, 4, parameters={"m": m, "t": t}),
        {"m": (-4.9, 4.9), "t": (0.1, 2)},
        2,
        500**2,
    ),
    "Haldane": (families.haldane, {"phi": (-np.pi, np.pi), "M": (-1, 1)}, 1, 500**2),
}


def against_pixels(name, family, ranges, occupied, pixels):
    points = np.random.default_rng(0).uniform(*np.transpose(list(ranges.values())), (SAMPLE, len(ranges)))
    ours, sample = race(
        lambda: cl.phases(family, ranges, occupied),
        lambda: [cl.chern(family(*point), occupied, tol=0.1) for point in points],
        repeats=1,
    )
    theirs = sample * pixels / SAMPLE
    print(f"{name}: {ours:.2f} s; {pixels:.1e} pixels take {theirs:.1e} s: {theirs / ours:.1e}x", flush=True)


def trial(seed):
    kind, family, filling, expected = families.random_family(seed)
    began, table = time.process_time(), cl.phases(family, {"p": (0, 1)}, **filling)
    error = families.worst_edge(families.found(table), expected)
    if error > 1e-9:
        print(f"seed {seed} ({kind}): {families.found(table)}, not {expected}", flush=True)
    counts = {
        "families": 1,
        "phases": len(expected),
        "missed": error == np.inf,
        "certified": table["certified"].sum(),
    }
    return counts | {"kind": kind, "seconds": time.process_time() - began, "worst edge": error}


if "stress" not in sys.argv:
    for name, case in CASES.items():
        against_pixels(name, *case)
if "speed" not in sys.argv:
    trials = pd.DataFrame(map(trial, range(1000, 1300))).groupby("kind")
    print(trials.sum().assign(**{"worst edge": trials["worst edge"].max()}).to_string())
    sys.exit(int(trials["missed"].sum().any()))
