"""The way to the integers of all gaps: an overview of the spectrum, and then one gap after another.

Each step is an entry of a result file, so that a run can be taken up after any of them:

    "spectrum"   the arrays of the overview
    "3"          the result for the gap above three bands, and as arrays its edges
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...models import Model
from ...result import Result, Status
from ...storage.hdf5 import Contents
from ..eigenstates import solver_for
from .execution import Execution, fingerprint
from .occupation import Edges
from .overview import Overview, overview
from .scanning import EdgeStarts, Gap, followed_gap
from .settings import Settings
from .shared_gaps import SharedGaps, SharedResult
from .symmetry import check_zone

SPECTRUM = "spectrum"


def gap_entries(model: Model, settings: Settings, execution: Execution, done: Contents) -> Iterator[Contents]:
    """The entries that `done` lacks. The settings must have been checked.

    The widest gap goes first, since a narrower one needs most of its points too.
    """
    densities = None
    if SPECTRUM not in done:
        found, diagonalizations = _overview(model, settings, execution)
        densities = found.densities
        yield Contents(arrays={SPECTRUM: _as_arrays(found, model.dim, diagonalizations)})

    gaps = stored_gaps(done)
    to_do = [gap for gap in gaps if str(gap.occupied) not in done]
    shared = SharedGaps(model, [gap.occupied for gap in to_do], densities)
    for gap in sorted(to_do, key=lambda gap: -np.float32((gap.upper - gap.lower) / model.energy_scale)):
        settled = shared.settle(gap.occupied, settings, execution, sharers=len(gaps))
        yield _entry(model, gap, settled, execution)


def stored_gaps(entries: Contents) -> list[Gap]:
    """Those that the overview found."""
    arrays = entries.arrays[SPECTRUM]
    return list(map(Gap, arrays["occupied"].tolist(), arrays["lower"].tolist(), arrays["upper"].tolist()))


def _overview(model: Model, settings: Settings, execution: Execution) -> tuple[Overview, int]:
    solver = solver_for(model)
    with execution.sampler(
        model.dim, np.inf, lambda: (SPECTRUM, fingerprint(model), settings.seed)
    ) as sampler:
        check_zone(solver, sampler, None)
        return overview(solver, sampler, settings.seed), sampler.count


def _as_arrays(found: Overview, dim: int, diagonalizations: int) -> dict[str, object]:
    return {
        "quantity": f"C{dim // 2}",
        "diagonalizations": diagonalizations,
        "occupied": np.array([gap.occupied for gap in found.gaps], int),
        "lower": np.array([gap.lower for gap in found.gaps], float),
        "upper": np.array([gap.upper for gap in found.gaps], float),
        "lowest_energy": found.lowest,
        "highest_energy": found.highest,
        "fermi_energy": found.energies,
        "dos": found.dos,
        "sea": found.sea,
        "scatter": found.scatter,
    }


def _entry(model: Model, gap: Gap, settled: SharedResult, execution: Execution) -> Contents:
    """The result counts only what was diagonalised for it. A gap that has turned out closed has no edges."""
    narrowed, searched = _narrowed(model, gap, settled, execution)
    result: Result = settled.result
    result = replace(result, diagonalizations=result.diagonalizations - settled.reused + searched)
    name = str(gap.occupied)
    if narrowed is None:
        return Contents({name: result})
    return Contents({name: result}, arrays={name: {"lower": narrowed.lower, "upper": narrowed.upper}})


def _narrowed(model: Model, gap: Gap, settled: SharedResult, execution: Execution) -> tuple[Gap | None, int]:
    """The gap, and what it took to follow a band from where the integral has seen it reach into the gap."""
    if settled.result.status == Status.GAPLESS:
        return None, 0
    top = settled.seen.top
    bottom = settled.seen.bottom
    lower = max(gap.lower, top.value)
    upper = min(gap.upper, bottom.value)
    searched = 0
    solver = solver_for(model)
    if upper - lower < (1 - 1e-4) * (gap.upper - gap.lower):
        with execution.sampler(model.dim, np.inf) as sampler:
            starts = EdgeStarts(top.x[:, None], bottom.x[:, None])
            followed = followed_gap(Edges(solver, gap.occupied), sampler, upper, starts)
        searched = sampler.count
        if followed is None:
            return None, searched
        lower = max(lower, followed.gap.lower)
        upper = min(upper, followed.gap.upper)
    if upper - lower <= solver.closed:
        return None, searched
    return Gap(gap.occupied, lower, upper), searched
