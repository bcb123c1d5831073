"""Error against cost: the panels of Fig. 2(d-g), Fig. 4, and the comparison of all four methods."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .style import COLOURS, COLUMN, GREY, MARKERS, NAMES, PAGE, fraction, threshold

ERROR_LABEL, COST_LABEL = r"$\lg\,\Delta C_2$", r"$\lg N_k$"


def error_curves(axes: Axes, table: pd.DataFrame, tol: float, floor: float) -> None:
    """lg deviation against lg diagonalisations for each method. Smaller errors run off below `floor`."""
    for method in COLOURS:
        for name, curve in table[table["method"] == method].fillna({"sum": ""}).groupby("sum"):
            curve = curve.sort_values("diagonalizations")
            axes.plot(
                np.log10(curve["diagonalizations"]),
                np.log10(curve["deviation"].clip(lower=1e-17)),
                color=COLOURS[method],
                marker=MARKERS[method] if curve["n"].notna().all() else "",
                linestyle=(0, (1.5, 1)) if name == "printed" else "-",
                linewidth=1.0 if name != "printed" else 1.3,
                label=NAMES[method]
                + {"printed": ", as printed", "extrapolated": ", extrapolated", "": ""}[str(name)],
            )
    threshold(axes, tol)
    axes.set_ylim(bottom=max(floor, axes.get_ylim()[0]))
    axes.set_xlabel(COST_LABEL)


def harper_figure(table: pd.DataFrame, tol: float) -> Figure:
    """Fig. 4. The top axis is the cost of the same sampling on [0, 2 pi)^4, which the paper counts."""
    figure = Figure((COLUMN, 3.7))
    axes, first = figure.subplots(), table.iloc[0]
    error_curves(axes, table, tol, -9)
    factor = first["on_full_zone"] / first["diagonalizations"]
    shift, q = np.log10(factor), round(factor**0.25)
    top = axes.secondary_xaxis("top", functions=(lambda x: x + shift, lambda x: x - shift))
    top.set_xlabel(rf"the paper's axis: $\lg({q}^4 N_k)$, the same sampling on $[0, 2\pi)^4$", fontsize=8)
    axes.set_xlabel(r"$\lg N_k$, diagonalisations done on the reduced zone")
    axes.set_ylabel(rf"$\lg\,|C_2 - ({first['limit']:.0f})|$")
    about = rf"$\phi_z = \phi_w = {fraction(first['phi_z'])}$" + "\n" + rf"$E_F = {first['fermi_energy']:g}$"
    axes.text(0.04, 0.04, about, transform=axes.transAxes)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _cost_panel(axes: Axes, table: pd.DataFrame) -> None:
    for (method, symmetry), curve in table.groupby(["method", "symmetry"]):
        x, y, reached = np.log10(curve["distance"]), np.log10(curve["diagonalizations"]), curve["reached"]
        colour, marker = COLOURS[str(method)], MARKERS[str(method)]
        axes.plot(x, y.where(reached), color=colour, marker=marker, linestyle="--" if symmetry else "-")
        axes.plot(x[~reached], y[~reached], marker, color=colour, markerfacecolor="none", markersize=5)
    axes.invert_xaxis()
    axes.set_xlabel(r"$\lg(m/c + 4)$, distance from the transition")


def methods_figure(cost: pd.DataFrame, error: pd.DataFrame, tol: float) -> Figure:
    """Cost against distance from the transition, and error against cost, for all four methods."""
    figure = Figure((PAGE, 5.2))
    upper, lower = figure.subplots(2, 2, sharey="row")
    for axes, letter, (target, rows) in zip(upper, "ab", cost.groupby("tol"), strict=False):
        _cost_panel(axes, rows)
        axes.set_title(f"({letter}) cost of tol = {target:g}")
    masses = error["m"].max(), error["m"].min()
    for axes, letter, m in zip(lower, "cd", masses, strict=True):
        error_curves(axes, error[error["m"] == m], tol, -9)
        axes.set_title(f"({letter}) $m/c = {m:g}$")
    upper[0].set_ylabel(COST_LABEL)
    lower[0].set_ylabel(ERROR_LABEL)
    mirrors = Line2D(
        [], [], color=COLOURS["auto"], marker="D", linestyle="--", label="auto, with the 16 mirrors"
    )
    missed = Line2D(
        [],
        [],
        color=GREY,
        marker="o",
        markerfacecolor="none",
        markersize=5,
        linestyle="",
        label="not reached at this cost",
    )
    figure.legend(
        handles=[*lower[0].get_legend_handles_labels()[0], mirrors, missed],
        loc="outside lower center",
        ncols=4,
    )
    return figure
