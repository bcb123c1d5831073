"""Diagonalising a model at a batch of points."""

from ..models import Model, TightBinding
from .choice import EitherSolver
from .large import LapackSolver
from .small import LaneSolver
from .states import FEW_UP_TO, Bands, Contraction, Cut, Solver

LANES_ALONE = 48  # bands, up to which the lanes beat LAPACK even on a single point

__all__ = ["Bands", "Contraction", "Cut", "Solver", "solver_for"]


def solver_for(model: Model, *, embedded: bool = False) -> Solver:
    """The fastest solver for a model. If `embedded`, velocities include the orbital positions."""
    if not isinstance(model, TightBinding) or model.bands > FEW_UP_TO:
        return LapackSolver(model, embedded)
    return (LaneSolver if model.bands <= LANES_ALONE else EitherSolver)(model, embedded)
