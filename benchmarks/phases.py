"""The time, accuracy and memory of phase diagrams, on one thread.

headline : three diagrams against a sweep of 41 or 21 x 21 pixels, with the accuracy of each.
cost : the ratio to that sweep for each kind of nonlinear family. It should be at most 3.
memory : the peak of a fresh process, for the diagrams that need most. It should be at most 600 MB.
edges : 300 families with known transitions.
"""

import argparse
import multiprocessing
import resource
import runpy
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import families, nonlinear, race, zoo

import chernlib as cl

WILSON = runpy.run_path(str(Path(__file__).parents[1] / "examples/wilson_dirac.py"))["hamiltonian"]
PIXELS = {1: 41, 2: 21}  # along each axis, by the number of parameters
COST_LIMIT = 3
QUICK = 3  # seconds for a diagram and its sweep, below which they are timed again
MEMORY_LIMIT = 600  # MB


def diagram(case):
    return cl.phases(case.family, case.ranges, progress=False, **case.options)


def sweep(case):
    pixels = PIXELS[len(case.ranges)]
    values = {name: np.linspace(*ends, pixels).tolist() for name, ends in case.ranges.items()}
    return cl.sweep(case.family, values, tol=0.1, workers=1, progress=False, **case.options)


def timed(case):
    """The diagram, its seconds and those of the sweep. If they are quick, the best of two after a warm-up."""
    began = time.perf_counter()
    table = diagram(case)
    ours = time.perf_counter() - began
    began = time.perf_counter()
    sweep(case)
    theirs = time.perf_counter() - began
    if ours + theirs < QUICK:
        ours, theirs = race(partial(diagram, case), partial(sweep, case), repeats=2)
    return table, ours, theirs


def load_kernels():
    """So that the first diagram does not pay for it."""
    for kind in "root", "4d":
        case = nonlinear.line(nonlinear.KINDS.index(kind))
        diagram(case)
        sweep(case)


# Headline


def disguised_dirac(m):
    return zoo.disguised(zoo.dirac(m), np.random.default_rng(0))


def wilson_dirac(m, t):
    return cl.from_function(WILSON, 4, parameters={"m": m, "t": t})


def dirac_masses(m):
    """The masses at the Dirac points. An edge is where one of them vanishes."""
    return np.array([m + shift for shift in (-4, -2, 0, 2, 4)])


def wilson_masses(m, t):
    return np.array([m + shift + side * t for shift in (-3, -1, 1, 3) for side in (-1, 1)])


def haldane_masses(phi, M):
    return np.array([M + side * 3 * np.sqrt(3) * 0.15 * np.sin(phi) for side in (-1, 1)])


HEADLINES = {  # family, ranges, occupied bands, masses
    "Dirac": (cl.models.dirac, {"m": (-5, 5)}, 2, dirac_masses),
    "Dirac, in a random basis": (disguised_dirac, {"m": (-5, 5)}, 2, dirac_masses),
    "the example's plane": (wilson_dirac, {"m": (-4.9, 4.9), "t": (0.1, 2)}, 2, wilson_masses),
    "Haldane": (families.haldane, {"phi": (-np.pi, np.pi), "M": (-1, 1)}, 1, haldane_masses),
}


def edge_points(table):
    """The edges of a line; or the vertices of a plane's curves, and the middles of their sides."""
    if "boundary" not in table:
        return table[["upper"]].to_numpy()
    starts, ends = nonlinear.segments([curve for curves in table["boundary"] for curve in curves])
    return np.concatenate([starts, (starts + ends) / 2])


def worst_edge(table, ranges, masses):
    """The largest distance from an edge to the nearest zero of a mass, as a share of the axes."""
    lower, upper = np.transpose(list(ranges.values()))
    lengths = upper - lower
    points = edge_points(table)
    to_frame = np.minimum(points - lower, upper - points) / lengths
    points = points[to_frame.min(axis=1) > 1e-5]  # a side along the frame may leave it by that much
    if len(points) == 0:
        return np.inf
    step = 1e-6
    here = masses(*points.T)
    slopes = [(masses(*(points + move).T) - here) / step for move in np.diag(step * lengths)]
    distances = np.abs(here) / np.linalg.norm(slopes, axis=0)
    return distances.min(axis=0).max()


