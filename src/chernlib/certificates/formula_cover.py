"""A cover for a formula, whose bounds beyond first order come from interval arithmetic in each cell."""

import math

import numpy as np

from ..arrays import Reals
from ..densities.base import Samples
from ..eigenstates import Solver
from ..formulas.enclosure import UNBOUNDED, Enclosure, SumNorm, enclose
from ..integrators.sampler import Sampler
from ..kernels.bounds import AXES, COUPLING, GAP, MOST_COUPLING, ROWS, Limits
from ..models.formula_model import FormulaModel
from ..models.scales import norm_bounds
from .cover import SPLITS, Cover, Norms, judge
from .envelope import UNIT_ROUNDING, Envelope, eigensolver_rounding

STEEPEST = 1e30  # a norm beyond it fails every cell alike
UNSURE = 1e4  # a term without a bound on its rounding counts so many times, which keeps it small in a cell


class CellNorms:
    """The `centres` of `kernels.bounds`, with norms that hold in a whole cell and not at its centre alone.

    They are those of the tangent of H, and of a remainder that is shared among the axes. If `smooth`, they
    also bound the derivatives in the cell, as the bound on the density needs. Otherwise a term may have
    kinks and jumps. Energies are in units of each cell's own rounding error.
    """

    def __init__(self, model: FormulaModel, pinned: bool, smooth: bool) -> None:
        self.formula = model.in_unit_coordinates.formula
        self.mismatch = model.mismatch
        self.smooth = smooth
        matrices = self.formula.matrices
        means = np.einsum("aii->a", matrices) / model.bands
        # Unless E is pinned, it may follow the mean of the levels.
        self._norm = SumNorm(matrices if pinned else matrices - means[:, None, None] * np.eye(model.bands))
        self._sizes = norm_bounds(np.abs(matrices))
        self._rate = eigensolver_rounding(model.bands) + 2 * (len(matrices) + 2) * UNIT_ROUNDING

    def _remainder(self, bounds: Enclosure, halves: Reals) -> Reals:
        """Norms (dim, cells), of which each times its half-width adds to a bound on the remainder."""
        if self.smooth:
            return self._norm(bounds.bending)
        amounts = np.minimum(bounds.remainder(halves), bounds.change + bounds.foretold(halves))
        amounts += UNSURE * np.where(bounds.error >= UNBOUNDED, bounds.change, 0.0)
        return self._norm(bounds.by_axis(amounts, halves)) / halves

    def __call__(self, at_centres: Reals, middles: Reals, halves: Reals) -> tuple[Reals, Limits, Reals]:
        """From the values of `Norms`: the centres, their limits, and three rows to keep.

        Those are each cell's unit of energy, and the distances to the band edges in units of what blurs
        them at the centre itself.
        """
        dim = len(middles)
        bounds = enclose(self.formula, middles, halves)
        distances = np.maximum(at_centres[-2:], 1e-300)
        at_centre = (
            self._rate * self._sizes @ np.abs(np.nan_to_num(bounds.value, nan=0.0, posinf=0.0, neginf=0.0))
            + 1e-300
        )
        slack = at_centre + self._sizes @ (
            self._rate * bounds.change + np.minimum(bounds.error, bounds.change)
        )
        slopes = self._sizes @ (np.abs(bounds.tangent) + self.smooth * bounds.bending)
        slope_slack = self._rate * slopes.max(axis=0) + self.smooth * self._sizes @ bounds.slope_error
        beyond = self._remainder(bounds, halves) + self.mismatch / halves.sum(axis=0) + slope_slack
        norms = at_centres[:-2].reshape(3, dim + 1, -1).copy()
        weights = 1 / np.array([*distances, np.sqrt(distances[0]) * np.sqrt(distances[1])])
        norms[:, :dim] += weights[:, None] * beyond
        norms[:, dim] = 0.0
        norms /= np.maximum(1.0, np.fmin(norms, 1e300).max(axis=(0, 1)) / STEEPEST)
        norms = np.fmin(norms, STEEPEST)
        hopeful = (norms[:2, :dim] * halves).sum(axis=1).max(axis=0) < 1  # no other cell can be finished
        limits = Limits(
            bending=np.zeros((dim, dim)),
            slopes=(slopes / slack)[:, hopeful].max(axis=1, initial=0.0),
            slack=1.0,
            slope_slack=float((slope_slack / slack)[hopeful].max(initial=0.0)),
            factor=0.0,
        )
        centres = np.vstack([norms.reshape(-1, len(slack)), at_centres[-2:] / slack])
        return centres, limits, np.vstack([slack, at_centres[-2:] / (at_centre + self.mismatch / 3)])


class FormulaCover(Cover):
    """`energy` is the Fermi energy, or NaN. With a `factor` and a `fee`, the density is bounded too."""

    def __init__(
        self,
        solver: Solver,
        occupied: int,
        energy: float,
        sampler: Sampler,
        halves: tuple[int, ...],
        factor: float = 0.0,
        fee: float = 0.0,
    ) -> None:
        model = solver.model
        assert isinstance(model, FormulaModel)
        flat = np.zeros((model.dim, model.dim))
        identity = np.eye(model.bands).astype(complex)
        nothing = Envelope(identity * complex(model.energy_scale), flat, flat[0], 1.0, 0.0)
        norms = Norms(solver, occupied, nothing, energy)
        super().__init__(norms, nothing.limits(1.0, factor), sampler, halves, (0.0, fee))
        self._in_cells = CellNorms(model, pinned=not math.isnan(energy), smooth=factor > 0)
        self._finished = [np.empty((2 * model.dim + ROWS + 3, 0))]

    def _examine(self, boxes: Reals) -> Reals:
        middles, halves = np.split(boxes, 2)
        middles = middles + self.origin

        def reduce(start: int, stop: int, samples: Samples) -> Reals:
            own = slice(start, stop)
            with np.errstate(over="ignore", invalid="ignore"):
                centres, limits, kept = self._in_cells(samples.values, middles[:, own], halves[:, own])
            table = judge(
                centres, halves[:, own], limits._replace(factor=self.limits.factor), *self.costs, SPLITS
            )
            # An overflow in a cell that is not proved must not pass for a reason to leave it whole.
            undecided = (table[AXES] == 0) & ~((table[GAP] > 0) & (table[COUPLING] <= MOST_COUPLING))
            table[AXES, undecided] = 2.0 ** halves[:, own].argmax(axis=0)[undecided]
            return np.concatenate([boxes[:, own], table, kept])

        return self.sampler.columns(self.norms, middles, reduce)

    def least_gap(self) -> float:
        cells = self.cells()
        return float((cells.table[GAP] * cells.centres[0]).min())
