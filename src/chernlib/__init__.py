"""Chern numbers and other Brillouin-zone integrals. An integer that is reported is right.

Names are imported on first use, so that planning a workflow or `chernlib --help` does not load Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import models
from .errors import InputError
from .models import Model, TightBinding, from_function, from_pythtb, from_wannier90
from .result import Result, Status

if TYPE_CHECKING:
    from .plots.plane import plot_plane
    from .quantities.chern import chern
    from .quantities.geometry import berry_dipole, integrate, quantum_metric
    from .quantities.local import berry_curvature, berry_dipole_density, chern_density, metric_density
    from .quantities.spectrum import gaps, spectrum
    from .storage.hdf5 import load, save

__version__ = "0.1.0"

_LAZY = {
    "plots.plane": ("plot_plane",),
    "quantities.chern": ("chern",),
    "quantities.geometry": ("berry_dipole", "integrate", "quantum_metric"),
    "quantities.local": ("berry_curvature", "berry_dipole_density", "chern_density", "metric_density"),
    "quantities.spectrum": ("gaps", "spectrum"),
    "storage.hdf5": ("load", "save"),
}

__all__ = [
    "InputError",
    "Model",
    "Result",
    "Status",
    "TightBinding",
    "berry_curvature",
    "berry_dipole",
    "berry_dipole_density",
    "chern",
    "chern_density",
    "from_function",
    "from_pythtb",
    "from_wannier90",
    "gaps",
    "integrate",
    "load",
    "metric_density",
    "models",
    "plot_plane",
    "quantum_metric",
    "save",
    "spectrum",
]


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
