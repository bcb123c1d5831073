"""Functions that conceal what decides their integer. Usage: stress_functions.py [COUNT [FIRST_SEED]] [-v]

Each is run as a formula, with the defaults and as an estimate alone, and then as a function that is only
sampled. It fails if a formula gets a wrong integer. The wrong integers of sampled functions are counted.
"""

import argparse
import sys
import time
from multiprocessing import Pool

import pandas as pd
from common import concealed

import chernlib as cl

FIRST_SEED = 300_000  # no seed from here on was used to tune or to mend a guard
BUDGET = 150_000  # diagonalisations for a formula's estimate
SAMPLED_BUDGET = 5000  # for a function that is called at every k


def integers(case, read):
    """The results of a case. A sector that is refused has none."""
    try:
        model = case.build(read=read)
    except cl.InputError as error:
        if "does not commute" not in str(error):
            raise
        return []
    if read:
        assert model.source == "formula", model.reading.reason
    has_hoppings = isinstance(model.chart.model if model.chart else model, cl.TightBinding)
    budget = BUDGET if read or has_hoppings else SAMPLED_BUDGET
    limited = {} if has_hoppings or (read and model.dim == 2) else {"max_diagonalizations": budget}
    results = [cl.chern(model, case.occupied, tol=0.1, **limited)]
    if read and results[0].certified:
        results.append(cl.chern(model, case.occupied, tol=0.1, certify=False, max_diagonalizations=budget))
    return results


def trial(seed, read, verbose):
    began = time.process_time()
    family, case = concealed.random_case(seed)
    results = integers(case, read)
    wrong = [result for result in results if result.integer not in (None, case.invariant)]
    answered = bool(results) and results[0].integer is not None
    seconds = time.process_time() - began
    if verbose or (wrong and read):
        found = [(r.integer, r.proved_for, r.diagonalizations, r.message[:60]) for r in results]
        print(
            "WRONG" * bool(wrong),
            seed,
            family,
            case.about,
            case.invariant,
            found,
            f"{seconds:.1f} s",
            flush=True,
        )
    return {
        "kind": "read" if read else "sampled",
        "family": family,
        "models": 1,
        "wrong": bool(wrong),
        "of them certified": any(result.certified for result in wrong),
        "certified": answered and not wrong and results[0].certified,
        "estimated": answered and not wrong and not results[0].certified,
        "unanswered": not answered and case.invariant is not None,
        "rightly none": not answered and case.invariant is None,
        "seconds": seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=3000)
    parser.add_argument("first", type=int, nargs="?", default=FIRST_SEED)
    parser.add_argument("--only", choices=["read", "sampled"])
    parser.add_argument("--processes", type=int)
    parser.add_argument("-v", "--verbose", action="store_true")
    given = parser.parse_args()
    kinds = [given.only == "read"] if given.only else [True, False]
    trials = [(given.first + i, read, given.verbose) for read in kinds for i in range(given.count)]
    with Pool(given.processes) as pool:
        table = pd.DataFrame(pool.starmap(trial, trials, chunksize=1))
    for kind, rows in table.groupby("kind"):
        sums = rows.drop(columns="kind").groupby("family", sort=False).sum()
        sums.loc["all"] = sums.sum()
        print(f"\n{kind}\n{sums.astype(int).to_string()}")
    sys.exit(int(table.query("kind == 'read'")["wrong"].any()))
