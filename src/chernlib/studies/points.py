"""From a study to its points: one description, in plain JSON types, for each integration."""

import math
import warnings
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from ..errors import InputError, real_number
from ..limits import MAX_STUDY_POINTS
from ..models import Model
from ..quantities.settings import FIXED_GRIDS, Settings
from .config import expand
from .model_spec import ModelSpec

CONDITIONS = ("occupied", "fermi_energy", "temperature")  # may be swept, but are not the model's
SETTINGS = tuple(setting.name for setting in fields(Settings))


@dataclass
class Point:
    """What a job is asked to do, and a rough forecast of its time and memory on one core."""

    spec: dict[str, Any]
    seconds: float = 1.0
    megabytes: float = 0.0
    folder: Path = field(default_factory=Path)


def _conditions_fit(quantity: str, names: list[str]) -> None:
    given = [name for name in CONDITIONS if name in names]
    if quantity == "berry_dipole":
        if given != ["fermi_energy", "temperature"]:
            raise InputError("berry_dipole needs fermi_energy and temperature, and takes no occupied.")
    elif given not in (["occupied"], ["fermi_energy"]):
        raise InputError(
            f"{quantity} needs either occupied, the number of filled bands, "
            "or fermi_energy, and no temperature."
        )


class Study:
    """A model, its parameters and sweep, and the methods. Creating one checks the names."""

    def __init__(self, values: dict[str, Any], folder: Path, *, needs_filling: bool = True) -> None:
        self.values, self.quantity = values, values.get("quantity", "chern")
        self.model = ModelSpec(values["model"], folder)
        self.sweep = {name: expand(f"sweep.{name}", spec) for name, spec in values.get("sweep", {}).items()}
        self.fixed = dict(values.get("parameters", {}))
        for name in CONDITIONS:
            if name in values and name in self.fixed:
                raise InputError(f"{name} is given twice, once under parameters. Keep one.")
        self.fixed |= {name: values[name] for name in CONDITIONS if name in values}
        for name, swept in self.sweep.items():
            if name in self.fixed:
                raise InputError(f"{name} is both fixed and swept. Keep one.")
            if len({isinstance(value, str) for value in swept}) > 1:
                raise InputError(
                    f"sweep.{name}: {next(v for v in swept if isinstance(v, str))!r} is not a number."
                )
        names = [*self.fixed, *self.sweep]
        self.model.check_names((name for name in names if name not in CONDITIONS), CONDITIONS)
        if needs_filling:
            _conditions_fit(self.quantity, names)
        if values.get("plot") == "phases" and (len(self.sweep) != 2 or self.quantity != "chern"):
            raise InputError("plot: phases needs a Chern number and two swept parameters.")
        if values.get("plot") == "curve" and not self.sweep:
            raise InputError("plot: curve needs a swept parameter.")
        self.methods = self._methods()
        count = len(self.methods) * math.prod(map(len, self.sweep.values()))
        if count > MAX_STUDY_POINTS:
            raise InputError(
                f"The study has {count:,} integrations; the limit is {MAX_STUDY_POINTS:,}. Split it up."
            )

    def _methods(self) -> list[dict[str, Any]]:
        common = {name: self.values[name] for name in SETTINGS if name in self.values}
        entries, methods = self.values.get("methods", ["auto"]), []
        for entry in entries if isinstance(entries, list) else [entries]:
            given = common | (entry if isinstance(entry, dict) else {"method": entry})
            options = {name: expand(f"methods.{name}", spec) for name, spec in given.items()}
            if math.prod(map(len, options.values())) > MAX_STUDY_POINTS:
                raise InputError(f"methods has more combinations than the limit of {MAX_STUDY_POINTS:,}.")
            methods += [dict(zip(options, choice, strict=True)) for choice in product(*options.values())]
        return methods

    @cached_property
    def cases(self) -> list[dict[str, Any]]:
        """The parameters and conditions at each point of the sweep."""
        return [
            self.fixed | dict(zip(self.sweep, choice, strict=True))
            for choice in product(*self.sweep.values())
        ]

    @staticmethod
    def parameters(case: dict[str, Any]) -> dict[str, Any]:
        """The part of a case that belongs to the model."""
        return {name: value for name, value in case.items() if name not in CONDITIONS}

    def _trial_model(self) -> Model:
        """The model at some point of the sweep. If a spread of points all fail, the study is at fault."""
        errors = []
        for index in dict.fromkeys(round(i * (len(self.cases) - 1) / 11) for i in range(12)):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("default")
                    return self.model.build(self.parameters(self.cases[index]))
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _check_conditions(self, model: Model, most_bands: int) -> None:
        from ..densities.geometry import cartesian_frame
        from ..quantities.chern import chern_order
        from ..quantities.geometry import dipole_density
        from ..quantities.occupation import check_filling

        def values(name: str) -> list[Any]:
            return self.sweep.get(name, [self.fixed[name]] if name in self.fixed else [])

        for count in values("occupied"):
            check_filling(most_bands, count, None)
        for energy in values("fermi_energy"):
            real_number("fermi_energy", energy)
        for temperature in values("temperature"):
            dipole_density(model, 0.0, temperature)
        if self.quantity == "chern":
            chern_order(model)
        elif self.quantity == "quantum_metric":
            cartesian_frame(model, "quantum metric")

    def points(self) -> list[Point]:
        """Every integration, after all the checks that need no integration."""
        from .cost import forecast

        sizes = [self.model.quick_bands(case) for case in self.cases]
        trial = self._trial_model()
        self._check_conditions(trial, max(size or trial.bands for size in sizes))
        model = {**self.model.spec, "sha256": self.model.files}
        points = []
        for method in self.methods:
            settings = Settings(**{name: value for name, value in method.items() if name != "shards"})
            settings.check(trial.dim, chern=self.quantity == "chern")
            common = {
                "task": "integral",
                "quantity": self.quantity,
                "model": model,
                "settings": settings.as_dict(),
            }
            if method.get("shards", 1) > 1:
                if settings.method not in FIXED_GRIDS:
                    raise InputError(
                        "shards splits a fixed grid, so it needs 'uniform' or "
                        f"'fhs', not {settings.method!r}."
                    )
                common["shards"] = int(method["shards"])
            costs = {size: forecast(trial, size or trial.bands, settings) for size in set(sizes)}
            for case, size in zip(self.cases, sizes, strict=True):
                conditions = {name: case[name] for name in CONDITIONS if name in case}
                spec = common | conditions | {"parameters": self.parameters(case)}
                points.append(Point(spec, *costs[size], self.model.folder))
        return points
