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
from chernlib.figures.style import BLUE

PI = np.pi
RED = "#C0392B"
GAP = "#FBF3D5"
LABEL_BOX = {"facecolor": "white", "linewidth": 0, "pad": 0.6}
COLUMNS = 3
ONE_TURN = [("0", [0]), ("π", [PI]), ("2π", [2 * PI])]


def model_of(function, dim, **parameters):
    return cl.from_function(function, dim, parameters=parameters)


def integer_at(table, row):
    (integer,) = table.query(row)["integer"]
    return int(integer)


def shade_gaps(ax, model):
    """On the bands of a slab: each gap of the bulk that is in view, with its Chern number."""
    bottom, top = ax.get_ylim()
    for gap in cl.gaps(model):
        if bottom < gap.lower and gap.upper < top:
            integer = cl.chern(model, gap.occupied, tol=0.1).integer
            patch = ax.axhspan(gap.lower, gap.upper, color=GAP, linewidth=0, zorder=0)
            ax.annotate(
                f"$C_{model.dim // 2} = {integer}$ ", (1, 0.5), xycoords=patch, ha="right", va="center"
            )


def in_pi(axis, multiples):
    names = {-1: r"$-\pi$", 0: "0", 0.5: r"$\pi/2$", 1: r"$\pi$"}
    axis.set_ticks(np.multiply(multiples, PI), [names.get(m, rf"${m}\pi$") for m in multiples])


def class_ai_model():
    reciprocal = PI * np.kron(np.eye(2), [[2, 0], [1, 1]])  # the study's lattice, with rows along kx and kz
    return cl.from_function(hamiltonians.class_ai, 4, parameters={"m": 0}, reciprocal=reciprocal)


def class_ai(ax, table):
    model = class_ai_model()
    cl.plot_plane(lambda k: cl.chern_density(model, k, 2), model, (0, 2), n=120, label="$C_2$ density", ax=ax)
    ax.set(xlabel="$k_x$", ylabel="$k_z$")
    return f"Class AI: four Dirac points give $C_2 = {integer_at(table, 'm == 0')}$"


def class_ai_weak(ax, table):
    line = class_ai_model().slab(axis=0, cells=50).fix({0: 0})
    path = [("0", [0, 0]), ("2π/3", [2 * PI / 3, 0]), ("4π/3", [4 * PI / 3, 0]), ("2π", [2 * PI, 0])]
    cl.plot_bands(line, path, n=120, energies=(-2, 2), ax=ax)
    ax.set_xlabel("$k_z$, at $k_y = k_w = 0$")
    return "Its slab: two Weyl cones on each face"


def hofstadter(ax, table):
    model = model_of(hamiltonians.two_planes, 4, q=4)
    line = model.slab(axis=0, cells=4).fix({0: 0, 2: 0})
    cl.plot_bands(line, ONE_TURN, n=200, energies=(-6, -2), ax=ax)
    shade_gaps(ax, model)
    ax.set_xlabel("$k_z$, at $k_y = k_w = 0$")
    return "Two Hofstadter planes at flux 1/4, open along $x$"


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
    cl.plot_plane(lambda k: cl.chern_density(model, k, 1), model, (0, 2), n=64, label="$C_2$ density", ax=ax)
    ax.set(xlabel="$k_x$", ylabel="$k_z$")
    return f"Coupled Harper model: the lowest band has $C_2 = {integer_at(table, 'bands == 0')}$"


def photonic_pump(ax, table):
    model = model_of(hamiltonians.pumped_chains, 4, p=1, q=3)
    sample = model.slab(axis=2, cells=2).slab(axis=0, cells=7)
    cl.plot_bands(
        sample, [("0", [0, 0]), ("π", [PI, 0]), ("2π", [2 * PI, 0])], n=120, energies=(1.8, 4.2), ax=ax
    )
    shade_gaps(ax, model)
    ax.set_xlabel(r"pump parameter $\phi_x$, at $\phi_y = 0$")
    return "Photonic pump: light crosses from edge to edge"


def quasicrystal(ax, table):
    sites = 101
    edges = np.linspace(-6, 6, 241)
    frequencies = np.arange(1, sites) / sites
    counts = []
    for b in frequencies:  # the levels of the lattice are the sums of those of its two chains
        bonds = 1 + 0.5 * np.cos(2 * PI * b * np.arange(sites))
        levels = np.linalg.eigvalsh(hamiltonians.ring(bonds, 1))
        counts.append(np.histogram(np.add.outer(levels, levels), edges)[0])
    states = np.ma.masked_equal(np.transpose(counts), 0)
    ax.pcolormesh(frequencies, (edges[:-1] + edges[1:]) / 2, states, cmap="Greys", vmin=-60, vmax=200)

    for p, q in (1, 4), (3, 5):
        model = model_of(hamiltonians.pumped_chains, 4, p=p, q=q)
        for gap in cl.gaps(model):
            integer = cl.chern(model, gap.occupied, tol=0.1).integer
            middle = (gap.lower + gap.upper) / 2
            ax.plot(p / q, middle, "o", color=RED)
            ax.annotate(f"${integer}$", (p / q + 0.025, middle), color=RED, va="center", bbox=LABEL_BOX)
    ax.set(xlabel="frequency $b$ of the modulation", ylabel="$E$")
    return "Quasicrystal: a butterfly, with the $C_2$ of some gaps"


def six_dimensions(ax, table):
    model = model_of(hamiltonians.three_planes, 6, q=4)
    line = model.slab(axis=0, cells=3).fix(dict.fromkeys(range(1, 5), 0))
    cl.plot_bands(line, ONE_TURN, n=100, energies=(-8.8, -5), ax=ax)
    shade_gaps(ax, model)
    ax.set_xlabel("$k$ along the faces, in the open plane")
    return "Six dimensions: a slab of three planes at flux 1/4"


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


def dirac_slab(ax, table):
    model = cl.models.dirac(-1)
    slab = model.slab(axis=3, cells=20)
    corners = {"Γ": [0, 0, 0], "X": [1, 0, 0], "M": [1, 1, 0], "Y": [0, 1, 0], "Z": [0, 0, 1], "N": [1, 0, 1]}
    path = [(name, PI * np.array(corners[name])) for name in "ΓXMYΓZN"]
    cl.plot_bands(slab, path, energies=(-2.5, 2.5), ax=ax)
    return f"Dirac slab: Weyl cones on each face add up to $C_2 = {cl.chern(model, 2, tol=0.1).integer}$"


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


def disordered_sample(ax, table):
    widths = [0, 2, 4, 5, 6, 8, 10]
    for m, colour in (-3, BLUE), (-4.4, RED):
        model = cl.models.dirac(m)
        results = [cl.real_space_chern(model, 8, 0, disorder=width, samples=2, cells=2) for width in widths]
        values = [result.value for result in results]
        errors = [result.error for result in results]
        ax.errorbar(widths, values, errors, fmt="o-", color=colour, capsize=1.5, label=f"$m = {m}$")
    ax.set(xlabel="disorder $W$", ylabel="$C_2$ in real space")
    ax.legend(loc="center left")
    return "On $8^4$ sites, it makes the phase and destroys it"


PICTURES = [
    class_ai,
    class_ai_weak,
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
    dirac_slab,
    floquet,
    anderson,
    disordered_sample,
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
