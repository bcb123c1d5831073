"""The integrators' inner loops: laying out grids and lattices, and summarising samples."""

import numpy as np

from ..arrays import Integers, Reals
from .jit import kernel, vectorized


@kernel
def grid_points(ticks: Reals, shape: Integers, start: int, stop: int) -> Reals:
    """Points start..stop, in C order, of the product grid with coordinates ticks[mu, :shape[mu]]."""
    x = np.empty((len(shape), stop - start))
    stride = 1
    for mu in range(len(shape) - 1, -1, -1):
        index, left = start // stride % shape[mu], stride - start % stride
        for p in range(stop - start):
            x[mu, p] = ticks[mu, index]
            left -= 1
            if left == 0:
                index, left = (index + 1 if index + 1 < shape[mu] else 0), stride
        stride *= shape[mu]
    return x


@vectorized
def grid_moments(values: Reals, waves: Reals, dim: int, start: int) -> Reals:
    """out[c, mu, j] = sum_p values[c, p] waves[i_mu(start + p), j] on a grid of len(waves)^dim points."""
    n, harmonics = waves.shape
    out = np.zeros((len(values), dim, harmonics))
    for c in range(len(values)):
        p, along = 0, np.zeros(n)  # the sums at each tick of the last axis
        while p < values.shape[1]:
            row, first = divmod(start + p, n)
            length = min(n - first, values.shape[1] - p)
            total = 0.0
            for i in range(length):
                total += values[c, p + i]
                along[first + i] += values[c, p + i]
            for mu in range(dim - 2, -1, -1):
                row, index = divmod(row, n)
                for j in range(harmonics):
                    out[c, mu, j] += total * waves[index, j]
            p += length
        for i in range(n):
            for j in range(harmonics):
                out[c, dim - 1, j] += along[i] * waves[i, j]
    return out


@vectorized
def lattice_points(generator: Integers, shift: Reals, size: int, step: int, start: int, stop: int) -> Reals:
    """Points j generator / size + shift modulo 1, for j = start, start + step, ...; size is 2^m."""
    x = np.empty((len(shift), (stop - start + step - 1) // step))
    for mu in range(len(shift)):
        for p in range(x.shape[1]):
            y = ((start + p * step) * generator[mu] & (size - 1)) * (1.0 / size) + shift[mu]
            x[mu, p] = y - np.floor(y)
    return x


@vectorized
def squared_sharpness(steepness: Reals, turning: Reals) -> Reals:
    """The sharpness is max(|steepness|, turning_mu): the inverse of the shortest length in sight."""
    dim, count = steepness.shape
    out = np.zeros(count)
    for mu in range(dim):
        for p in range(count):
            out[p] += steepness[mu, p] * steepness[mu, p]
    for mu in range(dim):
        for p in range(count):
            square = turning[mu, p] * turning[mu, p]
            out[p] = square if square > out[p] else out[p]
    return out


@kernel
def extremes(x: Reals, edges: Reals, squares: Reals) -> Reals:
    """The least gap, -top, bottom and -sharpness of a batch, each in a row with its point."""
    out = np.full((4, 1 + len(x)), np.inf)
    gap, top, bottom, sharpest = np.inf, -np.inf, np.inf, 0.0
    at_gap = at_top = at_bottom = at_sharpest = 0
    for p in range(edges.shape[1]):
        low, high = edges[0, p], edges[1, p]
        if high - low < gap:
            gap, at_gap = high - low, p
        if low > top:
            top, at_top = low, p
        if high < bottom:
            bottom, at_bottom = high, p
    for p in range(len(squares)):
        if squares[p] > sharpest:
            sharpest, at_sharpest = squares[p], p
    out[0, 0], out[1, 0], out[2, 0], out[3, 0] = gap, -top, bottom, -np.sqrt(sharpest)
    for row, p in enumerate((at_gap, at_top, at_bottom, at_sharpest)):
        for mu in range(len(x)):
            out[row, 1 + mu] = x[mu, p]
    return out


@kernel
def keep_least(best: Reals, seen: Reals) -> None:
    """Copy into `best` each row of `seen` whose first entry is less."""
    for row in range(len(best)):
        if seen[row, 0] < best[row, 0]:
            for i in range(best.shape[1]):
                best[row, i] = seen[row, i]
