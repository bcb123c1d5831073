"""The plot of a study: a curve, a convergence plot or a phase diagram."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..studies.tables import SETTING_COLUMNS, column_name
from .style import COLUMN, plain, shades

MARKS = {"gapless": "x", "metallic": "+", "unconverged": "o", "failed": "^"}
LABELS = {
    "chern": "Chern number",
    "quantum_metric": "quantum metric",
    "berry_dipole": "Berry curvature dipole",
}
MOST_PANELS, MOST_LABELS = 36, 12


def _groups(table: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The table split by those of the columns that vary, each part with its label."""
    varying = [name for name in names if name in table and table[name].nunique(dropna=False) > 1]
    for values, part in table.groupby(varying, dropna=False, sort=False) if varying else [((), table)]:
        shown = {
            name: f"{v:.6g}" if isinstance(v, float) else v
            for name, v in zip(varying, values, strict=True)
            if pd.notna(v)
        }
        yield (
            plain(
                ", ".join(
                    str(v) if name in ("method", "component") else f"{name} = {v}"
                    for name, v in shown.items()
                )
            ),
            part,
        )


def _panels(
    parts: list[tuple[str, pd.DataFrame]], width: float
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    shown = parts[:MOST_PANELS]
    columns = math.ceil(math.sqrt(len(shown)))
    rows = -(-len(shown) // columns)
    figure = Figure((max(4.6, width * columns), 2.5 * rows + 0.9))
    if len(shown) < len(parts):
        figure.suptitle(f"The first {len(shown)} of {len(parts)} panels; the table has them all")
    return figure, [
        (figure.add_subplot(rows, columns, i + 1, title=label), part) for i, (label, part) in enumerate(shown)
    ]


def _mark(status: str, size: float = 4, colour: Any = "black") -> dict[str, Any]:
    return {
        "marker": MARKS[status],
        "color": colour,
        "mfc": "none",
        "mew": 0.7,
        "markersize": size,
        "linestyle": "",
    }


def _legend(figure: Figure, table: pd.DataFrame, series: dict[str, Line2D]) -> None:
    handles = {label: line for label, line in series.items() if label} if len(series) <= MOST_LABELS else {}
    handles |= {
        status: Line2D([], [], **_mark(status)) for status in MARKS if (table["status"] == status).any()
    }
    if handles:
        figure.legend(
            handles.values(), handles.keys(), loc="outside lower center", ncols=min(4, len(handles))
        )


def _tick(value: Any) -> str:
    if isinstance(value, str | bool | np.bool_):
        return plain(value)
    simple = Fraction(value).limit_denominator(200)
    return str(simple) if len(f"{value:.12g}") > 9 and abs(simple - value) < 1e-12 else f"{value:.4g}"


def _curves(table: pd.DataFrame, x: str, series: list[str], panels: list[str], label: str) -> Figure:
    """Lines join settled points only, and for an invariant only those in one phase."""
    figure, parts = _panels(list(_groups(table, panels)), COLUMN * 0.8)
    lines, converging = {}, x == "diagonalizations"
    for axes, part in parts:
        curves = list(_groups(part, series))
        methods = [curve["method"].iloc[0] for _, curve in curves]
        for i, (name, curve) in enumerate(curves):
            curve = curve.sort_values(x, kind="stable")
            colour = shades(methods[i], methods.count(methods[i]))[methods[:i].count(methods[i])]
            at = curve[x].map(_tick) if curve[x].dtype.kind in "Ob" else curve[x]
            value = curve["value"].where(~curve["status"].isin(["gapless", "failed"]))
            settled = curve["status"] == "converged"
            if converging or curve["n"].notna().any():
                axes.plot(at, value, color=colour, linestyle="-" if converging else ":")
            phase = curve["integer"].fillna(0).diff().ne(0).cumsum()
            for _, run in value.where(settled).groupby(phase):
                (lines[name],) = axes.plot(at[run.index], run, color=colour, marker="o", markersize=2.5)
            for status in MARKS:
                here = curve["status"] == status
                axes.plot(at[here], value[here], **_mark(status, colour=colour))
                lost = at[here & value.isna()]  # no value: a line, and a mark on the frame
                frame = axes.get_xaxis_transform()
                axes.plot(
                    lost,
                    np.zeros(len(lost)),
                    transform=frame,
                    clip_on=False,
                    in_layout=False,
                    **_mark(status),
                )
                axes.vlines(lost, 0, 1, transform=frame, color="0.7", linewidth=0.5, linestyle=":")
        if converging and (part[x] > 0).any():
            axes.set_xscale("log")
        axes.set(xlabel=plain(x), ylabel=label)
        if "component" in part and part["value"].abs().max() > 0:  # so that noise around zero looks like zero
            reach = 0.1 * table["value"].abs().max()
            axes.set_ylim(
                min(axes.get_ylim()[0], part["value"].mean() - reach),
                max(axes.get_ylim()[1], part["value"].mean() + reach),
            )
    _legend(figure, table, lines)
    return figure


def _positions(column: "pd.Series[Any]", axis: Any) -> tuple[np.ndarray, np.ndarray]:
    """Where each row goes, and the cell edges. Unevenly spaced values are spread out evenly."""
    values = sorted(column.unique())
    even = (
        column.dtype.kind in "fi" and len(values) > 8 and np.allclose(np.diff(values), values[1] - values[0])
    )
    centres = np.array(values, float) if even else np.arange(len(values), dtype=float)
    if not even:
        every = -(-len(values) // 9)
        axis.set_ticks(centres[::every], [_tick(value) for value in values[::every]])
    step = centres[1] - centres[0] if len(centres) > 1 else 1.0
    return column.map({value: i for i, value in enumerate(values)}).to_numpy(int), np.append(
        centres, centres[-1] + step
    ) - step / 2


def _phase_diagram(table: pd.DataFrame, x: str, y: str, label: str) -> Figure:
    figure, parts = _panels(list(_groups(table, list(SETTING_COLUMNS))), COLUMN)
    phases = np.sort(table["integer"].dropna().unique())
    palette = ListedColormap(colormaps["viridis"](np.linspace(0.1, 1, max(len(phases), 1))))
    norm = BoundaryNorm(np.arange(palette.N + 1) - 0.5, palette.N)
    for axes, part in parts:
        (i, xs), (j, ys) = _positions(part[x], axes.xaxis), _positions(part[y], axes.yaxis)
        image = np.full((len(ys) - 1, len(xs) - 1), np.nan)
        image[j, i] = np.where(part["integer"].isna(), np.nan, np.searchsorted(phases, part["integer"]))
        mesh = axes.pcolormesh(xs, ys, image, cmap=palette, norm=norm, rasterized=image.size > 2000)
        for status in MARKS:
            here = (part["status"] == status).to_numpy()
            size = float(np.clip(110 / max(image.shape), 1, 5))
            axes.plot((xs[i] + xs[i + 1])[here] / 2, (ys[j] + ys[j + 1])[here] / 2, **_mark(status, size))
        axes.set(xlabel=plain(x), ylabel=plain(y))
    if len(phases):
        bar = figure.colorbar(mesh, ax=[axes for axes, _ in parts], label=label)
        bar.set_ticks(list(range(len(phases))), labels=[f"${phase:.0f}$" for phase in phases])
        bar.minorticks_off()
    _legend(figure, table, {})
    return figure


def study_figure(table: pd.DataFrame, swept: list[str], quantity: str, kind: str | None = None) -> Figure:
    """The plot that suits the sweep, or the one that `kind` names."""
    names, label = [column_name(name) for name in swept], LABELS[quantity]
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, "n"])))
    if "component" in table:  # a failed point has no components, and belongs in every panel
        known, failed = table[table["component"].notna()], table[table["component"].isna()]
        table = (
            pd.concat(
                [known, *(failed.assign(component=c) for c in known["component"].unique() if len(failed))]
            )
            if len(known)
            else failed
        )
        table = table.reset_index(drop=True)
    varying = [name for name in names if table[name].nunique() > 1]
    if kind == "convergence" or (not varying and kind is None):
        return _curves(
            table,
            "diagonalizations",
            ["method", "offset", "extrapolate", "symmetry", *names],
            ["component"],
            label,
        )
    if kind == "phases" or (kind is None and len(varying) == 2 and quantity == "chern"):
        return _phase_diagram(table, names[0], names[1], label)
    x = (varying or names)[0]
    return _curves(table, x, [*SETTING_COLUMNS, *(name for name in names if name != x)], ["component"], label)
