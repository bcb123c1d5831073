"""A few numbers that tell whether two models are the same, to rounding.

They stand for a model's hoppings, for its formula, or else for its values at fixed points. They are no hash,
since the machine that compares them may round a cosine differently from the one that stored them.
"""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Reals
from ..errors import InputError
from .base import Model, torus_of
from .functions.deferral import Call, Step
from .functions.formula_model import FormulaModel
from .functions.formulas.formula import Formula
from .functions.interception import bare_function
from .functions.reading import Task, unchecked_formula
from .functions.user_code import momentum_arguments
from .quasirandom import even_points
from .tight_binding import TightBinding

ROUNDING = 2e-14  # of the norm of an array: a smaller change in its numbers is none
PROBES = 4  # values of k at which a function is compared

_PRIME = 2_147_483_647
_MULTIPLIER = 1_327_217_885  # _PRIME over the golden ratio


class Fingerprint(NamedTuple):
    """structure : a hash of all that is discrete.

    sums : for each array of numbers, its norm and the two parts of a sum of its elements with fixed phases.
    """

    structure: str
    sums: list[list[float]]

    @classmethod
    def of(cls, words: Iterable[object], arrays: Iterable[ArrayLike]) -> Self:
        """From values whose `repr` must agree, and arrays that must agree to rounding."""
        numbers = [np.asarray(array, complex) for array in arrays]
        text = repr([*words, *(array.shape for array in numbers)])
        return cls(hashlib.sha256(text.encode()).hexdigest()[:16], [_sums(array) for array in numbers])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """One that matches where all of them do."""
        structure = cls.of([part.structure for part in parts], []).structure
        return cls(structure, [sums for part in parts for sums in part.sums])

    def matches(self, other: Self) -> bool:
        """Whether both are of the same model."""
        if self.structure != other.structure:
            return False
        for ours, theirs in zip(self.sums, other.sums, strict=True):
            allowed = ROUNDING * ours[0]
            if any(abs(our - their) > allowed for our, their in zip(ours, theirs, strict=True)):
                return False
        return True


@lru_cache(16)
def _phases(count: int) -> Complexes:
    """A chirp, so that no regular pattern of changes cancels in the sum."""
    indices = np.arange(1, count + 1, dtype=np.int64)
    turns = indices**2 % _PRIME * _MULTIPLIER % _PRIME / _PRIME
    return np.exp(2j * np.pi * turns)


def _sums(array: Complexes) -> list[float]:
    elements = array.ravel()
    largest = float(np.abs(elements).max(initial=0))
    if not np.isfinite(largest):
        return _sums(np.where(np.isfinite(elements), elements, 0))
    if not largest:
        return [0.0, 0.0, 0.0]
    elements = elements / largest
    norm = np.sqrt((elements.real**2 + elements.imag**2).sum())
    total = (elements * _phases(len(elements))).sum()  # NumPy adds in pairs, and a BLAS might not
    return [largest * float(part) for part in (norm, total.real, total.imag)]


def of_formula(formula: Formula) -> Fingerprint:
    """Each number counts relative to its own size, since a small factor can multiply a large term."""
    places = {step.place: index for index, step in enumerate(formula.steps)}
    nodes = [(step.node.operation, [places[at] for at in step.node.arguments]) for step in formula.steps]
    numbers = np.array([number for step in formula.steps for number in step.node.numbers], float)
    sizes = np.abs(formula.matrices).max(axis=(1, 2))
    sizes[sizes == 0] = 1
    factors = np.append(numbers, sizes)
    logarithms = np.log(np.abs(factors), out=np.zeros(len(factors)), where=factors != 0)
    return Fingerprint.of(
        [formula.dim, nodes, [places.get(term) for term in formula.terms], np.sign(factors).tolist()],
        [np.append(logarithms, 1), formula.matrices / sizes[:, None, None]],
    )


def is_known_everywhere(model: Model) -> bool:
    """Whether it has hoppings or a formula, so that its fingerprint stands for H at every k."""
    torus = torus_of(model)
    return torus.source != "samples" and type(torus) in (TightBinding, FormulaModel)


