"""See `chernlib.legacy`."""

from chernlib.paper import fig1_refinement, fig2_dirac

refinement_figure, dirac_figure = fig1_refinement.draw, fig2_dirac.draw
