"""How a method declares itself. The settings, the schema, the command, costs and labels follow from that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, MISSING, asdict, dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, get_type_hints

from ...discovery import declared
from ...errors import InputError, real_number, whole_number
from ...limits import MAX_GRID_POINTS, MAX_GRID_SIDE
from ..densities.base import Density
from .base import Estimate, Job
from .folding import WHOLE_ZONE, Folding

DEFAULT_METHOD = "auto"

Options = Mapping[str, object]  # a method's own settings by name, as a user gives them


class Option(NamedTuple):
    """A setting that belongs to some methods only. `kind` is int, float or bool."""

    kind: type
    help: str


def option(help: str, default: object = MISSING) -> Any:
    """Declare a field of a method, which users can then set under its name."""
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Method(ABC):
    """A way to choose the points, whose fields are its own options.

    A module of this package declares one by naming its class `METHOD`.

    rank : its place in lists and legends.
    label, colour, marker : how figures show it.
    numbers_kept : for each point and component, which limits its default budget.
    other_values : those of its `Estimate.extras` that are values of the integral too.

    What it can do:

    uses_mirrors : it covers only the part of the zone that the model's mirrors leave.
    covers_half_periods : it can end an axis at x = 1/2, as spheres, continua and paths need.
    proves_first : a certificate is tried before it and unasked, and the proof's own value may stand in.
    has_rival_rules : its estimates come from several rules, so the best so far counts and not the latest.
    follows_one_gap : it places most samples by the features of one gap, so other gaps have no use for them.
    needs_states : it takes the occupied states in place of the density.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    rank: ClassVar[int] = 100
    colour: ClassVar[str] = "#56B4E9"
    marker: ClassVar[str] = "v"
    numbers_kept: ClassVar[float] = 0.0
    other_values: ClassVar[tuple[str, ...]] = ()

    uses_mirrors: ClassVar[bool] = False
    covers_half_periods: ClassVar[bool] = False
    proves_first: ClassVar[bool] = False
    has_rival_rules: ClassVar[bool] = False
    follows_one_gap: ClassVar[bool] = False
    needs_states: ClassVar[bool] = False

    @abstractmethod
    def estimates(self, job: Job) -> Iterator[Estimate]:
        """Yield an estimate after each round. Evaluate only through the sampler, within `sampler.left`."""

    @classmethod
    def applies(cls, dim: int, chern: bool) -> bool:
        """Whether it can do a Chern number, or another integral, in this dimension."""
        return True

    @classmethod
    def from_options(cls, options: Options, dim: int) -> Self:
        """The method with a user's options, checked and with their defaults."""
        return cls(**options)

    def as_options(self) -> Options:
        """The reverse of `from_options`, as results and plans store them."""
        return asdict(self)

    def fewest_points(self, dim: int) -> int:
        """The points that a default budget must allow."""
        return 0

    def typical_points(self, dim: int) -> float:
        """The points that it takes on a small model, at an ordinary tolerance."""
        return float(4e5 * 30.0 ** ((dim - 4) / 2))

    def megabytes(self, dim: int, bands: int, budget: float) -> float:
        """The memory that it may need for itself."""
        if not self.numbers_kept:
            return 0.0
        return 32e-6 * self.numbers_kept * budget

    def resolution(self, tol: float) -> tuple[str, float]:
        """The setting that says most about a result, and its value. It names the result's file."""
        return "tol", tol


@dataclass(frozen=True)
class Foldable(Method):
    """A method that can keep to the part of the zone that `Job.folding` leaves."""

    _: KW_ONLY
    fold: bool = option("use only the part of the zone that proved mirrors leave", default=False)

    @classmethod
    def from_options(cls, options: Options, dim: int) -> Self:
        return cls(fold=bool(options.get("fold")))

    def as_options(self) -> Options:
        """A switch that is off by default, such as `fold`, is there only if it is on."""
        switches = {entry.name for entry in fields(self) if entry.default is False}
        return {name: value for name, value in asdict(self).items() if value or name not in switches}

    def usable(self, folding: Folding, dim: int) -> Folding:
        """Those of the density's mirrors that the method's own sum obeys."""
        return folding


def grid_side(n: object, dim: int) -> int:
    """The points along each axis of a grid, within the limits."""
    side = whole_number("n", n, 1, MAX_GRID_SIDE)
    if side**dim > MAX_GRID_POINTS:
        raise InputError(
            f"n = {side} gives {side**dim:.1e} points; the limit is {MAX_GRID_POINTS:.0e}. n is per axis."
        )
    return side


@dataclass(frozen=True)
class Grid(Foldable):
    """One sum over the points (j + offset)/n. It has no default budget, and shards can share it."""

    n: int = option("points along each axis")
    offset: float = option("of the grid, in steps")

    default_offset: ClassVar[float]

    @abstractmethod
    def total(self, job: Job) -> Estimate:
        """The sum."""

    def cost(self, density: Density, folding: Folding = WHOLE_ZONE) -> int:
        """The diagonalisations that `total` will do."""
        kept = (folding.ticks(axis, self.n, self.offset) for axis in range(density.dim))
        return math.prod(len(ticks.indices) for ticks in kept)

    def estimates(self, job: Job) -> Iterator[Estimate]:
        cost = self.cost(job.density)
        if job.reserve(self.cost(job.density, job.folding), unfolded=cost):
            yield self.total(job)
        else:
            advice = f"The grid takes {cost:,}: lower n or raise max_diagonalizations"
            yield Estimate.none(job.density.components, advice)

    @classmethod
    def from_options(cls, options: Options, dim: int) -> Self:
        if "n" not in options:
            raise InputError(f"Method {cls.name!r} needs n, the number of points along each axis.")
        n = grid_side(options["n"], dim)
        offset = real_number("offset", options.get("offset", cls.default_offset))
        if not 0 <= offset < 1:
            raise InputError(f"offset is in grid steps and must lie in [0, 1), not {offset}.")
        fold = bool(options.get("fold"))
        if fold and offset not in (0, 0.5):
            raise InputError(
                f"fold needs a grid that the mirrors map to itself, and k -> -k takes the offset {offset:g} "
                f"to {1 - offset:g}. Use offset 0 or 0.5, or leave fold out."
            )
        return cls(n, offset, fold=fold)

    def fewest_points(self, dim: int) -> int:
        return int(2 * (self.n + 1) ** dim)

    def typical_points(self, dim: int) -> float:
        return float(self.n**dim)

    def resolution(self, tol: float) -> tuple[str, float]:
        return "n", self.n


@cache
def methods() -> dict[str, type[Method]]:
    """All methods, by name."""
    return declared(__package__, "METHOD")


@cache
def options_of(name: str) -> dict[str, Option]:
    """The options of one method."""
    method = methods()[name]
    kinds = get_type_hints(method)
    return {own.name: Option(kinds[own.name], own.metadata["help"]) for own in fields(method)}


def method_options() -> dict[str, Option]:
    """The options of all methods."""
    return {name: about for method in methods() for name, about in options_of(method).items()}


def owners(option_name: str) -> list[str]:
    """The methods that take an option."""
    return [method for method in methods() if option_name in options_of(method)]
