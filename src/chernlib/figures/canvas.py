"""Where a table is drawn: a figure with panels and a legend, or the user's own axes."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

from ..errors import InputError
from .style import COLUMN, Keywords

MOST_PANELS = 36
MOST_COLUMNS = 6  # of panels, and of a legend
MOST_KEY_ROWS = 14  # of a legend beside the axes

# In inches.
PANEL_HEIGHT = 2.2
AXIS_LABELS = 0.4  # the room that they take
TITLE_LINE = 0.15
COLOUR_BAR = 0.5

_LEGEND: Keywords = {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5, "borderaxespad": 0.3}


class Canvas:
    """A figure that gets as many panels as are needed, or the user's own axes. No legend lies on either."""

    def __init__(self, target: Figure | Axes) -> None:
        self._target = target
        self._columns = 1
        self.figure = target.figure
        self.axes: list[Axes] = []

    @property
    def takes_panels(self) -> bool:
        """Whether there can be more than one."""
        return isinstance(self._target, Figure)

    def panels(
        self, titles: list[str], width: float, height: float = PANEL_HEIGHT, columns: int | None = None
    ) -> list[Axes]:
        """Axes with these titles, each of this size in inches. Of too many, only the first get axes."""
        if isinstance(self._target, Figure):
            self._columns = columns or _columns_for(min(len(titles), MOST_PANELS))
            self.axes = _grid_of_panels(self._target, titles, width, height, self._columns)
        elif len(titles) > 1:
            raise InputError(f"This table needs {len(titles)} panels. Leave ax out, or select some rows.")
        else:
            self.axes = [self._target]
            if titles[0]:
                self._target.set_title(titles[0])
        return self.axes

    def label_axes(self, x: str, y: str) -> None:
        """Below the lowest panel of each column, and beside the first of each row."""
        for axes in self.axes[-self._columns :]:
            axes.set_xlabel(x)
        for axes in self.axes[:: self._columns]:
            axes.set_ylabel(y)

    def widen(self, inches: float) -> None:
        """Make room beside the panels, if the figure is ours."""
        if isinstance(self._target, Figure):
            self._target.set_figwidth(self._target.get_figwidth() + inches)

    def legend(self, handles: Mapping[str, Artist]) -> None:
        """Below the panels, in as many columns as fit. Label the axes first, so that it clears them."""
        if not handles:
            return
        if isinstance(self._target, Figure):
            _legend_below_panels(self._target, handles)
        else:
            _legend_below_axes(self._target, handles)

    def legend_beside(self, handles: Mapping[str, Artist], title: str) -> None:
        """To the right of the last panel, as a key to its colours."""
        axes = self.axes[-1]
        columns = math.ceil(len(handles) / MOST_KEY_ROWS)
        place: Keywords = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": max(columns, 1)}
        legend = axes.legend(handles.values(), handles, title=title, handlelength=1.2, **_LEGEND, **place)
        width = legend.get_window_extent().width
        self.widen(max(0, width / self.figure.dpi - COLOUR_BAR))
        _give_up(axes, right=width)


def _columns_for(count: int) -> int:
    """One row of up to three panels, and else about a square."""
    if count <= 3:
        return count
    return math.ceil(math.sqrt(count))


def _grid_of_panels(
    figure: Figure, titles: list[str], width: float, height: float, columns: int
) -> list[Axes]:
    shown = titles[: MOST_PANELS - MOST_PANELS % columns]
    rows = math.ceil(len(shown) / columns)
    all_axes = []
    for number, title in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        text = axes.set_title(title, linespacing=1.2)
        width = max(width, text.get_window_extent().width / figure.dpi + AXIS_LABELS)
        all_axes.append(axes)
    height += TITLE_LINE * max(title.count("\n") for title in shown)
    figure.set_size_inches(max(COLUMN, width * columns + AXIS_LABELS), height * rows + AXIS_LABELS)
    if len(shown) < len(titles):
        figure.suptitle(f"The first {len(shown)} of {len(titles)} panels; the table has them all")
    return all_axes


def _widest_that_fits(legend_with: Callable[[int], Legend], entries: int, pixels: float) -> Legend:
    """The legend with the fewest rows that is no wider than this, or else that of one column."""
    fewest_rows = math.ceil(entries / MOST_COLUMNS)
    choices = {math.ceil(entries / rows) for rows in range(fewest_rows, entries + 1)}
    for columns in sorted(choices - {1}, reverse=True):
        legend = legend_with(columns)
        if legend.get_window_extent().width <= pixels:
            return legend
        legend.remove()
    return legend_with(1)


def _legend_below_panels(figure: Figure, handles: Mapping[str, Artist]) -> None:
    """The figure grows by the legend."""

    def legend_with(columns: int) -> Legend:
        return figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, **_LEGEND)

    room = 0.95 * figure.bbox.width  # other renderers set text a little wider
    box = _widest_that_fits(legend_with, len(handles), room).get_window_extent()
    figure.set_figwidth(figure.get_figwidth() * max(1, box.width / room))
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def _legend_below_axes(axes: Axes, handles: Mapping[str, Artist]) -> None:
    """Under the label of the x axis. The figure is not ours to enlarge, so a long legend gets small type."""
    labelled = axes.xaxis.get_tightbbox() or axes.bbox
    depth = (axes.bbox.y0 - labelled.y0) / axes.figure.dpi
    below = axes.transAxes + ScaledTranslation(0, -depth, axes.figure.dpi_scale_trans)
    place: Keywords = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}

    def legend_with(size: str, columns: int) -> Legend:
        return axes.legend(handles.values(), handles, ncols=columns, fontsize=size, **_LEGEND, **place)

    for size in "small", "x-small", "xx-small":
        box = _widest_that_fits(partial(legend_with, size), len(handles), axes.bbox.width).get_window_extent()
        if box.height < 0.4 * axes.bbox.height and box.width <= axes.bbox.width:
            break
    _give_up(axes, bottom=1.2 * box.height)


def _give_up(axes: Axes, right: float = 0, bottom: float = 0) -> None:
    """Shrink the axes by these pixels, at most to half, unless a layout engine makes the room."""
    if axes.figure.figure.get_layout_engine():
        return
    box = axes.bbox
    corners = [box.x0, box.y0 + min(bottom, box.height / 2), box.x1 - min(right, box.width / 2), box.y1]
    axes.set_position(Bbox.from_extents(*corners).transformed(axes.figure.transSubfigure.inverted()))
    axes.set_in_layout(True)  # for a later tight_layout
