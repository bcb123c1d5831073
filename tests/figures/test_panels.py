"""Sweeps of many names: every row has a place, or the figure says that it has none."""

import numpy as np
import pandas as pd
import pytest
from plots import axes, grid, legend, marked, title

import chernlib as cl


def test_four_names_are_a_matrix_of_maps():
    table = grid(lambda m, t, a, b: int(m + t > a + b), m=[0, 1, 2], t=[0, 1], a=[0, 1], b=[0, 1 / 3, 1])
    panels = cl.plot_sweep(table)
    assert panels[0].get_gridspec().get_geometry() == (2, 3)
    assert [title(ax) for ax in panels[:2]] == ["$a$ = 0, $b$ = 0", "$a$ = 0, $b$ = 1/3"]
    for ax, (_, rows) in zip(panels, table.groupby(["a", "b"]), strict=True):
        expected = rows.pivot(index="t", columns="m", values="integer")
        assert ax.collections[0].get_array().tolist() == expected.to_numpy().tolist()


def test_curves_take_the_second_name_and_panels_the_third():
    table = grid(lambda m, t, a: t + 10 * a, m=[0, 1], t=[1, 2], a=[0, 1])
    panels = cl.plot_sweep(table, kind="curve")
    assert [[line[0][1] for line in marked(ax, "o")] for ax in panels] == [[1, 2], [11, 12]]
    assert legend(panels[0]) == ["$t$ = 1", "$t$ = 2"]
    assert len(marked(cl.plot_sweep(table, ax=axes()), "o")) == 4


def test_a_name_with_one_value_is_no_axis():
    table = grid(lambda a, m, t: m, a=[5], m=[0, 1], t=[0, 1])
    table.attrs["swept"] = ["a", "m", "t"]
    ax = cl.plot_sweep(table)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$m$", "$t$")


def test_joined_tables_keep_their_rows_apart_and_a_derived_column_is_no_name():
    table = pd.concat([grid(lambda m, t: m, m=[0, 1], t=[0, 1]).assign(c=c) for c in (1, 2)])
    table["doubled"] = 2 * table["m"]
    table.attrs["swept"] = ["m", "t"]
    assert [title(ax) for ax in cl.plot_sweep(table)] == ["$c$ = 1", "$c$ = 2"]


def test_too_many_panels_are_counted():
    panels = cl.plot_sweep(grid(lambda m, t, a: 0, m=[0, 1], t=[0, 1], a=range(37)))
    assert len(panels) == 36
    assert panels[0].figure.get_suptitle().startswith("The first 36 of 37 panels")


def test_many_curves_get_a_colour_bar():
    ax = cl.plot_sweep(grid(lambda m, mu: 0, m=[0, 1], mu=np.linspace(-1, 1, 15)), kind="curve")
    _, bar = ax.figure.axes
    assert (bar.get_ylabel(), bar.get_ylim(), legend(ax)) == (r"$\mu$", (-1, 1), [])


def test_a_legend_counts_the_curves_that_it_cannot_name():
    table = grid(lambda m, name: 0, m=[0, 1], name=[f"n{i}" for i in range(43)])
    assert legend(cl.plot_sweep(table, kind="curve"))[-1] == "and 3 more curves"


@pytest.mark.parametrize("kind", ["curves", ["curve"]])
def test_an_unknown_kind_is_refused(kind):
    with pytest.raises(cl.InputError, match="Did you mean 'curve'"):
        cl.plot_sweep(grid(lambda m: 0, m=[0, 1]), kind=kind)
