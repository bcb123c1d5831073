"""Reading a checked function with symbols, and the model that its formula gives on a torus."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Complexes, Reals
from ...errors import InputError
from ...limits import MAX_FORMULA_BYTES
from ..base import Description, Model, torus_of
from ..geometry import Geometry
from ..scales import SAME
from ..tight_binding import TightBinding
from ..zone import dual
from .bonds import Bonds
from .checked_function import CheckedFunction
from .formula_model import FormulaModel, concealing_part, is_constant
from .formulas.definedness import points_beyond_domain
from .formulas.expansion import Waves
from .formulas.folding import folded, zone_starts
from .formulas.formula import Formula
from .formulas.graph import ONE, Graph, GraphTooLarge
from .formulas.invariance import is_plain, repeats
from .reading import Reading, read_function
from .reading.agreement import disagreement

POINTS = 12  # at which a formula is compared with the function itself
LIGHTEST = 1e-60  # of the size of H: a term whose matrix is so small could hide a value that has no bound
MOST_HOPPINGS = 500  # of a model that is put on a sphere as a formula

HERMITIAN_PART = "It is about the Hermitian part: only samples of the formula show that it has no other."
TOO_LIGHT = "a term of its formula has a factor that is too small for its bounds"
SKIPPED = "read=False was given"

_EULER = (("cos", 1), ("sin", 1j))  # exp(i x) = cos x + i sin x, since the nodes of a graph are real


def not_read(reason: str) -> Reading:
    """The outcome for a function that is sampled."""
    return Reading(None, reason)


def random_points(dim: int, count: int = POINTS) -> Reals:
    """In the unit cube, the same for every call."""
    return np.random.default_rng(4).random((count, dim))


def _is_wanted(read: object) -> bool:
    if read not in (True, False):
        raise InputError(f"read must be True or False, not {read!r}.")
    return bool(read)


def reading_of(h: CheckedFunction, points: Reals, read: bool, place: Callable[[Reals], Reals]) -> Reading:
    """The formula of a function, which is compared with it at the `points`, or why there is none.

    `place` maps the unit cube onto the domain. A function that is found to have no value there is refused.
    """
    if not _is_wanted(read):
        return not_read(SKIPPED)
    try:
        with np.errstate(all="ignore"):
            values = h.unsymmetrised(points)
    except InputError as error:
        return not_read(str(error).rstrip("."))
    reading = read_function(
        h.unbound,
        points.shape[1],
        parameters=h.parameters,
        spread=h.takes_components,
        vectorized=h.vectorized,
        points=points,
        values=values,
    )
    if reading.formula is None:
        return reading
    h.require_hermitian(points, values)
    if reason := _disagreement_beyond_domain(h, reading.formula, place, points, values):
        return not_read(reason)
    light = light_part(reading.formula, np.abs(values).max())
    if not is_constant(light) and not is_constant(concealing_part(light)):
        return not_read(TOO_LIGHT)
    return reading


def _disagreement_beyond_domain(
    h: CheckedFunction, formula: Formula, place: Callable[[Reals], Reals], points: Reals, values: Complexes
) -> str:
    """A formula continues a root beyond its domain, where the function may fail, be complex or not use it."""
    suspects = points_beyond_domain(formula, place)
    if not len(suspects):
        return ""
    with np.errstate(all="ignore"):
        suspect_values = h.unsymmetrised(suspects)
        h.require_hermitian(suspects, suspect_values)
        return disagreement(formula, np.vstack([points, suspects]), np.concatenate([values, suspect_values]))


def light_part(formula: Formula, size: float) -> Formula:
    """The terms whose bounds could mislead in an H of this size, as in exp(-300) * exp(300 * cos(k))."""
    is_light = np.abs(formula.matrices).max(axis=(1, 2), keepdims=True) < LIGHTEST * size
    return formula.with_matrices(formula.matrices * is_light)


def reading_of_model(model: Model, read: bool) -> Reading:
    """The formula of a model's own H(k), or why there is none."""
    if not _is_wanted(read):
        return not_read(SKIPPED)
    if isinstance(model, FormulaModel):
        return Reading(model.formula)
    if not isinstance(model, TightBinding):
        return model.reading or not_read("it is a model without a formula")
    if len(model.vectors) > MOST_HOPPINGS or 2 * model.matrices.nbytes > MAX_FORMULA_BYTES:
        return not_read(f"it has more than {MOST_HOPPINGS} hoppings, or they are too large")
    return Reading(_formula_of_hoppings(model))


