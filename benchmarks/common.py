"""What the benchmarks share: one BLAS thread, the test models, and interleaved timing."""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import zoo

__all__ = ["numpy_density", "race", "zoo"]
threadpool_limits(1)


def race(*functions, repeats=5):
    """The best time of each function, after a warm-up. They take turns, so that noise hits all alike."""
    times = np.empty((repeats + 1, len(functions)))
    for row in times:
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            row[i] = time.perf_counter() - start
    return times[1:].min(axis=0)


def numpy_density(model, k, occupied, batch=2048):
    """The C2 density in batched NumPy, with only the blocks and traces that it needs."""
    out, n = np.empty(len(k)), model.bands
    flat = model.matrices.reshape(-1, n * n)
    table = np.hstack([flat, *(1j * r[:, None] * flat for r in model.vectors.T)])
    for start in range(0, len(k), batch):
        h = (np.exp(1j * (k[start : start + batch] @ model.vectors.T)) @ table).reshape(-1, 5, n, n)
        energies, u = np.linalg.eigh(h[:, 0])
        u = np.ascontiguousarray(np.moveaxis(u, 0, -1))  # with k last, einsum beats stacked matmul
        dh = np.ascontiguousarray(np.moveaxis(h[:, 1:], 0, -1))
        moved = np.einsum("mijk,jak->miak", dh, u[:, :occupied])
        t = np.einsum("ibk,miak->mabk", u[:, occupied:].conj(), moved)
        t /= energies.T[:occupied, None] - energies.T[occupied:]
        q = np.einsum("pabk,pcbk->pack", t[[0, 0, 0, 2, 3, 1]].conj(), t[[1, 2, 3, 3, 1, 2]])
        f = q - q.conj().swapaxes(1, 2)
        out[start : start + batch] = -np.einsum("pack,pcak->k", f[:3], f[3:]).real / (4 * np.pi**2)
    return out
