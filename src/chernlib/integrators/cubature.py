"""Adaptive cubature of degree 7 (Genz and Malik, 1980), with a guard against hidden peaks."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from ..arrays import Integers, Reals
from ..densities.base import Density, Samples
from ..kernels import points as kernels
from .base import Columns, Estimate, Goal, worst_first
from .sampler import Sampler

# The guard: see `kernels.points.cell_exposure`. Every point of a cell is within REACH sqrt(d)
# half-widths of a node.
REACH, MARGIN, TWIST = 0.5, 0.25, 0.5
SMALLEST_HALF = 1e-15
LOOK_BACK = 3.0


@cache
def genz_malik(dim: int) -> tuple[Reals, Reals]:
    """Nodes (dim, size) in [-1, 1]^dim, and weights (size, 2 + dim) for the mean over that cube.

    The columns are the rule of degree 7, its difference from the embedded rule of degree 5, and the
    fourth difference along each axis.
    """
    near, far, corner = math.sqrt(9 / 70), math.sqrt(9 / 10), math.sqrt(9 / 19)
    axes = np.eye(dim)
    star = np.vstack([axes, -axes])
    edges = [s * axes[i] + t * axes[j] for i, j in combinations(range(dim), 2) for s, t in product((1, -1), repeat=2)]
    orbits = [
        (np.zeros((1, dim)), (12824 - 9120 * dim + 400 * dim**2) / 19683, (729 - 950 * dim + 50 * dim**2) / 729),
        (near * star, 980 / 6561, 245 / 486),
        (far * star, (1820 - 400 * dim) / 19683, (265 - 100 * dim) / 1458),
        (far * np.reshape(edges, (-1, dim)), 200 / 19683, 25 / 729),
        (corner * np.array(list(product((1, -1), repeat=dim))), 6859 / 19683 / 2**dim, 0.0),
    ]
    nodes = np.vstack([points for points, _, _ in orbits])
    weights = np.zeros((len(nodes), 2 + dim))
    weights[:, :2] = [(seven, seven - five) for points, seven, five in orbits for _ in points]
    weights[: 1 + 4 * dim, 2:] = np.vstack([np.full(dim, -12 / 7), np.abs(star), -np.abs(star) / 7])
    return np.ascontiguousarray(nodes.T), weights


class Cubature:
    """Bisects the cells with the largest errors, and all cells in which a peak could hide.

    Along each axis in `mirrors` it covers [0, 1/2] and doubles the result. Along the others it
    covers one period from `origin`.
    """

    def __init__(
        self, density: Density, sampler: Sampler, goal: Goal, origin: Reals, mirrors: tuple[int, ...]
    ) -> None:
        self.density, self.sampler, self.goal = density, sampler, goal
        self.nodes, self.weights = genz_malik(density.dim)
        self.size = len(self.weights)
        self.copies = 2 ** len(mirrors)
        ticks = [[0.25] if mu in mirrors else [x + 0.25, x + 0.75] for mu, x in enumerate(origin)]
        self._first = np.array(list(product(*ticks)))
        self._cells: Columns | None = None
        self._plan = np.arange(0)
        self._trail: list[tuple[float, Reals]] = []
        self.spent = 0
        self.stuck = False

    @property
    def next_cost(self) -> int:
        """The fewest points that `refine` needs."""
        return self.size * (2 if self._cells else len(self._first))

    def _examine(self, centres: Reals, halves: Reals) -> dict[str, np.ndarray]:
        reach = REACH * math.sqrt(self.density.dim)
        flat = np.zeros((0, 0))

        def reduce(start: int, stop: int, samples: Samples) -> Reals:
            steepness, turning = samples.steepness, samples.turning
            guard = (flat, flat) if steepness is None or turning is None else (steepness, turning)
            exposure = kernels.cell_exposure(*guard, halves[start:stop], self.nodes, reach, MARGIN, TWIST)
            return kernels.cell_rule(samples.values, self.weights, halves[start:stop], exposure, self.copies)

        def points(start: int, stop: int) -> Reals:
            return kernels.cell_points(centres[start:stop], halves[start:stop], self.nodes)

        rows = self.sampler.map(self.density, len(centres), self.size, points, reduce).reshape(len(centres), -1)
        self.spent += len(centres) * self.size
        columns = {"error": rows[:, 0], "exposure": rows[:, 1], "axis": rows[:, 2].astype(int), "value": rows[:, 3:]}
        return {"centre": centres, "half": halves, **columns}

    def _bisect(self, cells: Columns, chosen: Integers) -> None:
        along = np.eye(self.density.dim)[cells["axis"][chosen]]
        centres, halves = cells["centre"][chosen], cells["half"][chosen] * (1 - along / 2)
        step = along * halves
        cells.replace(chosen, **self._examine(np.vstack([centres - step, centres + step]), np.vstack([halves, halves])))

    def _error(self, value: Reals, errors: Reals) -> float:
        """The larger of two estimates.

        A cell's own estimate is the error of the degree-5 rule. Summed over many cells it overstates
        the error of the degree-7 rule, so the first estimate is a share of the sum plus twice the
        root of the sum of squares. The second catches errors that share a sign: it is how far the
        value has moved since the sum was LOOK_BACK times larger.
        """
        total = float(errors.sum())
        self._trail.append((total, value))
        start = max((i for i, (past, _) in enumerate(self._trail) if past >= LOOK_BACK * total), default=0)
        del self._trail[:start]
        drift = np.abs(np.array([past for _, past in self._trail]) - value).max()
        share = 0.2 if self.density.dim >= 4 and len(self._trail) > 1 else 1.0
        return float(max(share * total + 2 * np.sqrt(errors @ errors), drift)) + self.goal.rounding(value)

    def refine(self) -> Estimate:
        """Do one round within the budget."""
        if self._cells is None:
            self._cells = Columns(**self._examine(self._first, np.full(self._first.shape, 0.25)))
        else:
            self._bisect(self._cells, self._plan[: int(min(len(self._plan), self.sampler.left // (2 * self.size)))])
        cells = self._cells
        value, errors = cells["value"].sum(axis=0), cells["error"]
        total = errors.sum()
        error = self._error(value, errors)
        exposed = np.flatnonzero(cells["exposure"] >= 1)
        target = self.goal.target(value)
        self._plan = exposed
        if error > target or not (len(exposed) or self.goal.agrees(value)):
            worst = worst_first(errors, errors.max() / 30)
            share = min(0.6, max(0.1, 1.5 * (1 - target / error))) if error > target else 0.6
            worst = worst[: 1 + np.searchsorted(np.cumsum(errors[worst]), share * total)]
            self._plan = np.concatenate([exposed, worst[cells["exposure"][worst] < 1]])
        self.stuck = not len(self._plan) or cells["half"][self._plan].min() < SMALLEST_HALF
        suspect = cells["centre"][exposed[0]].copy() if len(exposed) else None
        return Estimate(value, error, suspect, self.goal.met(value, error))
