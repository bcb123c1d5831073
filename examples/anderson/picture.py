"""The example's figure: the clean integer, the states on a slab's faces, and the phases under disorder."""

import numpy as np
import pandas as pd
from born import edge_of_metal, transition
from matplotlib import pyplot as plt

import chernlib as cl

CRITICAL_MASSES = -4, -2  # where the clean gap closes, within the range of the studies
SLAB_MASS = -3


def draw_born_approximation(axes):
    """Its phase boundaries, over the map of the marker."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    for mass in CRITICAL_MASSES:
        (insulators,) = axes.plot(*transition(mass), color="black", linewidth=1.2)
    (metal,) = axes.plot(
        *edge_of_metal(np.linspace(-6, 0, 121)), color="black", linewidth=1.2, linestyle="--"
    )
    axes.set(**limits)
    insulators.set_label("Born: the mass changes sign")
    metal.set_label("Born: a metal above")
    axes.figure.legend(handles=[insulators, metal], loc="outside upper right", ncols=2, frameon=False)


def draw(clean, disordered, labels, files):
    """From the tables of the two studies."""
    figure = plt.figure(figsize=(9.5, 5.4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[1, 1.6])
    upper, lower = left.subplots(2)
    cl.plot_sweep(pd.read_csv(clean), labels={"m": labels["m"]}, ax=upper)
    upper.set_title("(a) Clean, in k-space", loc="left")

    slab = cl.models.dirac(SLAB_MASS).slab(axis=3, cells=20)
    path = [("X", [-np.pi, 0, 0]), ("\u0393", [0, 0, 0]), ("M", [np.pi, np.pi, 0])]
    cl.plot_bands(slab, path, energies=(-2, 2), ax=lower)
    lower.set_title(f"(b) A slab at $m/c = {SLAB_MASS}$", loc="left")

    plane = right.subplots()
    cl.plot_sweep(pd.read_csv(disordered), kind="phases", labels=labels, ax=plane)
    draw_born_approximation(plane)
    arrow = {"arrowstyle": "->", "linewidth": 0.7}
    plane.annotate("topological\nAnderson phase", (-4.5, 7.5), (-5.6, 3.5), ha="center", arrowprops=arrow)
    plane.set_title("(c) With disorder, in real space", loc="left")
    for file in files:
        figure.savefig(file, dpi=150)


job = globals()["snakemake"]
draw(job.input.clean, job.input.disordered, job.params.labels, job.output)
