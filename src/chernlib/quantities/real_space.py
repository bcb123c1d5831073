"""The Chern number of a finite sample, which may have disorder."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..errors import real_number, whole_number
from ..models import Model
from ..numerics.engine.execution import Execution
from ..numerics.engine.settings import Settings
from ..numerics.real_space.disorder import DisorderFunction, times
from ..numerics.real_space.problem import MarkerProblem, checked_problem
from ..result import Result
from .declaration import FERMI_ENERGY, Condition, Forecast, OwnMethod, Quantity

TOL = 0.1
COLUMNS = ("moments_used", "size_shift", "moments_shift")


def real_space_chern(
    model: Model,
    size: int | Sequence[int],
    fermi_energy: float,
    *,
    disorder: float | DisorderFunction = 0.0,
    samples: int = 1,
    cells: int | None = None,
    moments: int | None = None,
    tol: float = TOL,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    r"""The Chern number of a sample with disorder, from the local marker in real space.

    With the projector P on the states below the Fermi energy, and the position :math:`X_a` in cells,

    .. math:: C_1 = -2 \pi i \, \epsilon^{ab} \operatorname{Tr}_\text{cell} P [X_a, P] [X_b, P] , \qquad
        C_2 = -2 \pi^2 \epsilon^{abcd} \operatorname{Tr}_\text{cell} P [X_a, P] [X_b, P] [X_c, P] [X_d, P] .

    The value is the mean over some cells of some samples. For a large insulator, also one with localised
    states at the Fermi energy, it tends to an integer, and without disorder to that of `chern`. It is an
    estimate: the result has no integer and no certificate.

    P is a Chebyshev series in H, so time and memory grow linearly with the number of cells.

    Parameters
    ----------
    model : Model
        In two or four dimensions, with hoppings of finite range. It may come from a function.
    size : int or sequence of int
        The cells along every axis of the torus, or along each. At least 3.
    fermi_energy : float
        In the model's energy unit.
    disorder : float or callable, default 0
        A number is the width W of uniform energies between -W/2 and W/2. The orbitals at one position share
        an energy; in a model without positions, each orbital has its own.

        A function ``disorder(rng, size)`` gets a seeded `numpy.random.Generator` and the tuple of sides. It
        returns what is added to H in each cell: an energy, with the shape ``size``; one for each orbital,
        ``(*size, bands)``; or a Hermitian matrix, ``(*size, bands, bands)``.
    samples : int, default 1
        How often the disorder is drawn. Without disorder, one cell of one sample is computed.
    cells : int, optional
        How many cells to take in each sample: a random choice that spans its weak and its strong disorder.
        The default gives at least 16 in all, and at least 4 each.
    moments : int, optional
        The length of the series, from 16 to 100,000. By default each sample gets enough to resolve its gap.
        Where it has none, it gets as many as its size can use, and at most 4096.
    tol : float, default 0.1
        What the error and both shifts must stay below for the status "converged". It changes no number.
    seed : int, default 0
        For the disorder and the choice of cells. One seed gives the same pattern at every width.
    threads : int, default 1
        Changes the time and nothing else.
    progress : bool, default False
        Show a progress bar on stderr.
    checkpoint : str or path, optional
        A folder in which a long run saves its finished cells. The same call then resumes it.

    Returns
    -------
    Result
        `error` is one standard error over the cells and the samples. `size_shift` and `moments_shift` say
        how the value changes on a torus with 3/4 of the side, and with half the moments. `min_gap` is twice
        the distance from the Fermi energy to the nearest level found. `message` says if there is no gap to
        resolve.

        `history` has a row for each cell, with its marker as ``value``, and with ``sample``, ``cell``,
        ``moments``, ``nearest_level``, ``on_smaller_torus`` and ``with_half_moments``.

    Raises
    ------
    InputError
        If the model has another dimension or no finite hoppings, if the sample would not fit in memory, or
        if the function gives another shape, or other values when it is called again.

    See Also
    --------
    chern : The integer of a clean model, with a proof.

    Examples
    --------
    >>> import numpy as np
    >>> import chernlib as cl
    >>> result = cl.real_space_chern(cl.models.dirac(m=-3), size=8, fermi_energy=0, disorder=1, cells=2)
    >>> result.quantity, round(result.value, 1), result.integer
    ('C2', -1.0, None)

    Gaussian energies, on every orbital of a 2D model:

    >>> def gaussian(rng, size):
    ...     return rng.normal(scale=0.3, size=(*size, 2))
    >>> def h(kx, ky):
    ...     x, y, z = np.sin(kx), np.sin(ky), np.cos(kx) + np.cos(ky) - 1
    ...     return [[z, x - 1j * y], [x + 1j * y, -z]]
    >>> plane = cl.from_function(h, 2)
    >>> round(cl.real_space_chern(plane, 20, 0, disorder=gaussian, samples=4).value, 1)
    1.0
    """
    problem = checked_problem(model, size, fermi_energy, disorder, samples, cells=cells, moments=moments)
    return _computed(problem, tol, seed, Execution(threads, progress, checkpoint))


def _computed(problem: MarkerProblem, tol: object, seed: object, execution: Execution) -> Result:
    from ..numerics.real_space.survey import survey  # these load Numba, which planning does without
    from ..numerics.real_space.verdict import result_of

    tolerance = real_number("tol", tol, positive=True)
    problem = replace(problem, seed=whole_number("seed", seed, 0, 2**63 - 1))
    began = time.perf_counter()
    found = survey(problem, execution)
    return result_of(problem, found, tolerance, time.perf_counter() - began)


# As a study asks for it


def _problem(
    model: Model, distribution: DisorderFunction | None = None, **conditions: object
) -> MarkerProblem:
    """With a `distribution`, the number `disorder` multiplies what that draws."""
    if distribution is None:
        return checked_problem(model, **conditions)
    strength = real_number("disorder", conditions.pop("disorder", 1))
    if strength == 0:
        return checked_problem(model, **conditions)
    return checked_problem(model, disorder=times(strength, distribution), **conditions)


def _solve(model: Model, settings: Settings, execution: Execution, **conditions: Any) -> Result:
    return _computed(_problem(model, **conditions), settings.tol, settings.seed, execution)


def _forecast(model: Model, **conditions: Any) -> Forecast:
    from ..numerics.real_space.cost import bytes_needed, typical_seconds

    problem = _problem(model, **conditions)
    return Forecast(typical_seconds(problem), bytes_needed(problem, threads=1) / 1e6)


QUANTITY = Quantity(
    name="real_space_chern",
    command="real-space",
    label="Chern number in real space",
    conditions=((FERMI_ENERGY, Condition("size", list, "the cells along every axis, or each", yields=True)),),
    optional=(
        Condition("disorder", float, "the width of uniform on-site energies", yields=True),
        Condition("distribution", str, "a function (rng, size) in the model's file", yields=True),
        Condition("samples", int, "how often the disorder is drawn", yields=True),
        Condition("sample", int, "which set of samples, counted from 0", yields=True),
        Condition("cells", int, "to take in each sample", yields=True),
        Condition("moments", int, "the length of the Chebyshev series", yields=True),
    ),
    check=_problem,
    solve=_solve,
    tol=TOL,
    own_method=OwnMethod(settings=("tol", "seed"), forecast=_forecast, columns=COLUMNS),
)
