"""Groups points into batches, one for each job, and reuses the batches of earlier plans.

A point's key is a hash of all that decides its numbers, the model's files and our code included, and
a batch is named by a hash of its keys. So a result file is valid for as long as it is asked for,
whatever its date, and a changed point is simply a new one.
"""

import hashlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..storage.files import write_atomically
from ..storage.provenance import code_hash
from .config import Config, load_config
from .paper import paper_points
from .points import Point, Study

BATCH_SECONDS = 120.0


def _hash(item: Any) -> str:
    # Reading every number as a float gives 1 and 1.0 one key.
    plain = json.dumps(json.loads(json.dumps(item), parse_int=float), sort_keys=True)
    return hashlib.sha256(plain.encode()).hexdigest()[:16]


def _balanced(points: dict[str, Point], seconds: float) -> list[list[str]]:
    """Batches of about equal cost, each a sample from all over the sweep. Special points go alone."""
    alone = [
        key
        for key, p in points.items()
        if p.seconds >= seconds or p.spec["task"] != "integral" or "shards" in p.spec
    ]
    small = sorted(points.keys() - set(alone), key=lambda key: (-points[key].seconds, key))
    total = sum(points[key].seconds for key in small)
    count = min(len(small), 1 if total < 4 else 2 * math.ceil(total / seconds / 2))
    return [[key] for key in alone] + [small[i::count] for i in range(count)]


class Plan:
    """The tables of a run, and the batches that they need. Its files go in results/<name>/plan/."""

    def __init__(self, config: Config, results: Path = Path("results")) -> None:
        self.config, self.name = config, config.values["name"]
        self.folder = results / self.name
        try:
            self.study = Study(config.values, config.folder) if config.is_study else None
            tables = {"study": self.study.points()} if self.study else paper_points(config.values)
        except InputError as error:
            raise InputError(f"{config.source}: {error}") from None
        self.model_folder = os.path.relpath(self.study.model.folder) if self.study else "."
        keyed = {name: {_hash([code_hash(), p.spec]): p for p in points} for name, points in tables.items()}
        self._points = {key: point for points in keyed.values() for key, point in points.items()}
        self.batches: dict[str, list[str]] = {}
        self._reuse()
        taken = {key for keys in self.batches.values() for key in keys}
        for points in keyed.values():  # apart by table, so that a figure waits for its own points only
            new = {key: point for key, point in points.items() if key not in taken}
            taken |= new.keys()
            for keys in _balanced(new, config.values.get("batch_seconds", BATCH_SECONDS)):
                self.batches[self._store("batch", {key: points[key].spec for key in keys})] = keys
        home = {key: batch for batch, keys in reversed(self.batches.items()) for key in keys}
        self._rows = {name: {key: home[key] for key in points} for name, points in keyed.items()}
        self._indices = {name: self._store("table", list(rows.items())) for name, rows in self._rows.items()}

    def _store(self, kind: str, content: Any) -> str:
        name = _hash(list(content))
        if not (file := self.folder / "plan" / f"{kind}-{name}.json").exists():
            write_atomically(file, json.dumps(content).encode())
        return name

    def _reuse(self) -> None:
        """Take the finished batches that hold a wanted point, and then the unfinished that hold only such."""
        earlier = {}
        for file in sorted((self.folder / "plan").glob("batch-*.json")):
            try:
                earlier[file.stem.removeprefix("batch-")] = list(json.loads(file.read_bytes()))
            except ValueError:
                file.unlink()  # damaged; it is written again if it is needed
        wanted = set(self._points)
        for finished in True, False:
            for batch, keys in earlier.items():
                if Path(self.result(batch)).exists() == finished and (any if finished else all)(
                    k in wanted for k in keys
                ):
                    self.batches[batch] = [key for key in keys if key in wanted]
                    wanted -= set(keys)

    def result(self, batch: str) -> str:
        """The HDF5 file of a batch."""
        return f"{self.folder}/hdf5/{batch}.h5"

    def index(self, table: str) -> str:
        """The file that lists a table's points, each with its batch."""
        return f"{self.folder}/plan/table-{self._indices[table]}.json"

    def files(self) -> list[str]:
        """All the plan's own files."""
        return [
            *map(self.index, self._indices),
            *(f"{self.folder}/plan/batch-{batch}.json" for batch in sorted(self.batches)),
        ]

    def portable_config(self) -> dict[str, Any]:
        """The merged config, with the model's file relative to `model_folder`."""
        return self.config.values | ({"model": self.study.model.spec} if self.study else {})

    def results(self, table: str | None = None) -> list[str]:
        """The HDF5 files of one table, or of all."""
        return [
            self.result(batch) for batch in sorted(set(self._rows[table].values()) if table else self.batches)
        ]

    def _first(self, batch: str) -> Point:
        return self._points[self.batches[batch][0]]

    def shards(self, batch: str) -> list[str]:
        """The files of the shards that a batch joins."""
        return [
            f"{self.folder}/shards/{batch}-{i}.h5" for i in range(self._first(batch).spec.get("shards", 0))
        ]

    def seconds(self, batch: str) -> float:
        """The forecast for the batch, or for one of its shards."""
        return float(
            sum(self._points[key].seconds for key in self.batches[batch])
            / self._first(batch).spec.get("shards", 1)
        )

    def runtime(self, batch: str, attempt: int) -> int:
        """Minutes to ask a cluster for: three times the forecast, and more on each retry."""
        return attempt * math.ceil(5 + 3 * self.seconds(batch) / 60)

    def memory(self, batch: str, attempt: int) -> int:
        """Megabytes to ask a cluster for."""
        return attempt * math.ceil(
            200 + 1.25 * max(self._points[key].megabytes for key in self.batches[batch])
        )


def plan_run(files: Sequence[str | os.PathLike[str]], overrides: Mapping[str, Any], defaults: str) -> Plan:
    """The plan for a Snakemake run. A mistake ends the run with its message alone."""
    try:
        return Plan(load_config(files, overrides, defaults))
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
