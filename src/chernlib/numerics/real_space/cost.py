"""The memory and the time that a marker takes."""

import math

import numpy as np

from ...errors import InputError
from ...kernels.block_rows import ROW, VECTORS
from ...system_memory import available_bytes
from .levels import finest_distance, moments_to_resolve
from .marker import BLOCKS_HELD, projections
from .problem import MarkerProblem
from .projector import Bounds
from .torus import Torus

SHARED_FROM = 250_000  # rows, from which threads share each product. Below, each takes blocks of its own
LEAST_SHARE = 30_000  # rows of one thread, which take ten times as long as the threads do to meet
SAMPLES_PER_THREAD = 4  # that are held at once, if each thread takes blocks of its own
ROW_BYTES = 4 * ROW
NEIGHBOUR_BYTES = 8
VALUE_BYTES = 16  # of the disorder: as drawn, and as the kernel reads it on both tori
ROW_SECONDS = 7e-9  # for one row of a block in one step, apart from its terms
TERM_SECONDS = 1.1e-9
LANCZOS_PROJECTIONS = 1  # that the search for the nearest level takes as long as
USUAL_SHARE = 0.7  # of the most moments that would be chosen


def team_size(problem: MarkerProblem, threads: int) -> int:
    """The threads that share each product."""
    if problem.rows < SHARED_FROM:
        return 1
    return min(threads, problem.rows // LEAST_SHARE)


def samples_at_once(problem: MarkerProblem, threads: int) -> int:
    """Enough to keep all threads at work."""
    if threads == 1 or team_size(problem, threads) > 1:
        return 1
    return min(len(problem.samples), SAMPLES_PER_THREAD * threads)


def bytes_needed(problem: MarkerProblem, threads: int, values_per_cell: int | None = None) -> int:
    """At the peak. Unless it is known, the disorder is taken to have one value for each orbital."""
    model = problem.model
    cells = math.prod(problem.size)
    at_work = threads if team_size(problem, threads) == 1 else 1
    blocks = at_work * BLOCKS_HELD[model.dim] * problem.rows * ROW_BYTES
    neighbours = 2 * cells * len(model.vectors) * NEIGHBOUR_BYTES
    disorder = samples_at_once(problem, threads) * cells * (values_per_cell or model.bands) * VALUE_BYTES
    return blocks + neighbours + disorder


def require_memory(problem: MarkerProblem, threads: int, values_per_cell: int | None = None) -> None:
    """Refuse a sample that would not fit."""
    needed = bytes_needed(problem, threads, values_per_cell)
    available = available_bytes()
    if needed <= available:
        return
    sides = " x ".join(map(str, problem.size))
    fitting = [int(side * (available / needed) ** (1 / len(problem.size))) for side in problem.size]
    if len(set(fitting)) == 1:
        fitting = fitting[:1]
    raise InputError(
        f"A sample of {sides} cells with {problem.model.bands} orbitals each needs {_gigabytes(needed)} of "
        f"memory, and {_gigabytes(available)} are free. A size of about {' x '.join(map(str, fitting))} "
        "would fit."
    )


def _gigabytes(count: float) -> str:
    if count < 1e12:
        return f"{count / 1e9:.3g} GB"
    return f"{count / 1e9:,.0f} GB"


def typical_seconds(problem: MarkerProblem) -> float:
    """On one core. The spectrum is not known yet, so the moments are a guess unless they are given."""
    model = problem.model
    terms = np.count_nonzero(model.matrices.real) + np.count_nonzero(model.matrices.imag)
    step_seconds = problem.rows * (ROW_SECONDS + TERM_SECONDS * terms / model.bands)
    most = moments_to_resolve(finest_distance(Torus(model, problem.size)), 0, Bounds(centre=0, radius=1))
    moments = problem.moments or USUAL_SHARE * most

    def for_cells(cells: int) -> int:
        whole_blocks, rest = divmod(cells * model.bands, VECTORS)
        count = whole_blocks * projections(model.dim, VECTORS)
        if rest:
            count += projections(model.dim, rest)
        return count

    smaller_share = math.prod(problem.smaller_size) / math.prod(problem.size)
    checks = for_cells(problem.checked_cells) / 2 + problem.checked_cells * for_cells(1) * smaller_share
    per_sample = for_cells(problem.cells) + checks + LANCZOS_PROJECTIONS
    return float(len(problem.samples) * per_sample * moments * step_seconds)
