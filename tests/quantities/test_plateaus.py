import io
from fractions import Fraction

import diophantine
import numpy as np
import pandas as pd
import pytest
from diophantine import hofstadter

import chernlib as cl
from chernlib.experiments.records.plateaus import spectrum_in
from chernlib.numerics.eigenstates import lane_solver, memory
from chernlib.numerics.engine import overview
from chernlib.numerics.engine.shared_gaps import SharedGaps
from chernlib.numerics.methods.uniform import grid
from chernlib.numerics.sampling.sampler import Sampler

TWO_SEVENTHS = Fraction(2, 7)


def integers(table):
    return dict(zip(table["occupied"], table["integer"], strict=True))


@pytest.mark.parametrize("q", range(1, 11))
def test_every_gap_of_hofstadters_model_obeys_the_diophantine_equation(q):
    for flux in [flux for flux in diophantine.fluxes(q) if flux.denominator == q]:
        table = cl.plateaus(hofstadter(flux))
        assert integers(table) == diophantine.hall_integers(flux)
        assert table["certified"].all()
        bottoms, tops = diophantine.band_ranges(flux).T
        assert list(table["lower"]) == pytest.approx(tops[table["occupied"] - 1], abs=1e-6)
        assert list(table["upper"]) == pytest.approx(bottoms[table["occupied"]], abs=1e-6)
        assert list(table["lowest_energy"]) == pytest.approx([bottoms[0]] * len(table), abs=1e-6)
        assert list(table["highest_energy"]) == pytest.approx([tops[-1]] * len(table), abs=1e-6)


@pytest.mark.parametrize("fluxes", [("1/3", "2/3"), ("1/3", "1/5"), ("1/5", "1/5")])
@pytest.mark.long
def test_two_planes_obey_the_product_rule(fluxes):
    first, second = map(Fraction, fluxes)
    expected = diophantine.gaps_of_two_planes(first, second)
    table = cl.plateaus(diophantine.two_planes(first, second))
    assert len(expected) >= 2
    assert integers(table) == {count: gap[2] for count, gap in expected.items()}
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(
        np.array(list(expected.values()))[:, :2], abs=1e-5
    )


@pytest.mark.parametrize("flux", [Fraction(1, 5), Fraction(2, 5)])
@pytest.mark.long
def test_the_coupled_harper_model_obeys_the_equation_in_four_dimensions(flux):
    table = cl.plateaus(cl.models.harper(flux, flux))
    assert table["integer"].count() == 4
    assert all(diophantine.obeys_4d_equation(flux, *gap) for gap in integers(table).items())
    assert list(table["integer"]) == list(-table["integer"][::-1])  # the spectrum is symmetric


def test_six_dimensions():
    table = cl.plateaus(cl.models.dirac6d(m=5), certify=False)
    assert integers(table) == {4: -1}
    assert spectrum_in(table["spectrum"])["sea"].isna().all()


@pytest.mark.parametrize(
    "options", [{"certify": False}, {"method": "fhs", "n": 120}, {"method": "adaptive"}, {"seed": 3}]
)
def test_other_ways_to_the_integers(options):
    table = cl.plateaus(hofstadter(Fraction(2, 5)), **options)
    assert integers(table) == diophantine.hall_integers(Fraction(2, 5))
    assert set(table["certified"]) == {"seed" in options}


AT_ONE_THIRD = hofstadter(Fraction(1, 3)).hoppings


def _stretched(k):
    """No finite sum of waves, and the same gaps as the model itself."""
    k = [k[0] + 0.3 * np.sin(k[0]), k[1]]
    return sum(t * np.exp(1j * (r[0] * k[0] + r[1] * k[1])) for r, t in AT_ONE_THIRD.items())


@pytest.mark.parametrize(("read", "proved_for"), [(True, "formula"), (False, "samples")])
def test_a_function(read, proved_for):
    table = cl.plateaus(cl.from_function(_stretched, 2, read=read), certify=True)
    assert integers(table) == {1: 1, 2: -1}
    assert set(table["proved_for"]) == {proved_for}


@pytest.mark.parametrize("model", [hofstadter(0), hofstadter(Fraction(1, 2)), cl.models.dirac(m=-2)])
def test_without_a_gap_the_table_is_empty_and_has_its_columns(model):
    table = cl.plateaus(model)
    assert table.empty
    assert list(table.columns) == list(cl.plateaus(hofstadter(Fraction(1, 3))).columns)


@pytest.mark.filterwarnings("ignore:The model ignores")
def test_flat_bands_far_from_zero():
    table = cl.plateaus(cl.TightBinding({(0, 0): np.diag([1e3, 1e3 + 1, 1e3 + 1])}))
    assert table[["occupied", "lower", "upper", "integer"]].to_numpy(float).tolist() == [[1, 1e3, 1e3 + 1, 0]]


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_of_energy_does_not_matter(unit):
    scaled = {r: unit * t for r, t in hofstadter(Fraction(1, 4)).hoppings.items()}
    assert integers(cl.plateaus(cl.TightBinding(scaled))) == {1: 1, 3: -1}


def test_a_gap_that_is_not_settled_says_so():
    table = cl.plateaus(hofstadter(TWO_SEVENTHS), max_diagonalizations=300)
    assert len(table) == 6
    assert set(table["status"]) == {"unconverged"}
    assert table["integer"].isna().all()
    assert all(table["message"])


