"""A picture for each study, of what its paper shows.

Each is drawn by a function of axes and the study's table, which returns its title.
"""

import math
from itertools import pairwise
from string import ascii_lowercase

import hamiltonians
import numpy as np
from matplotlib.figure import Figure

import chernlib as cl
from chernlib.figures.style import BLUE, integer_colours

PI = np.pi
RED = "#C0392B"
COLUMNS = 3


def model_of(function, dim, **parameters):
    return cl.from_function(function, dim, parameters=parameters)


def integer_at(table, row):
    (integer,) = table.query(row)["integer"]
    return int(integer)


def mark_gaps(model, span):
    """Shade each gap by its C2 with `span`, an axhspan or axvspan. Returns each patch with its integer."""
    gaps = cl.gaps(model)
    integers = [cl.chern(model, gap.occupied, tol=0.1).integer for gap in gaps]
    colours = integer_colours(integers)
    return {
        span(gap.lower, gap.upper, color=colours[integer], alpha=0.6, linewidth=0, zorder=0): integer
        for gap, integer in zip(gaps, integers, strict=True)
    }


def shade_gaps(ax, model):
    """On a plot of bands, with the integers beside the frame."""
    for patch, integer in mark_gaps(model, ax.axhspan).items():
        ax.annotate(f" $C_2 = {integer}$", (1, 0.5), xycoords=patch, va="center", annotation_clip=False)


def name_band(ax, band, text):
    """Draw one band of a plot of bands in red, and write beside the frame what it carries."""
    line = [line for line in ax.lines if len(line.get_xdata()) > 2][band]
    line.set(color=RED, linewidth=1.5, zorder=3)
    ax.text(1.02, line.get_ydata()[-1], text, color=RED, va="center", transform=ax.get_yaxis_transform())


def in_pi(axis, multiples):
    names = {-1: r"$-\pi$", 0: "0", 0.5: r"$\pi/2$", 1: r"$\pi$"}
    axis.set_ticks(np.multiply(multiples, PI), [names.get(m, rf"${m}\pi$") for m in multiples])


def class_ai(ax, table):
    reciprocal = PI * np.kron(np.eye(2), [[2, 0], [1, 1]])  # the study's lattice, with rows along kx and kz
    model = cl.from_function(hamiltonians.class_ai, 4, parameters={"m": 0}, reciprocal=reciprocal)
    cl.plot_plane(lambda k: cl.chern_density(model, k, 2), model, (0, 2), n=120, label="$C_2$ density", ax=ax)
    ax.set(xlabel="$k_x$", ylabel="$k_z$")
    return f"Class AI: four Dirac points give $C_2 = {integer_at(table, 'm == 0')}$"


def hofstadter(ax, table):
    model = model_of(hamiltonians.two_planes, 4, q=4)
    path = {"Γ": [0, 0, 0, 0], "X": [PI, 0, 0, 0], "M": [PI, PI, 0, 0], "R": [PI, PI, PI / 4, PI / 4]}
    cl.plot_bands(model, [*path.items(), ("Γ", [0, 0, 0, 0])], ax=ax)
    shade_gaps(ax, model)
    return "Two Hofstadter planes at flux 1/4"


def hofstadter_weak(ax, table):
    model = model_of(hamiltonians.two_planes, 4, q=4)

    def curvature(k):
        return cl.berry_curvature(model, k, 1)[..., 0, 2]

    cl.plot_plane(curvature, model, (0, 2), n=64, label="$F_{xz}$", ax=ax)
    ax.set(xlabel="$k_x$", ylabel="$k_z$")
    integer = integer_at(table, "component == 'k0-k2'")
    return f"Their lowest band: a weak $C_1 = {integer}$"


def coupled_harper(ax, table):
    model = cl.models.harper("1/3", "1/8")
    corners = np.tri(5, 4, -1) @ model.zone.basis / 2
    levels = model.energies(corners)
    cl.plot_bands(model, zip("ΓXMRQ", corners, strict=True), ax=ax)
    ax.set_ylim(levels.min() - 0.1, levels[:, 4].max())
    for band in 0, 1:
        name_band(ax, band, f"$C_2 = {integer_at(table, f'bands == {band}')}$")
    return "Coupled Harper model, fluxes 1/3 and 1/8"


def photonic_pump(ax, table):
    sample = cl.from_function(hamiltonians.open_chains, 1, read=False)
    cl.plot_bands(sample, [("0", [0]), ("π", [PI]), ("2π", [2 * PI])], ax=ax)
    for line in ax.lines:
        line.set_linewidth(0.4)
    shade_gaps(ax, model_of(hamiltonians.pumped_chains, 4, p=1, q=3))
    ax.set_xlabel(r"pump parameter $\phi_x = \phi_y$")
    return "Photonic pump: edge states cross the gaps"


def quasicrystal(ax, table):
    model = model_of(hamiltonians.pumped_chains, 4, p=3, q=5)
    found = cl.spectrum(model, np.linspace(-4.4, 4.4, 177), n=10)
    ax.fill_between(found.energies, found.dos, step="mid", color="0.5", linewidth=0)
    for patch, integer in mark_gaps(model, ax.axvspan).items():
        ax.annotate(f"${integer}$", (0.5, 1.02), xycoords=patch, ha="center", annotation_clip=False)
    ax.set(xlabel="$E$", ylabel="density of states", xlim=(-4.4, 4.4), ylim=(0, 1.05 * found.dos.max()))
    return "Quasicrystal at $b = 3/5$: the $C_2$ of each gap"


