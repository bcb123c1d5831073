"""The cost model that sizes batches and cluster requests. docs/clusters.md compares it with measurements."""

from ..eigenstates.states import diagonalization_seconds
from ..models import Model, TightBinding
from ..quantities.settings import FIXED_GRIDS, Settings

BASE_MEGABYTES = 300  # Python, Numba and the libraries, with a cold cache


def forecast(model: Model, bands: int, settings: Settings) -> tuple[float, float]:
    """Typical seconds on one core, and peak megabytes, for a model like this one with `bands` bands."""
    dim = model.dim
    each = diagonalization_seconds(bands) + (0 if isinstance(model, TightBinding) else 2e-4 * dim)
    megabytes = BASE_MEGABYTES + 1e-3 * bands**2
    if settings.method in FIXED_GRIDS:
        assert settings.n is not None
        if settings.method == "uniform":
            return 0.01 + each * settings.n**dim, megabytes
        slab = min(2**27, 8 * bands**2 * (1 + dim / 2) * (settings.n + 1) ** (dim - 1))
        return 0.01 + each * (2 if bands <= 40 else 1.2) * (settings.n + 1) ** dim, megabytes + 2.2e-6 * slab
    budget = settings.budget(dim, each)
    typical = {"auto": 4e5, "adaptive": 2e6}[settings.method] * 30.0 ** ((dim - 4) / 2)
    if bands > 40 or settings.tol < 1e-5:
        typical = budget if settings.tol < 1e-5 else 5e3
    return 0.01 + each * min(budget, typical), megabytes + budget * (
        4e-5 if settings.method == "adaptive" else 8e-6
    )
