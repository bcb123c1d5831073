"""How a quantity declares itself. The schema, the command and the labels follow from that."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ..discovery import declared
from ..result import Result

if TYPE_CHECKING:  # it needs h5py, which one integral does not
    from ..storage.hdf5 import Contents


@dataclass(frozen=True)
class Condition:
    """An argument that is not the model's, but may be swept like one.

    kind : int, float or list; or str for the name of a function that stands beside the model's.
    yields : whether a model's own parameter of this name goes first. A condition that is added later must.
    """

    name: str
    kind: type
    help: str
    yields: bool = False


OCCUPIED = Condition("occupied", int, "the number of filled bands")
FERMI_ENERGY = Condition("fermi_energy", float, "in the model's energy unit")
BANDS = Condition("bands", list, "one band or a list of neighbours, counted from 0", yields=True)
FILLING = (OCCUPIED,), (FERMI_ENERGY,)
ANY_BANDS = *FILLING, (BANDS,)

Answer = Result | dict[str, Result]  # several are the components of one point


@dataclass(frozen=True)
class Parts:
    """For a quantity that finds out by itself which integrals a point needs, and has a row for each.

    Here an entry of a file is named by its part alone, without the key of its point.

    compute : compute(model, settings, execution, done) yields the entries that `done` lacks. The caller
        adds each to `done` before it asks for the next.
    rows : the point's rows, from all its entries. There is at least one.
    columns : those of the rows that other tables lack.
    reserved : further names that its tables use, and that a parameter of the model has to leave free.
    typical_points : typical_points(dim, bands), the diagonalisations of a point with the default settings.
    """

    compute: Callable[..., Iterator["Contents"]]
    rows: Callable[["Contents"], list[Mapping[str, Any]]]
    columns: tuple[str, ...]
    reserved: tuple[str, ...]
    typical_points: Callable[[int, int], float]


class Forecast(NamedTuple):
    """The typical time on one core, and the peak memory."""

    seconds: float
    megabytes: float


@dataclass(frozen=True)
class OwnMethod:
    """For a quantity that is no integral over k, so that none of the methods applies.

    Its status says whether its value is settled. An average takes the value either way.

    settings : those of `COMMON` that it takes.
    forecast : forecast(model, **conditions), without what Python and the libraries need.
    columns : the fields of its `Result` that its tables have, and other tables lack.
    """

    settings: tuple[str, ...]
    forecast: Callable[..., Forecast]
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Quantity:
    """An integral that a study or the command can ask for.

    name, command, label : in a config, on the command line, and in a figure.
    conditions : the sets of conditions of which it needs exactly one.
    check : check(model, **conditions) refuses, without integrating, what `solve` would.
    solve : solve(model, settings, execution, **conditions).
    invariant : whether it is an integer.
    dim : of its integrals, if that is not the model's.
    tol : its own default, if it has one.
    parts : if it has them, studies compute them one by one in place of `solve`.
    optional : the conditions that have a default.
    own_method : if it has one.
    """

    name: str
    command: str
    label: str
    conditions: tuple[tuple[Condition, ...], ...]
    check: Callable[..., Any]
    solve: Callable[..., Answer]
    invariant: bool = False
    rank: int = 100
    dim: int | None = None
    tol: float | None = None
    parts: Parts | None = None
    optional: tuple[Condition, ...] = ()
    own_method: OwnMethod | None = None

    @property
    def takes(self) -> dict[str, Condition]:
        """All conditions that it knows."""
        groups = *self.conditions, self.optional
        return {condition.name: condition for group in groups for condition in group}

    @property
    def columns(self) -> tuple[str, ...]:
        """Those of its tables that other tables lack."""
        owner = self.parts or self.own_method
        return owner.columns if owner else ()


@cache
def quantities() -> dict[str, Quantity]:
    """All quantities, by name."""
    return declared(__package__, "QUANTITY")


def conditions() -> dict[str, Condition]:
    """The conditions of all quantities."""
    return {name: found for quantity in quantities().values() for name, found in quantity.takes.items()}
