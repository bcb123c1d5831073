"""The plan of a run: its batches, its tables, and the files that hold them.

A batch is a list of points that one job computes into one HDF5 file. Its name is a path such as
dirac/fhs/n20-1a2b3c4d. `scheduling.py` decides on the batches.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from ...errors import InputError
from ...storage import hdf5
from ...storage.files import write_atomically
from ..config.blocks import Block
from ..config.file_dependencies import FileDependencies, changed, existing_files
from ..config.studies import ONLY_STUDY, studies_in
from ..records.point_spec import PointSpec
from .keys import as_json_text, point_key

PLAN_OUTDATED = "changed after this run was planned. Run the same command again"


@dataclass(frozen=True)
class PointBatch:
    """The points that one job computes, by their keys. They are all of one model."""

    points: Mapping[str, PointSpec]

    def as_json(self) -> dict[str, object]:
        """What the batch's file in the plan holds."""
        return {key: spec.as_json() for key, spec in self.points.items()}

    @classmethod
    def read(cls, file: str | Path) -> Self:
        """The batch in a file, which this very code must have planned."""
        stored = json.loads(Path(file).read_bytes())
        first_key = next(iter(stored))
        if point_key(stored[first_key]) != first_key:
            raise InputError(f"chernlib itself {PLAN_OUTDATED}.")
        return cls({key: PointSpec.from_json(spec) for key, spec in stored.items()})


@dataclass(frozen=True)
class BatchSize:
    """How many points a run wants of one batch, and the forecast for them.

    shards : the number of jobs that share its grid beforehand; 0 if there are none.
    """

    points: int
    seconds: float
    megabytes: float
    shards: int


class TableIndex(NamedTuple):
    """digest : the hash of a table's list of points. batches : those that hold the points."""

    digest: str
    batches: list[str]


