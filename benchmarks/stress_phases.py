"""Phase diagrams of nonlinear families, compared with `cl.chern` and with closed forms at random points.

It fails if a point has a wrong integer, if a case raises, or if 1% of the gapped range is unsettled.
"""

import argparse
import multiprocessing
import sys
import time
import traceback
import warnings
from itertools import count, islice

import numpy as np
import pandas as pd
from common import nonlinear

import chernlib as cl

MAKERS = {"line": nonlinear.line, "plane": nonlinear.plane}
KINDS = {"line": nonlinear.KINDS, "plane": nonlinear.PLANE_KINDS}
CHERN_POINTS = {"line": 12, "plane": 40}
UNSETTLED_LIMIT = 0.01
SHOWN_FAULTS = 3  # of each verdict, in a case
COUNTS = ["cases", "failed", "rows", "certified", "points", "wrong", "wrongly closed", "at_boundary"]


def seeds(shape, number, first, kind):
    """So many seeds from `first` on. With a kind, only those that give it."""
    if kind is None:
        return range(first, first + number)
    kinds = KINDS[shape]
    if kind not in kinds:
        return []
    return islice((seed for seed in count(first) if kinds[seed % len(kinds)] == kind), number)


def report(label, comparison):
    lines = []
    for verdict in "wrong", "wrongly_closed":
        faults = [fault for fault in comparison.faults if fault.verdict == verdict]
        if faults:
            lines.append(f"{label}: {len(faults)} of {comparison.points} points are {verdict}")
        for fault in faults[:SHOWN_FAULTS]:
            lines.append(f"    {fault.values}: painted {fault.painted}, {fault.source} has {fault.expected}")
    if comparison.unsettled_share >= UNSETTLED_LIMIT:
        lines.append(f"{label}: {comparison.unsettled_share:.1%} of the gapped range is unsettled")
    if lines:
        print("\n".join(lines), flush=True)


def measure(shape, seed, label):
    case = MAKERS[shape](seed)
    table = cl.phases(case.family, case.ranges, progress=False, **case.options)
    comparison = nonlinear.compare(case, table, np.random.default_rng(seed), CHERN_POINTS[shape])
    report(label, comparison)
    return {
        "rows": len(table),
        "certified": int(table["certified"].sum()),
        "points": comparison.points,
        "wrong": comparison.wrong,
        "wrongly closed": comparison.wrongly_closed,
        "at_boundary": comparison.at_boundary,
        "unsettled": comparison.unsettled_share,
    }


def trial(task):
    shape, seed = task
    kind = KINDS[shape][seed % len(KINDS[shape])]
    label = f"{shape} {seed} ({kind})"
    row = dict.fromkeys(COUNTS, 0) | {"kind": f"{shape}: {kind}", "cases": 1, "unsettled": np.nan}
    began = time.process_time()
    try:
        row |= measure(shape, seed, label)
    except Exception:
        print(f"{label} failed:\n{traceback.format_exc()}", flush=True)
        row["failed"] = 1
    return row | {"seconds": time.process_time() - began}


def summary(trials):
    """A row for each kind, and one for all. In the unsettled share, each case has the same weight."""
    rules = dict.fromkeys(COUNTS, "sum") | {"unsettled": "mean", "seconds": "sum"}
    by_kind = trials.groupby("kind").agg(rules)
    in_all = trials.assign(kind="all").groupby("kind").agg(rules)
    return pd.concat([by_kind, in_all])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=int, nargs="?", default=500)
    parser.add_argument("planes", type=int, nargs="?", default=50)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    kinds = sorted({*nonlinear.KINDS, *nonlinear.PLANE_KINDS})
    parser.add_argument("--kind", choices=kinds, help="take that many lines and planes of this kind alone")
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()

    # The planes take longest. They go first, so that no worker is left alone with one at the end.
    tasks = [("plane", seed) for seed in seeds("plane", given.planes, given.first, given.kind)]
    tasks += [("line", seed) for seed in seeds("line", given.lines, given.first, given.kind)]
    if not tasks:
        parser.error("there is no case to run")
    warnings.simplefilter("ignore", cl.models.SlowModelWarning)
    with multiprocessing.get_context("fork").Pool(given.workers) as pool:
        table = summary(pd.DataFrame(pool.imap_unordered(trial, tasks)))
    print(table.to_string(formatters={"unsettled": "{:.2%}".format, "seconds": "{:.1f}".format}))
    total = table.loc["all"]
    return int(total["wrong"] > 0 or total["failed"] > 0 or total["unsettled"] >= UNSETTLED_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
