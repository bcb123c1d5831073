"""Diagonalising a model at a batch of points."""

from ..models import Model, TightBinding
from .large import LapackSolver
from .small import LaneSolver
from .states import Bands, Contraction, Cut, Solver

# Jacobi rotations across k-points beat LAPACK up to this size: see benchmarks/crossover.py.
CROSSOVER = 40

__all__ = ["Bands", "Contraction", "Cut", "Solver", "solver_for"]


def solver_for(model: Model, *, embedded: bool = False) -> Solver:
    """The faster solver for a model. If `embedded`, velocities include the orbital positions."""
    if isinstance(model, TightBinding) and model.bands <= CROSSOVER:
        return LaneSolver(model, embedded)
    return LapackSolver(model, embedded)
