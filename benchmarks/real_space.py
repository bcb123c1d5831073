"""What a sample in real space costs: python benchmarks/real_space.py [step] [threads] [scaling] [large]."""

import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import race
from scipy import sparse

import chernlib as cl
from chernlib.kernels.block_rows import VECTORS
from chernlib.numerics.real_space.problem import checked_problem
from chernlib.numerics.real_space.sample import Pair, Sample, recurrence
from chernlib.numerics.real_space.team import Team
from chernlib.numerics.real_space.torus import Torus, scaled_matrices

DIRAC = cl.models.dirac(-3)
WIDTH = 3
STEPS = 8  # in a row, as in a series, so that each side finds its own data in the cache


def csr_hamiltonian(size, potential):
    """The sample's H for SciPy, in the kernel's units and without stored zeros."""
    cells = np.arange(np.prod(size)).reshape(size)
    h = sparse.diags_array(potential.values.ravel().repeat(DIRAC.bands), format="csr")
    for vector, matrix in zip(DIRAC.vectors, scaled_matrices(DIRAC), strict=True):
        neighbours = np.roll(cells, -vector, range(4)).ravel()
        shift = sparse.csr_array((np.ones(cells.size), (cells.ravel(), neighbours)))
        h = h + sparse.kron(shift, sparse.csr_array(matrix), format="csr")
    h.eliminate_zeros()
    h.indices = h.indices.astype(np.int32)
    h.indptr = h.indptr.astype(np.int32)
    return h


def as_columns(sample, block):
    parts = sample.on_torus(block)
    return (parts[..., 0, :] + 1j * parts[..., 1, :]).reshape(-1, VECTORS)


def scipy_products(h, columns):
    for _ in range(STEPS):
        h @ columns


def scipy_steps(h, current, previous, source):
    for _ in range(STEPS):
        following = h @ current
        following -= previous
        following += 0.5 * source
        current, previous = following, current


def step():
    """A step of ours, against SciPy's product alone and against its whole step, on the same block."""
    print("Our ns for a row and vector; times faster than SciPy's product, its step, and its double product")
    for side in 8, 12, 16, 24:
        problem = checked_problem(DIRAC, side, 0, WIDTH)
        potential = problem.potential(0)
        sample = Sample(Torus(DIRAC, problem.size), potential)
        source, current, previous = (sample.new_block() for _ in range(3))
        source[:] = current[:] = np.random.default_rng(0).normal(size=len(source))
        columns = as_columns(sample, current)
        double = csr_hamiltonian(problem.size, potential)
        single = double.astype(np.complex64)

        advance = partial(
            sample.advance, Pair(current, previous), recurrence(1, 0, -1), source=source, team=Team()
        )
        assert np.allclose(
            as_columns(sample, advance([0.5]).current), single @ columns + columns / 2, atol=1e-5
        )
        own, *theirs = race(
            partial(advance, [0.5] * STEPS),
            partial(scipy_products, single, columns),
            partial(scipy_steps, single, columns, columns.copy(), columns.copy()),
            partial(scipy_products, double, columns.astype(complex)),
            repeats=2 + 100_000 // side**4,
        )
        ratios = "".join(f"{other / own:9.1f}" for other in theirs)
        print(f"{side:3d}^4 {own / STEPS / columns.size * 1e9:10.2f}{ratios}")


def threads():
    """The whole call. Threads share each product of a large sample, and the blocks of a small one."""
    for side, options in (10, {"samples": 4}), (20, {"cells": 2}):
        call = partial(cl.real_space_chern, DIRAC, side, 0, disorder=1, **options)
        one, two = race(partial(call, threads=1), partial(call, threads=2), repeats=2)
        print(
            f"{side}^4 cells, {options}: {one:.1f} s on one thread, and {one / two:.2f} times faster on two"
        )


def measure(side, **options):
    """The whole call in a new process: its seconds, its peak memory in bytes, and its result as text."""
    code = f"import real_space; real_space.in_this_process({side}, {options})"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    seconds, peak, text = done.stdout.split(maxsplit=2)
    return float(seconds), float(peak), text


def in_this_process(side, options):
    cl.real_space_chern(DIRAC, 3, 0)  # loads the kernel
    began = time.perf_counter()
    result = cl.real_space_chern(DIRAC, side, 0, **options)
    seconds = time.perf_counter() - began
    status = Path("/proc/self/status").read_text()  # the peak of getrusage may be the parent's
    print(seconds, 1024 * int(re.search(r"VmHWM:\s+(\d+)", status)[1]), result)


def scaling():
    """One cell with the default moments, on one thread. The memory is that beyond a sample of 3^4 cells."""
    _, base, _ = measure(3, disorder=1, cells=1)
    for side in 10, 14, 20, 28:
        seconds, peak, _ = measure(side, disorder=1, cells=1)
        per_cell = f"{seconds / side**4 * 1e6:.0f} us and {(peak - base) / side**4:.0f} bytes a cell"
        print(f"{side}^4 cells: {seconds:6.1f} s, which is {per_cell}")


def large():
    """One cell of 30^4 on two threads, in a gap and where there is none to resolve."""
    for width in WIDTH, 6:
        seconds, peak, text = measure(30, disorder=width, cells=1, threads=2)
        print(f"W = {width}: {seconds:.0f} s and {peak / 1e9:.2f} GB\n{text}")


if __name__ == "__main__":
    parts = {"step": step, "threads": threads, "scaling": scaling, "large": large}
    for name in sys.argv[1:] or parts:
        parts[name]()
