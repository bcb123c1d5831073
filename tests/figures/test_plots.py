"""What the plots show, read back from their Matplotlib objects."""

import numpy as np
import pytest
from matplotlib.colors import SymLogNorm
from plots import axes, legend, marked, points, title, two_regions

import chernlib as cl
from chernlib.figures.style import render
from chernlib.figures.sweeps import study_figure


def test_a_curve_never_joins_two_phases_and_marks_what_is_not_proved():
    table = points(m=[0, 1, 2, 3], integer=[1, 1, -1, -1], certified=[True, True, True, False])
    ax = cl.plot_sweep(table, ax=axes())
    assert marked(ax, "o") == [[[0, 1], [1, 1]], [[2, -1], [3, -1]]]
    assert marked(ax, "s") == [[[3, -1]]]
    assert legend(ax) == ["estimate, not certified", "certified"]
    assert ax.lines[1].get_markevery() == [True, False]  # the estimate has no dot
    assert ax.get_ylabel() == "$C_2$"


def test_certified_integers_need_no_legend():
    assert legend(cl.plot_sweep(points(m=[0, 1], integer=[1, -1]), ax=axes())) == []


def test_a_sum_that_diverges_is_marked_on_the_frame_and_does_not_set_the_scale():
    status = ["converged", "unconverged", "converged"]
    table = points(
        m=[0, 1, 2], method="uniform", n=8, integer=[0, None, -1], value=[0, 1e9, -1], status=status
    )
    ax = cl.plot_sweep(table, ax=axes())
    assert ax.get_ylim() == (-1.5, 0.5)
    assert marked(ax, "d") == [[[1, 1]]]
    assert "off the scale" in legend(ax)


def test_a_converged_value_without_an_integer_is_marked_in_a_map():
    table = points(m=[0, 0, 1, 1], t=[0, 1, 0, 1], integer=[0, None, 1, 1], value=[0, 0.5, 1, 1])
    ax = cl.plot_sweep(table, ax=axes())
    assert marked(ax, "D") == [[[0, 1]]]
    assert legend(ax) == ["a value, but no integer"]


def test_a_region_that_is_an_estimate_has_its_integer_in_a_square():
    ax = cl.plot_sweep(two_regions(), ax=axes())
    assert {text.get_text(): bool(text.get_bbox_patch()) for text in ax.texts} == {"$0$": False, "$1$": True}
    assert legend(ax)[-1] == "estimate,\nnot certified"


def test_two_parameters_give_a_map_with_fluxes_as_fractions():
    table = points(
        m=[1, 10, 100] * 2,
        phi=[1 / 4] * 3 + [1 / 3] * 3,
        integer=[-1, 0, 3, 3, None, -1],
        status=["converged"] * 4 + ["gapless", "converged"],
    )
    ax = cl.plot_sweep(table, ax=axes())
    assert ax.collections[0].get_array().tolist() == [[0, 1, 2], [2, None, 0]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1/4", "1/3"]
    assert ax.get_xscale() == "log"
    assert np.allclose(marked(ax, "x"), [[[10, 1]]])


def test_a_failed_point_is_marked_in_the_panel_of_each_component():
    table = points(
        m=[1, 1, 2],
        component=["xx", "xy", None],
        integer=None,
        value=[0.5, 0.1, None],
        status=["converged", "converged", "failed"],
    )
    panels = study_figure(table, ["m"], "quantum_metric").axes
    assert [title(panel) for panel in panels] == ["xx", "xy"]
    assert all([[2, 0]] in marked(panel, "^") for panel in panels)
    with pytest.raises(cl.InputError, match="needs 2 panels"):
        cl.plot_sweep(table, ax=axes())


def test_a_study_of_one_point_shows_its_components_side_by_side():
    table = points(
        component=["k0-k1", "k0-k2", "k1-k2"],
        integer=[None, 1, -2],
        value=[None, 0.98, -2.01],
        status=["gapless", "converged", "converged"],
        certified=[False, True, False],
    )
    (ax,) = study_figure(table, [], "weak_chern").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["k0-k1", "k0-k2", "k1-k2"]
    assert [[1, 1]] in marked(ax, "o")
    assert marked(ax, "s") == [[[2, -2]]]
    assert [[0, 0]] in marked(ax, "x")
    assert ax.get_ylim() == (-2.5, 1.5)


def test_a_kind_needs_enough_swept_parameters():
    with pytest.raises(cl.InputError, match="With 1 swept parameters, kind cannot be 'phases'"):
        cl.plot_sweep(points(m=[0, 1], integer=1), kind="phases", ax=axes())


def test_a_plane_gets_logarithmic_colours_only_for_a_peak():
    def scale(density):
        return cl.plot_plane(density, cl.models.dirac(1), n=20, ax=axes()).collections[0].norm

    assert isinstance(scale(lambda k: (k**2).sum(axis=-1) ** -2), SymLogNorm)
    assert not isinstance(scale(lambda k: np.sin(k[..., 0])), SymLogNorm)


def test_an_empty_corner_of_a_path_is_refused():
    with pytest.raises(cl.InputError, match=r"corner of the path must have shape \(4,\)"):
        cl.plot_bands(cl.models.dirac(1), [[], [0, 0, 0, 0]], ax=axes())


def test_a_rendered_pdf_has_no_date(tmp_path):
    render(lambda: axes().figure, [tmp_path / "a.pdf"])
    assert b"CreationDate" not in (tmp_path / "a.pdf").read_bytes()
