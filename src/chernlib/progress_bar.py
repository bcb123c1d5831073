"""The progress bar of every call."""

import sys
from importlib.util import find_spec
from typing import Any, TypeAlias

from tqdm import tqdm

ProgressBar: TypeAlias = tqdm


def progress_bar(**options: Any) -> ProgressBar:
    """A bar with tqdm's options, which vanishes when it is closed. It is a widget where one can be shown."""
    if "ipykernel" in sys.modules and find_spec("ipywidgets"):
        from tqdm import auto  # in a notebook without ipywidgets, this import warns

        return auto.tqdm(leave=False, **options)
    return tqdm(leave=False, **options)
