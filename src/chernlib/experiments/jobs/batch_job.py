"""The job that computes one batch of points, or one shard of a grid, into an HDF5 file."""

import contextlib
import logging
import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...numerics.engine.execution import Execution
from ...numerics.sampling import checkpoint
from ...numerics.sampling.journal import Journal
from ...numerics.sampling.sampler import ShardDone
from ...storage import hdf5
from ...storage.hdf5 import Contents
from ..config.file_dependencies import at_present
from ..records.model_record import PointRecord
from ..records.point_spec import INTEGRAL, PHASES, ModelVersion, PointSpec, point_of
from .compute_point import TaskFinder, compute_point
from .plan import PLAN_OUTDATED, PointBatch
from .progress import PointCounter
from .recording import RecordingModel, point_record
from .staleness import Comparer

log = logging.getLogger("chernlib")

ShardArrays = dict[str, Any]  # the packed journal of a shard, its "diagonalizations" and its "seconds"


class BatchJob:
    """Computes the points that a file of the plan lists.

    model_folder : holds the model's files.
    scratch : the folder for checkpoints, which is deleted at the end.
    find_task : gives the task of a point that is more than one integral, by its name.
    """

    def __init__(
        self,
        batch_file: str | Path,
        model_folder: str | Path,
        scratch: str | Path,
        threads: int = 1,
        find_task: TaskFinder | None = None,
    ) -> None:
        self.points = PointBatch.read(batch_file).points
        first = next(iter(self.points.values()))
        self.model = _planned_model(first.model, Path(model_folder))
        self.scratch = Path(scratch)
        self.execution = Execution(threads, checkpoint=self.scratch)
        self.find_task = find_task
        self._saved_file = self.scratch / "so-far.h5"

    def run(self, output: str | Path, shards: Sequence[str] = ()) -> None:
        """Compute what no checkpoint holds yet, and write the file. `shards` are replayed into the grid."""
        done, image = self._resume()
        unsaved = Contents()
        saved_at = time.monotonic()
        for new in self._new_entries(done, self._read_shards(shards)):
            done.update(new)
            unsaved.update(new)
            if time.monotonic() - saved_at >= checkpoint.SAVE_SECONDS:
                image.save(self._saved_file, self._with_inputs(unsaved))
                unsaved = Contents()
                saved_at = time.monotonic()
        image.save(output, self._with_inputs(unsaved))
        shutil.rmtree(self.scratch, ignore_errors=True)

    def run_shard(self, output: str | Path, index: int) -> None:
        """Compute one share of the only point's grid, and write its steps."""
        (key,) = self.points
        spec = self.points[key]
        journal = Journal()
        execution = replace(self.execution, journal=journal, shard=(index, spec.shards))
        began = time.monotonic()
        records = self.model.record_next()
        try:
            # If the point fails or needs no grid, the job that joins the shards finds and records that.
            list(compute_point(self.model, key, spec, execution, Contents(), self.find_task))
            diagonalizations = _diagonalizations_in(journal)
        except ShardDone as end:
            diagonalizations = end.args[0]
        arrays = {
            **checkpoint.pack(journal.records),
            "diagonalizations": diagonalizations,
            "seconds": time.monotonic() - began,
        }
        contents = Contents(arrays={key: arrays}, fingerprints=self._stored(key, point_record(records)))
        hdf5.write(output, self._with_inputs(contents))
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _resume(self) -> tuple[Contents, hdf5.Image]:
        """What an interrupted job has saved, unless it is damaged or the model has changed."""
        with contextlib.suppress(InputError):
            done = hdf5.read(self._saved_file, brief=True)
            if self._still_holds(done):
                origin = self.model.origin
                origin.watch.file_dependencies |= at_present(done.file_dependencies, origin.folder)
                return done, hdf5.Image(self._saved_file.read_bytes())
        return Contents(), hdf5.Image()

    def _still_holds(self, contents: Contents) -> bool:
        keys = {point_of(name) for name in contents.inputs}
        points = {key: spec for key, spec in self.points.items() if key in keys}
        return not Comparer(self.model).stale(points, contents.fingerprints, contents.file_dependencies)

    def _read_shards(self, files: Sequence[str]) -> list[ShardArrays]:
        """The arrays that `run_shard` wrote."""
        shards: list[ShardArrays] = []
        for file in files:
            contents = hdf5.read(file)
            if self._still_holds(contents):
                shards += contents.arrays.values()
        return shards

    def _new_entries(self, done: Contents, shards: list[ShardArrays]) -> Iterator[Contents]:
        """The entries that `done` lacks. The caller adds each to `done` before it asks for the next."""
        execution = self.execution
        repeated = 0
        if shards:
            journal = _joined_journal(shards)
            execution = replace(execution, journal=journal)
            # Shards repeat the search for band edges, and Method I the slabs where they meet.
            repeated = sum(shard["diagonalizations"] for shard in shards) - _diagonalizations_in(journal)

        counter = PointCounter(self.scratch)
        begun = {point_of(name) for name in done.results}
        for count, (key, spec) in enumerate(self.points.items()):
            counter.set(count)
            if key in done.failures or (key in begun and spec.task == INTEGRAL):
                continue
            for new in self._with_record(key, spec, execution, done):
                for name, result in new.results.items():
                    new.results[name] = replace(
                        result,
                        diagonalizations=result.diagonalizations + repeated,
                        model=result.model | self.model.sources,
                    )
                    log.info("%s %s", spec.parameters, result)
                for cause in new.failures.values():
                    log.info("%s failed: %s", spec.parameters, cause)
                yield new

    def _with_record(
        self, key: str, spec: PointSpec, execution: Execution, done: Contents
    ) -> Iterator[Contents]:
        """The entries of one point. The first comes with the record of its model."""
        if spec.task == PHASES and self.model.is_recorded:
            fingerprints = self._stored(key, self.model.diagram_record(spec))
        else:
            fingerprints = {}
        records = self.model.record_next()
        for new in compute_point(self.model, key, spec, execution, done, self.find_task):
            if key not in done.fingerprints:
                new.fingerprints = fingerprints or self._stored(key, point_record(records))
            yield new

    def _stored(self, key: str, record: PointRecord) -> dict[str, object]:
        if not self.model.is_recorded:
            return {}
        return {key: record.as_json()}

    def _with_inputs(self, contents: Contents) -> Contents:
        """The entries, with the point of each and the files that the model has read."""
        names = [*contents.results, *contents.failures, *contents.arrays]
        inputs = {name: self.points[point_of(name)].as_json() for name in names}
        return replace(contents, inputs=inputs, file_dependencies=self.model.origin.all_files)


def _planned_model(version: ModelVersion, folder: Path) -> RecordingModel:
    """The model, if its files are still as they were when the run was planned."""
    try:
        model = RecordingModel(dict(version.block), folder)
        hashes = tuple(sorted(model.origin.files.values()))
    except InputError as error:
        raise InputError(f"The model's files {PLAN_OUTDATED}. ({error})") from None
    if hashes != version.sha256:
        raise InputError(f"The model's files {PLAN_OUTDATED}.")
    return model


def _joined_journal(shards: list[ShardArrays]) -> Journal:
    steps = {}
    for shard in shards:
        steps.update(checkpoint.unpack(shard))
    return Journal(steps, sum(shard["seconds"] for shard in shards))


def _diagonalizations_in(journal: Journal) -> int:
    """The first number of each record is the count of its step."""
    return int(sum(record[0] for record in journal.records.values()))
