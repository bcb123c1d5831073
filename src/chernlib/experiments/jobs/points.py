"""From a study to its points: one for each integral, or one for a whole phase diagram."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import InputError
from ...models import Model
from ...numerics.engine.settings import Settings
from ...numerics.methods.method import Grid, methods
from ...quantities.declaration import Forecast
from ..config.named_functions import function_conditions
from ..config.study import Study
from ..records.point_spec import FUNCTION_FILES, IN_PARTS, INTEGRAL, PHASES, ModelVersion, PointSpec
from .cost import own_forecast, point_forecast

DIAGRAM_INTEGRALS = 15  # that a phase diagram takes about as long as, for each parameter
DIAGRAM_MEGABYTES = 1000  # that it needs beyond those of an integral
MANY_POINTS = 20_000  # which take some seconds to plan


class Place(NamedTuple):
    """What names the file that a point goes into: ("dirac", "fhs", "n", 20) gives dirac/fhs/n20."""

    model: str
    method: str
    setting: str
    resolution: float


@dataclass(frozen=True, slots=True)
class Point:
    """A point in a plan: what it computes, where its result goes, and about what it costs."""

    spec: PointSpec
    place: Place
    cost: Forecast


def study_points(study: Study) -> list[Point]:
    """Every point of a study, after all the checks that need no integral."""
    count = len(study.cases) * len(study.methods)
    if count > MANY_POINTS:
        print(f"Planning {count:,} points, which takes a while.", file=sys.stderr, flush=True)

    version = ModelVersion(study.model.block, tuple(sorted(study.model.origin.files.values())))
    known_bands = [study.model.known_bands(case) for case in study.cases]
    trial = study.trial_model()
    usual_bands = trial.bands
    if study.quantity.parts and not all(known_bands):
        usual_bands = study.most_bands()  # such a sweep is mostly over a flux
    band_counts = [bands or usual_bands for bands in known_bands]
    study.check_conditions(trial, max(band_counts))
    all_defaults = study.model.parameters.defaults
    defaults = {name: value for name, value in all_defaults.items() if name not in study.cases[0]}
    details = {}
    if function_conditions(study.conditions(study.cases[0])):
        details[FUNCTION_FILES] = version.sha256  # a comparison of the models would not see an edit

    quantity = study.quantity
    points = []
    for method in study.methods:
        settings = method.settings.checked(quantity.dim or trial.dim, chern=quantity.invariant)
        _check_shards(method.shards, settings)
        if quantity.parts and method.shards > 1:
            raise InputError(f"shards splits one integral, and a point of {quantity.name} has several.")
        place = Place(study.model.label, settings.method_name, *settings.method.resolution(settings.tol))
        costs = _forecasts(study, trial, band_counts, settings)
        for case, cost in zip(study.cases, costs, strict=True):
            spec = PointSpec(
                quantity=quantity.name,
                model=version,
                settings=settings,
                parameters=study.parameters(case),
                defaults=defaults,
                conditions=study.conditions(case),
                task=IN_PARTS if quantity.parts else INTEGRAL,
                shards=method.shards,
                details=details,
            )
            points.append(Point(spec, place, cost))
        if study.ranges:
            return [_diagram_point(study, corners=points)]
    return points


def _forecasts(study: Study, trial: Model, band_counts: list[int], settings: Settings) -> list[Forecast]:
    """One for each case."""
    quantity = study.quantity
    if quantity.own_method:
        kinds = [repr(study.conditions(case)) for case in study.cases]
        by_kind = {
            kind: own_forecast(quantity.own_method, trial, study.arguments(case))
            for kind, case in dict(zip(kinds, study.cases, strict=True)).items()
        }
        return [by_kind[kind] for kind in kinds]
    most_occupied = max(case.get("occupied", 0) for case in study.cases)
    by_bands = {
        bands: point_forecast(quantity, trial, bands, settings, most_occupied) for bands in set(band_counts)
    }
    return [by_bands[bands] for bands in band_counts]


def _check_shards(shards: int, settings: Settings) -> None:
    if shards > 1 and not isinstance(settings.method, Grid):
        grids = [repr(name) for name, method in methods().items() if issubclass(method, Grid)]
        raise InputError(
            f"shards splits a fixed grid, so it needs {' or '.join(grids)}, not {settings.method_name!r}."
        )


def _diagram_point(study: Study, corners: list[Point]) -> Point:
    """The one point of a study of phases, from the integrals at the corners of its ranges."""
    corner = max(corners, key=lambda point: point.cost)
    if len(study.methods) > 1 or corner.spec.shards > 1:
        raise InputError("phases takes one method with one setting, and no shards.")
    spec = replace(
        corner.spec,
        task=PHASES,
        ranges=study.ranges,
        parameters=study.parameters(study.fixed),
        conditions=study.conditions(study.fixed),
    )
    cost = Forecast(
        seconds=DIAGRAM_INTEGRALS ** len(study.ranges) * corner.cost.seconds,
        megabytes=corner.cost.megabytes + DIAGRAM_MEGABYTES,
    )
    return Point(spec, corner.place._replace(method=PHASES), cost)
