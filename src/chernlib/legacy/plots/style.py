"""See `chernlib.legacy`."""

from chernlib.figures.style import render as render
