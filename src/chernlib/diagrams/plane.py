"""The phases in a plane of two parameters.

Coarse boxes show where the gap may close. Descents from there land on the curves on which it does, and
follow them from one line of a fine grid to the next. What the curves enclose are the regions.
"""

import numpy as np
from contourpy import contour_generator
from matplotlib.path import Path
from scipy import ndimage

from ..arrays import Flags, Integers, Reals
from .landscape import Boxes, Landscape
from .layout import CLOSED, GAPPED, UNSETTLED, Region
from .pieces import Piece

STEPS = 512  # of the fine grid along each parameter
# Its inner lines are shifted by different irrational parts of a step, so that no boundary runs through nodes.
GRID = np.array([[0, *(np.arange(1, STEPS) + shift) / STEPS, 1] for shift in (0.0137, -0.0291)])
COARSE, FINEST_BOX = 8, {2: 1 / 200, 4: 1 / 64, 6: 1 / 16}  # steps in a coarse cell; a box's width in u
MOST_BOXES, BOX_SHARE = 1_500_000, 0.5  # at once, and of the budget
STARTS = 6  # in a coarse cell: the narrowest gaps, and as many others
SLOTS, SAME_ZERO = 3, 0.02  # the curves that are followed across one edge, and the distance in x within one
FEWEST_NODES = 6  # a region with fewer is below the resolution, and goes to its neighbours
MOST_POINTS = 5  # integrals in a region whose proved part is small, or falls apart


def _cell(u: Reals) -> Integers:
    return np.array([GRID[axis].searchsorted(u[axis], "right") - 1 for axis in range(2)]).clip(0, STEPS - 1)


def _painted(low: Reals, high: Reals) -> Flags:
    """The nodes in or next to any of these boxes of u."""
    first, last, counts = _cell(low), _cell(high) + 2, np.zeros((STEPS + 2,) * 2, int)
    for i, j, sign in (first, first, 1), (first, last, -1), (last, first, -1), (last, last, 1):
        np.add.at(counts, (i[0], j[1]), sign)
    return np.asarray(counts.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0)


