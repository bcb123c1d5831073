"""The family as one model of k and the parameters, in the best form that it allows.

1. It is read as a formula that multiplies out to hoppings, whose coefficients are functions of u.
2. It is read as another formula.
3. It cannot be read, but its models have hoppings, which are interpolated.
4. It is evaluated at each point: its formula if it has one, or else the function behind its models.

The first two have bounds, and so can be proved. The third has estimates of them, and the last has none.
"""

import contextlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Reals
from ..eigenstates import solver_for
from ..errors import InputError
from ..formulas.definedness import cells_beyond_domain, is_skewed
from ..formulas.formula import Formula
from ..formulas.graph import ONE, Graph, GraphTooLarge
from ..formulas.invariance import repeats
from ..formulas.separation import separated
from ..integrators.sampler import Sampler
from ..models import Model, TightBinding, Zone
from ..models.base import dual
from ..models.features import even_points
from ..models.formula_model import FormulaModel
from ..models.hopping_family import HoppingFamily
from ..models.interception import function_behind
from ..models.reading import MOST_HOPPINGS, bonds_of, may_conceal_loss, without_phases
from ..models.scales import rounding
from ..models.waves import Bonds
from .bounds import Bounds, FormulaBounds, HoppingBounds, ReadCoefficients
from .called import CalledFamily, Values, beside_its_negative, called_values
from .family import Family
from .interpolant import Interpolant, NoHoppings, domain_of
from .landscape import Landscape

COMPARED = 3  # points of the parameters at which a formula or a function is compared with the family
SAME_LEVELS = 1e-11  # relative
CONFIRMED = 1e-6  # of the energy scale: the gap of the family itself at a closing that was proposed
SKEW_STEPS = {1: 4096, 2: 128}  # along each parameter, at which a formula is tried for being Hermitian
LIGHTEST = 1e-60  # of the energy scale: a term so light could hide a coefficient that has no bound
FARTHEST = 4.0  # in x, for a continuum, which is 4e10 times the radius at which H begins to change


def _cell_of(model: Model) -> Reals:
    """The vectors of k with which H repeats, or those that set the scale of a continuum."""
    return model.reciprocal if isinstance(model, TightBinding) else model.zone.basis


class Coordinates:
    """From the x of a search to the momenta of the family's models. In a continuum, x is logarithmic."""

    def __init__(self, family: Family) -> None:
        chart = family.reference.chart
        self.continuum = chart is not None and chart.rim is not None
        self.sphere = chart is not None and chart.rim is None
        self.basis = _cell_of(domain_of(family.reference))

    def momenta(self, x: Reals) -> Reals:
        """For points (count, dim)."""
        if self.continuum:
            x = np.sinh(2 * np.pi * x.clip(-FARTHEST, FARTHEST))
        return np.asarray(x @ self.basis)

    def of(self, k: Reals) -> Reals:
        """The inverse, for a k as results name it. It is NaN on a sphere."""
        if self.sphere:
            return np.full(len(self.basis), np.nan)
        x = np.linalg.solve(self.basis.T, k)
        return np.arcsinh(x) / (2 * np.pi) if self.continuum else x

    def spread(self, count: int, random: np.random.Generator) -> Reals:
        """Points (dim, count) for a survey."""
        x = (even_points(count, len(self.basis)) + random.random(len(self.basis))).T % 1
        return np.asarray((2 * x - 1) * random.random(count) if self.continuum else x)