def _formula_of_hoppings(model: TightBinding) -> Formula:
    graph = Graph()
    k = [graph.variable(axis) for axis in range(model.dim)]
    displacements = model.vectors @ dual(model.reciprocal)
    phases = [graph.sum(zip(k, displacement, strict=True)) for displacement in displacements]
    parts = []
    for phase, matrix in zip(phases, model.matrices, strict=True):
        for name, factor in _EULER:
            parts.append((graph.apply(name, phase), factor * matrix))
    return Formula.of(graph, model.dim, parts, model.bands)


def model_from(
    reading: Reading, from_formula: Callable[[Formula], Model], from_samples: Callable[[str], Model]
) -> Model:
    """The model of the formula if there is one, and else that of samples, which is told the reason."""
    if reading.formula is not None:
        try:
            model = from_formula(reading.formula.hermitian_part())
        except GraphTooLarge as error:
            reading = not_read(str(error))
    if reading.formula is None:
        model = from_samples(reading.reason)
    elif may_conceal_loss(reading.formula):
        torus = torus_of(model)
        torus.scope = f"{torus.scope} {HERMITIAN_PART}".strip()
    model.reading = reading
    return model


def may_conceal_loss(formula: Formula) -> bool:
    """Whether a term that samples cannot vouch for has a matrix that is not Hermitian."""
    if all(is_plain(formula, step.node) for step in formula.steps):
        return False
    terms = [ONE]
    for term, matrix in zip(formula.terms[1:], formula.matrices[1:], strict=True):
        if np.abs(matrix - matrix.conj().T).max() > SAME * np.abs(matrix).max():
            terms.append(term)
    non_hermitian = Formula(formula.graph, formula.dim, tuple(terms), np.ones((len(terms), 1, 1), complex))
    return not is_constant(concealing_part(non_hermitian))


def bonds_of(formula: Formula) -> Bonds | None:
    """The formula as a finite sum of waves, if it is one."""
    waves = Waves(formula).whole()
    if waves is None:
        return None
    return Bonds.of(waves)


def without_phases(formula: Formula, sites: Reals) -> Formula:
    """exp(i k.(site_i - site_j)) H_ij(k)."""
    graph = Graph()
    k = [graph.variable(axis) for axis in range(formula.dim)]
    copies = graph.copy_from(formula.graph, formula.terms, k)
    separations = (sites[:, None] - sites).reshape(-1, formula.dim)
    _, firsts, which = np.unique(separations, axis=0, return_index=True, return_inverse=True)
    separation_of_element = which.reshape(formula.bands, formula.bands)

    def parts() -> Iterator[tuple[int, Complexes]]:
        for number, separation in enumerate(separations[firsts]):
            phase = graph.sum(zip(k, separation, strict=True))
            matrices = formula.matrices * (separation_of_element == number)
            for term in np.flatnonzero(matrices.any(axis=(1, 2))):
                for name, factor in _EULER:
                    node = graph.product(copies[formula.terms[term]], graph.apply(name, phase))
                    yield node, factor * matrices[term]

    return Formula.of(graph, formula.dim, parts(), formula.bands).hermitian_part()


def shows_period(in_zone: Formula) -> bool:
    """Whether a formula of the unit coordinates shows that H repeats, at least up to a unitary."""
    return all(repeats(in_zone, axis, exactly=False) for axis in range(in_zone.dim))


def periodic_model(
    formula: Formula, basis: Reals, tau: Reals | None, about: Description, geometry: Geometry
) -> FormulaModel:
    """The model of a formula whose samples repeat: up to the phases of `tau`, or else up to some unitary."""
    if tau is None:
        model = FormulaModel(formula, basis, periodic=False, about=about, geometry=geometry)
        if not shows_period(model.in_unit_coordinates.formula):
            model.obstacle = "The formula does not show that H repeats from one zone to the next"
        return model

    if tau.any():
        formula = without_phases(formula, tau @ dual(basis))
    in_zone = formula.along(basis)
    starts = zone_starts(in_zone)
    if not starts:
        return FormulaModel(formula, basis, periodic=True, about=about, geometry=geometry)

    continued = folded(in_zone, starts).along(np.linalg.inv(basis))
    model = FormulaModel(continued, basis, periodic=True, about=about, geometry=geometry)
    corner = np.array([starts.get(axis, 0.0) for axis in range(model.dim)]) @ basis
    model.scope = (
        f"The formula does not show that H repeats, so H is taken on the zone with the corner "
        f"{(corner.round(6) + 0).tolist()}, and continued from there."
    )
    return model
