"""The user's family: its model, and its phase, at each point of the parameters.

Parameters are scaled to u, which runs from 0 to 1 along each range.
"""

import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..eigenstates import solver_for
from ..eigenstates.views import bounding_cuts
from ..engine.chern import chern_order
from ..engine.execution import Execution
from ..engine.groups import check_bands
from ..engine.occupation import OutsideBands, check_filling
from ..engine.settings import Settings
from ..errors import InputError
from ..formulas.formula import Formula
from ..models import Model, TightBinding
from ..models.features import even_points
from ..quantities.chern import solve_chern
from ..result import Result, Status
from .plaquettes import plaquette_sum
from .samples import Phase, Request, Role, Sample, fraction

PIXELS = {1: 41, 2: 21}  # along each axis of the sweep that a diagram must do no worse than
NUDGE = 1e-9  # of the range, from a point at which the family has no model, such as 0/0
CACHE_BYTES = 1e8  # of the models that are kept
HARD_POINT = 20.0  # times the dearest ordinary integral: the default budget of one beside an edge
HARD_SECONDS = 0.1  # or this, by the fixed cost model
POINT_SECONDS = 1e-6  # that a point takes beside its diagonalisation
WHOLE = 0.05  # how far a sum over plaquettes may be from a multiple of 1/2


class Source(NamedTuple):
    """`build` gives the model for a mapping of parameters. `read` gives a formula for their ranges, or why
    there is none.
    """

    build: Callable[[dict[str, float]], Model]
    read: Callable[[dict[str, tuple[float, float]], Model], Formula | str]


def domain_of(model: Model) -> Model:
    """The model of angles on a sphere, and otherwise the model itself."""
    return model.chart.model if model.chart and model.chart.rim is None else model


def with_far_levels(model: TightBinding, energy: float) -> TightBinding:
    """With a flat band below and one above all others and the energy, which change no Chern number."""
    far = 2 * (model.energy_scale + abs(energy - model.constant))
    hoppings = {vector: np.pad(matrix, 1) for vector, matrix in model.hoppings.items()}
    home = hoppings.setdefault((0,) * model.dim, np.zeros((model.bands + 2,) * 2, complex))
    home[0, 0] = model.constant - far
    home[-1, -1] = model.constant + far
    padded = TightBinding.unchecked(hoppings, reciprocal=model.reciprocal)
    padded.source = model.source
    padded.mismatch = model.mismatch
    return padded


