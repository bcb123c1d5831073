"""A study: a model, the values of its parameters, and the methods."""

import math
from contextlib import suppress
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, real_number, warn
from ...limits import MAX_STUDY_POINTS
from ...models import Model
from ...models.functions.zone_checks import WrongZone
from ...models.quasirandom import even_points
from ...numerics.engine.arguments import check_bands, check_filling
from ...numerics.engine.settings import COMMON, Settings
from ...numerics.methods.method import DEFAULT_METHOD
from ...quantities.declaration import BANDS, OCCUPIED, conditions, quantities
from ...shared_state import without_warnings
from .blocks import Block
from .model_spec import ModelSpec
from .named_functions import with_functions
from .numbers import is_text
from .ranges import expand, span

PHASE_TOL = 0.1  # a phase needs only its integer
TRIALS = 12  # points of the sweep at which the model is tried before the study is blamed


class MethodEntry(NamedTuple):
    """One method with one value for each setting, not yet checked. `shards` jobs share its grid."""

    settings: Settings
    shards: int


class Study:
    """A model, its parameters and sweep, and the methods. Creating one checks the names.

    A *condition* is an argument of the quantity, such as `occupied`, and may be fixed or swept like a
    parameter of the model. A *case* holds one value for each parameter and condition.

    fixed : the parameters and conditions that have one value.
    sweep : the values of the others. With `ranges` it holds their ends, for the checks.
    ranges : for a study of phases, the two ends of each parameter that varies.
    condition_names : the names that mean a condition here, and not a parameter of the model.
    """

    def __init__(self, values: Block, model: Path | ModelSpec, *, needs_filling: bool = True) -> None:
        """`model` is the folder that the paths in `values` start from, or else the model itself."""
        if not isinstance(model, ModelSpec):
            model = ModelSpec(values["model"], model)
        self.model = model
        self.values = values
        self.quantity = quantities()[values.get("quantity", "chern")]
        self.sweep = {name: expand(f"sweep.{name}", spec) for name, spec in values.get("sweep", {}).items()}
        self.ranges = {name: span(f"phases.{name}", spec) for name, spec in values.get("phases", {}).items()}
        self.condition_names = self._condition_names()
        self.fixed = self._fixed()
        if self.ranges:
            self._check_ranges()
            self.sweep = {name: list(ends) for name, ends in self.ranges.items()}

        self._check_sweep()
        names = [*self.fixed, *self.sweep]
        self._refuse_unreachable(names)
        model.check_names([name for name in names if name not in self.condition_names], self.condition_names)
        self._warn_of_clashes(names)
        if needs_filling:
            self._check_choice_of_conditions(set(names) & set(self.condition_names))
        self._check_plot()

        self.methods = self._methods()
        count = len(self.methods) * math.prod(map(len, self.sweep.values()))
        if count > MAX_STUDY_POINTS:
            raise InputError(
                f"The study has {count:,} integrations; the limit is {MAX_STUDY_POINTS:,}. Split it up."
            )

    @cached_property
    def cases(self) -> list[Block]:
        """The parameters and conditions at each point of the sweep."""
        return [self.fixed | swept for swept in _combinations(self.sweep)]

    def parameters(self, case: Block) -> Block:
        """The part of a case that belongs to the model."""
        return {name: value for name, value in case.items() if name not in self.condition_names}

    def conditions(self, case: Block) -> Block:
        """The part of a case that belongs to the quantity."""
        return {name: case[name] for name in self.condition_names if name in case}

    def arguments(self, case: Block) -> Block:
        """Its conditions as the quantity gets them, with functions in place of their names."""
        return with_functions(self.conditions(case), self.model.origin)

    def trial_model(self) -> Model:
        """The model at some point of the sweep. If a spread of points all fail, the study is at fault.

        The model's warnings reach the user from here, and are not repeated for each point.
        """
        errors = []
        for case in self._trial_cases():
            try:
                return self.model.build(self.parameters(case))
            except InputError as error:
                errors.append(error)
        if len({error.advice for error in errors if isinstance(error, WrongZone)}) > 1:
            raise InputError(
                "The zone of H changes with the parameters, so no one period fits. In place of dim, use a "
                "builder: a function of the parameters that calls from_function with its own reciprocal=."
            )
        raise errors[0]

    def most_bands(self) -> int:
        """Of the models at a spread of points, for a forecast."""
        bands = []
        for case in self._trial_cases():
            with suppress(InputError), without_warnings():
                bands.append(self.model.build(self.parameters(case)).bands)
        return max(bands, default=1)

    def _trial_cases(self) -> list[Block]:
        """For phases they lie inside the ranges, whose ends are often special."""
        if not self.ranges:
            last = len(self.cases) - 1
            indices = dict.fromkeys(round(trial * last / (TRIALS - 1)) for trial in range(TRIALS))
            return [self.cases[index] for index in indices]
        low, high = np.array(list(self.ranges.values())).T
        points = high + even_points(TRIALS, len(low)) * (low - high)
        return [self.fixed | dict(zip(self.ranges, point, strict=True)) for point in points.tolist()]

    def check_conditions(self, model: Model, most_bands: int) -> None:
        """Refuse each value of a condition that the quantity would refuse, without integrating."""
        first = {name: value for name, value in self.cases[0].items() if name in self.condition_names}
        if not first:
            self.quantity.check(model)
        all_values = {name: self.sweep.get(name, [value]) for name, value in first.items()}
        for name, values in all_values.items():
            for value in values:
                if name == OCCUPIED.name:
                    check_filling(most_bands, value, None)
                elif name == BANDS.name:
                    check_bands(most_bands, value)
                elif conditions()[name].kind in (int, float):
                    real_number(name, value)
        for name, values in all_values.items():
            for extreme in min(values), max(values):
                self.quantity.check(model, **self.arguments(first | {name: extreme}))

    # The steps of creating one

    def _condition_names(self) -> list[str]:
        """Some conditions yield their name to a parameter of the model, unless they are given at the top."""
        return [name for name in conditions() if name in self.values or not self._yields(name)]

    def _yields(self, name: str) -> bool:
        """Whether the name goes to the model. **kwargs take none that a quantity's own method knows."""
        if not conditions()[name].yields:
            return False
        if name not in self.quantity.takes:
            return True
        parameters = self.model.parameters
        if self.quantity.own_method:
            return name in (*parameters.names, *parameters.in_block)
        return parameters.takes(name)

    def _fixed(self) -> Block:
        fixed = dict(self.values.get("parameters", {}))
        for name, value in self.conditions(self.values).items():
            if name in fixed:
                raise InputError(f"{name} is given twice, once under parameters. Keep one.")
            fixed[name] = value
        return fixed

    def _check_ranges(self) -> None:
        if self.sweep or self.quantity.name != "chern" or self.values.keys() & {"plot", "average"}:
            raise InputError(
                "phases takes the place of sweep, average and plot, and is for the Chern number only."
            )
        counts = {OCCUPIED.name, BANDS.name} & set(self.condition_names)
        if refused := self.ranges.keys() & {*self.fixed, *counts}:
            raise InputError(f"{min(refused)} is fixed, or a count, so it cannot be under phases.")

    def _check_sweep(self) -> None:
        for name, swept in self.sweep.items():
            if name in self.fixed:
                raise InputError(f"{name} is both fixed and swept. Keep one.")
            texts = [value for value in swept if is_text(value)]
            if 0 < len(texts) < len(swept):
                raise InputError(f"sweep.{name}: {texts[0]!r} is not a number.")

    def _refuse_unreachable(self, given: list[str]) -> None:
        """A parameter without a default cannot get its value under a name of ours."""
        own = [name for name in given if name not in self.condition_names]
        for name in self.model.parameters.missing(own):
            if name in given:
                raise InputError(
                    f"{name} is ours, and never reaches the model. Rename the model's parameter {name}."
                )

    def _warn_of_clashes(self, given: list[str]) -> None:
        """A key of ours that the model has too may seem to set the model's parameter, and does not."""
        for name in self.model.parameters.names:
            if name in self.condition_names and name in given:
                warn(
                    f"{name} is ours, and never reaches the model, which keeps its default. If you meant the "
                    f"model's parameter {name}, rename that."
                )
            if name in COMMON and name in self.values and name not in given:
                warn(
                    f"{name} clashes: here it is a setting of the method, and the model's parameter of that "
                    "name keeps its default. Give the model's under parameters, or the method's under "
                    "methods."
                )

    def _check_choice_of_conditions(self, given: set[str]) -> None:
        quantity = self.quantity
        required = given - {condition.name for condition in quantity.optional}
        if required in [{condition.name for condition in choice} for choice in quantity.conditions]:
            return
        if not quantity.takes:
            raise InputError(f"{quantity.name} takes no {' or '.join(sorted(given))}. Leave it out.")
        choices = [
            " and ".join(f"{condition.name} ({condition.help})" for condition in choice)
            for choice in quantity.conditions[:3]
        ]
        needed = " or ".join(choices)
        if len(choices) > 1:
            needed = f"either {needed}"
        if others := sorted(given - quantity.takes.keys()):
            needed += f", and takes no {' or '.join(others)}"
        raise InputError(f"{quantity.name} needs {needed}.")

    def _check_plot(self) -> None:
        has_map = self.quantity.invariant or self.quantity.own_method or "average" in self.values
        if self.values.get("plot") == "phases" and not has_map:
            raise InputError("plot: phases needs a Chern number, or an average.")

    def _methods(self) -> list[MethodEntry]:
        """Each combination of the settings in each entry of `methods`."""
        common: Block = {}
        if self.quantity.tol:
            common["tol"] = self.quantity.tol
        if self.ranges:
            common["tol"] = PHASE_TOL
        common |= {name: self.values[name] for name in COMMON if name in self.values}
        entries = self.values.get("methods", ["auto"])
        if not isinstance(entries, list):
            entries = [entries]

        methods: list[MethodEntry] = []
        for entry in entries:
            if not isinstance(entry, dict):
                entry = {"method": entry}
            options = {name: expand(f"methods.{name}", spec) for name, spec in (common | entry).items()}
            if len(methods) + math.prod(map(len, options.values())) > MAX_STUDY_POINTS:
                raise InputError(f"methods has more combinations than the limit of {MAX_STUDY_POINTS:,}.")
            for arguments in _combinations(options):
                self._check_own_method(arguments)
                shards = int(arguments.pop("shards", 1))
                methods.append(MethodEntry(Settings.from_dict(arguments), shards))
        return methods

    def _check_own_method(self, arguments: Block) -> None:
        own = self.quantity.own_method
        if own is None:
            return
        for name, value in arguments.items():
            if name not in own.settings and (name, value) != ("method", DEFAULT_METHOD):
                raise InputError(
                    f"{self.quantity.name} has a method of its own, and takes no {name}. Its settings are "
                    f"{' and '.join(own.settings)}."
                )


def _combinations(choices: dict[str, list[object]]) -> list[Block]:
    """Every way to pick one value for each name. The last name varies fastest."""
    return [dict(zip(choices, picked, strict=True)) for picked in product(*choices.values())]