def headline():
    load_kernels()
    for name, (family, ranges, occupied, masses) in HEADLINES.items():
        table, ours, theirs = timed(nonlinear.Case(family, ranges, {"occupied": occupied}))
        pixels = PIXELS[len(ranges)]
        error = worst_edge(table, ranges, masses)
        half_pixel = 0.5 / (pixels - 1)
        certified = f"{table['certified'].sum()} of {len(table)} rows certified"
        print(f"{name}: {ours / theirs:.2f}x the time of the sweep")
        print(f"    phases: {ours:.2f} s, edges to {error:.1e} of an axis, {certified}")
        print(f"    {pixels ** len(ranges)} pixels: {theirs:.2f} s, edges to {half_pixel:.1e}", flush=True)
    return True


# Cost


def cost(kind=None):
    load_kernels()
    ratios = []
    for make, kinds in (nonlinear.line, nonlinear.KINDS), (nonlinear.plane, nonlinear.PLANE_KINDS):
        for name in dict.fromkeys(kinds):
            if kind not in (None, name):
                continue
            _, ours, theirs = timed(make(kinds.index(name)))
            ratio = ours / theirs
            ratios.append(ratio)
            text = f"{make.__name__:5} {name:16} phases {ours:6.2f} s, sweep {theirs:6.2f} s: {ratio:5.2f}x"
            if ratio > COST_LIMIT:
                text += f"  ABOVE {COST_LIMIT}"
            print(text, flush=True)
    return max(ratios) <= COST_LIMIT


# Memory


def weyl(kz, m):
    return cl.TightBinding(zoo.qwz(m + np.cos(kz)))


def dirac_with_zeeman(m, b):
    hoppings = zoo.dirac(m)
    hoppings[0, 0, 0, 0] = hoppings[0, 0, 0, 0] + b * np.kron(np.eye(2), zoo.SZ)
    return cl.TightBinding(hoppings)


def eight_layers(m, coupling=0.5):
    return cl.TightBinding(nonlinear.layers(8, m, coupling))


LARGE = {
    "a plane of a Weyl model": nonlinear.Case(weyl, {"kz": (-np.pi, np.pi), "m": (-4, 4)}, {"occupied": 1}),
    "a plane of Dirac with a Zeeman term": nonlinear.Case(
        dirac_with_zeeman, {"m": (-5, 5), "b": (0, 1)}, {"occupied": 2}
    ),
    "a line with 16 bands": nonlinear.Case(eight_layers, {"m": (-3.5, -0.5)}, {"occupied": 8}),
    "a plane with 16 bands": nonlinear.Case(
        eight_layers, {"m": (-3.5, -1.5), "coupling": (0.2, 0.6)}, {"occupied": 8}
    ),
}


def peak_megabytes():
    """On Linux, getrusage would include the peak of the process that started this one."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes
    kibibytes = int(status.read_text().split("VmHWM:")[1].split()[0])
    return kibibytes * 1024 / 1e6


def peak_of(name):
    began = time.perf_counter()
    table = diagram(LARGE[name])
    return peak_megabytes(), len(table), time.perf_counter() - began


def memory():
    peaks = []
    for name in LARGE:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak, rows, seconds = fresh.submit(peak_of, name).result()
        peaks.append(peak)
        text = f"{name}: {peak:.0f} MB, {rows} rows, {seconds:.1f} s"
        if peak > MEMORY_LIMIT:
            text += f"  ABOVE {MEMORY_LIMIT} MB"
        print(text, flush=True)
    return max(peaks) <= MEMORY_LIMIT


# Edges


def trial(seed):
    kind, family, filling, expected = families.random_family(seed)
    began = time.process_time()
    table = cl.phases(family, {"p": (0, 1)}, progress=False, **filling)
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


def edges():
    trials = pd.DataFrame(map(trial, range(1000, 1300))).groupby("kind")
    print(trials.sum().assign(**{"worst edge": trials["worst edge"].max()}).to_string())
    return not trials["missed"].sum().any()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="part", help="all of them by default")
    kinds = sorted({*nonlinear.KINDS, *nonlinear.PLANE_KINDS})
    parser.add_argument("--kind", choices=kinds, metavar="KIND", help="for cost: this kind of family alone")
    given = parser.parse_args()
    parts = {"headline": headline, "cost": partial(cost, given.kind), "memory": memory, "edges": edges}
    if not set(given.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    warnings.simplefilter("ignore", cl.models.SlowModelWarning)
    passed = [parts[name]() for name in given.parts or parts]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
