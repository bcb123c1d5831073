"""One look for all plots, and legends that are whole and cover nothing."""

import io
import re

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from places import ROOT
from plots import grid, legends, two_regions

import chernlib as cl
from chernlib.experiments.records.average import average_table
from chernlib.figures.style import render
from chernlib.figures.sweeps import study_figure

MODEL = cl.models.dirac(-3)
ANOTHER_STYLE = {"font.family": "monospace", "font.size": 20, "mathtext.fontset": "cm", "xtick.color": "red"}


def methods():
    table = grid(
        lambda *_: 1, m=[0, 1], method=["fhs", "uniform", "adaptive", "auto"], symmetry=[True, False]
    )
    return table.assign(value=0.9, certified=table["m"] == 0)


PLOTS = {
    "curve": lambda ax=None: cl.plot_sweep(methods(), ax=ax),
    "convergence": lambda ax=None: cl.plot_sweep(methods().query("m == 0"), ax=ax),
    "map": lambda ax=None: cl.plot_sweep(grid(min, m=[0, 1], t=[0, 1]).assign(certified=False), ax=ax),
    "means": lambda ax=None: cl.plot_sweep(average_table(methods().assign(s=0), ["s"]), ax=ax),
    "regions": lambda ax=None: cl.plot_sweep(two_regions(), ax=ax),
    "bands": lambda ax=None: cl.plot_bands(MODEL, n=10, ax=ax),
    "plane": lambda ax=None: cl.plot_plane(lambda k: k[..., 0], MODEL, n=4, label="$k_1$", ax=ax),
}


def saved(figure, **options):
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("name", PLOTS)
def test_the_users_style_neither_changes_a_plot_nor_is_changed(name):
    usual = saved(PLOTS[name]().figure, dpi=40)
    with matplotlib.rc_context(ANOTHER_STYLE | {"text.usetex": True}):
        before = matplotlib.rcParams.copy()
        figure = PLOTS[name]().figure
        assert saved(figure, dpi=40) == usual
        assert matplotlib.rcParams == before


def test_a_library_plot_is_the_pipelines(tmp_path):
    render(lambda: study_figure(methods(), ["m"], "chern"), [tmp_path / "study.png"])
    figure = cl.plot_sweep(methods()).figure
    pdf = saved(cl.plot_sweep(methods()).figure, format="pdf")
    assert b"STIX" in pdf
    assert b"DejaVu" not in pdf
    assert b"Type3" not in pdf
    figure.savefig(tmp_path / "library.png")
    assert np.array_equal(imread(tmp_path / "library.png"), imread(tmp_path / "study.png"))


def test_the_users_own_axes_keep_their_font():
    with matplotlib.rc_context(ANOTHER_STYLE):
        ax = PLOTS["curve"](Figure().add_subplot())
    assert ax.get_legend().get_texts()[0].get_family() == ax.xaxis.label.get_family() == ["monospace"]


@pytest.mark.parametrize("name", ["curve", "convergence", "map", "means", "regions"])
@pytest.mark.parametrize("layout", ["ours", "none", "constrained"])
def test_a_legend_is_whole_and_lies_on_no_axes(name, layout):
    own = None if layout == "ours" else Figure(layout=layout).add_subplot()
    ax = PLOTS[name](own)
    figure = ax.figure
    figure.draw_without_rendering()
    (legend,) = legends(ax)
    box = legend.get_window_extent()
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert not any(box.overlaps(other.bbox) for other in figure.axes)
    assert not box.overlaps(ax.xaxis.label.get_window_extent())


def test_a_figure_widens_for_a_long_label():
    ax = cl.plot_sweep(methods(), labels={"fhs": "the method of Fukui, Hatsugai and Suzuki " * 3})
    ax.figure.draw_without_rendering()
    assert ax.figure.legends[0].get_window_extent().width < ax.figure.bbox.width


def test_the_manuals_page_on_plots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/plots.md").read_text(), re.DOTALL)
    exec("\n".join(blocks), {})
    assert {file.name for file in tmp_path.iterdir()} == {"means.pdf", "errors.pdf"}
