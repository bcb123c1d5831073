"""See `chernlib.legacy`."""

from chernlib.paper import fig3_plateaus

plateau_figure = fig3_plateaus.draw
