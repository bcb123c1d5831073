"""The arithmetic of the local searches."""

import numpy as np

from ..arrays import Integers, Reals
from .jit import kernel


@kernel
def bfgs_round(
    x: Reals,
    here: Reals,
    trial: Reals,
    on: Integers,
    step: Reals,
    inverse: Reals,
    damping: Reals,
    patience: float,
) -> Integers:
    """One round of BFGS for several starts, each a row. `here` holds f and its gradient at x.

    Takes in `trial`, the same at x + step for the starts `on`. Then sets the next steps, and returns
    the starts that still expect to lower f by the fraction `patience`.
    """
    count, dim = x.shape
    y, moved = np.empty(dim), np.empty(dim)
    for row, i in enumerate(on):
        sy = size = curve = 0.0
        for mu in range(dim):
            y[mu] = trial[row, 1 + mu] - here[i, 1 + mu]
            sy, size = sy + step[i, mu] * y[mu], size + abs(step[i, mu] * y[mu])
        convex = sy > 1e-8 * size + 1e-150
        for mu in range(dim):
            moved[mu] = 0.0
            for nu in range(dim):
                moved[mu] += inverse[i, mu, nu] * y[nu]
            curve += moved[mu] * y[mu]
        for mu in range(dim if convex else 0):
            for nu in range(dim):
                cross = step[i, mu] * moved[nu] + moved[mu] * step[i, nu]
                inverse[i, mu, nu] += ((1 + curve / sy) * step[i, mu] * step[i, nu] - cross) / sy
        if trial[row, 0] < here[i, 0]:
            damping[i], here[i, 0] = (1.0 if convex else 3 * damping[i]), trial[row, 0]
            for mu in range(dim):
                x[i, mu], here[i, 1 + mu] = x[i, mu] + step[i, mu], trial[row, 1 + mu]
        else:
            damping[i] *= 0.3
    active, found = np.empty(count, np.int64), 0
    for i in range(count):
        length = gain = 0.0
        for mu in range(dim):
            step[i, mu] = 0.0
            for nu in range(dim):
                step[i, mu] -= damping[i] * inverse[i, mu, nu] * here[i, 1 + nu]
            length = max(length, abs(step[i, mu]))
        for mu in range(dim):
            step[i, mu] *= 0.2 / max(length, 0.2)
            gain -= step[i, mu] * here[i, 1 + mu]
        if length > 1e-16 and gain > patience * abs(here[i, 0]):
            active[found], found = i, found + 1
    return active[:found]
