"""Typeset labels: the defaults, the user's own, and those that are refused."""

import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from plots import grid, legend, title, two_regions

import chernlib as cl
from chernlib.figures.labels import Labels, check_labels, fault_of

DEFAULTS = {
    "m": "$m$",
    "mu": r"$\mu$",
    "Delta": r"$\Delta$",
    "phi_z": r"$\phi_z$",
    "t2": "$t_2$",
    "t_12": "$t_{12}$",
    "t_prime": "$t'$",
    "kx": "$k_x$",
    "lambda_": r"$\lambda$",
    "lam_so": r"$\lambda_{\mathrm{so}}$",
    "fermi_energy": "$E_F$",
    "k[0]": "$k_1$",
    "parameter_seed": "seed",
    "parameter_n": "$n$",
    "parameter_mean": "mean",
    "parameter_value": "value",
    "parameter_one": "parameter_one",
    "strain": "strain",
    "hopping_ratio": "hopping_ratio",
    "$x^": r"\$x^",
}


@pytest.mark.parametrize(("name", "text"), DEFAULTS.items())
def test_the_defaults(name, text):
    assert Labels(None)(name) == text
    assert fault_of(text) == ""


def test_a_label_shows_on_axes_titles_legends_and_colour_bars():
    table = grid(lambda *_: 1, m=[0, 1], parameter_seed=[0, 1], a=[0, 1])
    labels = {"m": "$m/c$", "seed": "sample", "a": r"$\alpha$", "value": r"$\nu$"}
    first, _ = cl.plot_sweep(table, labels=labels)
    assert (first.get_xlabel(), first.get_ylabel(), title(first)) == ("$m/c$", "sample", r"$\alpha$ = 0")
    assert first.figure.axes[-1].get_ylabel() == r"$\nu$"
    first, _ = cl.plot_sweep(table, labels=labels, kind="curve")
    assert (first.get_ylabel(), legend(first)) == (r"$\nu$", ["sample = 0", "sample = 1"])


def test_a_phase_diagram_takes_labels():
    ax = cl.plot_sweep(two_regions(), labels={"seed": "$s$", "value": r"$\nu$"})
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\mu$", "$s$")
    assert ax.get_legend().get_title().get_text() == r"$\nu$"


def test_value_is_the_quantity_even_beside_a_parameter_of_that_name():
    given = {"value": "$C$", "parameter_error": "$e$"}
    check_labels(given, ["value", "error"])
    columns = ["value", "error", "parameter_value", "parameter_error"]
    assert list(map(Labels(given), columns)) == ["$C$", "error of $C$", "value", "$e$"]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"mas": "M"}, "Did you mean 'mass'"),
        ({3: "M"}, "labels has 3"),
        ({"mass": 3}, "must be text"),
        ({"mass": None}, "must be text"),
        ({"mass": r"$\nosuch$"}, r"label of mass .*Unknown symbol: \\nosuch"),
        ({"mass": r"$\input{file}$"}, "Unknown symbol"),
        ({"mass": "$m_1_2$"}, "Double subscript"),
        ({"mass": "$m"}, "without a partner"),
        ({"mass": "$m\n$"}, "without a partner"),
        ({"mass": "$\theta$"}, "control character"),
        ({"mass": "$" + "{" * 90 + "m" + "}" * 90 + "$"}, "nested too deeply"),
        ({"mass": "m" * 201}, "the limit is 200"),
        (["mass"], "must map names to text"),
    ],
)
def test_a_bad_label_is_refused_before_a_figure_is_made(labels, cause):
    with pytest.raises(cl.InputError, match=cause):
        cl.plot_sweep(grid(lambda mass: 0, mass=[0, 1]), labels=labels)
    assert plt.get_fignums() == []


def test_text_stays_text():
    table = grid(lambda *_: 0, m=[0, 1], price=["$1^", r"\x$"])
    ax = cl.plot_sweep(table, kind="curve", labels={"m": r"50% of a_b & \$", "price": "$p$"})
    ax.figure.draw_without_rendering()
    assert legend(ax) == [r"$p$ = \$1^", r"$p$ = \x\$"]


def test_plain_labels_and_averages_need_no_matplotlib():
    code = (
        "import sys, chernlib.experiments.records.average; from chernlib.figures.labels import check_labels;"
        "check_labels({'dos': 'states', 'm': 'mass'}, ['m']); sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