def of_model(model: Model) -> Fingerprint:
    """Of a finished model, with its domain, its geometry and what is known of its errors."""
    torus = torus_of(model)
    words = [type(torus).__name__, torus.source, torus.scope, torus.periodic, torus.step, torus.cut_off]
    words += [model.mirrors, model.zone.copies, model.chart and model.chart.about]
    words += [model.lattice is None, model.positions is None]
    geometry = model.zone.basis, model.lattice, model.positions
    arrays: list[ArrayLike] = [part for part in geometry if part is not None]

    parts = []
    if isinstance(torus, TightBinding):
        words.append(torus.vectors.tobytes())
        arrays += [torus.reciprocal, torus.matrices]
    if isinstance(torus, FormulaModel):
        parts.append(of_formula(torus.formula))
    if is_known_everywhere(model):
        arrays.append(np.array([torus.energy_scale, torus.mismatch, torus.mixing]))
    else:
        with suppress(InputError):
            arrays.append(torus.hamiltonian(_unit_probes(torus.dim) @ torus.zone.basis))
    return Fingerprint.joined([Fingerprint.of(words, arrays), *parts])


@lru_cache
def _unit_probes(dim: int) -> Reals:
    return even_points(PROBES, dim)


class CallFingerprints:
    """Fingerprints of the calls that would build models: their options, and the values and formula of H.

    is_one_function : whether all calls are of one function, which nothing changes in between. Then one
        formula, with symbols for the parameters, serves them all.
    """

    def __init__(self, is_one_function: bool) -> None:
        self._is_one_function = is_one_function
        self._families: dict[str, Fingerprint | None] = {}

    def __call__(self, call: Call) -> Fingerprint | None:
        """None for arguments that are not plain, or not right. The finished model has to tell then."""
        options = dict(call.arguments)
        h = options.pop("h")
        parameters = options.pop("parameters", None) or {}
        try:
            with np.errstate(all="ignore"):
                first = self._of_call(call.constructor.__name__, h, parameters, options)
            return Fingerprint.joined([first, *map(_of_step, call.steps)])
        except (TypeError, ValueError, KeyError, IndexError):
            return None

    def _of_call(
        self, constructor: str, h: Any, parameters: Mapping[str, Any], options: dict[str, Any]
    ) -> Fingerprint:
        options = {name: options[name] for name in sorted(options) if options[name] is not None}
        vectorized = bool(options.get("vectorized"))
        k = _probes(options)
        dim = k.shape[1]
        values = bare_function(h, dim, parameters, vectorized).function(k)
        real = {name: float(value) for name, value in sorted(parameters.items()) if _is_real(value)}
        parts = [Fingerprint.of([constructor, list(options), real], [values, *options.values()])]

        if options.get("read", True):
            takes_components = momentum_arguments(h, dim, parameters) > 1
            task = Task(h, dim, values.shape[1:], parameters, k, takes_components, vectorized)
            formula = self._family(task, tuple(real)) or _traced(task, ())
            if formula:
                parts.append(formula)
        return Fingerprint.joined(parts)

    def _family(self, task: Task, names: tuple[str, ...]) -> Fingerprint | None:
        if not self._is_one_function:
            return None
        others = repr([(name, value) for name, value in task.parameters.items() if name not in names])
        key = f"{names} {others}"
        if key not in self._families:
            self._families[key] = _traced(task, names)
        return self._families[key]


def _of_step(step: Step) -> Fingerprint:
    arrays = [list(item.items()) if isinstance(item, Mapping) else item for item in step.arguments]
    return Fingerprint.of([step.method], arrays)


def _is_real(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53


def _traced(task: Task, names: tuple[str, ...]) -> Fingerprint | None:
    formula = unchecked_formula(task, names)
    if formula is None:
        return None
    return of_formula(formula)


def _probes(options: Mapping[str, Any]) -> Reals:
    """Fixed values of k in the domain that these options give."""
    if "center" in options:
        centre = np.asarray(options["center"], float)
        directions = _unit_probes(len(centre)) - 0.5
        return np.asarray(
            centre + options["radius"] * directions / np.linalg.norm(directions, axis=1)[:, None]
        )
    unit = _unit_probes(int(options["dim"]))
    if "bounds" in options:
        low, high = np.asarray(options["bounds"], float).T
        return np.asarray(low + unit * (high - low))
    if "reciprocal" in options:
        return unit @ np.asarray(options["reciprocal"], float)
    return unit * np.asarray(options.get("period", 2 * np.pi), float)
