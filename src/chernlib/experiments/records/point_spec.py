"""What one point of a study is to compute, and the JSON in which plans and result files store that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from ...numerics.engine.settings import Settings
from ...quantities.declaration import quantities
from ...storage.hdf5 import Contents

INTEGRAL = "integral"
PHASES = "phases"
IN_PARTS = "parts"
MODEL_OF = "model_of"  # in `details`: the study that a model belongs to, if another's file has the same name
FUNCTION_FILES = "function_files"  # in `details`: the files of a function that a condition names, as hashes

_OWN_KEYS = {"task", "quantity", "model", "settings", "defaults", "shards", "ranges", "parameters"}


class ModelVersion(NamedTuple):
    """A model in one state of its files.

    block : the `model` block of the config.
    sha256 : the sorted hashes of the files that it is known to read before it is built.
    """

    block: Mapping[str, Any]
    sha256: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class PointSpec:
    """All that decides the numbers of one point, apart from our own code.

    quantity : the name of a `Quantity`.
    parameters : of the model, as the study gives them.
    defaults : of those parameters that the study does not give.
    conditions : the quantity's own arguments, such as `occupied`.
    task : INTEGRAL, IN_PARTS for a quantity that declares its `Parts`, PHASES for a whole phase diagram, or
        the name of a function of the paper's.
    shards : the number of jobs that share the point's grid.
    ranges : for PHASES, the two ends of each parameter that varies.
    details : whatever else a task or a table needs to know.
    """

    quantity: str
    model: ModelVersion
    settings: Settings
    parameters: Mapping[str, Any]
    defaults: Mapping[str, Any]
    conditions: Mapping[str, Any]
    task: str = INTEGRAL
    shards: int = 1
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Of its parameters and its conditions."""
        return [*self.parameters, *self.defaults, *self.conditions, *self.ranges]

    def as_json(self) -> dict[str, Any]:
        """The stored form. It is part of the file format, and a point's key is a hash of it."""
        stored: dict[str, Any] = {
            "task": self.task,
            "quantity": self.quantity,
            "model": {**self.model.block, "sha256": list(self.model.sha256)},
            "settings": self.settings.as_dict(),
            "defaults": self.defaults,
        }
        if self.shards > 1:
            stored["shards"] = self.shards
        stored.update(self.conditions)
        if self.ranges:
            stored["ranges"] = list(self.ranges.items())
        stored["parameters"] = self.parameters
        stored.update(self.details)
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The reverse of `as_json`."""
        block = dict(stored["model"])
        sha256 = tuple(block.pop("sha256"))
        takes = quantities()[stored["quantity"]].takes
        others = {name: value for name, value in stored.items() if name not in _OWN_KEYS}
        return cls(
            quantity=stored["quantity"],
            model=ModelVersion(block, sha256),
            settings=Settings.from_dict(stored["settings"]),
            parameters=stored["parameters"],
            defaults=stored.get("defaults", {}),
            conditions={name: value for name, value in others.items() if name in takes},
            task=stored["task"],
            shards=stored.get("shards", 1),
            ranges={name: (low, high) for name, (low, high) in stored.get("ranges", [])},
            details={name: value for name, value in others.items() if name not in takes},
        )


def stored_spec(contents: Contents, name: str) -> PointSpec:
    """The point that an entry of a result file belongs to."""
    return PointSpec.from_json(contents.inputs[name])


def point_of(name: str) -> str:
    """The key of the point that an entry belongs to. A point with several entries names them "key.part"."""
    return name.partition(".")[0]