@dataclass(frozen=True)
class FileChanges:
    """What storing a new plan does to the results folder.

    batches : those that have no result yet, by name.
    tables : for each table, the batch of each of its points, in the order of its rows.
    obsolete : the batches that hold only failures, which are to be tried again.
    """

    batches: Mapping[str, PointBatch] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    obsolete: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    """The batches and the tables of a run, by name.

    values : the merged config, in which the file of each model is a bare name.
    model_folders : for each study, by the name of its table, the folder of that file.
    confirmed : for each finished batch that is kept, its model's files when it was found to hold.
    """

    values: Block
    model_folders: Mapping[str, str]
    results_folder: str = "results"
    batches: Mapping[str, BatchSize] = field(default_factory=dict)
    indices: Mapping[str, TableIndex] = field(default_factory=dict)
    confirmed: Mapping[str, FileDependencies] = field(default_factory=dict)
    changes: FileChanges = field(default_factory=FileChanges, compare=False, repr=False)

    @property
    def studies(self) -> dict[str, Block]:
        """The config of each study, by the name of its table in `indices`. The paper has none."""
        return studies_in(self.values)

    @property
    def computes(self) -> bool:
        """False if the results are taken as they are, and no model is loaded."""
        return bool(self.values.get("compute", True))

    # Where the files are

    @property
    def model_folder(self) -> str:
        """That of a run with one study."""
        return self.model_folders.get(ONLY_STUDY, ".")

    def model_folder_of(self, batch: str) -> str:
        """That of the model of a batch."""
        for table, folder in self.model_folders.items():
            if batch in self.indices[table].batches:
                return folder
        return "."

    @property
    def name(self) -> str:
        """The name of the run."""
        return str(self.values["name"])

    @property
    def folder(self) -> Path:
        """The folder of all its files."""
        return Path(self.results_folder, self.name)

    def batch_name(self, place: str, digest: str) -> str:
        """The name of a new batch."""
        return f"{place}-{digest[:8]}"

    def batch_file(self, batch: str) -> str:
        """The file that lists the points of a batch."""
        return f"{self.folder}/plan/{batch}.json"

    def result(self, batch: str) -> str:
        """The HDF5 file of a batch."""
        return f"{self.folder}/hdf5/{batch}.h5"

    def scratch(self, batch: str) -> Path:
        """The folder of a batch's checkpoints."""
        return self.folder / "checkpoints" / batch

    def shards(self, batch: str) -> list[str]:
        """The files of the shards that a batch joins."""
        return [f"{self.folder}/shards/{batch}-{shard}.h5" for shard in range(self.size(batch).shards)]

    def index(self, table: str) -> str:
        """The file that lists a table's points, each with its batch."""
        return f"{self.folder}/plan/table-{self.indices[table].digest}.json"

    def results(self, table: str | None = None) -> list[str]:
        """The HDF5 files of one table, or of all."""
        if table:
            return [self.result(batch) for batch in self.indices[table].batches]
        return [self.result(batch) for batch in sorted(self.batches)]

    def files(self) -> list[str]:
        """The plan's own files that a later run needs to know these results."""
        return [*map(self.index, self.indices), *map(self.batch_file, sorted(self.batches))]

    # What is on disk

    def earlier(self) -> Iterable[str]:
        """The batches that earlier runs planned."""
        plans = self.folder / "plan"
        files = plans.glob("*/*/*.json")
        return sorted(file.relative_to(plans).as_posix().removesuffix(".json") for file in files)

    def started(self, batch: str) -> bool:
        """Whether an unfinished batch has work to resume."""
        return any(any(self.folder.glob(f"{kind}/{batch}*")) for kind in ("shards", "checkpoints"))

    def finished(self, batch: str) -> bool:
        """Whether the batch has its result."""
        return Path(self.result(batch)).exists()

    def failures(self) -> int:
        """The failed points in the result files that are there, less those that a later try has mended."""
        batch_of: dict[str, str] = {}
        for table in self.indices:
            batch_of.update(json.loads(Path(self.index(table)).read_bytes()))
        count = 0
        for batch in self.batches:
            if outline := hdf5.outline(self.result(batch)):
                count += sum(batch_of.get(key) == batch for key in outline.failed)
        return count

    def file_dependencies(self, table: str) -> FileDependencies:
        """The files that the model of a study has read. They must not have changed during the run."""
        dependencies: FileDependencies = {}
        for batch in self.indices[table].batches:
            files = self.confirmed.get(batch, {})
            if not files and (outline := hdf5.outline(self.result(batch))):
                files = outline.file_dependencies
            read = {name: files[name] for name in existing_files(files)}
            if entries := changed(read, Path(self.model_folders[table])):
                raise InputError(f"{entries[0]} changed while the study ran. Run the same command again.")
            dependencies |= read
        return dependencies

    # What a job needs

    def size(self, batch: str) -> BatchSize:
        """The entry of `batches`, or a plain message for a job that another plan asked for."""
        if batch not in self.batches:
            raise SystemExit(f"error: {batch} is not in the present plan. Run the same command again.")
        return self.batches[batch]

    def seconds(self, batch: str) -> float:
        """The forecast for the batch, or for one of its shards."""
        size = self.size(batch)
        return size.seconds / max(size.shards, 1)

    def runtime(self, batch: str, attempt: int) -> int:
        """Minutes to ask a cluster for: three times the forecast, and more on each retry."""
        return attempt * math.ceil(5 + 3 * self.seconds(batch) / 60)

    def memory(self, batch: str, attempt: int) -> int:
        """Megabytes to ask a cluster for."""
        return attempt * math.ceil(200 + 1.25 * self.size(batch).megabytes)

    # To JSON and back

    def store(self) -> None:
        """Write the plan for its jobs, and delete the files that hold only failures to be tried again."""
        for name, batch in self.changes.batches.items():
            _write_json(self.batch_file(name), batch.as_json())
        for table, batch_of in self.changes.tables.items():
            _write_json(self.index(table), list(batch_of.items()))
        _write_json(f"{self.folder}/plan/config.json", self.values)
        _write_json(f"{self.folder}/plan/run.json", self.as_json())
        for name in self.changes.obsolete:
            Path(self.result(name)).unlink(missing_ok=True)
            Path(self.batch_file(name)).unlink(missing_ok=True)

    def as_json(self) -> dict[str, object]:
        """What plan/run.json holds."""
        return {
            "values": self.values,
            "model_folders": self.model_folders,
            "batches": {name: asdict(size) for name, size in self.batches.items()},
            "indices": self.indices,
            "confirmed": self.confirmed,
        }

    @classmethod
    def stored(cls, folder: Path) -> Self:
        """The plan that a run wrote in its results folder."""
        try:
            stored = json.loads((folder / "plan/run.json").read_bytes())
        except (OSError, ValueError):
            raise InputError(f"The plan in {folder} is gone. Run the same command again.") from None
        if "confirmed" not in stored:
            raise InputError(f"The plan in {folder} is of an earlier release. Run the same command again.")
        return cls(
            values=stored["values"],
            model_folders=stored["model_folders"],
            results_folder=str(folder.parent),
            batches={name: BatchSize(**size) for name, size in stored["batches"].items()},
            indices={table: TableIndex(*index) for table, index in stored["indices"].items()},
            confirmed=stored["confirmed"],
        )


def _write_json(file: str, content: object) -> None:
    """A file that would not change is left alone, and so keeps its date."""
    data = as_json_text(content).encode()
    if not Path(file).is_file() or Path(file).read_bytes() != data:
        write_atomically(file, data)
