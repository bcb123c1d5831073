"""What a function H(x) holds at small scales: noise, and features that are narrower than the samples.

Both are found by differences, which remove the smooth part of H and leave even a faint tail of the rest.
`h` takes points x (count, d) and returns their matrices.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Complexes, Integers, Reals
from ..errors import InputError
from .detail import Detail, Spot
from .scales import tolerance

Function = Callable[[Reals], Complexes]

CLEAN = 2e-13  # of the spread of H: what rounding in double precision can add up to
LINE = 64  # samples on a line through the zone
ORDER = 12  # of the difference that shows where on a line H is roughest
CLIFF = 0.01  # the spectrum of a smooth feature falls less than this from one harmonic to the next
BROAD = 6  # the highest harmonic that is resolved at the first spacing of a zoom, 1/16
ZOOM = 4  # the ratio of one spacing to the next. A smooth fourth difference then falls 256 times
UNRESOLVED = 100  # and one that falls less than this still straddles a feature
SWEEPS = 5  # of a climb over all axes; two reach any point
STARTS, STARTS_IF_ANY, MOST_STARTS = 16, 64, 160  # of climbs: at least, once a spot is found, and at most
SIGHTINGS = 6  # of each spot. Another that is as well hidden is then missed with a chance of exp(-6)
BESIDE = 1e-6  # of the zone: a suspect is probed this far off, since a formula may be 0/0 at the very point
_WINDOW = np.arange(-8, 9)


@dataclass(frozen=True)
class Leads:
    """Unit coordinates (count, d) from which a search for narrow features starts.

    hints : where H is known to hold something unusual.
    suspects : where it may. Each is probed first.
    """

    hints: Reals
    suspects: Reals


def even_points(count: int, dim: int) -> Reals:
    """Multiples of irrational steps, which leave no large hole and lie on no grid."""
    root = 2.0
    for _ in range(40):  # the root of x^(d + 1) = x + 1, which is the golden ratio for d = 1
        root = (1 + root) ** (1 / (dim + 1))
    return np.outer(np.arange(1, count + 1), root ** -np.arange(1.0, dim + 1)) % 1.0


def _largest_difference(h: Function, x: Reals, step: Reals) -> tuple[float, Reals]:
    """The largest fourth difference near x, as the size of a jump that would cause it, and its place."""
    sizes = np.abs(np.diff(h(x + _WINDOW[:, None] * step), 4, axis=0)).max(axis=(1, 2)) / 3
    return float(sizes.max()), x + _WINDOW[2 + sizes.argmax()] * step


def graininess(h: Function, dim: int) -> float:
    """The size of the jumps that H makes all over the zone, as rounded numbers do; 0 if it makes none.

    A jump keeps its size however far one zooms in on it, and anything continuous does not.
    """
    random = np.random.default_rng(2)
    starts, directions = random.random((5, dim)), random.uniform(0.5, 1, (5, dim)) / dim
    line = h(starts[0] + 1e-3 * _WINDOW[:10, None] * directions[0])
    floor = tolerance(CLEAN, np.concatenate([line[:1], h(starts[1:])]))
    if np.abs(np.diff(line, 8, axis=0)).max() <= 35 * floor < np.abs(line[-1] - line[0]).max():
        return 0.0
    jumps = []
    for x, direction in zip(starts, directions, strict=True):
        for spacing in 0.02 / ZOOM ** np.arange(18.0):
            size, x = _largest_difference(h, x, spacing * direction)
            if size <= floor:
                break
        jumps.append(size * (size > floor))
    return max(jumps) if np.median(jumps) else 0.0


def _roughest(terms: Complexes, floor: float) -> int:
    """Which sample of a line, within a quarter turn of the first, is roughest. `terms` is its transform.

    A high difference falls off so fast with the distance from a feature that a strong one hides no weak
    one. Hoppings of a finite range would swamp it, so harmonics below a cliff in the spectrum are dropped.
    """
    numbers = np.abs(np.fft.fftfreq(LINE, 1 / LINE))
    sizes = np.abs(terms[: LINE // 2]).max(axis=(1, 2))
    beyond = np.maximum.accumulate(sizes[::-1])[::-1]
    cliffs = np.flatnonzero((beyond[1:] < CLIFF * sizes[:-1]) & (beyond[1:] > floor))
    gain = np.sin(np.pi * numbers / LINE) ** ORDER * (numbers > cliffs.max(initial=0))
    rough = np.abs(np.fft.ifft(terms * gain[:, None, None], axis=0, norm="forward")).max(axis=(1, 2))
    rough *= numbers <= LINE // 4
    return int(rough.argmax()) if rough.max() > floor else 0


def _climb(h: Function, x: Reals, axes: Integers, floor: float, spectra: Reals) -> Iterator[Reals]:
    """Move along the axes in turn to where H is roughest. `spectra` keeps the largest harmonics met."""
    x, ticks = x.copy(), np.arange(LINE) / LINE
    for sweep in range(SWEEPS):
        before = x.copy()
        for axis in axes:
            terms = np.fft.fft(h(x + ticks[:, None] * np.eye(len(x))[axis]), axis=0, norm="forward")
            if sweep == 0:
                sizes = 2 * np.abs(terms[: LINE // 2]).sum(axis=2).max(axis=1)
                spectra[axis] = np.maximum(spectra[axis], sizes)
            x[axis] = (x[axis] + ticks[_roughest(terms, floor / 4)]) % 1.0
        yield x
        if (x == before).all():
            return


def _zoom(h: Function, x: Reals, floor: float) -> Spot | None:
    """Close in on the feature at x until it is resolved. None if it was from the start."""
    spacings, rows = 1 / 16 / ZOOM ** np.arange(20.0), []
    for spacing in spacings:
        rows.append(np.zeros(len(x)))
        for axis, along in enumerate(np.eye(len(x))):
            size, place = _largest_difference(h, x, spacing * along)
            if size > 8 * floor:
                rows[-1][axis], x = size, place
        if len(rows) > 1 and (rows[-1] * UNRESOLVED <= np.max(rows, axis=0)).all():
            break
    # The coarse steps were taken before x had reached the feature, so measure them again.
    spacings, axes = spacings[: len(rows)], np.eye(len(x))
    again = [[_largest_difference(h, x, spacing * along)[0] for along in axes] for spacing in spacings]
    peaks = np.array(again) / 2  # a peak under a sample has twice the difference of a jump of its height
    sizes = np.where(peaks > 8 * floor, np.maximum(rows, peaks), rows)
    tallest = sizes.max(axis=0)
    narrow = (sizes[1:] * UNRESOLVED > tallest).any(axis=0) & (tallest > 0.01 * tallest.max())
    if not narrow.any():
        return None
    return Spot(x, spacings, sizes * narrow)


def _known(spots: list[Spot], x: Reals, zoomed: bool) -> int | None:
    """The spot that x belongs to: after a zoom, if it is within a few widths; before, within a sample."""
    for i, spot in enumerate(spots):
        reach = ZOOM * spot.width if zoomed else 1 / LINE
        if spot.distance(x[:, None])[0] <= reach:
            return i
    return None


def _is_sharp(h: Function, x: Reals, floor: float) -> bool:
    """Whether a fourth difference round x falls more slowly with its spacing than a smooth H lets it."""
    direction = 0.5 + even_points(1, len(x)) / 2
    ticks = np.r_[-2:3, ZOOM * np.r_[-2:3]] / LINE + BESIDE
    try:
        values = h(x + ticks[:, None] * direction)
    except InputError:
        return False
    fine, coarse = (np.abs(np.diff(line, 4, axis=0)).max() for line in np.split(values, 2))
    return bool(fine > max(24 * floor, coarse / UNRESOLVED))


def detail(h: Function, dim: int, grain: float, leads: Leads) -> Detail:
    """Search for narrow features, from the `leads` and from random starts.

    h must be without its constant, and `grain` must include the rounding that the constant has left.

    If the search keeps finding the same few, they are taken to be all, and samples are needed only
    there. If some stay rare, others may be unseen, so their widths must be resolved everywhere.
    """
    random = np.random.default_rng(3)
    floor = max(CLEAN * np.abs(h(even_points(8, dim))).max(), grain)
    sharp = [x + BESIDE for x in leads.suspects if _is_sharp(h, x, floor)]
    first, later = np.split(even_points(MOST_STARTS, dim), [STARTS])
    starts = np.vstack([leads.hints, first, *sharp, later])
    led = len(leads.hints) + len(sharp)
    by_chance = np.repeat([False, True, False, True], [len(leads.hints), STARTS, len(sharp), len(later)])
    spectra, spots, sightings = np.zeros((dim, LINE // 2)), list[Spot](), list[int]()
    for count, start in enumerate(starts, 1):
        for x in _climb(h, start, random.permutation(dim), floor, spectra):
            if (known := _known(spots, x, zoomed=False)) is not None:
                break
        if known is None and (spot := _zoom(h, x, floor)):
            assert spot.centre is not None
            known = _known(spots, spot.centre, zoomed=True)
            if known is None or spot.width < spots[known].width / ZOOM:
                known, spots, sightings = len(spots), [*spots, spot], [*sightings, 0]
        if known is not None and (by_chance[count - 1] or not sightings[known]):
            sightings[known] += 1
        searched = count - led >= (STARTS_IF_ANY if spots else STARTS)
        enough = searched and min(sightings, default=SIGHTINGS) >= SIGHTINGS
        if enough or len(spots) * SIGHTINGS > MOST_STARTS:
            break
    rare = [replace(s, centre=None) for s, seen in zip(spots, sightings, strict=True) if seen < SIGHTINGS]
    harmonics = np.tile(np.minimum(np.arange(LINE // 2), BROAD), (dim, 1))
    return Detail(harmonics, spectra, (*spots, *rare))
