"""The interface between the physics and the integrators."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..arrays import Complexes, Reals
from ..eigenstates import Cut, Solver


@dataclass
class Samples:
    """A density at a batch of points.

    values : (components, points), scaled so that the mean over the unit cell is the integral.
    steepness, turning : (d, points), inverse lengths that warn of a peak nearby. See `Cut`.
    edges, edge_slopes : the bands on both sides of the gap, if the density needs a gap.
    frames : the occupied states, for Method I.
    """

    values: Reals
    steepness: Reals | None = None
    turning: Reals | None = None
    edges: Reals | None = None
    edge_slopes: Reals | None = None
    frames: Complexes | None = None

    @classmethod
    def of_cut(cls, values: Reals, cut: Cut) -> "Samples":
        """`values` with the warnings that a cut gives."""
        return cls(values, cut.steepness, cut.turning, cut.edges, cut.edge_slopes)


class Density(ABC):
    """A periodic function on [0, 1)^dim.

    A call should hold about `chunk` points, which take roughly `seconds` each. Gaps of at most
    `closed` count as closed; it is 0 for a density that needs no gap.
    """

    dim: int
    chunk: int
    seconds: float
    components: int = 1
    closed: float = 0.0

    @abstractmethod
    def __call__(self, x: Reals) -> Samples:
        """The density at the points x (dim, points)."""


class BandDensity(Density):
    """A density that costs one diagonalisation a point. `lean` says that it needs no matrix from it."""

    def __init__(self, solver: Solver, components: int = 1, *, lean: bool = False) -> None:
        self.solver, self.components = solver, components
        self.dim, self.closed = solver.model.dim, solver.closed
        self.chunk = solver.chunk(components + self.dim * (5 if lean else 5 + 2 * solver.model.bands**2))
        self.seconds = solver.seconds + 3e-9 * components
