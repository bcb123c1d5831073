"""The integrators' inner loops: laying out points and summarising samples."""

import numpy as np

from ..arrays import Integers, Reals
from .jit import kernel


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


@kernel
def grid_moments(values: Reals, waves: Reals, dim: int, start: int) -> Reals:
    """out[c, mu, j] = sum_p values[c, p] waves[i_mu(start + p), j] on a grid of len(waves)^dim points."""
    n, harmonics = waves.shape
    out = np.zeros((len(values), dim, harmonics))
    for c in range(len(values)):
        p = 0
        while p < values.shape[1]:
            row, first = divmod(start + p, n)
            length = min(n - first, values.shape[1] - p)
            total = 0.0
            for i in range(length):
                total += values[c, p + i]
            for j in range(harmonics):
                moment = 0.0
                for i in range(length):
                    moment += values[c, p + i] * waves[first + i, j]
                out[c, dim - 1, j] += moment
            for mu in range(dim - 2, -1, -1):
                row, index = divmod(row, n)
                for j in range(harmonics):
                    out[c, mu, j] += total * waves[index, j]
            p += length
    return out


@kernel
def lattice_points(generator: Integers, shift: Reals, size: int, step: int, start: int, stop: int) -> Reals:
    """Points j generator / size + shift modulo 1, for j = start, start + step, ...; size is 2^m."""
    x = np.empty((len(shift), (stop - start + step - 1) // step))
    for mu in range(len(shift)):
        for p in range(x.shape[1]):
            y = ((start + p * step) * generator[mu] & (size - 1)) * (1.0 / size) + shift[mu]
            x[mu, p] = y - np.floor(y)
    return x


@kernel
def cell_points(centres: Reals, halves: Reals, nodes: Reals) -> Reals:
    """x[mu, cell * size + j] = centres[cell, mu] + halves[cell, mu] nodes[mu, j]."""
    dim, size = nodes.shape
    x = np.empty((dim, len(centres) * size))
    for mu in range(dim):
        for cell in range(len(centres)):
            centre, half, row = centres[cell, mu], halves[cell, mu], x[mu, cell * size :]
            for j in range(size):
                row[j] = centre + half * nodes[mu, j]
    return x


@kernel
def sharpness(steepness: Reals, turning: Reals) -> Reals:
    """The inverse of the shortest length that a sample shows: max(|steepness|, turning_mu)."""
    dim, count = steepness.shape
    out = np.zeros(count)
    for mu in range(dim):
        for p in range(count):
            out[p] += steepness[mu, p] ** 2
    for p in range(count):
        out[p] = np.sqrt(out[p])
    for mu in range(dim):
        for p in range(count):
            out[p] = max(out[p], turning[mu, p])
    return out


@kernel
def cell_exposure(
    steepness: Reals, turning: Reals, halves: Reals, nodes: Reals, reach: float, margin: float, twist: float
) -> Reals:
    """For each cell, its exposure and the axis along which it is least resolved.

    The exposure is the largest fraction of the gap that the tangent plane at a node loses within
    `reach` half-widths of that node and `margin` half-widths of the cell, or `twist` times the
    largest angle through which a state turns in a half-width.
    """
    dim, size = nodes.shape
    out = np.zeros((len(halves), 2))
    ball, box, spin = np.empty(size), np.empty(size), np.empty(size)
    for cell in range(len(halves) if len(steepness) else 0):
        ball[:], box[:], spin[:] = 0.0, 0.0, 0.0
        for mu in range(dim):
            half, steep, turn = halves[cell, mu], steepness[mu, cell * size :], turning[mu, cell * size :]
            for j in range(size):
                s = steep[j] * half
                ball[j] += s * s
                box[j] += abs(s) * (1.0 + margin) + s * nodes[mu, j]
                spin[j] = max(spin[j], turn[j] * half)
        for j in range(size):
            ball[j] = max(min(reach * np.sqrt(ball[j]), box[j]), twist * spin[j])
        worst = 0
        for j in range(size):
            if ball[j] > ball[worst]:
                worst = j
        out[cell, 0] = ball[worst]
        longest, p = 0.0, cell * size + worst
        for mu in range(dim):
            length = (steepness[mu, p] ** 2 + turning[mu, p] ** 2) * halves[cell, mu] ** 2
            if length > longest * (1.0 + 1e-6):  # rounding must not break a tie
                longest, out[cell, 1] = length, mu
    return out


@kernel
def extremes(x: Reals, edges: Reals, sharp: Reals) -> Reals:
    """The least gap, -top, bottom and -sharpness of a batch, each in a row with its point."""
    out = np.full((4, 1 + len(x)), np.inf)
    gap, top, bottom, sharpest = np.inf, -np.inf, np.inf, -np.inf
    at_gap = at_top = at_bottom = at_sharpest = 0
    for p in range(edges.shape[1]):
        low, high = edges[0, p], edges[1, p]
        if high - low < gap:
            gap, at_gap = high - low, p
        if low > top:
            top, at_top = low, p
        if high < bottom:
            bottom, at_bottom = high, p
    for p in range(len(sharp)):
        if sharp[p] > sharpest:
            sharpest, at_sharpest = sharp[p], p
    out[0, 0], out[1, 0], out[2, 0], out[3, 0] = gap, -top, bottom, -sharpest
    for row, p in enumerate((at_gap, at_top, at_bottom, at_sharpest)):
        for mu in range(len(x)):
            out[row, 1 + mu] = x[mu, p]
    return out


@kernel
def cell_rule(values: Reals, weights: Reals, halves: Reals, exposure: Reals, copies: int) -> Reals:
    """For each cell: its error, its exposure, the axis to bisect, and the integral of each component.

    The columns of `weights` give the mean, its error, and the roughness along each axis. An exposed
    cell is bisected along the axis that `exposure` names, and any other along its roughest. In a cell
    that is almost exposed the rule's own estimate fails, so part of its value counts as error.
    """
    size, dim = len(weights), halves.shape[1]
    out = np.zeros((len(halves), 3 + len(values)))
    rough = np.empty(dim)
    for cell in range(len(halves)):
        volume, doubt = float(copies), 0.5 * min(exposure[cell, 0], 1.0) ** 8
        for mu in range(dim):
            volume *= 2 * halves[cell, mu]
            rough[mu] = 0.0
        for c in range(len(values)):
            f = values[c, cell * size :]
            mean, error = 0.0, 0.0
            for j in range(size):
                mean += f[j] * weights[j, 0]
                error += f[j] * weights[j, 1]
            out[cell, 3 + c] = volume * mean
            out[cell, 0] = max(out[cell, 0], volume * (abs(error) + doubt * abs(mean)))
            for mu in range(dim):
                difference = 0.0
                for j in range(mu + 1, 4 * dim + 1, dim):
                    difference += f[j] * weights[j, 2 + mu]
                rough[mu] = max(rough[mu], abs(difference + f[0] * weights[0, 2 + mu]))
        axis = 0
        for mu in range(dim):  # the share of the error sends a cell that is flat on its axes to its widest
            rough[mu] += out[cell, 0] / volume * halves[cell, mu] / max(halves[cell]) * 1e-2
            if rough[mu] > rough[axis] * (1.0 + 1e-6):
                axis = mu
        out[cell, 1] = exposure[cell, 0]
        out[cell, 2] = exposure[cell, 1] if exposure[cell, 0] >= 1 else axis
    return out


@kernel
def keep_least(best: Reals, seen: Reals) -> None:
    """Copy into `best` each row of `seen` whose first entry is less."""
    for row in range(len(best)):
        if seen[row, 0] < best[row, 0]:
            for i in range(best.shape[1]):
                best[row, i] = seen[row, i]
