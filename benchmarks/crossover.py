"""Where LAPACK overtakes the Jacobi kernels. It sets `chernlib.eigenstates.CROSSOVER`."""

import numpy as np
from common import race, zoo

import chernlib as cl
from chernlib.densities.chern import ChernDensity
from chernlib.eigenstates.large import LapackSolver
from chernlib.eigenstates.small import LaneSolver

rng = np.random.default_rng(0)
print("bands  Jacobi us  LAPACK us")
for bands in 2, 4, 8, 16, 24, 32, 40, 48, 64:
    model = cl.TightBinding(zoo.random_hoppings(rng, bands))
    solvers = [ChernDensity(solver(model, False), bands // 2) for solver in (LaneSolver, LapackSolver)]
    times = race(*(lambda s=s: s(rng.random((4, s.chunk))) for s in solvers))
    print(f"{bands:5d}", *(f"{t / s.chunk * 1e6:10.2f}" for t, s in zip(times, solvers, strict=True)))
