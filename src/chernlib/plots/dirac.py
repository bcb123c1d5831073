"""Figs. 1 and 2: the refinement scheme, and the three methods on the Dirac model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .convergence import ERROR_LABEL, error_curves
from .style import COLOURS, GREY, MARKERS, NAMES, PAGE, shades

INSET = (-4.2, -3.8)


def _cells(axes: Axes, cells: pd.DataFrame, colour: str = "black", width: float = 0.3) -> None:
    squares = [Rectangle((x - w / 2, y - w / 2), w, w) for x, y, w in cells[["k1", "k2", "width"]].to_numpy()]
    axes.add_collection(PatchCollection(squares, facecolor="none", edgecolor=colour, linewidth=width))


def _quartered(cells: pd.DataFrame) -> pd.DataFrame:
    k1, k2, width = cells["k1"], cells["k2"], cells["width"]
    parts = [
        {"k1": k1 + s * width / 4, "k2": k2 + t * width / 4, "width": width / 2}
        for s in (-1, 1)
        for t in (-1, 1)
    ]
    return pd.concat(map(pd.DataFrame, parts))


def refinement_figure(mesh: pd.DataFrame, density: pd.DataFrame) -> Figure:
    """Fig. 1: the cells of a real run that touch the plane k3 = k4 = 0, over the density there."""
    figure = Figure((PAGE, 2.45))
    panels, start = figure.subplots(1, 3, sharey=True), int(mesh["start"].iloc[0])
    step = 2 * np.pi / start
    k1, k2 = np.meshgrid(*[((np.arange(start) + 0.5) * step + np.pi) % (2 * np.pi) - np.pi] * 2)
    coarse = pd.DataFrame({"k1": k1.ravel(), "k2": k2.ravel(), "width": step})
    size = density.pivot(index="k2", columns="k1", values="density").abs().to_numpy()
    norm = LogNorm(np.nanmax(size) * 1e-5, np.nanmax(size), clip=True)
    views = [
        ("(a) coarse", coarse, coarse),
        ("(b) fine", coarse, _quartered(coarse)),
        ("(c) adaptive", mesh, _quartered(mesh)),
    ]
    for axes, (title, cells, samples) in zip(panels, views, strict=True):
        extent = (-np.pi, np.pi, -np.pi, np.pi)
        image = axes.imshow(
            np.maximum(size, 1e-30),
            origin="lower",
            extent=extent,
            cmap="YlOrRd",
            norm=norm,
            interpolation="bicubic",
        )
        _cells(axes, cells)
        axes.scatter(
            samples["k1"],
            samples["k2"],
            s=np.minimum(5, 14 * samples["width"] ** 2),
            color="black",
            linewidths=0,
        )
        axes.set_xticks([-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"])
        axes.set_yticks([-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"])
        axes.set(title=title, xlabel="$k_1$", xlim=extent[:2], ylim=extent[2:])
    panels[0].set_ylabel("$k_2$")
    panels[2].set_title(f"$m/c = {mesh['m'].iloc[0]:g}$", loc="right")
    figure.colorbar(
        image, ax=panels, label=r"$|C_2$ density$|$ at $k_3 = k_4 = 0$", shrink=0.85, pad=0.02, extend="min"
    )
    return figure


def _phase_panel(axes: Axes, table: pd.DataFrame, method: str) -> None:
    inset = axes.inset_axes((0.63, 0.66, 0.35, 0.31))
    curves = list(table[table["method"] == method].groupby("n", dropna=False))
    for target in axes, inset:
        exact = [0, -1, 3, -3, 1, 0]
        target.stairs(exact, [-9, -4, -2, 0, 2, 4, 9], baseline=None, color=GREY, linewidth=0.5, zorder=1)
        for (n, curve), colour in zip(curves, shades(method, len(curves)), strict=True):
            value = curve["value"].where(curve["status"] != "gapless")
            if method == "adaptive":
                settled = curve["status"] == "converged"
                target.plot(
                    curve["m"][settled], value[settled], "o", color=colour, markersize=1.8, label="converged"
                )
                if value[~settled].notna().any():
                    target.plot(
                        curve["m"][~settled],
                        value[~settled],
                        "x",
                        color="black",
                        mew=0.5,
                        label="unconverged",
                    )
            else:
                marker = MARKERS[method] if target is inset else ""
                target.plot(
                    curve["m"],
                    value,
                    color=colour,
                    marker=marker,
                    markersize=1.2,
                    linewidth=0.8,
                    label=f"$N = {n:.0f}$",
                )
    axes.set(
        xlim=(table["m"].min(), table["m"].max()),
        ylim=(-4.2, 6.2),
        xlabel="$m/c$",
        xticks=range(-4, 5, 2),
        yticks=range(-3, 4),
    )
    inset.set(xlim=INSET, ylim=(-1.7, 0.7), xticks=[-4.1, -3.9], yticks=[-1, 0])
    inset.tick_params(labelsize=7, length=2, pad=1.5)
    axes.legend(
        loc="lower left", fontsize=7, handlelength=1.2, labelspacing=0.2, borderaxespad=0.2, handletextpad=0.4
    )


def dirac_figure(phases: pd.DataFrame, convergence: pd.DataFrame, tol: float) -> Figure:
    """Fig. 2: C2 across the phases, and the error as the transition at m/c = -4 comes closer."""
    figure = Figure((PAGE, 5.0))
    upper, lower = figure.subfigures(2, 1, squeeze=False)[:, 0]
    panels = upper.subplots(1, 3, sharey=True)
    for axes, letter, method in zip(panels, "abc", COLOURS, strict=False):
        _phase_panel(axes, phases, method)
        axes.set_title(f"({letter}) {NAMES[method]}")
    panels[0].set_ylabel("$C_2$")
    masses = sorted(convergence["m"].unique(), reverse=True)
    panels = lower.subplots(1, len(masses), sharey=True, sharex=True, squeeze=False)[0]
    for i, (axes, m) in enumerate(zip(panels, masses, strict=True)):
        error_curves(axes, convergence[convergence["m"] == m], tol, -7)
        axes.set(title=f"({chr(ord('d') + i)}) $m/c = {m:g}$", ylim=(-7, 1))
        axes.locator_params(axis="x", integer=True)
    panels[0].set_ylabel(ERROR_LABEL)
    lower.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
