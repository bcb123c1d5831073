"""What a result file keeps of each point's model, so that a later run can tell whether it has changed."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ...models.fingerprint import Fingerprint


class ModelRecord(NamedTuple):
    """model : the fingerprint of the finished model.

    call : that of the call which built it from a function, if one did. It is quicker to take again.
    is_complete : whether they stand for H at every k, and not only at some fixed points.
    """

    model: Fingerprint
    call: Fingerprint | None
    is_complete: bool

    def matches(self, other: Self) -> bool:
        """Whether both are of the same model."""
        return self.model.matches(other.model)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The reverse of `_asdict`, after JSON has made lists of the tuples."""
        call = stored["call"] and Fingerprint(*stored["call"])
        return cls(Fingerprint(*stored["model"]), call, stored["is_complete"])


class PointRecord(NamedTuple):
    """models : one for an integral, and a spread of them for a phase diagram. None where building failed.

    family : of a phase diagram, the fingerprint of its formula in k and the parameters, if it has one.
    is_complete : whether all that stands for H at every k and every value of the parameters.
    """

    models: list[ModelRecord | None]
    family: Fingerprint | None
    is_complete: bool

    def as_json(self) -> dict[str, object]:
        """The stored form."""
        return self._asdict() | {"models": [model and model._asdict() for model in self.models]}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The reverse of `as_json`."""
        models = [model and ModelRecord.from_json(model) for model in stored["models"]]
        family = stored["family"] and Fingerprint(*stored["family"])
        return cls(models, family, stored["is_complete"])
