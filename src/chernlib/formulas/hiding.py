"""What the terms of a formula can hide from a sample at the centre of a cell."""

import numpy as np

from ..arrays import Reals
from .enclosure import UNBOUNDED, SumNorm, enclose
from .formula import Formula

# A term hides nothing if it leaves its tangent by at most this times the tangent's own change in the cell.
# A bump that is narrower than the cell, and whose foot the centre does not show, leaves it by far more.
FORETOLD = 2.0


class HiddenChange:
    """Bounds the part of H that the tangents at the centres of cells do not foretell."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self._norm = SumNorm(formula.matrices)

    def __call__(self, middles: Reals, halves: Reals) -> Reals:
        """Its norm in each cell, as shares (dim, cells) of the axes. They are infinite if H has no bound."""
        bounds = enclose(self.formula, middles, halves)
        excess = np.maximum(bounds.remainder(halves) - FORETOLD * bounds.foretold(halves), 0.0)
        hidden = np.minimum(excess, bounds.change)
        shares = self._norm(bounds.by_axis(hidden, halves))
        shares = shares / (shares.max(axis=0) + 1e-300)
        total = np.where((hidden >= UNBOUNDED).any(axis=0), np.inf, self._norm(hidden))
        return np.asarray(total * ((shares + 1e-100) / (shares + 1e-100).sum(axis=0)))
