"""The error against the cost, and what it is measured from."""

import numpy as np
import pandas as pd
import pytest
import reference
from plots import axes, legend, marked, points, title

import chernlib as cl


def runs(**columns):
    """Three grids of one point, from coarse to fine."""
    usual = {"method": "fhs", "n": [4, 8, 16], "diagonalizations": [10, 100, 1000], "certified": False}
    return points(**usual | {"value": [0.5, 0.75, 0.875], "error": [0.4, 0.2, 0.1]} | columns)


def test_each_point_has_a_panel_with_the_errors_of_plain_sums():
    def sweep(**settings):
        return cl.sweep(cl.models.dirac, {"m": [-3, -1]}, 2, workers=1, progress=False, **settings)

    table = pd.concat([sweep(method="fhs", n=[4, 6]), sweep(method="uniform", n=[4, 6]), sweep(tol=0.1)])
    panels = cl.plot_sweep(table, kind="convergence")
    assert legend(panels[0]) == ["FHS", "uniform", "auto"]
    assert title(panels[1]) == "$m$ = \u22121\nreference: 3, certified"
    for ax, m, exact in zip(panels, (-3, -1), (-1, 3), strict=True):
        assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
        (curve,) = marked(ax, "^")
        expected = [abs(reference.uniform(cl.models.dirac(m), 2, n) - exact) for n in (4, 6)]
        assert [error for _, error in curve] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "words", "errors"),
    [
        ({"integer": [None, 1, 1]}, "reference: 1, not certified", [0.5, 0.25, 0.125]),
        (
            {"integer": [0, None, 1], "certified": [False, False, True]},
            "reference: 1, certified\nthe integers disagree: 0, 1",
            [0.5, 0.25, 0.125],
        ),
        (
            {"integer": [0, 1, 1]},
            "reference: the best value,\n0.875 ± 0.1\nthe integers disagree: 0, 1",
            [0.375, 0.125],
        ),
        (
            {"integer": None, "error": [0.4, 0.01, 0.1]},
            "reference: the best value,\n0.75 ± 0.01",
            [0.25, 0.125],
        ),
        (
            {"integer": None, "status": "unconverged", "error": np.nan},
            "reference: the best value,\n0.875, unconverged",
            [0.375, 0.125],
        ),
        (
            {"integer": [None, 1, None], "status": ["unconverged", "converged", "gapless"]},
            "reference: the best value,\n0.75 ± 0.2\nnot shown: 1 gapless",
            [0.25],
        ),
        (
            {"integer": None, "status": ["gapless", "gapless", "failed"]},
            "no reference, since no row has a value\nnot shown: 2 gapless, 1 failed",
            [],
        ),
    ],
)
def test_the_title_says_what_the_errors_are_measured_from(columns, words, errors):
    ax = cl.plot_sweep(runs(**columns))
    ax.figure.draw_without_rendering()
    assert title(ax) == words
    assert [error for curve in marked(ax, "s") for _, error in curve] == errors
    bottom, top = ax.get_ylim()
    assert all(bottom < error < top for error in errors)


def test_an_error_of_zero_is_on_the_frame():
    ax = cl.plot_sweep(runs(integer=1, value=[0.5, 1, 1 + 2e-16]))
    assert marked(ax, "v") == [[[100, 0], [1000, 0]]]
    assert "exact to rounding" in legend(ax)


def test_tolerances_make_one_curve_and_other_settings_several():
    table = points(tol=[0.1, 0.01] * 2, symmetry=[True, True, False, False], integer=1, value=[0.5, 0.75] * 2)
    ax = cl.plot_sweep(table.assign(diagonalizations=[10, 20, 30, 40]))
    assert marked(ax, "D") == [[[10, 0.5], [20, 0.25]], [[30, 0.5], [40, 0.25]]]
    assert legend(ax) == ["symmetry = True", "symmetry = False"]


def test_on_the_users_axes_all_points_share_the_panel():
    table = pd.concat([runs(m=1, integer=1), runs(m=2, integer=0)])
    ax = cl.plot_sweep(table, kind="convergence", ax=axes())
    assert [curve[-1] for curve in marked(ax, "s")] == [[1000, 0.125], [1000, 0.875]]
    assert "$m$ = 2; reference: 0, not certified" in legend(ax)
