"""The phases along one parameter."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Flags, Reals
from .landscape import Boxes, Landscape
from .layout import CLOSED, GAPPED, UNSETTLED, Region
from .pieces import Piece

FINEST = 2e-10  # of the range. Closings nearer than a few times this are one
FIRST_CROWD, MOST_BOXES = 2000, 400_000  # open boxes at which descents start, and at which halving ends
BOX_SHARE = 0.7  # of the budget; the rest is for descents
STARTS, HUNTS = 96, 12  # descents in a hunt, and the hunts among boxes that cannot be cleared
STRIDES, LONGEST_STRIDE = 16, 1 / 256  # the values that are tried at once along a gapless stretch
TOUCH_WIDTH, TOUCH_GAP = 1e-3, 200  # a stretch so narrow, beside which the gap stays so small, is one point
CROSSING_GAP = 5  # one width beside a point, the gap is 3 if it closes linearly and 9 if it only touches
WIDE_DOUBT = 0.01  # of the range: boxes left over so wide a part get integrals of their own


@dataclass
class Closing:
    """The gap is closed from `low` to `high`, there at the two rows of x. `point` if that is rounding.

    shift : of that point from the middle.
    """

    low: float
    high: float
    x: Reals
    point: bool = True
    shift: float = 0.0


def _zero_between(beside: Reals) -> float:
    """Where a gap that closes slowly has its zero, in widths from the middle of its closed stretch.

    The gap is 1 at both ends, and `beside` one width beyond them. With a sign, it is smooth.
    """
    if not 1 < beside.min() <= beside.mean() < CROSSING_GAP:
        return 0.0
    roots = np.roots(np.polyfit([-1.5, -0.5, 0.5, 1.5], [-beside[0], -1, 1, beside[1]], 3))
    return float(roots[np.abs(roots).argmin()].real)


class Line:
    """Finds where one gap closes.

    doubts : spans (2, count) in which no bound cleared the gap. lost : those that were not even searched.
    """

    def __init__(self, landscape: Landscape, seed: int) -> None:
        self.landscape, self.sampler, self.random = landscape, landscape.sampler, np.random.default_rng(seed)
        self.closings: list[Closing] = []
        self.doubts, self.lost = np.empty((2, 0)), np.empty((2, 0))
        for index in range(len(landscape.pieces)):
            self._clear(Boxes(landscape, index))

    def _unknown(self, low: Reals, high: Reals) -> Flags:
        known = np.zeros(len(low), bool)
        for closing in self.closings:
            known |= (low >= closing.low - FINEST) & (high <= closing.high + FINEST)
        return ~known

    def _end(self, y: Reals, direction: int) -> Reals:
        """Follow a zero until the gap opens."""
        stride = FINEST
        while stride >= FINEST / 2 and y[-1] != (direction > 0):
            trials = np.repeat(y[:, None], STRIDES, axis=1)
            trials[-1] = (y[-1] + direction * stride * np.arange(1, STRIDES + 1)).clip(0, 1)
            trials, gaps = self.landscape.descend(trials, held=(0,))
            closed = int(np.append(gaps <= 1, False).argmin())
            y = trials[:, closed - 1] if closed else y
            stride = min(stride * STRIDES, LONGEST_STRIDE) if closed == STRIDES else stride / (STRIDES / 2)
        return y

    def _add(self, y: Reals) -> None:
        ends = np.array([self._end(y, -1), self._end(y, 1)])
        width, beside = ends[1, -1] - ends[0, -1], ends.T.copy()
        beside[-1] = (beside[-1] + [-width, width]).clip(0, 1)
        point, shift = width <= 4 * FINEST, 0.0
        if not point and width < TOUCH_WIDTH:
            gaps = self.landscape.descend(beside, held=(0,))[1]
            point, shift = bool(gaps.max() < TOUCH_GAP), width * _zero_between(gaps)
        self.closings.append(Closing(ends[0, -1], ends[1, -1], ends[:, :-1], point, shift))

    def _hunt(self, boxes: Boxes, gaps: Reals) -> bool | None:
        """Descend from the narrowest gaps and from others. Whether that found more; None without budget."""
        picks = np.union1d(
            np.argsort(gaps)[: STARTS // 3], self.random.integers(len(gaps), size=2 * STARTS // 3)
        )
        ends, found = self.landscape.descend(boxes.centres(boxes.open[:, picks]))
        before = len(self.closings)
        for y in ends.T[found <= 1]:
            if self._unknown(y[-1:], y[-1:])[0]:
                self._add(y)
        return None if self.sampler.left < STARTS else len(self.closings) > before

    def _clear(self, boxes: Boxes) -> None:
        """Halve the boxes until each is clear or lies within a closing."""
        crowd, spent = FIRST_CROWD, self.sampler.count + BOX_SHARE * self.sampler.left
        while (
            0 < len(boxes) <= min(MOST_BOXES, spent - self.sampler.count)
            and boxes.open[boxes.dim :].min() > 2e-15
        ):
            axes, gaps = boxes.examine()
            (low,), (high,) = boxes.spans(boxes.open)
            if len(boxes) > crowd or (len(boxes) and (high - low).min() < FINEST / 4):
                self._hunt(boxes, gaps)
                crowd = max(crowd, 2 * len(boxes))
            boxes.halve(axes)
            boxes.keep(self._unknown(*(ends[0] for ends in boxes.spans(boxes.open))))
        found: bool | None = True
        for _ in range(HUNTS):
            if found and len(boxes):
                found = self._hunt(boxes, np.diff(boxes.spans(boxes.open), axis=0)[0, 0] * -1)
                boxes.keep(self._unknown(*(ends[0] for ends in boxes.spans(boxes.open))))
        spans = np.unique(np.vstack(boxes.spans(boxes.open)), axis=1)
        self.doubts = np.hstack([self.doubts, spans])
        if found is not False:
            self.lost = np.hstack([self.lost, spans])


def _joined(closings: list[Closing]) -> list[Closing]:
    """Those that overlap as one, and each point at its middle."""
    result: list[Closing] = []
    for new in sorted(closings, key=lambda closing: closing.low):
        if not result or new.low > result[-1].high + 2 * FINEST:
            result.append(Closing(new.low, new.high, new.x.copy(), new.point, new.shift))
            continue
        old = result[-1]
        old.point &= new.point
        if new.high > old.high:
            old.high, old.x[1] = new.high, new.x[1]
    for closing in result:
        if closing.point:
            at_end = 0.0 if closing.low <= FINEST else 1.0 if closing.high >= 1 - FINEST else None
            middle = (closing.low + closing.high) / 2 + closing.shift
            closing.low = closing.high = middle if at_end is None else at_end
    return result


def line_regions(pieces: list[Piece], landscapes: list[Landscape], seed: int) -> list[Region]:
    """Regions that cover the range, in order. Neighbours with no closing between them may be one phase."""
    lines, dim = [Line(landscape, seed) for landscape in landscapes], landscapes[0].momenta
    closings = _joined([closing for line in lines for closing in line.closings])
    failed = np.reshape([(p.low[0], p.high[0]) for p in pieces if p.model is None], (-1, 2)).T
    jumps = failed[1] - failed[0] <= 4 * FINEST
    lost, doubts = (
        np.hstack([failed[:, ~jumps], *(line.lost for line in lines)]),
        np.hstack([line.doubts for line in lines]),
    )
    ends = np.unique([0.0, 1.0, *lost.ravel()])
    covered = np.array([((lost[0] <= a) & (lost[1] >= b)).any() for a, b in pairwise(ends)])
    cuts = [*ends[1:-1][covered[1:] != covered[:-1]], *failed[:, jumps].mean(axis=0)]
    marks = {
        end: closing.x[side] for closing in closings for side, end in enumerate((closing.low, closing.high))
    }
    free = [u for u in cuts if not any(c.low - 4 * FINEST <= u <= c.high + 4 * FINEST for c in closings)]
    regions = []
    for low, high in pairwise(sorted({0.0, 1.0, *marks, *free})):
        middle, kind = (low + high) / 2, GAPPED
        if any(closing.low < middle < closing.high for closing in closings):
            kind = CLOSED
        elif covered[ends.searchsorted(middle) - 1]:
            kind = UNSETTLED
        left = doubts[:, (doubts[1] > low + 2 * FINEST) & (doubts[0] < high - 2 * FINEST)].clip(low, high)
        points = [middle]
        if left.size and np.ptp(left) > WIDE_DOUBT:
            points += list(left.min() + np.ptp(left) * np.array([0.1, 0.3, 0.7, 0.9]))
        linear = all(p.linear for p in pieces if p.high[0] > low and p.low[0] < high)
        x = np.array([marks.get(end, np.full(dim, np.nan)) for end in (low, high)])
        chosen = np.array(points if kind == GAPPED else [])[:, None]
        regions.append(
            Region(kind, chosen, float(linear and not left.size), high - low, np.array([[low], [high]]), x)
        )
    return regions
