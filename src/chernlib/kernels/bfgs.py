"""The arithmetic of the local searches, by BFGS (Broyden, Fletcher, Goldfarb and Shanno, each 1970).

A step s that changes the gradient by y updates the estimate B of the inverse Hessian:

    B += [(1 + y.B y / s.y) s s^T - s (B y)^T - (B y) s^T] / s.y

There is no line search. The next step is -B grad f, times a factor that shrinks after a step that fails.
"""

import numpy as np

from ..arrays import Integers, Reals
from .jit import kernel

_LONGEST_STEP = 0.2  # along any axis
_SHORTEST_STEP = 1e-16
_SHRINK = 0.3  # the factor on the damping after a step that fails
_GROW = 3  # and after one that succeeds where f is not convex


@kernel
def squared_gap(edges: Reals, edge_slopes: Reals, unit: float) -> Reals:
    """The square of the gap in this unit, and then its gradient, as rows."""
    _, dim, count = edge_slopes.shape
    out = np.empty((1 + dim, count))
    for p in range(count):
        gap = (edges[1, p] - edges[0, p]) / unit
        out[0, p] = gap * gap
        for mu in range(dim):
            out[1 + mu, p] = 2 * gap * ((edge_slopes[1, mu, p] - edge_slopes[0, mu, p]) / unit)
    return out


@kernel
def bfgs_round(
    x: Reals,
    here: Reals,
    trial: Reals,
    tried: Integers,
    step: Reals,
    inverse_hessian: Reals,
    damping: Reals,
    patience: float,
) -> Integers:
    """One round for several searches, each a row. `here` holds f at x, and then its gradient.

    Takes in `trial`, the same at x + step for the searches `tried`. Then sets the next steps, and returns
    the searches that still expect to lower f by the fraction `patience`.
    """
    count, dim = x.shape
    y = np.empty(dim)
    by = np.empty(dim)
    for row in range(len(tried)):
        i = tried[row]

        # Update B, unless f is not convex along the step.
        sy = sy_scale = 0.0
        for mu in range(dim):
            y[mu] = trial[row, 1 + mu] - here[i, 1 + mu]
            sy += step[i, mu] * y[mu]
            sy_scale += abs(step[i, mu] * y[mu])
        is_convex = sy > 1e-8 * sy_scale + 1e-150
        if is_convex:
            yby = 0.0
            for mu in range(dim):
                by[mu] = 0.0
                for nu in range(dim):
                    by[mu] += inverse_hessian[i, mu, nu] * y[nu]
                yby += by[mu] * y[mu]
            for mu in range(dim):
                for nu in range(dim):
                    cross = step[i, mu] * by[nu] + by[mu] * step[i, nu]
                    inverse_hessian[i, mu, nu] += ((1 + yby / sy) * step[i, mu] * step[i, nu] - cross) / sy

        # Take the step if it lowers f.
        if trial[row, 0] < here[i, 0]:
            damping[i] = 1.0 if is_convex else _GROW * damping[i]
            here[i, 0] = trial[row, 0]
            for mu in range(dim):
                x[i, mu] += step[i, mu]
                here[i, 1 + mu] = trial[row, 1 + mu]
        else:
            damping[i] *= _SHRINK

    active = np.empty(count, np.int64)
    active_count = 0
    for i in range(count):
        length = expected_gain = 0.0
        for mu in range(dim):
            step[i, mu] = 0.0
            for nu in range(dim):
                step[i, mu] -= damping[i] * inverse_hessian[i, mu, nu] * here[i, 1 + nu]
            length = max(length, abs(step[i, mu]))
        for mu in range(dim):
            step[i, mu] *= _LONGEST_STEP / max(length, _LONGEST_STEP)
            expected_gain -= step[i, mu] * here[i, 1 + mu]
        if length > _SHORTEST_STEP and expected_gain > patience * abs(here[i, 0]):
            active[active_count] = i
            active_count += 1
    return active[:active_count]