def six_dimensions(ax, table):
    model = model_of(hamiltonians.three_planes, 6, q=3)
    corners = np.array([0, 1, 2, 3])[:, None] > np.array([0, 0, 1, 1, 2, 2])
    cl.plot_bands(model, zip("ΓXMR", corners * np.tile([PI, PI / 3], 3), strict=True), ax=ax)
    name_band(ax, 0, f"$C_3 = {integer_at(table, 'q == 3')}$")
    return "Six dimensions: three planes at flux 1/3"


def hyperbolic(ax, table):
    cl.plot_sweep(cl.phases(hamiltonians.hyperbolic, {"m": (-5, 5)}, 2, dim=4, progress=False), ax=ax)
    return "Hyperbolic lattice: semimetals part the phases"


def yang_monopole(ax, table):
    def sphere(shift):
        return cl.on_sphere(hamiltonians.monopole, center=[shift, 0, 0, 0, 0], radius=1)

    line = cl.phases(sphere, {"shift": (-2, 2)}, 2, progress=False)
    cl.plot_sweep(line, labels={"shift": "offset of the sphere / its radius"}, ax=ax)
    return "Yang monopole: inside a sphere, and outside"


def polar_cap(ax, table):
    cl.plot_sweep(table, labels={"angle": "polar angle of the cap", "value": "part of $C_2$"}, ax=ax)
    in_pi(ax.xaxis, [0, 0.5, 1])
    return "Its charge, gathered from pole to pole"


def weyl_node(ax, table):
    def sphere(x, z):
        return cl.on_sphere(hamiltonians.weyl, center=[x, 0, z], radius=1)

    plane = cl.phases(sphere, {"x": (-1.5, 1.5), "z": (-1.5, 1.5)}, 1, progress=False)
    cl.plot_sweep(plane, labels={"x": "centre of the sphere, $k_x$", "z": "$k_z$"}, ax=ax)
    ax.set_aspect("equal")
    return "A unit sphere round a Weyl node"


def continuum(ax, table):
    cl.plot_sweep(table, kind="curve", ax=ax)
    ax.set_yticks([-1, -0.5, 0, 0.5, 1])
    return "Continuum Dirac model: a half at $B = 0$"


def axion(ax, table):
    ends = PI * np.linspace(0, 1, 13) ** 1.5
    for m, colour in (-5, "0.5"), (-3, BLUE), (-1, RED):
        model = cl.models.dirac(m)
        steps = [cl.axion_angle(model, 2, path=path, tol=0.03).value for path in pairwise(ends)]
        angles = np.cumsum([0, *steps])
        ax.plot(ends, angles, "o-", color=colour)
        ax.text(1.02, angles[-1], f"$m = {m}$", color=colour, va="center", transform=ax.get_yaxis_transform())
    ax.set(xlabel="$k_w$", ylabel=r"$\theta(k_w) - \theta(0)$")
    in_pi(ax.xaxis, [0, 0.5, 1])
    in_pi(ax.yaxis, [-1, 0, 1, 2, 3])
    return r"Axion angle: half a cycle pumps $\pi C_2$"


def floquet(ax, table):
    line = cl.phases(hamiltonians.driven, {"omega": (11, 20)}, 4, parameters={"V": 3}, dim=4, progress=False)
    cl.plot_sweep(line, labels={"omega": r"frequency $\omega$"}, ax=ax)
    return "A drive makes a trivial insulator topological"


def anderson(ax, table):
    values = {"W": [1, 2, 3, 4, 5, 6], "sample": range(8)}
    quickly = {"tol": 0.2, "certify": False, "max_diagonalizations": 6000, "progress": False}
    means = cl.sweep(hamiltonians.disordered, values, 32, parameters={"m": -4.3}, average="sample", **quickly)
    cl.plot_sweep(means, labels={"W": "disorder $W$"}, ax=ax)
    return "So does disorder: 8 samples of $2^4$ sites"


PICTURES = [
    class_ai,
    hofstadter,
    hofstadter_weak,
    coupled_harper,
    photonic_pump,
    quasicrystal,
    six_dimensions,
    hyperbolic,
    yang_monopole,
    polar_cap,
    weyl_node,
    continuum,
    axion,
    floquet,
    anderson,
]


def sheet(tables):
    """One figure, with the pictures of the studies whose tables are given by name."""
    pictures = [picture for picture in PICTURES if picture.__name__ in tables]
    rows = math.ceil(len(pictures) / COLUMNS)
    figure = Figure((3.4 * COLUMNS, 2.7 * rows))
    for letter, picture, part in zip(
        ascii_lowercase, pictures, figure.subfigures(rows, COLUMNS).flat, strict=False
    ):
        title = picture(part.add_subplot(), tables[picture.__name__])
        part.suptitle(f"({letter}) {title}", x=0.03, ha="left")
    return figure
