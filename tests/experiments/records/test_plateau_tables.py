"""Plateaus as the quantity of a sweep and of a study."""

from fractions import Fraction
from pathlib import Path

import diophantine
import pandas as pd
import pytest
from places import ROOT

import chernlib as cl
from chernlib.experiments.config.loading import Config
from chernlib.experiments.jobs.batch_job import BatchJob
from chernlib.experiments.records import plateaus
from chernlib.experiments.records.tables import gather, read_table, results_table, summary, write_table
from chernlib.experiments.records.verify import compare
from chernlib.numerics.engine.shared_gaps import SharedGaps
from chernlib.numerics.sampling import checkpoint
from chernlib.pipeline.planning import make_plan

QUIETLY = {"quantity": "plateaus", "workers": 1, "progress": False}


def family(flux, lower=0):
    if flux > 1:
        raise ValueError("too much flux")
    return diophantine.hofstadter(flux)


def test_a_sweep_has_a_row_for_each_gap_and_loses_no_point():
    table = cl.sweep(family, {"flux": [0, 1 / 3, 2, 1 / 2, 2 / 5]}, **QUIETLY)
    assert list(table["flux"]) == [0, 1 / 3, 1 / 3, 2, 1 / 2, 0.4, 0.4, 0.4, 0.4]
    assert list(table["status"][table["lower"].isna()]) == ["gapless", "failed", "gapless"]
    assert list(table["integer"].dropna()) == [1, -1, -2, 1, -1, 2]
    assert set(table["parameter_lower"]) == {0}
    assert set(table["tol"]) == {0.1}
    assert (table["diagonalizations"].dropna() > 0).sum() == 8
    assert plateaus.is_plateaus(table)
    first_line, _, last_line = summary(table).splitlines()
    assert first_line == (
        "Points: 2 with gaps, 2 without a gap, 1 failed. "
        "Gaps: 6 converged; 6 of the 6 integers are certified."
    )
    assert last_line.startswith("1 of 5 points failed")


def test_other_tables_are_no_plateaus():
    def dirac(lower, upper=0):
        return cl.models.dirac(lower)

    assert not plateaus.is_plateaus(cl.sweep(dirac, {"lower": [-3]}, 2, tol=0.1, progress=False))
    table = cl.plateaus(family(1 / 3))
    assert plateaus.is_plateaus(table[["occupied", "lower", "upper", "status", "integer"]])


@pytest.mark.parametrize(
    ("model", "values", "options", "words"),
    [
        (family, {"flux": [0.2]}, {"occupied": 1}, "plateaus takes no occupied"),
        (family, {"flux": [0.2], "fermi_energy": [0, 1]}, {}, "plateaus takes no fermi_energy"),
        (lambda m: cl.models.dirac(m).fix({3: 0.0}), {"m": [-3]}, {}, "2, 4 and 6 dimensions"),
    ],
)
def test_a_mistake_is_refused_before_any_point(model, values, options, words):
    with pytest.raises(cl.InputError, match=words):
        cl.sweep(model, values, **QUIETLY, **options)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = {
        "name": "s",
        "model": {"python": str(ROOT / "examples/hofstadter.py"), "function": "square_lattice"},
        "quantity": "plateaus",
        "sweep": {"flux": [1 / 2, 1 / 3, 2 / 5]},
    }
    plan = make_plan(Config(study, Path(), "s"))
    plan.store()

    def job():
        for batch in plan.batches:
            if not Path(plan.result(batch)).exists():
                BatchJob(plan.batch_file(batch), plan.model_folder, plan.scratch(batch)).run(
                    plan.result(batch)
                )
        return gather(plan.index("study"), plan.results())

    return job


def test_an_interrupted_job_goes_on_within_its_point(run, monkeypatch):
    settle = SharedGaps.settle
    begun = []

    def interrupted_once(self, occupied, *arguments, **keywords):
        begun.append(occupied)
        if len(begun) == 5:
            raise KeyboardInterrupt
        return settle(self, occupied, *arguments, **keywords)

    monkeypatch.setattr(SharedGaps, "settle", interrupted_once)
    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        run()
    table = results_table(*run())
    assert len(begun) == 7
    expected = [diophantine.hall_integers(flux).values() for flux in (Fraction(1, 3), Fraction(2, 5))]
    assert list(table["integer"].dropna()) == [*expected[0], *expected[1]]


def test_verify_compares_all_that_was_computed(run, tmp_path):
    keys, contents = run()

    def stored(table):
        write_table(tmp_path / "table.csv", table)
        return read_table(tmp_path / "table.csv")

    gaps = stored(results_table(keys, contents))
    spectrum = stored(plateaus.spectrum_table(keys, contents))
    assert list(spectrum.columns[-4:]) == ["fermi_energy", "dos", "sea", "scatter"]
    for table, names in (gaps, "lower upper lowest_energy highest_energy integer"), (spectrum, "dos sea"):
        assert compare(table, table, plateaus.ROLES) == ([], [])
        for name in names.split():
            edited = table.astype({name: float})
            edited.loc[len(table) - 1, name] += 0.01
            (fault,) = compare(edited, table, plateaus.ROLES).faults
            assert f": {name} is" in fault

    with_cells = plateaus.plateaus_table(keys, contents)
    in_cell = plateaus.spectrum_in(with_cells["spectrum"][-1:])
    in_table = spectrum[spectrum["flux"] == 0.4].reset_index()[in_cell.columns]
    pd.testing.assert_frame_equal(in_cell, in_table, rtol=1e-3, atol=1e-12)