class Walls:
    """Where one gap closes. Edge (axis, i, j) runs along that axis from node (i, j).

    crossings : (2, nodes, nodes, SLOTS), the u at which curves cross each edge, or NaN.
    closed, doubted, lost : nodes where the gap is closed, that no bound cleared, and that were not searched.
    """

    def __init__(self, landscape: Landscape, seed: int) -> None:
        self.landscape, self.sampler, self.random = landscape, landscape.sampler, np.random.default_rng(seed)
        self.closed, self.doubted = np.zeros((2, STEPS + 1, STEPS + 1), bool)
        self.crossings = np.full((2, *self.closed.shape, SLOTS), np.nan)
        self._x = np.full((*self.crossings.shape, landscape.momenta), np.nan, np.float32)
        starts = [self._starts(Boxes(landscape, index)) for index in range(len(landscape.pieces))]
        y = np.hstack([np.empty((landscape.dim, 0)), *starts])
        self._fill_areas(y)
        tries = np.vstack([self.random.integers(2, size=y.shape[1]), _cell(y[-2:])]), y[:-2]
        while tries[0].size:
            tries = self._next(*self._cross(*tries))
        self._test_nodes()
        self.lost = self.doubted & (self.sampler.left < max(y.shape[1], 1000))

    def _starts(self, boxes: Boxes) -> Reals:
        """Points in the boxes that cannot be cleared at their coarse size."""
        spent, left = self.sampler.count + BOX_SHARE * self.sampler.left, []
        while 0 < len(boxes) <= min(MOST_BOXES, spent - self.sampler.count):
            axes, gaps = boxes.examine()
            low, high = boxes.spans(boxes.open)
            narrow = (high - low < FINEST_BOX[boxes.first]) & (
                axes >> np.array([[boxes.first], [boxes.first + 1]]) & 1 > 0
            )
            stuck = narrow.any(axis=0) | (boxes.open[boxes.dim :].min(axis=0) < 1e-9)
            left.append(np.vstack([boxes.open[:, stuck], gaps[stuck]]))
            boxes.keep(~stuck)
            boxes.halve(axes[~stuck])
        rest = np.hstack([*left, np.vstack([boxes.open, np.full(len(boxes), np.inf)])])
        low, high = boxes.spans(rest[:-1])
        self.doubted |= _painted(low, high)
        rest = rest[:, np.resize(np.arange(rest.shape[1]), max(rest.shape[1], 20_000 * bool(len(boxes))))]
        (low, high), chosen = boxes.spans(rest[:-1]), []
        y = np.vstack([rest[: boxes.first], self.random.uniform(low, high)])
        cells = np.ravel_multi_index(tuple(_cell(y[-2:]) // COARSE), (STEPS // COARSE,) * 2)
        for score in rest[-1], self.random.random(len(cells)):
            order = np.lexsort([score, cells])
            chosen.append(
                order[np.arange(len(order)) - cells[order].searchsorted(cells[order]) < STARTS // 2]
            )
        return y[:, np.union1d(*chosen)]

    def _closed_at(self, nodes: Integers, x: Reals) -> Flags:
        y = np.vstack([x, GRID[0, nodes[0]], GRID[1, nodes[1]]])
        return self.landscape.descend(y, held=(0, 1))[1] <= 1

    def _fill_areas(self, y: Reals) -> None:
        """Deep inside a gapless area, coarse nodes will do."""
        nodes, coarse = (_cell(y[-2:]) + COARSE // 2) // COARSE, np.zeros((STEPS // COARSE + 1,) * 2, bool)
        coarse[tuple(nodes[:, self._closed_at(COARSE * nodes, y[:-2])])] = True
        inside = ndimage.binary_erosion(coarse, np.ones((3, 3)), border_value=1)
        nearest = (np.arange(STEPS + 1) + COARSE // 2) // COARSE
        self.closed = inside[np.ix_(nearest, nearest)]
        self.crossings[:, self.closed] = -1.0

    def _cross(self, edges: Integers, x: Reals) -> tuple[Integers, Reals]:
        """Descend along the grid line of each edge. Returns the edges that gained a crossing, with its x."""
        found = []
        for axis in range(2):
            nodes = edges[1:, edges[0] == axis]
            u = np.array([GRID[0, nodes[0]], GRID[1, nodes[1]]])
            u[axis] += 0.5 / STEPS
            y, gaps = self.landscape.descend(np.vstack([x[:, edges[0] == axis], u]), held=(1 - axis,))
            y, nodes = y[:, gaps <= 1], nodes[:, gaps <= 1]
            nodes[axis] = _cell(y[-2:])[axis]
            known = self.crossings[axis, nodes[0], nodes[1]]
            slots = np.isfinite(known).sum(axis=1)
            new = np.flatnonzero(
                (slots < SLOTS) & ~(np.abs(known - y[axis - 2, :, None]) < 1e-3 / STEPS).any(axis=1)
            )
            new = new[np.unique(nodes[:, new], axis=1, return_index=True)[1]]
            place = axis, nodes[0, new], nodes[1, new], slots[new]
            self.crossings[place], self._x[place] = y[axis - 2, new], y[:-2, new].T
            found.append(np.vstack([np.full(len(new), axis), nodes[:, new], y[:-2, new]]))
        both = np.hstack(found)
        return both[:3].astype(int), both[3:]

    def _next(self, edges: Integers, x: Reals) -> tuple[Integers, Reals]:
        """The other edges of the two cells beside each, unless they know that zero already."""
        along, across = np.eye(2, dtype=int)[edges[0]].T, np.eye(2, dtype=int)[1 - edges[0]].T
        moves = [(0, across), (0, -across), (1, 0 * along), (1, along), (1, -across), (1, along - across)]
        edges = np.hstack([np.vstack([edges[0] ^ turn, edges[1:] + move]) for turn, move in moves])
        inside = (edges[1:] >= 0).all(axis=0) & (edges[1:] + np.eye(2)[edges[0]].T <= STEPS).all(axis=0)
        edges, x = edges[:, inside], np.tile(x, len(moves))[:, inside]
        apart = np.abs((self._x[tuple(edges)] - x.T[:, None] + 0.5) % 1 - 0.5).max(axis=2)
        wanted = np.isnan(self.crossings[(*edges, SLOTS - 1)]) & ~(apart < SAME_ZERO).any(axis=1)
        return edges[:, wanted], x[:, wanted]

    def _test_nodes(self) -> None:
        """A node between two crossings may itself lie in a gapless area."""
        cut = np.isfinite(self.crossings[..., 0])
        count = cut.sum(axis=0) + np.roll(cut[0], 1, axis=0) + np.roll(cut[1], 1, axis=1)
        for axis, shift in (0, 0), (1, 0), (0, 1), (1, 1):
            x = np.roll(self._x[axis, :, :, 0], shift, axis=axis)
            nodes = np.array(np.nonzero((count >= 2) & ~self.closed & np.isfinite(x[..., 0])))
            self.closed[tuple(nodes)] = self._closed_at(nodes, x[tuple(nodes)].T.astype(float))


def _components(nodes: Flags, cut: Flags) -> Integers:
    """Labels from 1 for the nodes that uncut edges join, and 0 for the others."""
    joined = np.zeros((2 * STEPS + 1,) * 2, bool)
    joined[::2, ::2], joined[1::2, ::2], joined[::2, 1::2] = nodes, ~cut[0, :-1], ~cut[1, :, :-1]
    return np.asarray(ndimage.label(joined)[0][::2, ::2])


def _outline(inside: Flags, crossings: Reals) -> Reals:
    """The curves round a set of nodes, through the crossings where those are known."""
    curves, unknown = [], np.full((1, 2), np.nan)
    for curve in contour_generator(z=np.pad(inside, 1).astype(float), line_type="Separate").lines(0.5):
        index = (np.asarray(curve)[:, ::-1] - 1).clip(0, STEPS)
        u = np.column_stack(
            [np.interp(index[:, axis], np.arange(STEPS + 1), GRID[axis]) for axis in range(2)]
        )
        for axis in range(2):
            exact = crossings[axis, index[:, 0].astype(int), index[:, 1].astype(int)]
            u[:, axis] = np.where((index[:, axis] % 1 > 0) & (exact >= 0), exact, u[:, axis])
        path = Path(u * STEPS)
        path.simplify_threshold, path.should_simplify = 0.03, True  # of a step
        curves += [np.asarray(path.cleaned(simplify=True).vertices)[:-1] / STEPS, unknown]
    return np.vstack(curves)


def _points(inside: Flags, proved: Flags) -> Reals:
    """The node deepest in each proved part. If little is proved, also some that lie far from each other."""
    depth, (parts, count) = (
        ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1],
        ndimage.label(proved),
    )
    nodes = [np.unravel_index(depth.argmax(), depth.shape)]
    if count > 1:
        nodes += [
            node
            for node in ndimage.maximum_position(depth, parts, range(1, count + 1))
            if parts[node] != parts[nodes[0]]
        ]
    while 2 * proved.sum() < inside.sum() and len(nodes) < min(MOST_POINTS, inside.sum() / (4 * COARSE) ** 2):
        away = np.min([np.hypot(*(np.indices(depth.shape).T - node).T) for node in nodes], axis=0)
        nodes.append(np.unravel_index((depth * away).argmax(), depth.shape))
    return np.array([[GRID[0, i], GRID[1, j]] for i, j in nodes[:MOST_POINTS]])


def plane_regions(pieces: list[Piece], landscapes: list[Landscape], seed: int) -> list[Region]:
    """Regions that tile the plane, the largest first."""
    walls = [Walls(landscape, seed) for landscape in landscapes]
    crossings = np.fmax.reduce([wall.crossings[..., 0] for wall in walls])
    closed, doubted, lost = (
        np.any([getattr(w, name) for w in walls], axis=0) for name in ("closed", "doubted", "lost")
    )
    cut = np.isfinite(crossings)
    for piece in pieces:
        nodes = _painted(piece.low[:, None], piece.high[:, None])
        doubted |= nodes & (not piece.linear)
        if piece.model is None and (piece.high - piece.low).min() > 1 / STEPS:
            lost |= nodes
        elif piece.model is None:  # the family jumps here
            cut |= nodes
    crossings[:, ndimage.binary_dilation(closed)] = np.nan
    closed = ndimage.binary_opening(np.pad(closed, 1, "edge"), np.ones((2, 2)))[1:-1, 1:-1]
    kinds = np.where(closed, CLOSED, np.where(lost, UNSETTLED, GAPPED))
    labels = _components(kinds == GAPPED, cut)
    for kind in CLOSED, UNSETTLED:
        labels = np.where(kinds == kind, ndimage.label(kinds == kind)[0] + labels.max(), labels)
    small = np.bincount(labels.ravel())[labels] < FEWEST_NODES
    labels = labels[tuple(ndimage.distance_transform_edt(small, return_distances=False, return_indices=True))]
    weights, regions = (
        np.outer(*(np.gradient(line) * np.r_[0.5, np.ones(STEPS - 1), 0.5] for line in GRID)),
        [],
    )
    for label in np.unique(labels):
        inside = labels == label
        kind, size = int(kinds[inside & ~small][0]), float(weights[inside].sum())
        points = (
            _points(inside & ~small, inside & ~doubted) if kind == GAPPED else _points(inside, inside)[:1]
        )
        share = float(weights[inside & ~doubted].sum()) / size
        regions.append(Region(kind, points, share, size, _outline(inside, crossings)))
    return sorted(regions, key=lambda region: (-round(region.size, 3), *region.points[0].round(2)))
