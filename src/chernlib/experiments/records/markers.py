"""How the tables of `real_space_chern` are verified and drawn."""

import pandas as pd

from .average import NO_ANSWER, is_average
from .average import ROLES as AVERAGE_ROLES
from .verify import EXACT, RESULTS, ColumnRoles

# Another processor rounds single precision in another way, and may so choose a few moments more or fewer.
SINGLE_PRECISION = (0, 2e-3)

_DIAGNOSTICS = {
    "error": SINGLE_PRECISION,
    "size_shift": SINGLE_PRECISION,
    "moments_shift": SINGLE_PRECISION,
    "moments_used": EXACT,
}


def roles_of(table: pd.DataFrame) -> ColumnRoles:
    """For a table of points or of means."""
    if is_average(table):
        sums = dict.fromkeys(AVERAGE_ROLES.sums, SINGLE_PRECISION)
        return AVERAGE_ROLES | ColumnRoles(sums=sums, diagnostics=_DIAGNOSTICS)
    return RESULTS | ColumnRoles(sums={"value": SINGLE_PRECISION}, diagnostics=_DIAGNOSTICS)


def as_means(table: pd.DataFrame) -> pd.DataFrame:
    """A table of points with the columns of an average. Each point is a mean over its cells and samples."""
    has_value = table["value"].notna()
    counts = {status: (table["status"] == status).astype(int) for status in NO_ANSWER}
    return table.assign(
        mean=table["value"],
        standard_error=table["error"],
        count=has_value.astype(int),
        unanswered=(~has_value).astype(int),
        certified=0,
        estimated=0,
        **counts,
    )
