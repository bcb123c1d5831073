"""A vectorized function against NumPy at the same points, and the Wannier90 reader against loadtxt."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from common import race, traps, zoo

import chernlib as cl


def dirac(k):
    """With a pole near the real axis, so that it has no finite hoppings."""
    return np.tensordot(
        np.column_stack([1 / (1.02 - np.cos(k[:, 0])) + np.cos(k).sum(axis=1), np.sin(k)]), traps.GAMMAS[4], 1
    )


def numpy_way(k):
    """H and its eigenstates, and H at the 16 points of the differences, in batches that stay in the cache."""
    for batch in np.array_split(k, len(k) // 256):
        np.linalg.eigh(dirac(batch))
        dirac((batch + 1e-5 * np.kron([[1], [-1], [2], [-2]], np.eye(4))[:, None]).reshape(-1, 4))


model = zoo.quietly(cl.from_function, dirac, 4, vectorized=True, read=False)
count = cl.chern(model, 2, method="uniform", n=14).diagonalizations
points = np.random.default_rng(0).uniform(0, 6, (count, 4))
ours, theirs = race(lambda: cl.chern(model, 2, method="uniform", n=14), lambda: numpy_way(points), repeats=3)
print(f"vectorized, 4 x 4: {ours / count * 1e6:.1f} us a point, {ours / theirs:.2f} times NumPy's time")

with tempfile.TemporaryDirectory() as folder:
    path, size, vectors = Path(folder, "x_hr.dat"), 38, list(product(range(-3, 4), repeat=3))
    elements = [f"{m + 1:5d}{n + 1:5d}    0.010000    0.000000" for n in range(size) for m in range(size)]
    rows = [f"{x:5d}{y:5d}{z:5d}{element}" for x, y, z in vectors for element in elements]
    path.write_text("\n".join(["title", str(size), str(len(vectors)), " 1" * len(vectors), *rows, ""]))
    ours, theirs = race(lambda: cl.from_wannier90(path), lambda: np.loadtxt(path, skiprows=4), repeats=3)
    print(f"{path.stat().st_size / 1e6:.0f} MB _hr.dat: {ours:.2f} s, {ours / theirs:.2f} times loadtxt's")
