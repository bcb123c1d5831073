"""Seeded models with known invariants, from 1 to 1e-9 away from a transition. Usage: stress.py [COUNT]"""

import sys
from multiprocessing import Pool

import pandas as pd
from common import zoo

import chernlib as cl

FIRST_SEED = 10_000  # the error estimates were calibrated on seeds below 1,000
TOLERANCES = (0.1, 0.1, 0.01, 0.1, 0.01, 1e-3)


def trial(seed):
    family, _, model, occupied, invariant = zoo.random_case(seed)
    tol = TOLERANCES[seed % len(TOLERANCES)]
    result = cl.chern(model, occupied, tol=tol, max_diagonalizations=10**7)
    return {
        "family": family,
        "tol": tol,
        "models": 1,
        "answered": result.integer is not None,
        "wrong": result.integer not in (None, invariant),
        "covered": abs(result.value - invariant) <= result.error,
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1008
    with Pool() as pool:
        table = pd.DataFrame(pool.map(trial, range(FIRST_SEED, FIRST_SEED + count), chunksize=4))
    counts = ["models", "answered", "wrong", "covered"]
    print(
        table.groupby("family")[counts].sum(),
        table.groupby("tol")[counts].sum(),
        table[counts].sum(),
        sep="\n",
    )
    sys.exit(int(table["wrong"].any()))
