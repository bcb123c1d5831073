"""The shared look: journal widths, one colour-blind-safe colour for each method, reproducible files."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from ..arrays import Reals
from ..numerics.methods.method import methods
from ..storage.files import write_atomically
from .labels import plain as plain

COLUMN = 3.4  # inches
PAGE = 7.0  # inches
SCREEN_DPI = 150  # at which a figure of one column is legible in a notebook
BLUE = "#0072B2"  # of a curve that stands alone
GREY = "#777777"
NEUTRAL = (0.94, 0.94, 0.92, 1.0)  # the colour of the integer 0
ESTIMATE = "estimate, not certified"  # in a legend

Keywords = dict[str, Any]  # for a call of Matplotlib

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 300,
}


class StyledFigure(Figure):
    """A figure that keeps our style when it is shown or saved later, under the user's own rcParams.

    Matplotlib makes ticks only as it draws, and chooses a PDF's fonts only as it saves.
    """

    def draw(self, renderer: RendererBase) -> None:
        with matplotlib.rc_context(_STYLE):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_STYLE):
            super().savefig(*arguments, **options)


def our_style() -> AbstractContextManager[None]:
    """What is made within this has our style, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _STYLE])


@contextmanager
def style_of(target: Figure | Axes) -> Iterator[None]:
    """For drawing on `target`: our style on a figure of ours, and the user's own on theirs."""
    figure = target.figure
    if not isinstance(figure, StyledFigure):
        yield
        return
    with our_style():
        yield
        for axes in figure.axes:  # later ticks copy the first, so that one has to be made here
            axes.get_xticklabels(which="both")
            axes.get_yticklabels(which="both")


def render(draw: Callable[[], Figure], paths: Iterable[str | Path]) -> None:
    """Draw in our style, and save without dates."""
    with our_style():
        figure = draw()
        for path in map(Path, paths):
            write_atomically(path, _encoded(figure, path.suffix[1:].lower()))


def _encoded(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    metadata = {"pdf": {"CreationDate": None}}.get(file_format)
    figure.savefig(buffer, format=file_format, metadata=metadata)
    return buffer.getvalue()


def new_figure() -> Figure:
    """A figure that pyplot shows, as a notebook expects. Draw on it within `style_of`."""
    import matplotlib.pyplot as plt

    # Not within our style: the first figure starts a notebook's backend, whose rcParams have to last.
    return plt.figure(
        FigureClass=StyledFigure, figsize=(4.2, 3.0), dpi=SCREEN_DPI, facecolor="white", layout="constrained"
    )


def new_axes() -> Axes:
    """The axes of a `new_figure`."""
    figure = new_figure()
    with style_of(figure):
        return figure.add_subplot()


def shades(method: str, count: int) -> list[ColorType]:
    """The method's colour from light to dark, for finer and finer grids."""
    base = np.array(to_rgb(methods()[method].colour))
    if count <= 1:
        return [tuple(base)]
    return [_lightened(base, amount) for amount in np.linspace(0.5, -0.45, count)]


def _lightened(rgb: Reals, amount: float) -> ColorType:
    """An amount of 1 gives white, and -1 black."""
    if amount > 0:
        return tuple(rgb + amount * (1 - rgb))
    return tuple(rgb + amount * rgb)


def integer_colours(integers: Iterable[float]) -> dict[int, ColorType]:
    """In ascending order of the integers: zero neutral, positive red and negative blue, darker with size."""
    distinct = sorted({int(integer) for integer in integers})
    sizes = sorted({abs(integer) for integer in distinct} - {0})
    darkness = np.linspace(0.4, 0.8, len(sizes))
    if len(sizes) == 1:
        darkness[0] = 0.5

    colours: dict[int, ColorType] = {}
    for integer in distinct:
        if integer > 0:
            colours[integer] = colormaps["Reds"](darkness[sizes.index(integer)])
        elif integer < 0:
            colours[integer] = colormaps["Blues"](darkness[sizes.index(-integer)])
        else:
            colours[integer] = NEUTRAL
    return colours


def fraction(flux: float) -> str:
    """A flux as p/q."""
    return str(Fraction(flux).limit_denominator(1000))


def threshold(axes: Axes, tol: float) -> Line2D:
    """The dashed line of a tolerance, on an axis of the error."""
    return axes.axhline(tol, color="black", linestyle=(0, (4, 3)), linewidth=0.7, zorder=1)