class Family:
    """Builds the models and integrates them.

    filling : one of occupied, fermi_energy and bands. The Fermi energy may be in `ranges` instead.
    reference : the model at `origin`, a point that is special in no way.
    bands : those that are asked for; None with a Fermi energy.
    quick_roles : those for which a sum over plaquettes will do.
    has_bounds : whether boxes can prove its gap open, so that an audit beside an edge needs no proof.
    """

    def __init__(
        self,
        source: Source,
        ranges: dict[str, Any],
        filling: dict[str, Any],
        settings: Settings,
        execution: Execution,
    ) -> None:
        self.source = source
        self.names = list(ranges)
        self.ends = np.array(list(ranges.values()), float).T
        self.filling = filling
        self.settings = settings
        self.execution = execution
        self._models: dict[tuple[float, ...], Model | str] = {}
        self._room = CACHE_BYTES
        self.origin, self.reference = self._first_model()
        self.settings.check(2 * chern_order(self.reference), chern=True)
        chart = self.reference.chart
        if chart and chart.box is not None:
            raise InputError(f"On a {chart.about}, there are no phases to follow here. Use sweep.")
        self.bands = self._checked_bands()
        self.quick_roles: set[Role] = set()
        self.has_bounds = False
        self.typical = 0  # the most diagonalisations that an ordinary point has taken
        self.uncounted = 0  # those that belong to no sample

    def _first_model(self) -> tuple[Reals, Model]:
        points = 1 - even_points(12, len(self.names))
        for u in points:
            if isinstance(model := self._built(u), Model):
                return u, model
        raise InputError(str(self._built(points[0])))

    def _checked_bands(self) -> range | None:
        count = self.reference.bands
        occupied = self.filling.get("occupied")
        energy = self.fermi_energy(self.origin)
        if "bands" in self.filling:
            return check_bands(count, self.filling["bands"], occupied, energy)
        occupied, _ = check_filling(count, occupied, energy)
        return range(occupied) if occupied else None

    @property
    def cuts(self) -> list[int]:
        """The gaps to follow. With a Fermi energy, that is the middle one of H - E_F beside its negative."""
        count = self.reference.bands
        return [count] if self.bands is None else bounding_cuts(self.bands, count)

    @property
    def is_one_model(self) -> bool:
        """Whether only the Fermi energy varies."""
        return self.names == ["fermi_energy"]

    @property
    def pixels(self) -> Reals:
        return np.linspace(0, 1, PIXELS[len(self.names)])

    def values(self, u: ArrayLike) -> dict[str, float]:
        """All parameters, by name."""
        shares = np.asarray(u)
        values = (1 - shares) * self.ends[0] + shares * self.ends[1]
        return dict(zip(self.names, values.tolist(), strict=True))

    def parameters(self, u: ArrayLike) -> dict[str, float]:
        """Those that the model takes."""
        return {name: value for name, value in self.values(u).items() if name != "fermi_energy"}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of those parameters."""
        low = self.parameters(np.zeros(len(self.names)))
        high = self.parameters(np.ones(len(self.names)))
        return {name: (low[name], high[name]) for name in low}

    def fermi_energy(self, u: ArrayLike) -> float | None:
        energy: float | None = (self.filling | self.values(u)).get("fermi_energy")
        return energy

    def fermi_energies(self, u: Reals) -> Reals:
        """The same for points (count, parameters), if there is a Fermi energy."""
        if "fermi_energy" not in self.names:
            return np.full(len(u), self.filling["fermi_energy"])
        return np.asarray(((1 - u) * self.ends[0] + u * self.ends[1])[:, self.names.index("fermi_energy")])

    def place(self, u: ArrayLike) -> str:
        """A point as messages show it."""
        return ", ".join(f"{name} = {value:.10g}" for name, value in self.values(u).items())

    def _built(self, u: Reals) -> Model | str:
        given = self.parameters(u)
        key = tuple(given.values())
        if key in self._models:
            return self._models[key]
        if self.execution.report:
            self.execution.report(0)
        try:
            with warnings.catch_warnings(action="ignore"):  # planning has shown them once
                model = self.source.build(given)
        except InputError as error:
            return f"At {self.place(u)}: {error}"
        self._room -= model.matrices.nbytes if isinstance(model, TightBinding) else 1e5
        if self._room > 0 or not self._models:
            self._models[key] = model
        return model

    def model(self, u: ArrayLike) -> Model | str:
        """The model, or why the family has none there."""
        u = np.asarray(u, float)
        model = self._built(u)
        if isinstance(model, str) and isinstance(beside := self._built(u + NUDGE * (self.origin - u)), Model):
            model = beside
        if isinstance(model, Model) and (model.bands, model.dim) != (
            self.reference.bands,
            self.reference.dim,
        ):
            raise InputError("The number of bands changes with the parameters. Use sweep for such a family.")
        return model

    def _settings(self, model: Model, role: Role) -> Settings:
        settings = copy.copy(self.settings)
        settings.sums_metals = False
        if role is Role.PRINCIPAL:
            return settings
        if settings.certify is not False:
            # A proof takes longer than an estimate in a continuum, and beside an edge without mirrors.
            is_continuum = model.chart is not None and model.chart.rim is not None
            is_check = role is Role.NEAR and model.dim > 2 and self.has_bounds and not model.mirrors
            settings.certify = False if is_continuum or is_check else None
        if role is Role.NEAR:
            seconds = solver_for(model.chart.model if model.chart else model).seconds
            settings.ceiling = max(HARD_POINT * self.typical, HARD_SECONDS / (seconds + POINT_SECONDS))
        return settings

    def _outside_the_bands(self, model: Model, settings: Settings, energy: float) -> Result:
        """No bands, and all bands together, have the Chern number 0."""
        if isinstance(model, TightBinding) and not model.chart:
            result = solve_chern(with_far_levels(model, energy), settings, self.execution, None, energy)
            return replace(result, occupied=result.occupied and result.occupied - 1, model=model.describe())
        return Result(
            value=0.0,
            error=0.0,
            status=Status.CONVERGED,
            integer=0,
            diagonalizations=0,
            min_gap=np.nan,
            min_gap_k=np.full(model.dim, np.nan),
            seconds=0.0,
            quantity=f"C{model.dim // 2}",
            method="count",
        )

    def integral(self, model: Model, request: Request) -> Result:
        """The Chern number of the model at one point."""
        settings = self._settings(model, request.role)
        filling = dict(self.filling)
        if (energy := self.fermi_energy(request.u)) is not None:
            filling["fermi_energy"] = energy
        try:
            result = solve_chern(model, settings, self.execution, **filling)
        except OutsideBands as outside:
            result = self._outside_the_bands(model, settings, filling["fermi_energy"])
            result = replace(result, diagonalizations=result.diagonalizations + outside.diagonalizations)
        return replace(result, settings=result.settings | {"parameters": self.values(request.u)})

    def quick(self, model: Model, request: Request) -> Sample:
        """The phase from a sum over plaquettes."""
        assert self.bands is not None
        value, count = plaquette_sum(model, self.bands)
        if self.execution.report:
            self.execution.report(count)
        phase: Phase = None
        if abs(value - np.rint(value)) < WHOLE:
            phase = round(value)
        elif model.chart and abs(value % 1 - 0.5) < WHOLE:
            phase = fraction(value)
        return Sample(*request, phase, count, "The states turn too sharply for the plaquettes.")

    def sample(self, request: Request) -> Sample:
        """The phase at one point. What fails there is the sample's message, unless it is the origin."""
        model = self.model(request.u)
        if isinstance(model, str):
            return Sample(*request, None, message=model, refused=True)
        spent = 0
        try:
            if request.role in self.quick_roles:
                sample = self.quick(model, request)
                if sample.gapped or (request.role is Role.NEAR and Role.SPREAD in self.quick_roles):
                    return sample
                spent = sample.diagonalizations
            sample = Sample.of(request, self.integral(model, request))
        except InputError as error:
            if request.u == tuple(self.origin):
                raise
            return Sample(*request, None, spent, f"At {self.place(request.u)}: {error}", refused=True)
        return replace(sample, diagonalizations=sample.diagonalizations + spent)

    def note(self, sample: Sample) -> bool:
        """Learn from a sample. Returns False if it shows that plaquettes cannot be trusted in this family."""
        if sample.result is None or not sample.gapped:
            return True
        if sample.role is not Role.NEAR:
            self.typical = max(self.typical, sample.result.diagonalizations)
        model = self.model(sample.u)
        if sample.role is Role.PRINCIPAL and self.quick_roles and isinstance(model, Model):
            check = self.quick(model, Request(sample.u, sample.role))
            self.uncounted += check.diagonalizations
            if check.gapped and check.phase != sample.phase:
                self.quick_roles = set()
                return False
        return True
