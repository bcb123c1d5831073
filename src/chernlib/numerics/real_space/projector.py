"""The projector on the states below the Fermi energy, as a Chebyshev series in H."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from .disorder import Potential
from .sample import Block, Pair, Sample, recurrence
from .team import Team
from .torus import CleanLevels

MARGIN = 1e-3  # of the spectrum's width, and at least of the energy scale: far more than any rounding
KAISER_BETA = 7.0  # with M moments, the series is within 4e-4 of the step at angles beyond 7.5/M from it


class Bounds(NamedTuple):
    """An interval that holds the whole spectrum. The series is in (H - centre) / radius."""

    centre: float
    radius: float

    def angle(self, energy: float) -> float:
        """The angle whose cosine is this energy. It falls from pi to 0 across the interval."""
        return math.acos(min(1, max(-1, (energy - self.centre) / self.radius)))

    def angle_spanned(self, distance: float, energy: float) -> float:
        """The least angle from an energy to any level that is at least `distance` away."""
        ends = energy - distance, energy + distance
        inside = [end for end in ends if abs(end - self.centre) < self.radius]
        return min((abs(self.angle(end) - self.angle(energy)) for end in inside), default=math.pi)

    def resolves(self, distance: float, energy: float, moments: int) -> bool:
        """Whether a series of this length is a projector, if no level is within `distance` of its step."""
        return moments * self.angle_spanned(distance, energy) >= KAISER_BETA


def safe_bounds(clean: list[CleanLevels], potential: Potential) -> Bounds:
    """For all of these tori. By Weyl's inequality, the bounds of a sum are the sums of the bounds."""
    lowest = min(levels.lowest for levels in clean) + potential.lowest
    highest = max(levels.highest for levels in clean) + potential.highest
    margin = MARGIN * max(highest - lowest, abs(lowest), abs(highest), 1)
    return Bounds(centre=(lowest + highest) / 2, radius=(highest - lowest) / 2 + margin)


def step_coefficients(angle: float, moments: int) -> Reals:
    """Of the function that is 1 below cos(angle) and 0 above, under Kaiser's window.

    Jackson's window keeps the series between 0 and 1, but its error beside the step falls only as a power of
    the number of moments. Kaiser's error falls exponentially with its parameter.
    """
    orders = np.arange(1, moments)
    coefficients = np.append(1 - angle / np.pi, -2 * np.sin(orders * angle) / (np.pi * orders))
    window = np.kaiser(2 * moments - 1, KAISER_BETA)[moments - 1 :]
    return np.asarray(coefficients * window)


class Projector:
    """P of one sample. Calling it with a block gives a new one."""

    def __init__(self, sample: Sample, bounds: Bounds, fermi_energy: float, moments: int, team: Team) -> None:
        self.sample = sample
        self._bounds = bounds
        self._coefficients = step_coefficients(bounds.angle(fermi_energy), moments)
        self.team = team

    def __call__(self, block: Block) -> Block:
        """Clenshaw's recurrence, which reads and writes less than a sum of the polynomials would."""
        sample = self.sample
        slope = 1 / self._bounds.radius
        offset = -self._bounds.centre * slope
        pair = Pair(sample.new_block(), sample.new_block())
        doubled = recurrence(2 * slope, 2 * offset, memory=-1)
        pair = sample.advance(pair, doubled, self._coefficients[:0:-1], block, self.team)
        last = recurrence(slope, offset, memory=-1)
        return sample.advance(pair, last, self._coefficients[:1], block, self.team).current
