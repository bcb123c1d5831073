"""Chern numbers and other Brillouin-zone integrals. Each integer says whether it is proved or estimated.

Names are imported on first use, so that planning a workflow or `chernlib --help` does not load Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import legacy, models
from .errors import InputError
from .models import Model, TightBinding, from_continuum, from_function, from_pythtb, from_wannier90, on_sphere
from .result import Result, Status
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .experiments.sweep import phases, sweep
    from .figures.bands import plot_bands
    from .figures.plane import plot_plane
    from .figures.sweeps import plot_sweep
    from .quantities.axion import axion_angle
    from .quantities.chern import chern
    from .quantities.dipole import berry_dipole
    from .quantities.integral import integrate
    from .quantities.local import berry_curvature, berry_dipole_density, chern_density, metric_density
    from .quantities.metric import quantum_metric
    from .quantities.plateaus import plateaus
    from .quantities.real_space import real_space_chern
    from .quantities.spectrum import gaps, spectrum
    from .quantities.weak import weak_chern
    from .storage.hdf5 import load, save

legacy.keep_old_paths(__path__)

_LAZY = {
    "experiments.sweep": ("phases", "sweep"),
    "figures.sweeps": ("plot_sweep",),
    "figures.bands": ("plot_bands",),
    "quantities.axion": ("axion_angle",),
    "quantities.weak": ("weak_chern",),
    "figures.plane": ("plot_plane",),
    "quantities.chern": ("chern",),
    "quantities.dipole": ("berry_dipole",),
    "quantities.integral": ("integrate",),
    "quantities.metric": ("quantum_metric",),
    "quantities.local": ("berry_curvature", "berry_dipole_density", "chern_density", "metric_density"),
    "quantities.plateaus": ("plateaus",),
    "quantities.real_space": ("real_space_chern",),
    "quantities.spectrum": ("gaps", "spectrum"),
    "storage.hdf5": ("load", "save"),
}

__all__ = [
    "InputError",
    "Model",
    "Result",
    "Status",
    "TightBinding",
    "axion_angle",
    "berry_curvature",
    "berry_dipole",
    "berry_dipole_density",
    "chern",
    "chern_density",
    "from_continuum",
    "from_function",
    "from_pythtb",
    "from_wannier90",
    "gaps",
    "integrate",
    "load",
    "metric_density",
    "models",
    "on_sphere",
    "phases",
    "plateaus",
    "plot_bands",
    "plot_plane",
    "plot_sweep",
    "quantum_metric",
    "real_space_chern",
    "save",
    "spectrum",
    "sweep",
    "weak_chern",
]


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
