"""Seeded models with known invariants, many written to mislead. Usage: stress.py [COUNT [FIRST_SEED]]

Each is run twice: with the defaults, and as an estimate alone, since a certificate would hide its faults.
After COUNT models come a sixteenth as many with thin sheets, which are too dear to certify by default.
"""

import sys
import time
from multiprocessing import Pool

import pandas as pd
from common import traps

import chernlib as cl

FIRST_SEED = 200_000  # no seed from here on was used to tune or to mend an estimate
TOLERANCES = (0.1, 0.1, 0.1, 0.01, 0.1, 0.1, 0.1, 0.1, 0.1, 1e-3)  # of the estimate alone
BUDGET, SLOW_BUDGET = 2_000_000, 30_000  # likewise; the second is for functions without hoppings


def trial(seed, sheets):
    began = time.process_time()
    family, (model, filling, invariant) = (traps.sheet_case if sheets else traps.random_case)(seed)
    slow = not isinstance(model, cl.TightBinding)
    options = {
        "tol": 0.1 if sheets else TOLERANCES[seed % len(TOLERANCES)],
        "max_diagonalizations": SLOW_BUDGET if slow else BUDGET,
    }
    alone = cl.chern(model, **filling, **options, certify=False)
    default = alone if slow or sheets else cl.chern(model, **filling, tol=0.1)
    answered = alone.integer is not None
    wrong = {default.integer, alone.integer} - {None, invariant}
    if wrong:
        print(f"seed {seed} ({family}): {wrong}, not {invariant}", flush=True)
    return {
        "family": family,
        "models": 1,
        "wrong": bool(wrong),
        "certified": default.certified,
        "estimated": default.integer is not None and not default.certified,
        "unanswered": default.integer is None and invariant is not None,
        "metals": default.integer is None and invariant is None,
        "alone": answered,
        "covered": answered and abs(alone.value - alone.integer) <= alone.error,
        "seconds": time.process_time() - began,
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 10_010
    first = int(sys.argv[2]) if len(sys.argv) > 2 else FIRST_SEED
    trials = [(first + i, sheets) for sheets in (False, True) for i in range(count // (16 if sheets else 1))]
    with Pool() as pool:
        table = pd.DataFrame(pool.starmap(trial, trials, chunksize=1))
    table = table.groupby("family", sort=False).sum()
    table.loc["all"] = table.sum()
    print(table.astype(int).to_string())
    sys.exit(int(table["wrong"].any()))
