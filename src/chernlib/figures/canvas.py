"""Where a sweep is drawn, and the colours and ticks that all its plots share."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from .style import plain

MOST_PANELS = 36
NEUTRAL = (0.94, 0.94, 0.92, 1.0)


class Canvas:
    """A figure that gets as many panels as are needed, or the user's own axes."""

    def __init__(self, target: Figure | Axes) -> None:
        self.target, self.axes = target, list[Axes]()
        self.figure = target if isinstance(target, Figure) else target.figure

    def panels(self, titles: list[str], width: float) -> list[Axes]:
        """Axes with these titles, or for the first of too many."""
        if isinstance(self.target, Axes):
            if len(titles) > 1:
                raise InputError(f"This table needs {len(titles)} panels. Leave ax out, or select some rows.")
            self.axes = [self.target]
            return self.axes
        shown = titles[:MOST_PANELS]
        columns = math.ceil(math.sqrt(len(shown)))
        rows = -(-len(shown) // columns)
        self.target.set_size_inches(max(4.6, width * columns), 2.5 * rows + 0.9)
        if len(shown) < len(titles):
            self.target.suptitle(f"The first {len(shown)} of {len(titles)} panels; the table has them all")
        self.axes = [
            self.target.add_subplot(rows, columns, i + 1, title=title) for i, title in enumerate(shown)
        ]
        return self.axes

    def legend(self, handles: dict[str, Any]) -> None:
        """Below the panels, or within the user's axes, whose surroundings are not ours."""
        if handles and isinstance(self.target, Axes):
            self.target.legend(handles.values(), handles.keys(), fontsize="small", frameon=False)
        elif handles:
            self.figure.legend(
                handles.values(),
                handles.keys(),
                loc="outside lower center",
                ncols=min(3, len(handles)),
                frameon=False,
            )


def colours(integers: Iterable[int]) -> dict[int, Any]:
    """For each integer, in order. Zero is neutral, positive red and negative blue, darker with size."""
    found = sorted({int(integer) for integer in integers})
    sizes = sorted({abs(integer) for integer in found} - {0})
    depths = dict(
        zip(sizes, np.linspace(0.4, 0.8, len(sizes)) if len(sizes) > 1 else [0.5] * len(sizes), strict=True)
    )
    return {c: colormaps["Reds" if c > 0 else "Blues"](depths[abs(c)]) if c else NEUTRAL for c in found}


def symbol(table: pd.DataFrame, label: str) -> str:
    """C with its order where the table has it, and else `label`."""
    known = table["quantity"].dropna() if "quantity" in table else []
    name = str(next(iter(known), ""))
    return f"$C_{name[1]}$" if name in ("C1", "C2", "C3") else r"$\Delta\theta$" if name == "theta" else label


def is_geometric(values: np.ndarray) -> bool:
    """Whether ascending numbers are evenly spaced on a logarithmic axis, and clearly not on a linear one."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    return bool(np.allclose(np.diff(np.log(values)), np.log(values[1] / values[0]), rtol=1e-6))


def tick_labels(name: str, values: list[Any]) -> list[str]:
    """Fractions for a flux, and otherwise as few digits as tell the values apart."""
    if any(isinstance(value, str | bool | np.bool_ | Fraction) for value in values):
        return [plain(value) for value in values]
    fractions = [Fraction(value).limit_denominator(200) for value in values]
    if ("phi" in name.lower() or "flux" in name.lower()) and np.allclose(
        np.array(fractions, float), values, 0, 1e-12
    ):
        return list(map(str, fractions))
    options = ([f"{value:.{digits}g}".replace("-", "\u2212") for value in values] for digits in range(4, 18))
    return next(labels for labels in options if len(set(labels)) == len(values))
