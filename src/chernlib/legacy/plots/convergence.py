"""See `chernlib.legacy`."""

from chernlib.paper import comparison, fig4_harper

harper_figure, methods_figure = fig4_harper.draw, comparison.draw
