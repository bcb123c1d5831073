"""Made-up tables to draw, and ways to read a plot back from its Matplotlib objects."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure


def axes():
    return Figure().add_subplot()


def points(**columns):
    """A table of points. What is not given is that of a certified integer."""
    usual = {
        "method": "auto",
        "status": "converged",
        "certified": True,
        "diagonalizations": 100,
        "error": 0.01,
    }
    table = pd.DataFrame(usual | {"quantity": "C2"} | columns)
    return table.assign(value=columns.get("value", table["integer"]))


def grid(integer_of, **values):
    """A point for each combination of the values, as a sweep orders them."""
    places = pd.DataFrame(product(*values.values()), columns=list(values))
    return points(**places, integer=[integer_of(*place) for place in places.itertuples(index=False)])


def two_regions():
    """A phase diagram: a certified 0 on the left, and an estimate of 1 on the right."""
    squares = [[[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]] for x in (0, 1)]
    about = {"status": "converged", "x_name": "mu", "y_name": "seed", "y": 0.5, "area": 0.5, "quantity": "C1"}
    own = {"integer": [0, 1], "certified": [True, False], "x": [0.5, 1.5], "boundary": squares}
    return pd.DataFrame(about | own)


def marked(ax, marker):
    """The points of each line with this marker."""
    lines = [line for line in ax.lines if line.get_marker() == marker and len(line.get_xydata())]
    return [line.get_xydata().tolist() for line in lines]


def legends(ax):
    return [found for found in (ax.get_legend(), *ax.figure.legends) if found]


def legend(ax):
    """The entries for these axes, whether the legend is theirs or the figure's."""
    return [text.get_text() for found in legends(ax) for text in found.get_texts()]


def title(ax):
    return ax.get_title("left") or ax.get_title()
