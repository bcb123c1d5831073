"""The one way from a table to its plot, for studies, sweeps and phase diagrams."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError, suggestion
from ..experiments.records.average import STATISTICS, average_column, is_average
from ..experiments.records.markers import as_means
from ..experiments.records.plateaus import is_plateaus
from ..experiments.records.tables import column_name, holds_markers, is_diagram, outcome_names
from ..numerics.engine.settings import setting_names
from ..quantities.declaration import quantities
from .averages import draw_mean_convergence, draw_mean_curves, draw_mean_map
from .canvas import Canvas
from .convergence import draw_convergence
from .curves import draw_components, draw_curves
from .labels import Labels, check_labels, parameter_of
from .phase_map import draw_phase_map
from .plateaus import KINDS as KINDS_OF_GAPS
from .plateaus import draw_plateaus
from .points import varying, with_marks
from .regions import draw_regions, draw_steps
from .style import SCREEN_DPI, StyledFigure, new_figure, our_style, style_of

SYMBOLS = {"C1": "$C_1$", "C2": "$C_2$", "C3": "$C_3$", "theta": r"$\Delta\theta$"}
PARAMETERS_NEEDED = {"convergence": 0, "curve": 1, "phases": 2}  # by each kind of plot


class Request(NamedTuple):
    """What to draw of a table: its swept columns, with those that vary first, the kind, and the labels.

    spectrum : for a study's table of gaps, its table with a row for each energy.
    """

    swept: list[str]
    kind: str | None
    labels: Labels
    spectrum: pd.DataFrame | None = None


class Sort(NamedTuple):
    """A sort of table: how to know one, and how to draw it.

    shares_panel : whether it puts the components, which otherwise have a panel each, into one.
    """

    holds: Callable[[pd.DataFrame], bool]
    draw: Callable[[Canvas, pd.DataFrame, Request], None]
    shares_panel: bool = False


def plot_sweep(
    table: pd.DataFrame,
    *,
    kind: str | None = None,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes | list[Axes]:
    """Draw the table of a sweep, of an average, of a phase diagram, of plateaus or of a study.

    A table of phases is drawn as steps along one parameter, or as coloured regions in a plane. Phases without
    an integer are hatched. A step that is not certified is dashed, and such a region's integer is in a
    square. In a table of points, each point that is gapless, metallic, unconverged or failed has a mark of
    its own, and each integer that is not certified is a square. A line runs through all sums of a grid.
    Other lines join converged points only, and never two different integers.

    A table of means is drawn with its standard errors as bars. A cross marks each mean that lacks points
    without an answer, and the legend counts those. A table of `real_space_chern` is drawn as means, with a
    ring round each that is not converged.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep`, `phases` or `plateaus` returned, or the CSV file of a study as :func:`pandas.read_csv`
        reads it, or some rows of either.
    kind : {"curve", "phases", "convergence", "plateaus", "butterfly"}, optional
        For a table of points or of means:

        - ``"curve"`` draws the result against the first parameter that varies, with a line for each method
          and each value of the second, and a panel for each value of the others.
        - ``"phases"`` draws the integer, or the mean, in colour over the first two parameters, with a panel
          for each method and each value of the others.
        - ``"convergence"`` draws the error against the number of diagonalisations on logarithmic axes, with
          a line for each method and a panel for each point. The panel's title says what the error is
          measured from: the certified integer, else the integer that all rows agree on, else the most
          accurate value. Of means, it draws the mean against the cost of a point.

        By default it is ``"phases"`` if two or more parameters vary and there are integers or means,
        ``"convergence"`` for points if none varies, and otherwise ``"curve"``.

        For a table of gaps, ``"plateaus"`` draws each point's integers against the Fermi energy, over its
        density of states. ``"butterfly"`` draws the spectrum against a parameter, with each gap in the colour
        of its integer. That is the default if a parameter has more than six values.
    labels : dict, optional
        The text for a name, wherever the figure shows it. Mathematics between dollar signs is typeset by
        Matplotlib, without TeX. A key is a parameter, a setting, a method, ``"value"`` for the quantity, or
        ``"error"`` or ``"diagonalizations"`` for the axes of ``"convergence"``. By default, names such as
        ``mu``, ``t2`` and ``phi_z`` are typeset, and other names stay text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, if one panel can hold the table. They keep their own fonts, and the legend goes
        outside them. By default a new pyplot figure is made, in the style of a study's figures.

    Returns
    -------
    matplotlib.axes.Axes or list of matplotlib.axes.Axes
        A list if there are several panels. Each component of a tensor has its own. At most 36 panels are
        drawn, and the figure says so if there are more.

    Raises
    ------
    InputError
        If the table is empty or of another sort, if ``kind`` needs more swept parameters than the table has,
        if a label has an unknown name or cannot be typeset, or if ``ax`` is given and the table needs several
        panels.

    Examples
    --------
    >>> import chernlib as cl
    >>> table = cl.sweep(cl.models.dirac, {"m": [-3, -1, 1]}, occupied=2, tol=0.1, workers=1, progress=False)
    >>> ax = cl.plot_sweep(table, labels={"m": "$m/c$"})
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('$m/c$', '$C_2$')
    >>> ax.figure.savefig("sweep.png")
    """
    sort = _sort_of(table)
    table = table.reset_index(drop=True)
    check_labels(labels, _parameter_names(table))
    texts = Labels(labels, _symbol(table) or _quantity_label(table))
    request = _request(table, _swept_columns(table), kind, texts)

    target = ax or new_figure()
    canvas = Canvas(target)
    with style_of(target):
        sort.draw(canvas, table, request)
    if len(canvas.axes) == 1:
        return canvas.axes[0]
    return canvas.axes


def study_figure(
    table: pd.DataFrame,
    swept: list[str],
    quantity: str,
    kind: str | None = None,
    labels: Mapping[str, str] | None = None,
    spectrum: pd.DataFrame | None = None,
) -> Figure:
    """The figure of a study, whose config names the swept parameters and the quantity.

    The labels are those that planning has checked. Swept names that the table has averaged away do no harm.

    The components of one result share a panel. `plot_sweep` cannot do so, since its callers expect a list.
    """
    sort = _sort_of(table, may_share_panel=kind is None)
    column_of = average_column if is_average(table) else partial(column_name, quantity=quantity)
    columns = [column_of(name) for name in swept if column_of(name) in table]
    request = _request(table, columns, kind, Labels(labels, _symbol(table) or quantities()[quantity].label))
    with our_style():
        figure = StyledFigure(dpi=SCREEN_DPI)  # as for `plot_sweep`, since text is measured in pixels
    with style_of(figure):
        sort.draw(Canvas(figure), table, request._replace(spectrum=spectrum))
    return figure


def _request(table: pd.DataFrame, swept: list[str], kind: str | None, labels: Labels) -> Request:
    kinds = KINDS_OF_GAPS if is_plateaus(table) else tuple(PARAMETERS_NEEDED)
    if kind is not None and kind not in kinds:
        raise InputError(f"kind cannot be {kind!r}. {suggestion(kind, kinds)}")
    if kind is not None and PARAMETERS_NEEDED.get(kind, 0) > len(swept):
        raise InputError(f"With {len(swept)} swept parameters, kind cannot be {kind!r}.")
    return Request(list(dict.fromkeys([*varying(table, swept), *swept])), kind, labels)


# The sorts of table


def _draw_diagram(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    if "boundary" in table:
        draw_regions(canvas, table, request.labels)
    else:
        draw_steps(canvas, table, request.labels)


def _draw_means(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    by_kind = {"curve": draw_mean_curves, "phases": draw_mean_map, "convergence": draw_mean_convergence}
    usual = "curve"
    if _suits_a_map(canvas, varying(table, request.swept)):
        usual = "phases"
    by_kind[request.kind or usual](canvas, table, request.swept, request.labels)


def _draw_markers(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    _draw_means(canvas, as_means(table), request)


def _draw_gaps(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    draw_plateaus(canvas, table, request.swept, request.labels, request.kind, request.spectrum)


def _holds_points(table: pd.DataFrame) -> bool:
    return {"status", "integer", "value"} <= set(table.columns)


def _draw_points(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    by_kind = {"curve": draw_curves, "phases": draw_phase_map, "convergence": draw_convergence}
    names = varying(table, request.swept)
    usual = "curve"
    if not names:
        usual = "convergence"
    elif _suits_a_map(canvas, names) and table["integer"].notna().any():
        usual = "phases"
    by_kind[request.kind or usual](canvas, with_marks(table), request.swept, request.labels)


def _suits_a_map(canvas: Canvas, names: list[str]) -> bool:
    """A third name needs panels."""
    return len(names) == 2 or (len(names) > 2 and canvas.takes_panels)


def _holds_one_result(table: pd.DataFrame) -> bool:
    """Whether the rows differ in nothing but their component."""
    if "component" not in table or not _holds_points(table):
        return False
    return len(table) > 1 and table["component"].notna().all() and table["component"].is_unique


def _draw_one_result(canvas: Canvas, table: pd.DataFrame, request: Request) -> None:
    draw_components(canvas, with_marks(table), request.labels)


# The first that holds a table draws it.
SORTS = (
    Sort(is_average, _draw_means),
    Sort(holds_markers, _draw_markers),
    Sort(is_diagram, _draw_diagram),
    Sort(is_plateaus, _draw_gaps),
    Sort(_holds_one_result, _draw_one_result, shares_panel=True),
    Sort(_holds_points, _draw_points),
)


def _sort_of(table: object, may_share_panel: bool = False) -> Sort:
    if isinstance(table, pd.DataFrame) and not table.empty:
        for sort in SORTS:
            if (may_share_panel or not sort.shares_panel) and sort.holds(table):
                return sort
    raise InputError(
        "plot_sweep needs a table from sweep, phases, plateaus or a study, with at least one row."
    )


# What a table says of itself


def _parameter_columns(table: pd.DataFrame) -> list[str]:
    """Those of the parameters and the conditions."""
    if is_diagram(table):
        return []
    taken = {*outcome_names(table), *setting_names()}
    if is_average(table):
        taken |= set(STATISTICS)
    return [name for name in table.columns if name not in taken]


def _parameter_names(table: pd.DataFrame) -> list[str]:
    """As the user knows them. That includes those which were averaged away."""
    names = [parameter_of(str(column)) for column in _parameter_columns(table)]
    if is_diagram(table):
        names += [
            str(table[column].iloc[0]) for column in ("parameter", "x_name", "y_name") if column in table
        ]
    if is_average(table) and "averaged_over" in table:
        names += str(table["averaged_over"].iloc[0]).split(", ")
    return names


def _swept_columns(table: pd.DataFrame) -> list[str]:
    """Those that `sweep` noted, and any other that tells rows apart, as in a CSV file or in joined tables."""
    swept = [name for name in table.attrs.get("swept", []) if name in table]
    if is_plateaus(table):
        return swept  # its plots find the others
    settings = []
    if swept:
        settings = varying(table, ["component", *setting_names()])
    for name in varying(table, _parameter_columns(table)):
        known = [*settings, *swept]
        if not known or table.duplicated([*known, name]).sum() < table.duplicated(known).sum():
            swept.append(name)
    return swept


def _quantity_names(table: pd.DataFrame) -> list[str]:
    if "quantity" not in table:
        return []
    return list(table["quantity"].dropna())


def _quantity_label(table: pd.DataFrame) -> str:
    for name in _quantity_names(table):
        if name in quantities():
            return quantities()[name].label
    return "value"


def _symbol(table: pd.DataFrame) -> str | None:
    """The symbol of an invariant, if that is what the table holds."""
    names = _quantity_names(table)
    if not names:
        return None
    return SYMBOLS.get(names[0])
