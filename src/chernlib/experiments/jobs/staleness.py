"""Whether stored results still hold: the model is built again, and compared with the one they came from.

Hoppings and formulas are compared whole, so it does not matter which files have changed. A function that is
only sampled is compared at a few points. That leaves room for a narrow change, so its results also need
the files that it is known to read to be unchanged.
"""

import contextlib
import io
import math
import sys
import time
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

from ...errors import warn
from ...models.functions.deferral import model_of, pending_call
from ...shared_state import without_warnings
from ..config import file_dependencies
from ..config.blocks import Block
from ..config.file_dependencies import FileDependencies
from ..records.model_record import ModelRecord, PointRecord
from ..records.point_spec import PointSpec
from .keys import as_json_text
from .recording import RecordingModel, recorded_parameters

QUIET_SECONDS = 5.0  # after which the user is told what takes so long


class Outcome(Enum):
    """Of comparing a model with a record. RANDOM is for one that differs each time that it is built."""

    SAME = auto()
    RANDOM = auto()
    CHANGED = auto()


class Clock:
    """The time that a plan may spend on comparing models.

    skipped : the points that were judged by their files alone, since the time had run out.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self.skipped = 0
        self._seconds = seconds
        self._spent = 0.0
        self._has_spoken = False

    def has_time(self) -> bool:
        """Whether one more point may be compared. If not, it counts as skipped."""
        if self._spent > self._seconds:
            self.skipped += 1
            return False
        if self._spent > QUIET_SECONDS and not self._has_spoken:
            self._has_spoken = True
            print("Building each stored point's model, to see whether it has changed.", file=sys.stderr)
        return True

    def add(self, began: float) -> None:
        """Count the time since then."""
        self._spent += time.monotonic() - began


class Comparer:
    """Compares one model of a config with the records in result files."""

    def __init__(self, model: RecordingModel, clock: Clock | None = None) -> None:
        self._model = model
        self._clock = clock or Clock()
        self._outcomes: dict[str, Outcome] = {}  # many points differ only in their method or their filling
        self._has_warned = False

    def stale(
        self, points: Mapping[str, PointSpec], records: Mapping[str, Any], files: FileDependencies | None
    ) -> frozenset[str]:
        """The keys of those points of a result file that no longer hold, by its records and any files."""
        if not self._model.is_recorded:
            return frozenset()
        files_changed = files is not None and self._have_changed(files)
        return frozenset(
            key for key, spec in points.items() if not self._holds(spec, records.get(key), files_changed)
        )

    def _have_changed(self, files: FileDependencies) -> bool:
        origin = self._model.origin
        has_new_file = not origin.files.keys() <= files.keys()
        return has_new_file or bool(file_dependencies.changed_in_effect(files, origin.folder))

    def _holds(self, spec: PointSpec, stored: Mapping[str, Any] | None, files_changed: bool) -> bool:
        if stored is None:
            return False
        record = PointRecord.from_json(stored)
        if files_changed and not record.is_complete:
            return False
        if not self._clock.has_time():
            return not files_changed

        began = time.monotonic()
        with without_warnings(), contextlib.redirect_stdout(io.StringIO()):
            outcome = self._compare_point(spec, record)
        self._clock.add(began)
        if outcome is Outcome.RANDOM:
            self._warn_of_chance()
            return not files_changed
        return outcome is Outcome.SAME

    def _compare_point(self, spec: PointSpec, record: PointRecord) -> Outcome:
        for parameters, stored in zip(recorded_parameters(spec), record.models, strict=True):
            question = as_json_text([parameters, stored])
            if question not in self._outcomes:
                self._outcomes[question] = self._compare_model(parameters, stored)
            if self._outcomes[question] is not Outcome.SAME:
                return self._outcomes[question]
        if record.family:
            family = self._model.family_fingerprint(spec)
            if not (family and family.matches(record.family)):
                return Outcome.CHANGED
        return Outcome.SAME

    def _compare_model(self, parameters: Block, stored: ModelRecord | None) -> Outcome:
        if stored and self._is_same_without_building(parameters, stored):
            return Outcome.SAME
        if stored and not stored.is_complete and self._model.parameters.dim and stored.call:
            return Outcome.CHANGED  # its values differ, and a fit to them would take long to say the same

        present = self._model.record_at(parameters)
        if _are_same(present, stored):
            return Outcome.SAME
        if _are_same(present, self._model.record_at(parameters)):
            return Outcome.CHANGED
        return Outcome.RANDOM

    def _is_same_without_building(self, parameters: Block, stored: ModelRecord) -> bool:
        """The user's code runs, but no function is turned into a model unless that code needs it."""
        try:
            base = self._model.deferred_base(parameters)
            call = pending_call(base)
            with self._model.origin.watching():
                if call and stored.call:
                    present = self._model.call_fingerprints(call)
                    return bool(present and present.matches(stored.call))
                return self._model.model_fingerprint(model_of(base)).matches(stored.model)
        except (ValueError, ArithmeticError):
            return False

    def _warn_of_chance(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"The model {self._model.label} differs each time that it is built, so its results cannot be "
                "reproduced, and are kept for as long as its files are unchanged. Seed its random numbers "
                "from a parameter."
            )


def _are_same(one: ModelRecord | None, other: ModelRecord | None) -> bool:
    """None stands for a model that cannot be built."""
    if one is None or other is None:
        return one is other
    return one.matches(other)
