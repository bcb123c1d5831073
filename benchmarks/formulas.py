"""Whole calls on a formula, against hoppings and against the same function when it is only sampled.

With `cold`, also the first small call of a new process with an empty kernel cache.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from common import race, traps, zoo

import chernlib as cl


def along(*d):
    return np.tensordot(np.array(d), traps.GAMMAS[len(d) - 1], 1)


def flattened(k):
    d = np.array([1 - len(k) + np.cos(k).sum(), *np.sin(k)])
    return along(*d / np.linalg.norm(d))


def continuum(k):
    return along(1 - k @ k, *k)


def monopole(x):
    return along(*x / np.linalg.norm(x))


CALLS = {
    "flattened, 2D": lambda read: cl.chern(zoo.quietly(cl.from_function, flattened, 2, read=read), 1),
    "flattened, 4D, tol 0.1": lambda read: cl.chern(
        zoo.quietly(cl.from_function, flattened, 4, read=read), 2, tol=0.1
    ),
    "flattened, 4D": lambda read: cl.chern(zoo.quietly(cl.from_function, flattened, 4, read=read), 2),
    "continuum, 2D": lambda read: cl.chern(cl.from_continuum(continuum, 2, read=read), 1),
    "continuum, 4D": lambda read: cl.chern(cl.from_continuum(continuum, 4, read=read), 2),
    "flattened Weyl node": lambda read: cl.chern(cl.on_sphere(monopole, [0.3, 0, 0], 1, read=read), 1),
    "flattened Yang monopole": lambda read: cl.chern(
        cl.on_sphere(monopole, [0.3, 0, 0, 0, 0], 1, read=read), 2
    ),
}


def points():
    formula = cl.from_function(flattened, 4)
    sampled = zoo.quietly(cl.from_function, flattened, 4, read=False)
    hoppings = cl.TightBinding(cl.models.dirac(-3).hoppings)
    cases = (hoppings, 40), (formula, 40), (sampled, 10)
    calls = [lambda model=model, n=n: cl.chern(model, 2, method="uniform", n=n) for model, n in cases]
    each = race(*calls, repeats=3) / [call().diagonalizations for call in calls]
    print(f"Method II on hoppings: {each[0] * 1e6:.2f} us a point")
    print(f"  flattened, read: {each[1] / each[0]:.1f} times that; sampled: {each[2] / each[0]:.0f} times")


def whole_calls():
    for name, call in CALLS.items():
        read, sampled = race(lambda call=call: call(True), lambda call=call: call(False), repeats=1)
        result = call(True)
        kind = "certified" if result.certified else "estimate"
        print(f"{name}: {read:.2f} s, {result.diagonalizations:,}, {kind}; {sampled / read:.1f} times faster")


def cold(name, read):
    code = f"import formulas; formulas.CALLS[{name!r}]({read})"
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": os.path.dirname(__file__)}
        subprocess.run([sys.executable, "-c", code], env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


if __name__ == "__main__":
    if "cold" in sys.argv:
        for name in "flattened, 2D", "flattened, 4D, tol 0.1", "continuum, 2D", "flattened Weyl node":
            print(f"{name}, cold: {cold(name, True):.1f} s read, {cold(name, False):.1f} s sampled")
    else:
        points()
        whole_calls()
