"""Means with their error bars, and the points that they lack."""

import numpy as np
import pandas as pd
import pytest
from plots import grid, legend, marked

import chernlib as cl
from chernlib.experiments.records.average import average_table
from chernlib.experiments.records.tables import write_table
from chernlib.figures.sweeps import study_figure


def samples(**others):
    """At W = 0 the integers are 0, 0, 1, 1. At W = 1 only a 1 is left, and at W = 2 nothing."""
    table = grid(lambda W, seed, *_: seed // 2, W=[0, 1, 2], parameter_seed=range(4), **others)
    is_gapless = (table["W"] == 2) | ((table["W"] == 1) & (table["parameter_seed"] < 3))
    return table.assign(
        integer=table["integer"].mask(is_gapless), status=table["status"].mask(is_gapless, "gapless")
    )


@pytest.mark.parametrize("route", ["memory", "csv", "study"])
def test_means_have_bars_and_say_what_they_lack(route, tmp_path):
    table = average_table(samples(), ["seed"])
    if route == "csv":
        write_table(tmp_path / "means.csv", table)
        table = pd.read_csv(tmp_path / "means.csv")
    (ax,) = study_figure(table, ["seed", "W"], "chern").axes if route == "study" else [cl.plot_sweep(table)]
    (bars,) = ax.containers[0].lines[2]
    assert bars.get_segments()[0][:, 1] == pytest.approx(0.5 + np.array([-1, 1]) / np.sqrt(12))
    assert [text.get_text() for text in ax.texts] == ["1/4", "0/4"]
    assert [[2, 0]] in marked(ax, "x")
    assert legend(ax) == ["lacks points: 7 of all 12 have no answer"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$W$", "mean $C_2$")


def test_two_names_give_a_map_of_the_mean():
    ax = cl.plot_sweep(average_table(samples(count=[1, 2]), ["seed"]), labels={"count": "$N$", "value": "C"})
    assert ax.collections[0].get_array().tolist() == [[0.5, 1, None]] * 2
    assert len(marked(ax, "x")[0]) == 4
    assert (ax.get_ylabel(), ax.figure.axes[-1].get_ylabel()) == ("$N$", "C")
    assert "standard errors up to 0.29" in legend(ax)


def test_without_a_name_the_methods_stand_side_by_side():
    table = average_table(samples(method=["fhs", "auto"]).assign(certified=False), ["seed", "W"])
    ax = cl.plot_sweep(table)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["FHS", "auto"]
    assert marked(ax, "s") == [[[0, 0.6], [1, 0.6]]]
    assert "with estimates, not certified" in legend(ax)


def test_convergence_is_against_the_cost_of_one_point():
    table = samples(n=[4, 8]).assign(method="fhs", diagonalizations=lambda rows: rows["n"] ** 2)
    ax = cl.plot_sweep(average_table(table, ["seed", "W"]), kind="convergence")
    assert (ax.get_xscale(), marked(ax, "o")) == ("log", [[[16, 0.6], [64, 0.6]]])


@pytest.mark.parametrize("kind", ["curve", "phases", "convergence"])
def test_means_of_no_answer_at_all_are_drawn(kind):
    table = samples(m=[1, 2]).assign(status="failed", integer=None, value=None, diagonalizations=None)
    ax = cl.plot_sweep(average_table(table, ["seed"]), kind=kind)
    np.atleast_1d(ax)[0].figure.draw_without_rendering()
    assert "lacks points: 24 of all 24 have no answer" in legend(np.atleast_1d(ax)[0])
