"""See `chernlib.legacy`."""

from chernlib.figures.sweeps import study_figure as study_figure
