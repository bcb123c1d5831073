"""The choice of a method and its settings, checked once for every quantity."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from ..errors import InputError, real_number, suggestion, whole_number
from ..limits import MAX_GRID_POINTS, MAX_GRID_SIDE, MAX_START_CELLS

METHODS = ("auto", "fhs", "uniform", "adaptive")
FIXED_GRIDS = ("fhs", "uniform")
OWNERS = {"n": FIXED_GRIDS, "offset": FIXED_GRIDS, "start": ("adaptive",), "extrapolate": ("adaptive",)}


def grid_side(n: Any, dim: int) -> int:
    """The points along each axis of a grid, within the limits."""
    n = whole_number("n", n, 1, MAX_GRID_SIDE)
    if n**dim > MAX_GRID_POINTS:
        raise InputError(
            f"n = {n} gives {n**dim:.1e} points; the limit is {MAX_GRID_POINTS:.0e}. n is per axis."
        )
    return n


@dataclass
class Settings:
    """The arguments of `chern` that decide the numbers. None stands for a default, or for 'not used'."""

    method: str = "auto"
    tol: float = 1e-3
    max_diagonalizations: int | None = None
    n: int | None = None
    offset: float | None = None
    start: int | None = None
    extrapolate: bool | None = None
    symmetry: bool = True
    seed: int = 0

    def check(self, dim: int, *, chern: bool) -> "Settings":
        """Check the settings for a Chern number or another integral, and fill in the defaults."""
        methods = [method for method in METHODS if method != "fhs" or (chern and dim < 6)]
        if self.method not in methods:
            raise InputError(
                f"There is no method {self.method!r} for this integral. {suggestion(self.method, methods)}"
            )
        for name, owners in OWNERS.items():
            if getattr(self, name) is not None and self.method not in owners:
                raise InputError(
                    f"{name} is a setting of {' and '.join(map(repr, owners))}, not of method "
                    f"{self.method!r}. Leave it out or change the method."
                )
        for name in "symmetry", "extrapolate":
            if getattr(self, name) not in (True, False, None):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        self.symmetry = bool(self.symmetry)
        self.tol = real_number("tol", self.tol, positive=True)
        self.seed = whole_number("seed", self.seed, 0, 2**63 - 1)
        if self.max_diagonalizations is not None:
            self.max_diagonalizations = whole_number(
                "max_diagonalizations", self.max_diagonalizations, 1, 1e18
            )
        if self.method in FIXED_GRIDS:
            if self.n is None:
                raise InputError(f"Method {self.method!r} needs n, the number of points along each axis.")
            self.n = grid_side(self.n, dim)
            default = 0.5 if self.method == "uniform" else 0.0
            self.offset = real_number("offset", default if self.offset is None else self.offset)
            if not 0 <= self.offset < 1:
                raise InputError(f"offset is in grid steps and must lie in [0, 1), not {self.offset}.")
        if self.method == "adaptive":
            default = 8 if dim <= 4 else 4  # 8^6 cells would use up the budget
            start = default if self.start is None else self.start
            self.start = whole_number("start", start, 1, int(MAX_START_CELLS ** (1 / dim)))
            self.extrapolate = self.extrapolate is None or bool(self.extrapolate)
        return self

    def budget(self, dim: int, seconds: float, components: int = 1) -> float:
        """The given budget, or else about a minute's worth within what memory allows."""
        if self.max_diagonalizations is not None:
            return self.max_diagonalizations
        if self.method in FIXED_GRIDS:
            return math.inf
        room = 2e8 / components * (1 if self.method == "adaptive" else 4)
        budget = max(2e4, min(5e7, room, 60 / seconds))
        return int(max(budget, 2 * (self.start or 0) ** dim * (2**dim + 1)))

    def as_dict(self) -> dict[str, Any]:
        """The settings in use."""
        return {name: value for name, value in asdict(self).items() if value is not None}
