"""Fig. 3: C2 and the density of states of the Harper model against the Fermi energy."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .style import COLOURS, GREY, PAGE, fraction

DOS = "#BFE0F2"


def _panel(axes: Axes, spectrum: pd.DataFrame, gaps: pd.DataFrame, limits: tuple[float, float]) -> None:
    energy = spectrum["fermi_energy"].to_numpy()
    behind = axes.twinx()
    behind.fill_between(energy, spectrum["dos"], step="mid", color=DOS, linewidth=0)
    behind.set(
        ylim=(0, 1.05 * spectrum["dos"][spectrum["fermi_energy"].between(*limits)].max()),
        ylabel="density of states",
    )
    axes.set_zorder(1)
    axes.patch.set_visible(False)
    in_gap = (
        (energy[:, None] > gaps["lower"].to_numpy()) & (energy[:, None] < gaps["upper"].to_numpy())
    ).any(axis=1)
    axes.plot(energy[~in_gap], spectrum["sea"][~in_gap], ".", color=GREY, markersize=1.3, markeredgewidth=0)
    for _, gap in gaps.iterrows():
        if gap["status"] == "converged":
            axes.hlines(
                gap["value"],
                gap["lower"],
                gap["upper"],
                color=COLOURS[gap["method"]],
                linewidth=2.2,
                zorder=3,
            )
        else:
            axes.plot(
                (gap["lower"] + gap["upper"]) / 2,
                gap["value"],
                "x",
                color="black",
                markersize=4,
                markeredgewidth=0.7,
            )
    top = max(4.0, 1.3 * np.abs(np.nan_to_num(gaps["value"].to_numpy(float))).clip(max=30).max(initial=0))
    axes.set(xlim=limits, ylim=(-top, top), xlabel="$E_F/J$", ylabel="$C_2$")
    axes.locator_params(axis="y", integer=True)


def plateau_figure(spectrum: pd.DataFrame, plateaus: pd.DataFrame) -> Figure:
    """A panel for each flux over the whole spectrum, and a close-up of the lower gaps of the last."""
    fluxes = list(spectrum["flux"].unique())
    figure = Figure((PAGE, 5.2))
    panels = figure.subplot_mosaic([[str(i) for i in range(len(fluxes))], ["zoom"] * len(fluxes)])
    for i, flux in enumerate(fluxes):
        rows, gaps = spectrum[spectrum["flux"] == flux], plateaus[plateaus["flux"] == flux]
        limits = rows["fermi_energy"].min(), rows["fermi_energy"].max()
        _panel(panels[str(i)], rows, gaps, limits)
        panels[str(i)].set_title(rf"({chr(ord('a') + i)}) $\phi_z = \phi_w = {fraction(flux)}$")
    lower, zoom = gaps[gaps["upper"] < 0], panels["zoom"]
    _panel(
        zoom,
        rows,
        lower,
        (lower["lower"].min() - 0.15, lower["upper"].max() + 0.15) if len(lower) else limits,
    )
    zoom.set_ylim(top=1.5)
    zoom.set_title(rf"({chr(ord('a') + len(fluxes))}) the lower gaps at $\phi_z = \phi_w = {fraction(flux)}$")
    for _, gap in lower[lower["status"] == "converged"].iterrows():
        middle = (gap["lower"] + gap["upper"]) / 2
        zoom.annotate(
            f"${gap['integer']:.0f}$",
            (middle, gap["value"]),
            (2.5, 3),
            textcoords="offset points",
            ha="center",
            fontsize=7,
        )
    handles = [
        Line2D([], [], color=COLOURS["adaptive"], linewidth=2.2, label="plateau, Method III"),
        Line2D([], [], color=COLOURS["uniform"], linewidth=2.2, label="plateau, Method II"),
        Line2D([], [], color="black", marker="x", markersize=4, linestyle="", label="gap left unsettled"),
        Line2D([], [], color=GREY, marker=".", linestyle="", label="in a band: rough grid sum"),
        Patch(color=DOS, label="density of states"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, columnspacing=1.0, handletextpad=0.4)
    return figure
