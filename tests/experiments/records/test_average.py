"""The table of means, against NumPy on made-up points."""

import numpy as np
import pandas as pd
import pytest
from plots import grid, points

import chernlib as cl
from chernlib.experiments.records.average import (
    ROLES,
    average_summary,
    average_table,
    averaged_names,
    is_average,
)
from chernlib.experiments.records.tables import is_diagram, read_table, write_table
from chernlib.experiments.records.verify import compare


def mixed():
    """One point of each sort. The values differ from the integers."""
    return points(
        sample=range(7),
        status=["converged"] * 3 + ["gapless", "metallic", "unconverged", "failed"],
        integer=[1, 2] + [None] * 5,
        value=[1.1, 2.1, 0.5, 9, 9, 9, None],
        certified=[True] + [False] * 6,
    )


def test_each_place_and_method_has_its_own_mean(rng):
    table = grid(lambda *_: None, a=[1, 2], s=range(5), t=range(3), method=["fhs", "auto"])
    table["n"] = table["method"].map({"fhs": 8})  # and none for auto
    table["value"] = rng.normal(size=len(table))
    means = average_table(table, ["s", "t"])
    values = table["value"].to_numpy().reshape(2, 15, 2)
    assert means[["a", "method"]].to_numpy().tolist() == [[1, "fhs"], [1, "auto"], [2, "fhs"], [2, "auto"]]
    assert means["mean"].tolist() == pytest.approx(values.mean(axis=1).ravel())
    assert means["standard_error"].tolist() == pytest.approx(values.std(axis=1, ddof=1).ravel() / np.sqrt(15))
    assert set(means["count"]) == {15}


def test_the_mean_takes_integers_and_counts_what_has_no_answer():
    means = average_table(mixed(), ["sample"])
    (row,) = means.to_dict("records")
    assert (row["mean"], row["error"]) == pytest.approx((3.5 / 3, 0.01 / 3))
    assert [row[name] for name in ("count", "unanswered", "certified", "estimated")] == [3, 4, 1, 1]
    assert average_summary(means) == (
        "Means over sample: 1, from 3 of 7 points; left out for lack of an answer: 1 gapless, 1 metallic, "
        "1 unconverged, 1 failed; 1 of the 2 integers are certified."
    )


def test_a_failed_point_counts_in_each_component_and_once_in_the_summary():
    status = ["converged", "converged", "failed"]
    table = points(s=[0, 0, 1], component=["xx", "xy", None], integer=None, value=[2, 3, None], status=status)
    means = average_table(table, ["s"])
    assert means[["component", "mean", "count", "failed"]].to_numpy().tolist() == [
        ["xx", 2, 1, 1],
        ["xy", 3, 1, 1],
    ]
    assert means["standard_error"].isna().all()
    assert "from 1 of 2 points" in average_summary(means)


def test_parameters_may_have_the_names_of_the_statistics():
    names = ["mean", "standard_error", "count", "unanswered", "boundary"]
    table = mixed().assign(**dict.fromkeys(names, 42))
    means = average_table(table, ["sample"])
    assert [means[f"parameter_{name}"][0] for name in names] == [42] * 5
    assert (is_average(table), is_average(means), is_diagram(means)) == (False, True, False)
    assert average_table(table.drop(columns="sample"), ["count"])["count"].tolist() == [3]


def test_a_table_from_csv_has_the_same_means_and_verify_sees_a_change(tmp_path):
    write_table(tmp_path / "points.csv", mixed())
    write_table(tmp_path / "means.csv", average_table(mixed(), ["sample"]))
    means = read_table(tmp_path / "means.csv")
    from_csv = average_table(read_table(tmp_path / "points.csv"), ["sample"])
    pd.testing.assert_frame_equal(from_csv, means, check_dtype=False)
    assert compare(from_csv, means, ROLES) == ([], [])
    for name in "mean", "standard_error", "count", "unanswered":
        (fault,) = compare(means.assign(**{name: 77}), means, ROLES).faults
        assert f"{name} is 77" in fault


def test_the_names_to_average_over():
    assert averaged_names(None, ["a"]) == []
    assert averaged_names(("b", "a", "b"), {"a": [1], "b": [2]}) == ["b", "a"]
    with pytest.raises(cl.InputError, match="nothing is swept"):
        averaged_names("a", [])
    with pytest.raises(cl.InputError, match="no parameter 'a'"):
        average_table(mixed(), ["a"])
