import io

import diophantine
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import chernlib as cl
from chernlib.figures.butterfly import gap_colours
from chernlib.figures.canvas import Canvas
from chernlib.figures.plateaus import draw_plateaus


@pytest.fixture(scope="module")
def butterfly():
    fluxes = list(map(float, diophantine.fluxes(5)))
    table = cl.sweep(diophantine.hofstadter, {"flux": fluxes}, quantity="plateaus", workers=1, progress=False)
    return pd.read_csv(io.StringIO(table.drop(columns="spectrum", errors="ignore").to_csv(index=False)))


def label(name):
    return name if name == "value" else name.upper()


def drawn(table, kind=None, spectrum=None):
    canvas = Canvas(Figure())
    draw_plateaus(canvas, table, [], label, kind, spectrum)
    canvas.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return canvas


def legend(canvas):
    return [text.get_text() for text in canvas.figure.legends[0].get_texts()]


def lines(axes):
    collections = [found for found in axes.collections if isinstance(found, LineCollection)]
    return np.array([segment for found in collections for segment in found.get_segments()])


def test_each_gap_of_a_butterfly_has_the_colour_of_its_integer(butterfly):
    (axes,) = drawn(butterfly).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("FLUX", "ENERGY")
    assert {"0", "1/3", "1/2", "1"} <= {tick.get_text() for tick in axes.get_xticklabels()}
    colours = gap_colours(butterfly["integer"].dropna())
    rectangles = axes.collections[0]
    for gap in butterfly.dropna(subset="lower").itertuples():
        middle = gap.flux, (gap.lower + gap.upper) / 2
        (index,) = [i for i, path in enumerate(rectangles.get_paths()) if path.contains_point(middle)]
        assert tuple(rectangles.get_facecolors()[index]) == to_rgba(colours[gap.integer])
    bands = lines(axes)
    at_one_third = bands[np.isclose(bands[:, 0, 0], 1 / 3), :, 1]
    assert at_one_third == pytest.approx(diophantine.band_ranges(diophantine.fluxes(3)[1]), abs=1e-6)


def test_many_integers_have_different_colours():
    colours = gap_colours(pd.Series(range(-20, 21)))
    assert len({to_rgba(colour) for colour in colours.values()}) == 41


@pytest.mark.parametrize("kind", ["butterfly", "plateaus"])
def test_estimates_and_unsettled_gaps_are_marked(butterfly, kind):
    table = butterfly[butterfly["flux"].between(0.3, 0.5)].reset_index(drop=True)
    assert not {"estimate, not certified", "gap left unsettled"} & set(legend(drawn(table, kind)))
    table.loc[0, "certified"] = False
    table.loc[1, ["status", "integer", "certified"]] = "unconverged", np.nan, False
    assert {"estimate, not certified", "gap left unsettled"} <= set(legend(drawn(table, kind)))


def test_few_points_get_a_panel_each_and_further_names_a_butterfly_each(butterfly):
    few = drawn(butterfly[butterfly["flux"].between(0.3, 0.5)])
    assert [axes.get_title() for axes in few.axes] == ["FLUX = 1/3", "FLUX = 2/5", "FLUX = 1/2"]
    both = drawn(pd.concat([butterfly.assign(t=1), butterfly.assign(t=2)]))
    assert [axes.get_title() for axes in both.axes] == ["T = 1", "T = 2"]


def test_plateaus_have_their_density_of_states_wherever_the_table_still_has_it():
    tables = [cl.plateaus(diophantine.hofstadter(flux)) for flux in (1 / 3, 1 / 4)]
    joined = drawn(pd.read_csv(io.StringIO(pd.concat(tables).eval("width = upper - lower").to_csv())))
    assert [axes.get_ylabel() for axes in joined.figure.axes] == ["$C_1$", "$C_1$", "DOS", "DOS"]
    for axes, table in zip(joined.axes, tables, strict=True):
        bars = [[[gap.lower, gap.integer], [gap.upper, gap.integer]] for gap in table.itertuples()]
        assert lines(axes) == pytest.approx(np.array(bars))
    bare = drawn(tables[0][["occupied", "lower", "upper", "status", "integer"]])
    assert len(bare.figure.axes) == 1


def test_each_panel_takes_its_own_rows_of_a_spectrum_table(butterfly):
    table = butterfly[butterfly["flux"].between(0.3, 0.45)]
    curves = {"fermi_energy": [-3.0, 0.0, 3.0], "sea": 0.0, "scatter": 0.0}
    spectrum = pd.concat([pd.DataFrame(curves | {"flux": flux, "dos": 1 / flux}) for flux in (0.4, 1 / 3)])
    heights = [axes.get_ylim()[1] for axes in drawn(table, spectrum=spectrum).figure.axes[2:]]
    assert heights == pytest.approx([1.05 * 3, 1.05 * 2.5])
    _, behind = drawn(table[table["flux"] < 0.35], spectrum=spectrum).figure.axes
    assert behind.get_ylim()[1] == pytest.approx(1.05 * 3)


@pytest.mark.parametrize("kind", ["butterfly", "plateaus"])
def test_points_that_failed_or_have_no_gap_can_be_drawn(butterfly, kind):
    failed = pd.DataFrame({"flux": [2.0], "status": "failed"})
    canvas = drawn(pd.concat([butterfly[butterfly["lower"].isna()], failed]), kind)
    if kind == "butterfly":
        assert "failed" in legend(canvas)
    else:
        assert [axes.texts[0].get_text() for axes in canvas.axes] == ["no gap"] * 3 + ["failed"]


@pytest.mark.parametrize(("kind", "words"), [("butterfly", "needs a swept"), ("curve", "not as 'curve'")])
def test_a_kind_that_does_not_fit(butterfly, kind, words):
    with pytest.raises(cl.InputError, match=words):
        drawn(butterfly[butterfly["flux"] == 0.4], kind)
