"""How finely H itself has to be sampled, whatever its states at the samples suggest."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Reals

# The peak guard turns an inverse length s into 0.9 s samples an axis in 2D, and more in 4D. With this
# factor, harmonic n gets at least 2.5 n, and a spot exposes each cell that holds it and is wider than it.
SAMPLING = 3.0
MATTERS = 1 / 8  # of the gap at a sample. A change of H needs 1/2 to close it, but the gap varies


@dataclass(frozen=True)
class Spot:
    """A feature of H, which may lie anywhere if `centre` is None.

    heights : (spacings, d), how much of it samples with each of the falling `spacings` would miss along
        each axis. It is 0 along the axes on which the feature is smooth.
    """

    centre: Reals | None
    spacings: Reals
    heights: Reals

    def widths(self, height: Reals) -> Reals:
        """The finest spacings (d, points) that miss more than `height` (points); infinite if none does."""
        missed = self.heights[:, :, None] > height
        return np.where(missed, self.spacings[:, None, None], np.inf).min(axis=0)

    @property
    def width(self) -> float:
        """At a tenth of its height."""
        return float(self.widths(np.array([self.heights.max() / 10])).min())

    def distance(self, x: Reals) -> Reals:
        """From the points x (d, points), along the axes on which the spot is narrow."""
        if self.centre is None:
            return np.zeros(x.shape[1])
        offsets = (x - self.centre[:, None])[self.heights.any(axis=0)]
        return np.asarray(np.linalg.norm(offsets - np.rint(offsets), axis=0))


class Detail:
    """The harmonics of H along each axis, and its narrow features.

    harmonics, sizes : (d, terms), the |r_mu| of each term of H and a bound on its norm.
    """

    def __init__(self, harmonics: Reals, sizes: Reals, spots: tuple[Spot, ...] = ()) -> None:
        self.spots, self._tails = spots, []
        for numbers, weights in zip(harmonics, sizes, strict=True):
            distinct, which = np.unique(-numbers, return_inverse=True)
            self._tails.append((np.bincount(which, weights).cumsum(), np.append(-distinct, 0.0)))

    def sharpness(self, x: Reals, gap: Reals) -> Reals:
        """Inverse lengths (d, points) that the samples must resolve, where the gap is as given.

        Harmonics count from the highest down, as soon as their sum could close that gap.
        """
        rates = np.array(
            [numbers[tail.searchsorted(MATTERS * gap, "right")] for tail, numbers in self._tails]
        )
        for spot in self.spots:
            rates = np.maximum(rates, 1 / (spot.distance(x) + spot.widths(MATTERS * gap)))
        return SAMPLING * rates
