"""From a function to its formula: call it with symbols, and compare what comes back with its values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Reals
from ..formulas.expansion import degree
from ..formulas.formula import Formula
from .agreement import disagreement
from .attempt import Task, attempt, traced_formula
from .calls import Function
from .stops import Failure, NeedsNumbers, Refusal, Stop, TooLarge
from .trace import Trace


@dataclass(frozen=True)
class Reading:
    r"""What came of calling a function with symbols in place of k.

    It is the ``reading`` of a model from `from_function`, `on_sphere` or `from_continuum`. A function that
    was read is known as

    .. math:: H(k) = \sum_a f_a(k)\, M_a,

    with real functions :math:`f_a` and constant matrices :math:`M_a`. One that was not read is sampled.

    Attributes
    ----------
    formula : Formula or None
        H in the components of k, with the values that the parameters and any global variables had when
        the model was built. None if the function was not read.
    reason : str
        Why the function was not read, with your file and line if one is at fault. Empty if it was read.
    family : Formula or None
        H in the components of k and then the ``parameters``.
    parameters : tuple of str
        The names of the parameters that stayed symbols. Real numbers do, unless the function needs their
        values, as in ``range(q)`` or ``if m > 0``.

    Examples
    --------
    >>> import numpy as np
    >>> import chernlib as cl
    >>> def h(kx, ky, m):
    ...     x, y, z = np.sin(kx), np.sin(ky), m + np.cos(kx) + np.cos(ky)
    ...     return np.array([[z, x - 1j * y], [x + 1j * y, -z]])
    >>> reading = cl.from_function(h, 2, parameters={"m": 1.0}).reading
    >>> reading.reason, reading.parameters
    ('', ('m',))
    >>> cl.from_function(h, 2, parameters={"m": 1.0}, read=False).reading.reason
    'read=False was given'
    """

    formula: Formula | None
    reason: str = ""
    family: Formula | None = None
    parameters: tuple[str, ...] = ()

    def is_linear_in(self, *names: str) -> bool:
        r"""Whether the formula shows H to be linear in these parameters together.

        .. math:: H(k, p) = H_0(k) + \sum_j p_j\, H_j(k)

        Parameters
        ----------
        *names : str
            The parameters :math:`p_j`, by their names in ``parameters=``. H may depend on the others in any
            way.

        Returns
        -------
        bool
            False also if the function was not read, or if one of these did not stay a symbol.

        Examples
        --------
        >>> import numpy as np
        >>> import chernlib as cl
        >>> def h(kx, ky, m, t):
        ...     x, y, z = np.sin(kx), np.sin(ky), m + np.cos(kx) + np.cos(ky)
        ...     return t * np.array([[z, x - 1j * y], [x + 1j * y, -z]])
        >>> reading = cl.from_function(h, 2, parameters={"m": 1.0, "t": 2.0}).reading
        >>> reading.is_linear_in("m"), reading.is_linear_in("t"), reading.is_linear_in("m", "t")
        (True, True, False)
        """
        if self.formula is None or self.family is None or not set(names) <= set(self.parameters):
            return False
        variables = {self.formula.dim + self.parameters.index(name) for name in names}
        return degree(self.family, variables) <= 1


def read_function(
    function: Function,
    dim: int,
    *,
    parameters: Mapping[str, object] | None,
    spread: bool,
    vectorized: bool,
    points: Reals,
    values: Complexes,
) -> Reading:
    """The formula of the user's function, or the reason why it has none. Nothing is raised or printed.

    parameters : its other arguments. Real numbers stay symbols in the family, unless it needs their values.
    spread : whether it takes the components of k, and not k.
    vectorized : whether it takes many points at once.
    points, values : momenta (count, dim), and its values (count, bands, bands), which the formula must give.
    """
    task = Task(function, dim, values.shape[1:], parameters or {}, points, spread, vectorized)
    outcome = _with_most_symbols(task, values)
    if isinstance(outcome, Stop):
        return Reading(None, str(outcome))
    return outcome


def unchecked_formula(task: Task, names: tuple[str, ...]) -> Formula | None:
    """H in k and then these parameters, from one call with symbols. Nothing compares it with the function."""
    outcome = attempt(partial(traced_formula, task, names), task.new_trace(names))
    if isinstance(outcome, Stop):
        return None
    return outcome


def _is_real_number(value: object) -> bool:
    """Whether a float holds it exactly."""
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return abs(int(value)) < 2**53
    return False


def _with_most_symbols(task: Task, values: Complexes) -> Reading | Stop:
    """Try all real parameters as symbols. If that fails, try none, and then add one at a time."""
    real = tuple(name for name, value in task.parameters.items() if _is_real_number(value))
    with_all, candidates = _read(task, real, values)
    if isinstance(with_all, Reading | Refusal) or not candidates:
        return with_all
    best, _ = _read(task, (), values)
    if isinstance(best, Stop) or isinstance(with_all, TooLarge) or len(candidates) == 1:
        return best
    for name in candidates:  # one of them is in the way, and only trying shows which
        outcome, _ = _read(task, (*best.parameters, name), values)
        if isinstance(outcome, Reading):
            best = outcome
    return best


def _read(task: Task, names: tuple[str, ...], values: Complexes) -> tuple[Reading | Stop, tuple[str, ...]]:
    """With symbols for these parameters, less those that the function needs as numbers. Also those left."""

    def checked_reading(trace: Trace) -> Reading:
        family = traced_formula(task, names, trace)
        formula = _with_numbers(family, task.numbers(names))
        if reason := disagreement(formula, task.points, values):
            raise Failure(reason)
        return Reading(formula, "", family, names)

    while True:
        outcome = attempt(checked_reading, task.new_trace(names))
        if not isinstance(outcome, NeedsNumbers):
            return outcome, names
        kept = tuple(name for index, name in enumerate(names, task.dim) if index not in outcome.variables)
        if kept == names:
            return outcome, names
        names = kept


def _with_numbers(family: Formula, numbers: list[float]) -> Formula:
    """The formula with these numbers for its last variables."""
    if not numbers:
        return family
    dim = family.dim - len(numbers)
    return family.substituted(dim, lambda graph, k: [*k, *map(graph.constant, numbers)])