@dataclass
class Joint:
    """model : None if the family can only be integrated point by point.

    doubt : why its rows cannot be certified, or "".
    formula : of k and u as it was read, if the bounds come from it.
    """

    family: Family
    coordinates: Coordinates
    doubt: str
    model: Model | None = None
    bounds: Bounds | None = None
    interpolant: Interpolant | None = None
    formula: Formula | None = None

    def unsure(self, finest: float) -> tuple[Reals, Reals]:
        """The lower and upper u of cells in which the bounds on the formula may not be about the family."""
        count = len(self.family.names)
        if self.formula is None:
            return np.empty((count, 0)), np.empty((count, 0))
        dim = self.family.reference.dim
        middles, halves = np.split(cells_beyond_domain(self.formula, dim, finest), 2)
        u = (np.indices([SKEW_STEPS[count]] * count).reshape(count, -1) + 0.5) / SKEW_STEPS[count]
        k = self.coordinates.momenta(even_points(1, dim)).T.repeat(u.shape[1], axis=1)
        skewed = u[:, is_skewed(self.formula, np.vstack([k, u]))]
        middles = np.hstack([middles, skewed])
        halves = np.hstack([halves, np.full(skewed.shape, 0.5 / SKEW_STEPS[count])])
        return middles - halves, middles + halves

    def holds_at(self, places: Reals) -> bool:
        """Whether the family has models at these points (count, parameters), and those of its formula.

        That acquits a root which the family guards with a condition, and so does not use.
        """
        assert self.formula is not None
        if any(isinstance(self.family.model(u), str) for u in places):
            return False
        values = partial(_formula_values, self.formula.hermitian_part())
        return _is_the_family(values, self.family, self.coordinates, places)

    def landscapes(self, sampler: Sampler) -> list[Landscape]:
        """One for each gap."""
        if self.model is None:
            return []
        solver = solver_for(self.model)
        continuous = isinstance(self.model, HoppingFamily)
        momenta = self.family.reference.dim
        return [Landscape(solver, cut, momenta, sampler, continuous) for cut in self.family.cuts]

    def _own_k(self, model: Model, x: Reals) -> Reals:
        """An interpolant follows a zone that changes with the parameters."""
        if self.interpolant:
            return np.asarray(x @ _cell_of(domain_of(model)))
        return self.coordinates.momenta(x[None])[0]

    def shown(self, x: Reals, u: Reals) -> Reals:
        """The k of a point as results name it."""
        model = self.family.model(u) if self.interpolant or self.coordinates.sphere else self.family.reference
        if isinstance(model, str):
            model = self.family.reference
        if self.coordinates.continuum:
            return self._own_k(model, x)
        k = Zone(_cell_of(domain_of(model))).shown(x)
        return np.asarray(model.chart.place(k[None])[0] if model.chart else k)

    def confirms(self, x: Reals, u: Reals) -> bool:
        """Whether the family's own model has no gap at this point."""
        family = self.family
        model = family.model(u)
        if isinstance(model, str):
            return False
        family.uncounted += 1
        try:
            levels = domain_of(model).energies(self._own_k(model, x))
        except (InputError, np.linalg.LinAlgError):
            return False
        energy = family.fermi_energy(u)
        gap = np.diff(levels)[np.array(family.cuts) - 1] if energy is None else np.abs(levels - energy)
        allowed = CONFIRMED * max(family.reference.energy_scale, model.energy_scale)
        allowed += 10 * (model.noise + rounding(model.constant))
        return bool(gap.min() <= allowed)

    def refitted(self) -> "Joint":
        """After its interpolant has gained nodes."""
        assert self.interpolant is not None
        terms = self.interpolant.terms()
        if self.family.bands is None:
            terms = [{r: beside_its_negative(matrix) for r, matrix in term.items()} for term in terms]
        models = [TightBinding.unchecked(term) for term in terms]
        model = HoppingFamily(models, self.interpolant.coefficients, len(self.family.names))
        _take_errors(model, self.family)
        return replace(self, model=model, bounds=HoppingBounds(model))


def _take_errors(model: Model, family: Family, exact: bool = False) -> None:
    """So that the joint model calls a gap closed when the family's own do.

    exact : whether it is a formula, from which a constant in H is taken out with no rounding.
    """
    like = family.reference
    model.constant = 0.0 if exact and family.bands else like.constant
    model.noise = like.noise
    model.mismatch = like.mixing


def _is_the_family(
    values: Values, family: Family, coordinates: Coordinates, places: Reals | None = None
) -> bool:
    """Whether these are the levels of the family's models, at some momenta, and by default some pixels."""
    k = coordinates.momenta(coordinates.spread(4, np.random.default_rng(0)).T)
    if places is None:
        places = family.pixels[(even_points(COMPARED, len(family.names)) * len(family.pixels)).astype(int)]
    for u in family.origin, *places:
        if isinstance(model := family.model(u), str):
            continue
        with np.errstate(all="ignore"):
            h = values(k, np.tile(u, (len(k), 1)))
        family.uncounted += 2 * len(k)
        levels = domain_of(model).energies(k)
        allowed = SAME_LEVELS * (np.abs(levels).max(axis=1) + model.energy_scale)
        allowed += 4 * (model.noise + model.mismatch)
        if not np.isfinite(h).all() or (np.abs(np.linalg.eigvalsh(h) - levels).max(axis=1) > allowed).any():
            return False
    return True


def _in_u(formula: Formula, family: Family) -> Formula:
    """A formula of k and the model's parameters, as one of k and u."""
    dim = family.reference.dim

    def coordinates(graph: Graph, y: list[int]) -> list[int]:
        spans = zip(family.names, y[dim:], *family.ends, strict=True)
        own = [
            graph.sum([(ONE, low), (u, high - low)]) for name, u, low, high in spans if name != "fermi_energy"
        ]
        return y[:dim] + own

    return formula.substituted(dim + len(family.names), coordinates)


def _formula_values(formula: Formula, k: Reals, u: Reals) -> np.ndarray:
    return formula(np.hstack([k, u]))


def _with_only_the_gap(formula: Formula, family: Family) -> Formula:
    """Without its trace; or less the Fermi energy, and beside its negative."""
    if family.bands is not None:
        return formula.traceless_part()
    count = len(family.names)
    energies = family.fermi_energies(np.eye(count + 1, count, -1))
    nodes = [ONE, *(formula.graph.variable(formula.dim - count + axis) for axis in range(count))]
    weights = energies[0], *(energies[1:] - energies[0])
    parts = list(zip(formula.terms, formula.matrices, strict=True))
    parts += [(node, -weight * np.eye(formula.bands)) for node, weight in zip(nodes, weights, strict=True)]
    doubled = [(node, beside_its_negative(matrix)) for node, matrix in parts]
    return Formula.of(formula.graph, formula.dim, doubled, 2 * formula.bands)


