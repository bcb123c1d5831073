"""The mean of a table of points over some swept names, such as the samples of a disordered model."""

from collections.abc import Iterable

import pandas as pd

from ...errors import InputError, suggestion
from ...quantities.declaration import quantities
from .tables import MARKER_COLUMNS, column_name, holds_markers, outcome_names
from .verify import EXACT, ROUNDING, ColumnRoles

NO_ANSWER = ("gapless", "metallic", "unconverged", "failed")  # the statuses of the points that a mean lacks

# The columns that say what an average is, in their order. They follow those that say where it is.
STATISTICS = (
    "mean",
    "standard_error",
    "count",
    "unanswered",
    *NO_ANSWER,
    "certified",
    "estimated",
    "error",
    "diagonalizations",
    "quantity",
    "averaged_over",
)
_TAKEN = (*STATISTICS, "boundary", "lower_k")  # the last two would make it pass for a table of phases

# For `verify`, of an averaged table only: in a table of points, these names may be the model's parameters.
ROLES = ColumnRoles(
    answers={"count": EXACT, "unanswered": EXACT},
    sums={"mean": ROUNDING, "standard_error": ROUNDING},
    diagnostics=dict.fromkeys((*NO_ANSWER, "certified", "estimated", "diagonalizations"), EXACT)
    | {"error": (1e-3, 1e-8)},
    prose=("quantity",),
)


def averaged_names(average: object, swept: Iterable[str], quantity: str = "chern") -> list[str]:
    """The names in `average`, which is one name, a list of them, or None. Each must be swept."""
    if average is None:
        return []
    if quantities()[quantity].parts:
        raise InputError(
            f"{quantity} cannot be averaged, since each point has gaps of its own. Sweep fermi_energy with "
            "the quantity chern, and average that."
        )
    names = [average]
    if isinstance(average, list | tuple):
        names = list(average)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"average must be a swept name, or a list of them, not {average!r}.")

    swept = list(swept)
    for name in names:
        if not swept:
            raise InputError(f"average names {name!r}, but nothing is swept. Give its values under sweep.")
        if name not in swept:
            raise InputError(f"average names {name!r}, which is not swept. {suggestion(name, swept)}")
    return [str(name) for name in dict.fromkeys(names)]


def average_column(parameter: str) -> str:
    """The column of a parameter in an averaged table. It gets a prefix where the table needs the name."""
    column = column_name(parameter)
    if column in _TAKEN:
        return f"parameter_{column}"
    return column


def is_average(table: pd.DataFrame) -> bool:
    """Whether its rows are means, and not points, whose parameters may have any names."""
    return "status" not in table and {"mean", "standard_error", "count", "unanswered"} <= set(table.columns)


def average_table(table: pd.DataFrame, over: list[str]) -> pd.DataFrame:
    """A row for each remaining point, method and component. `over` has the parameters' own names.

    The mean is over the points that converged, and takes the integer of a point that has one. A marker
    counts whatever its status: leaving out the samples that scatter most would bias the mean.
    """
    averaged = [column_name(name) for name in over]
    for name, column in zip(over, averaged, strict=True):
        if column not in table:
            raise InputError(f"The table has no parameter {name!r} to average over.")
    table = with_failures_in_each_component(table)
    place = [name for name in table.columns if name not in (*outcome_names(table), *averaged)]
    if "component" in table:
        place.append("component")

    places = table[place].rename(columns={name: f"parameter_{name}" for name in _TAKEN})
    keys = [places[name] for name in places.columns]
    grouped = _contributions(table).groupby(keys, dropna=False, sort=False)
    means = grouped[[*NO_ANSWER, "unanswered", "certified", "estimated", "diagonalizations"]].sum()
    means["mean"] = grouped["answer"].mean()
    means["standard_error"] = grouped["answer"].sem()
    means["count"] = grouped["answer"].count()
    means["error"] = grouped["error"].mean()
    means["quantity"] = grouped["quantity"].first()
    means["averaged_over"] = ", ".join(over)
    if not holds_markers(table):
        return means[list(STATISTICS)].reset_index()
    markers = table.groupby(keys, dropna=False, sort=False)
    for name in MARKER_COLUMNS:
        means[name] = markers[name].mean().to_numpy()
    return means[[*STATISTICS, *MARKER_COLUMNS]].reset_index()


def _contributions(table: pd.DataFrame) -> pd.DataFrame:
    """What each point adds to the sums and the counts."""
    integer = table["integer"].astype(float)
    answer = integer.fillna(table["value"].astype(float))
    if not holds_markers(table):
        answer = answer.where(table["status"] == "converged")
    is_certified = integer.notna() & table["certified"].eq(True)
    columns = {
        "answer": answer,
        "unanswered": answer.isna(),
        "certified": is_certified,
        "estimated": integer.notna() & ~is_certified,
        "error": table["error"].astype(float).mask(integer.notna(), 0).where(answer.notna()),
        "diagonalizations": table["diagonalizations"].astype(float).fillna(0).astype(int),
        "quantity": table["quantity"],
    }
    return pd.DataFrame(columns | {status: table["status"] == status for status in NO_ANSWER})


def with_failures_in_each_component(table: pd.DataFrame) -> pd.DataFrame:
    """A failed point has one row and no components, and counts in every component."""
    if "component" not in table or table["component"].isna().all():
        return table.reset_index(drop=True)
    components = list(table["component"].dropna().unique())
    each = [components if pd.isna(component) else [component] for component in table["component"]]
    return table.assign(component=each).explode("component", ignore_index=True)


def one_row_a_point(table: pd.DataFrame) -> pd.DataFrame:
    """Of a tensor's averages, the first component. Integers, as of several planes, each have a status."""
    has_integers = (table["certified"] + table["estimated"]).any()
    if "component" not in table or has_integers:
        return table
    return table[table["component"].isna() | (table["component"] == table["component"].iloc[0])]


def unsettled_in_means(table: pd.DataFrame) -> pd.Series:
    """For each mean, how many of its points did not converge. Only means of markers have any."""
    return table[list(NO_ANSWER)].sum(axis=1) - table["unanswered"]


def average_summary(table: pd.DataFrame) -> str:
    """One line: how many points the means rest on, and how many had no answer."""
    table = one_row_a_point(table)
    answered = table["count"].sum()
    unanswered = table["unanswered"].sum()
    over = table["averaged_over"].iloc[0]
    parts = [f"Means over {over}: {len(table):,}, from {answered:,} of {answered + unanswered:,} points"]
    if holds_markers(table):
        counts = {"of those are not converged": unsettled_in_means(table).sum(), "failed": unanswered}
        parts += [f"{count:,} {words}" for words, count in counts.items() if count]
    elif unanswered:
        causes = [f"{table[status].sum():,} {status}" for status in NO_ANSWER if table[status].any()]
        parts.append(f"left out for lack of an answer: {', '.join(causes)}")
    certified = table["certified"].sum()
    integers = certified + table["estimated"].sum()
    if integers:
        parts.append(f"{certified:,} of the {integers:,} integers are certified")
    return f"{'; '.join(parts)}."
