"""Every gap at once, against `gaps` and one `chern` for each gap; and the integers against arithmetic.

python benchmarks/plateaus.py [cost] [2d] [4d]
"""

import runpy
import sys
import time
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement
from pathlib import Path

import common  # noqa: F401
import diophantine
import numpy as np

import chernlib as cl
from chernlib.numerics.sampling.sampler import Sampler

EXAMPLES = runpy.run_path(str(Path(__file__).parents[1] / "examples/hofstadter.py"))
MODELS = {
    "Hofstadter 2/7": lambda: diophantine.hofstadter("2/7"),
    "Hofstadter 5/12": lambda: diophantine.hofstadter("5/12"),
    "Hofstadter 1/13": lambda: diophantine.hofstadter("1/13"),
    "Hofstadter 8/21, reduced zone": lambda: EXAMPLES["square_lattice"]("8/21"),
    "Dirac, m = -3": lambda: cl.models.dirac(-3),
    "Harper 1/4, 1/4": lambda: cl.models.harper("1/4", "1/4"),
    "Harper 1/5, 1/5": lambda: cl.models.harper("1/5", "1/5"),
    "Harper 1/3, 1/8": lambda: cl.models.harper("1/3", "1/8"),
    "Harper 1/7, 1/7": lambda: cl.models.harper("1/7", "1/7"),
    "Two planes 1/5, 1/5": lambda: diophantine.two_planes("1/5", "1/5"),
    "Harper 1/9, 1/9": lambda: cl.models.harper("1/9", "1/9"),
}


def gaps_and_their_cost(model):
    """`gaps` does not report what it took, so ask its sampler."""
    samplers = []
    running = Sampler.running
    Sampler.running = lambda self: samplers.append(self) or running(self)
    try:
        return cl.gaps(model), sum(sampler.count for sampler in samplers)
    finally:
        Sampler.running = running


def one_by_one(model):
    gaps, of_search = gaps_and_their_cost(model)
    results = [cl.chern(model, gap.occupied, tol=0.1) for gap in gaps]
    return results, of_search + sum(result.diagonalizations for result in results)


def cost():
    for name in "Hofstadter 2/7", "Hofstadter 1/13", "Dirac, m = -3", "Harper 1/4, 1/4":  # loads the kernels
        cl.plateaus(MODELS[name]())
        one_by_one(MODELS[name]())
    print("| model | gaps | certified | `plateaus` | one by one | ratio | CPU s | CPU s, one by one |")
    for name, build in MODELS.items():
        began = time.process_time()
        table = cl.plateaus(build())
        between = time.process_time()
        results, alone = one_by_one(build())
        seconds = f"{between - began:.2g} | {time.process_time() - between:.2g}"
        shared = table["diagonalizations"].sum()
        counts = f"{len(table)} | {table['certified'].sum()} | {shared:,} | {alone:,} | {alone / shared:.1f}"
        print(f"| {name} | {counts} | {seconds} |", flush=True)
        ours = list(
            zip(
                table["integer"].astype(object).where(table["integer"].notna(), None),
                table["certified"],
                strict=True,
            )
        )
        if ours != (theirs := [(result.integer, result.certified) for result in results]):
            print(f"  The answers differ: {ours} and {theirs}")


def tally(counts, table, is_right, expected_gaps=None):
    counts.update(models=1, gaps=len(table), certified=int(table["certified"].sum()))
    counts.update(unsettled=int(table["integer"].isna().sum()))
    counts.update(
        wrong=sum(
            not is_right(gap.occupied, gap.integer) for gap in table.dropna(subset="integer").itertuples()
        )
    )
    if expected_gaps is not None:
        found = set(table["occupied"])
        counts.update(missed=len(expected_gaps - found), spurious=len(found - expected_gaps))


def edge_error(table, lower, upper):
    return max(
        np.abs(table[["lower", "upper"]].to_numpy() - np.column_stack([lower, upper])).ravel(), default=0
    )


def two_dimensions():
    for name, build, largest in (
        ("reduced zone", EXAMPLES["square_lattice"], 25),
        ("whole zone", diophantine.hofstadter, 14),
    ):
        counts = Counter()
        worst = 0.0
        for flux in diophantine.fluxes(largest):
            table = cl.plateaus(build(flux))
            expected = diophantine.hall_integers(flux)
            tally(
                counts, table, lambda r, integer, expected=expected: expected.get(r) == integer, set(expected)
            )
            bottoms, tops = diophantine.band_ranges(flux).T
            worst = max(worst, edge_error(table, tops[table["occupied"] - 1], bottoms[table["occupied"]]))
        print(f"Hofstadter, {name}, q <= {largest}: {dict(counts)}; edges within {worst:.1e}", flush=True)


def four_dimensions():
    counts = Counter()
    worst = 0.0
    for pair in combinations_with_replacement(map(Fraction, ["1/3", "2/3", "1/5", "2/5"]), 2):
        table = cl.plateaus(diophantine.two_planes(*pair))
        expected = diophantine.gaps_of_two_planes(*pair)
        integers = {count: integer for count, (_, _, integer) in expected.items()}
        tally(counts, table, lambda r, integer, integers=integers: integers.get(r) == integer, set(expected))
        edges = np.reshape([expected.get(count, (np.inf,) * 3) for count in table["occupied"]], (-1, 3))
        worst = max(worst, edge_error(table, edges[:, 0], edges[:, 1]))
    print(f"Two planes: {dict(counts)}; edges within {worst:.1e}", flush=True)

    counts = Counter()
    for flux in diophantine.fluxes(7, up_to=0.5):
        table = cl.plateaus(cl.models.harper(flux, flux))
        tally(counts, table, lambda r, integer, flux=flux: diophantine.obeys_4d_equation(flux, r, integer))
    print(f"Coupled Harper, q <= 7: {dict(counts)}")


if __name__ == "__main__":
    PARTS = {"cost": cost, "2d": two_dimensions, "4d": four_dimensions}
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
