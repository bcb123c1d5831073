"""The user's family: its model at each point u of the parameters."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals
from ..errors import InputError
from ..models import Model, TightBinding
from ..models.functions.formulas.formula import Formula
from ..models.quasirandom import even_points
from ..numerics.eigenstates.views import bounding_cuts
from ..numerics.engine.arguments import check_bands, check_filling, chern_order
from ..numerics.engine.settings import Settings
from ..shared_state import without_warnings

PIXELS = {1: 41, 2: 21}  # along each axis, by the number of parameters
FIRST_TRIES = 12  # points at which to look for a first model
NUDGE = 1e-9  # of the range, from a point at which the family has no model, such as 0/0
CACHE_BYTES = 1e8  # of the models that are kept
FUNCTION_BYTES = 1e5  # that a model without hoppings counts as

Point = tuple[float, ...]  # one point u, as a key


class Source(NamedTuple):
    """What the user gave.

    build : gives the model for a mapping of parameters.
    read : gives a formula for their ranges, or why there is none.
    ranges : the two ends of each parameter, by name. The Fermi energy may be one of them.
    filling : the arguments of `BandChoice`, by name.
    """

    build: Callable[[dict[str, float]], Model]
    read: Callable[[dict[str, tuple[float, float]], Model], Formula | str]
    ranges: Mapping[str, tuple[float, float]]
    filling: Mapping[str, Any]


class BandChoice(NamedTuple):
    """The ways to choose the bands, as `chern` takes them. None is given if the Fermi energy varies."""

    occupied: object = None
    fermi_energy: float | None = None
    bands: object = None


def is_on_sphere(model: Model) -> bool:
    """Whether its domain is a closed surface round a point of k."""
    return model.chart is not None and model.chart.rim is None


def is_continuum(model: Model) -> bool:
    """Whether its domain is all of k-space. `Family` refuses open boxes, which have a rim too."""
    return model.chart is not None and model.chart.rim is not None


def domain_of(model: Model) -> Model:
    """The model of angles on a sphere, and otherwise the model itself."""
    if model.chart and is_on_sphere(model):
        return model.chart.model
    return model


class Family:
    """Builds the models, and keeps them while there is room.

    names, ends : the parameters, and their values (2, parameters) at u = 0 and at u = 1.
    report : takes a number of diagonalisations, to show progress.
    reference : the model at `origin`, a point that is special in no way.
    bands : those whose Chern number is asked for; None with a Fermi energy.
    uncounted : the diagonalisations that belong to no sample and to no sampler.
    """

    def __init__(self, source: Source, settings: Settings, report: Callable[[int], object]) -> None:
        self.source = source
        self.names = list(source.ranges)
        self.ends = np.array(list(source.ranges.values()), float).T
        self.filling = BandChoice(**source.filling)
        self.report = report
        self._models: dict[Point, Model] = {}
        self._room = CACHE_BYTES
        self.origin, self.reference = self._first_model()
        self.settings = settings.checked(2 * chern_order(self.reference), chern=True)
        chart = self.reference.chart
        if chart and chart.box is not None:
            raise InputError(f"On a {chart.about}, there are no phases to follow here. Use sweep.")
        self.bands = self._checked_bands()
        self.uncounted = 0

    def _first_model(self) -> tuple[Reals, Model]:
        points = 1 - even_points(FIRST_TRIES, len(self.names))
        for u in points:
            model = self._built(u)
            if isinstance(model, Model):
                return u, model
        raise InputError(str(self._built(points[0])))

    def _checked_bands(self) -> range | None:
        count = self.reference.bands
        energy = self.fermi_energy(self.origin)
        if self.filling.bands is not None:
            return check_bands(count, self.filling.bands, self.filling.occupied, energy)
        occupied = check_filling(count, self.filling.occupied, energy).occupied
        if occupied is None:
            return None
        return range(occupied)

    @property
    def cuts(self) -> list[int]:
        """The gaps to follow, each by the number of bands below it.

        With a Fermi energy, that is the middle gap of H - E_F beside its negative.
        """
        count = self.reference.bands
        if self.bands is None:
            return [count]
        return bounding_cuts(self.bands, count)

    @property
    def pixels(self) -> Reals:
        """Their u along each axis."""
        return np.linspace(0, 1, PIXELS[len(self.names)])

    def _unscaled(self, u: ArrayLike) -> Reals:
        shares = np.asarray(u)
        start, stop = self.ends
        return np.asarray((1 - shares) * start + shares * stop)

    def values(self, u: ArrayLike) -> dict[str, float]:
        """All parameters, by name."""
        return dict(zip(self.names, self._unscaled(u).tolist(), strict=True))

    def parameters(self, u: ArrayLike) -> dict[str, float]:
        """Those that the model takes."""
        return {name: value for name, value in self.values(u).items() if name != "fermi_energy"}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of the parameters that the model takes."""
        low = self.parameters(np.zeros(len(self.names)))
        high = self.parameters(np.ones(len(self.names)))
        return {name: (low[name], high[name]) for name in low}

    def fermi_energy(self, u: ArrayLike) -> float | None:
        """At one point, whether it is fixed or varies."""
        return self.values(u).get("fermi_energy", self.filling.fermi_energy)

    def fermi_energies(self, u: Reals) -> Reals:
        """The same for points (count, parameters), if there is a Fermi energy."""
        if "fermi_energy" not in self.names:
            return np.full(len(u), self.filling.fermi_energy)
        return self._unscaled(u)[:, self.names.index("fermi_energy")]

    def place(self, u: ArrayLike) -> str:
        """A point as messages show it."""
        return ", ".join(f"{name} = {value:.10g}" for name, value in self.values(u).items())

    def _built(self, u: Reals) -> Model | str:
        given = self.parameters(u)
        key = tuple(given.values())
        if key in self._models:
            return self._models[key]
        self.report(0)
        try:
            with without_warnings():  # planning has shown them once
                model = self.source.build(given)
        except InputError as error:
            return f"At {self.place(u)}: {error}"
        if isinstance(model, TightBinding):
            self._room -= model.matrices.nbytes
        else:
            self._room -= FUNCTION_BYTES
        if self._room > 0 or not self._models:
            self._models[key] = model
        return model

    def model(self, u: ArrayLike) -> Model | str:
        """The model, or why the family has none there."""
        u = np.asarray(u, float)
        model = self._built(u)
        if isinstance(model, str):
            beside = self._built(u + NUDGE * (self.origin - u))
            if isinstance(beside, str):
                return model
            model = beside
        if model.bands != self.reference.bands or model.dim != self.reference.dim:
            raise InputError("The number of bands changes with the parameters. Use sweep for such a family.")
        return model