def _as_hoppings(formula: Formula, basis: Reals) -> HoppingFamily | None:
    """If it multiplies out, and all its terms repeat in the zone with the same orbital positions."""
    if (found := separated(formula, len(basis))) is None:
        return None
    coefficients, terms = found
    kept = [index for index, term in enumerate(terms) if term.matrices.any()]
    parts = [part for index in kept if (part := bonds_of(terms[index]))]
    if not parts or len(parts) < len(kept):
        return None
    positions: Reals = np.zeros((formula.bands, len(basis)))
    if not all(part.repeats(basis, positions) for part in parts):
        positions = Bonds.joined(parts).positions(basis)
    models = [part.model(basis, positions) for part in parts if part.repeats(basis, positions)]
    hoppings = [model for model in models if model is not None]
    if len(hoppings) < len(parts):
        return None
    nodes = tuple(coefficients.terms[index] for index in kept)
    own = Formula(coefficients.graph, coefficients.dim, nodes, coefficients.matrices[kept])
    return HoppingFamily(hoppings, ReadCoefficients(own), own.dim)


def _as_formula(formula: Formula, family: Family, basis: Reals) -> FormulaModel | None:
    """If it shows that it repeats in the zone, as it is or without the orbital phases of the models."""
    dim = len(basis)
    axes = np.eye(formula.dim)
    axes[:dim, :dim] = basis
    candidates = [lambda: formula]
    if (positions := domain_of(family.reference).positions) is not None:
        sites = np.pad(positions @ dual(basis), ((0, 0), (0, formula.dim - dim)))
        candidates.append(partial(without_phases, formula, np.resize(sites, (formula.bands, formula.dim))))
    for candidate in candidates:
        in_zone = candidate().along(axes)
        if all(repeats(in_zone, axis, exactly=True) for axis in range(dim)):
            return FormulaModel(in_zone, np.eye(formula.dim), False, {})
    return None


def _bounded(formula: Formula, joint: Joint) -> Joint | None:
    """Forms 1 and 2."""
    family = joint.family
    like = domain_of(family.reference)
    if joint.coordinates.continuum or like.cut_off:
        return None
    doubt = ""
    if not like.periodic:
        doubt = "H does not repeat in its zone as it stands"
    elif may_conceal_loss(formula):
        doubt = "only samples show that H is Hermitian, or that its sectors do not mix"
    formula = _with_only_the_gap(formula.hermitian_part(), family)
    if (np.abs(formula.matrices[1:]).max(axis=(1, 2)) < LIGHTEST * like.energy_scale).any():
        doubt = "a term of its formula is too small for its bounds"
    if hoppings := _as_hoppings(formula, joint.coordinates.basis):
        _take_errors(hoppings, family, exact=True)
        return replace(joint, doubt=doubt, model=hoppings, bounds=HoppingBounds(hoppings))
    if model := _as_formula(formula, family, joint.coordinates.basis):
        _take_errors(model, family, exact=True)
        return replace(joint, doubt=doubt, model=model, bounds=FormulaBounds(model))
    return None


def _formula_of(family: Family, coordinates: Coordinates) -> Formula | str:
    """The family as a formula of k and u that agrees with its models, or why there is none."""
    like = domain_of(family.reference)
    if isinstance(like, TightBinding) and len(like.vectors) > MOST_HOPPINGS:
        return f"it has more than {MOST_HOPPINGS} hoppings"
    formula = family.source.read(family.parameters(family.origin), like)
    if isinstance(formula, str):
        return formula
    try:
        formula = _in_u(formula, family)
    except GraphTooLarge as error:
        return str(error)
    if not _is_the_family(partial(_formula_values, formula.hermitian_part()), family, coordinates):
        return "its models differ from the formula that it gave for symbols"
    return formula


def calls_for_each_point(family: Family) -> bool:
    """Whether the family's models call the user's code for each k."""
    if domain_of(family.reference).source != "samples":
        return False
    return function_behind(partial(family.source.build, family.parameters(family.origin))).pointwise


def joint_for(family: Family, with_bounds: bool = True) -> Joint:
    """The best form of the family."""
    coordinates = Coordinates(family)
    formula = _formula_of(family, coordinates)
    values: Values = partial(called_values, family)
    if isinstance(formula, str):
        joint = Joint(family, coordinates, f"the family was not read as a formula: {formula}")
    else:
        joint = Joint(family, coordinates, "there are no bounds on its formula in all of k")
        values = partial(_formula_values, formula.hermitian_part())
        with contextlib.suppress(GraphTooLarge, InputError):
            if with_bounds and (bounded := _bounded(formula, joint)):
                return replace(bounded, formula=formula)
    if isinstance(domain_of(family.reference), TightBinding):
        with contextlib.suppress(NoHoppings):
            return replace(joint, interpolant=Interpolant(family)).refitted()
    if isinstance(formula, str) and not _is_the_family(values, family, coordinates):
        return joint
    joint.model = CalledFamily(family, values, coordinates.momenta)
    _take_errors(joint.model, family)
    return joint
