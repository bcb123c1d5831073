"""Diagonalisations to an estimated integer, at tol 0.1 in a random basis at a random origin.

Usage: points.py [certify]. With that word it also says how far a certificate gets on each model.
"""

import sys

import numpy as np
from common import zoo

import chernlib as cl

CASES = {  # hoppings, occupied bands, integer, origins
    "Dirac, m = -3.5": (zoo.dirac(-3.5), 2, -1, 40),
    "m = -3.999": (zoo.dirac(-3.999), 2, -1, 40),
    "m = -4 + 1e-9": (zoo.dirac(-4 + 1e-9), 2, -1, 40),
    "m = -0.001": (zoo.dirac(-0.001), 2, 3, 40),
    "two Hofstadter planes": (zoo.tensor_sum(zoo.hofstadter(4), zoo.hofstadter(4)), 1, 1, 40),
    **{f"weak {v}": (zoo.dirac(-3, [v] * 4), 2, -1, 40) for v in (0.05, 0.01, 0.001)},
    "oblique": (zoo.oblique(), 1, 1, 40),
}

for name, (hoppings, occupied, integer, origins) in CASES.items():
    rng = np.random.default_rng(0)
    models = [zoo.disguised(hoppings, rng) for _ in range(origins)]
    results = [
        cl.chern(model, occupied, tol=0.1, certify=False, max_diagonalizations=1e7) for model in models
    ]
    assert {result.integer for result in results} == {integer}, results
    counts, errors = [r.diagonalizations for r in results], [abs(r.value - integer) for r in results]
    seconds = np.median([result.seconds for result in results])
    print(f"{name}: at most {max(counts):,}, median {np.median(counts):,.0f}; {seconds:.3f} s", end="; ")
    print(f"true error at most {max(errors):.3f}", flush=True)
    if "certify" in sys.argv:
        proof = cl.chern(models[0], occupied, tol=0.1, certify=True, max_diagonalizations=3e7)
        print(f"    {proof.diagonalizations:,} with certify=True. {proof.certificate}")