def test_what_the_search_got_wrong_the_integrals_put_right(monkeypatch):
    """The search is made to report gaps that are too wide, and one where bands only touch."""

    def careless(solver, sampler, sampled):
        return overview._apparent_gaps(sampled.levels, solver.closed)

    monkeypatch.setattr(overview, "_gaps", careless)
    monkeypatch.setattr(overview, "grid", lambda dim, n, offset: grid(dim, n, 0.37))
    monkeypatch.setattr(overview, "MOST_POINTS", 64)
    table = cl.plateaus(hofstadter(Fraction(1, 4)))
    assert integers(table) == {1: 1, 3: -1}
    bottoms, tops = diophantine.band_ranges(Fraction(1, 4)).T
    assert [*table["lower"], *table["upper"]] == pytest.approx([*tops[[0, 2]], *bottoms[[1, 3]]], abs=1e-5)


@pytest.fixture
def diagonalised(monkeypatch):
    """Counts the points at the solver itself, and what proofs charge for the hoppings."""
    counts = []
    padded = lane_solver.LaneSolver._padded
    monkeypatch.setattr(
        lane_solver.LaneSolver, "_padded", lambda self, x: (counts.append(x.shape[1]), padded(self, x))[1]
    )

    charge = Sampler.charge
    monkeypatch.setattr(Sampler, "charge", lambda self, count: (counts.append(count), charge(self, count))[1])
    return counts


@pytest.mark.parametrize(
    ("model", "saving"), [(hofstadter(Fraction(5, 12)), 2.5), (cl.models.harper("1/5", "1/5"), 1.8)]
)
@pytest.mark.long
def test_the_column_adds_up_to_the_true_total_and_sharing_pays(diagonalised, model, saving):
    table = cl.plateaus(model)
    shared = sum(diagonalised)
    assert table["diagonalizations"].sum() == shared
    alone = [cl.chern(model, gap.occupied, tol=0.1) for gap in cl.gaps(model)]
    assert sum(diagonalised) - shared > saving * shared
    assert [(one.integer, one.certified) for one in alone] == list(
        zip(table["integer"], table["certified"], strict=True)
    )
    assert list(table["gap_bound"]) == pytest.approx([one.gap_bound for one in alone], rel=1e-9, nan_ok=True)


def test_a_full_memory_costs_diagonalisations_and_nothing_else(monkeypatch, diagonalised):
    roomy = cl.plateaus(hofstadter(TWO_SEVENTHS))
    monkeypatch.setattr(memory, "MOST_BYTES", 300_000)
    diagonalised.clear()
    cramped = cl.plateaus(hofstadter(TWO_SEVENTHS))
    assert cramped["diagonalizations"].sum() == sum(diagonalised) > roomy["diagonalizations"].sum()
    assert integers(cramped) == integers(roomy)
    pd.testing.assert_frame_equal(cl.plateaus(hofstadter(TWO_SEVENTHS), threads=3), cramped)


def test_a_checkpoint_keeps_the_gaps_that_are_done(monkeypatch, tmp_path):
    model = hofstadter(TWO_SEVENTHS)
    settle = SharedGaps.settle
    begun = []

    def interrupted_once(self, occupied, *arguments, **keywords):
        begun.append(occupied)
        if len(begun) == 4:
            raise KeyboardInterrupt
        return settle(self, occupied, *arguments, **keywords)

    monkeypatch.setattr(SharedGaps, "settle", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        cl.plateaus(model, checkpoint=tmp_path)
    table = cl.plateaus(model, checkpoint=tmp_path, progress=True)
    assert len(begun) == 7
    assert integers(table) == diophantine.hall_integers(TWO_SEVENTHS)
    assert list(tmp_path.iterdir()) == []


def test_the_density_of_states_and_the_fermi_sea_survive_a_file():
    table = cl.plateaus(hofstadter(Fraction(1, 3)))
    read = pd.read_csv(io.StringIO(pd.concat([table, table])[1:].to_csv()))
    curves = spectrum_in(read["spectrum"]).set_index("fermi_energy")
    step = curves.index[1] - curves.index[0]
    for gap in table.itertuples():
        inside = curves[gap.lower + step : gap.upper - step]
        assert (inside["dos"] == 0).all()
        assert inside["sea"].to_numpy() == pytest.approx(gap.integer, abs=1e-3)
        assert curves["dos"][: gap.upper - step].sum() * step == pytest.approx(gap.occupied, rel=1e-3)
    # The second moment is Tr H^2: four hoppings for each of three sites.
    assert (curves["dos"] * curves.index**2).sum() * step == pytest.approx(12, rel=2e-3)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (cl.models.dirac(-3).fix({3: 0.0}), {}, "2, 4 and 6 dimensions"),
        (cl.from_continuum(lambda k: np.diag([k @ k + 1, -1 - k @ k]), 2), {}, "needs a periodic model"),
        ("harper", {}, "Expected a chernlib model"),
        (cl.models.dirac(-3), {"occupied": 2}, "no option 'occupied'"),
        (cl.models.dirac(-3), {"tol": -1}, "tol"),
    ],
)
def test_bad_input(model, options, words):
    with pytest.raises(cl.InputError, match=words):
        cl.plateaus(model, **options)
