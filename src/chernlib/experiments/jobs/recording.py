"""Taking the fingerprints of a point's model, as a job stores them with the result."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from ...models import Model, fingerprint
from ...models.fingerprint import CallFingerprints, Fingerprint
from ...models.functions.deferral import Recording, pending_call
from ...models.quasirandom import even_points
from ...quantities.declaration import FERMI_ENERGY
from ...shared_state import without_warnings
from ..config.blocks import Block
from ..config.model_spec import ModelSpec, Values
from ..records.model_record import ModelRecord, PointRecord
from ..records.point_spec import PointSpec

INNER_MODELS = 12  # of a phase diagram, whose fingerprints are taken beside those at its corners


class RecordingModel(ModelSpec):
    """A model of a config that takes the fingerprint of what it builds, when it is told to.

    A built-in model needs none: its parameters and our code, which are both in a point's key, decide it.
    """

    def __init__(self, block: Block, folder: Path) -> None:
        super().__init__(block, folder)
        self.is_recorded = self.kind != "builtin"
        self._records: list[ModelRecord] | None = None  # while it waits for the next model
        self._latest: Fingerprint | None = None

    @cached_property
    def call_fingerprints(self) -> CallFingerprints:
        """They share the formula of H, if the config names H itself."""
        return CallFingerprints(is_one_function=bool(self.parameters.dim))

    def model_fingerprint(self, model: Model) -> Fingerprint:
        """A Wannier90 file gives the same large model at each point, which is looked at once."""
        if self.kind != "wannier90" or self._latest is None:
            self._latest = fingerprint.of_model(model)
        return self._latest

    def record_next(self) -> list[ModelRecord]:
        """A list that gets the record of the next model that is built. It stays empty if that fails."""
        self._records = []
        return self._records

    def _build_base(self, values: Values) -> Model:
        records = self._records
        self._records = None
        if records is None or not self.is_recorded:
            return super()._build_base(values)
        recording = Recording()
        with recording.running():
            model = super()._build_base(values)
        call = recording.call_behind(model)
        if call is None and recording.has_calls:  # the builder went on, perhaps only to `fix` or `sector`
            call = pending_call(self.deferred_base(values))
        records.append(
            ModelRecord(
                model=self.model_fingerprint(model),
                call=call and self.call_fingerprints(call),
                is_complete=fingerprint.is_known_everywhere(model),
            )
        )
        return model

    def record_at(self, parameters: Block) -> ModelRecord | None:
        """Build the model, only for its record."""
        records = self.record_next()
        self._built(parameters)
        return next(iter(records), None)

    def _built(self, parameters: Block) -> Model | None:
        try:
            with without_warnings():
                return self.build(parameters)
        except (ValueError, ArithmeticError):
            return None

    def family_fingerprint(self, spec: PointSpec) -> Fingerprint | None:
        """Of a phase diagram's formula in k and its parameters. None if it has none."""
        ranges = _ranges_of_parameters(spec)
        like = next(filter(None, map(self._built, recorded_parameters(spec))), None)
        if not ranges or like is None:
            return None
        with without_warnings():
            formula = self.formula(spec.parameters, ranges, like)
        if isinstance(formula, str):
            return None
        return fingerprint.of_formula(formula)

    def diagram_record(self, spec: PointSpec) -> PointRecord:
        """For a point that is a whole phase diagram."""
        record = point_record([self.record_at(parameters) for parameters in recorded_parameters(spec)])
        if not _ranges_of_parameters(spec):
            return record
        family = self.family_fingerprint(spec)
        return record._replace(family=family, is_complete=record.is_complete and family is not None)


def point_record(built: Sequence[ModelRecord | None]) -> PointRecord:
    """For a point that has just these models. If there is none, building it has failed."""
    models = list(built) or [None]
    return PointRecord(models, None, all(model and model.is_complete for model in models))


def _ranges_of_parameters(spec: PointSpec) -> dict[str, tuple[float, float]]:
    return {name: ends for name, ends in spec.ranges.items() if name != FERMI_ENERGY.name}


def recorded_parameters(spec: PointSpec) -> list[Block]:
    """The parameters of each of the models in a point's record."""
    ranges = _ranges_of_parameters(spec)
    if not ranges:
        return [dict(spec.parameters)]
    low, high = np.array(list(ranges.values())).T
    inner = low + even_points(INNER_MODELS, len(ranges)).round(6) * (high - low)
    places = [*inner.tolist(), *product(*ranges.values())]
    return [{**spec.parameters, **dict(zip(ranges, place, strict=True))} for place in places]
