"""Runs one batch of points, or one shard of a grid, into an HDF5 file."""

import contextlib
import dataclasses
import json
import logging
import shutil
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..integrators.journal import Journal
from ..integrators.sampler import ShardDone
from ..quantities.driver import Execution
from ..storage import checkpoint, hdf5
from ..storage.hdf5 import Contents
from . import tasks
from .model_spec import ModelSpec

log = logging.getLogger("chernlib")


class Batch:
    """The points in a plan file. `folder` holds the model's files, and `scratch` the checkpoints."""

    def __init__(self, plan: str | Path, folder: str | Path, scratch: str | Path, threads: int = 1) -> None:
        self.points: dict[str, dict[str, Any]] = json.loads(Path(plan).read_bytes())
        self.scratch, self.threads = Path(scratch), threads
        model = dict(next(iter(self.points.values()))["model"])
        planned = model.pop("sha256")
        self.model = ModelSpec(model, Path(folder))
        if self.model.files != planned:
            raise InputError(
                "The model's files changed after this run was planned. Run the same command again."
            )

    def _cause(self, error: Exception) -> str:
        """The error as text, without this machine's paths."""
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for folder in self.model.folder.resolve(), Path.cwd(), Path.home():
            if folder != folder.parent:
                text = text.replace(f"{folder}/", "")
        return text

    def _point(self, key: str, execution: Execution, done: Contents) -> Iterator[Contents]:
        spec = self.points[key]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # planning has shown them once
                model = self.model.build(spec["parameters"])
            if spec["task"] == "plateaus":
                yield from tasks.plateaus(key, model, spec, execution, done)
            elif spec["task"] == "mesh":
                yield tasks.mesh(key, model, spec, execution)
            else:
                result = tasks.integral(model, spec, execution)
                yield Contents({key: dataclasses.replace(result, model=result.model | self.model.sources)})
        except (ValueError, ArithmeticError) as error:  # the point's own fault; a full disk or memory is not
            yield Contents(failures={key: self._cause(error)})

    def _resume(self) -> Contents:
        done = Contents()
        for part in sorted(self.scratch.glob("*.h5")):
            with contextlib.suppress(InputError):  # a damaged part is computed again
                done.update(hdf5.read(part))
        return done

    def run(self, output: str | Path, shards: Sequence[str] = ()) -> None:
        """Compute what no checkpoint holds yet, and write the file. `shards` are replayed into the grid."""
        done, unsaved, saved_at = self._resume(), Contents(), time.monotonic()
        parts = [part for file in shards for part in hdf5.read(file).arrays.values()]
        steps = {step: record for part in parts for step, record in checkpoint.unpack(part).items()}
        # Shards repeat the search for band edges, and Method I the slabs where they meet.
        repeated = sum(part["diagonalizations"] for part in parts) - int(
            sum(record[0] for record in steps.values())
        )
        for key, spec in self.points.items():
            if key in done and spec["task"] != "plateaus":
                continue
            journal = Journal(steps, sum(part["seconds"] for part in parts)) if parts else None
            for new in self._point(key, Execution(self.threads, False, self.scratch, journal), done):
                for name, result in new.results.items():
                    new.results[name] = dataclasses.replace(
                        result, diagonalizations=result.diagonalizations + repeated
                    )
                    log.info("%s %s", spec["parameters"], result)
                for cause in new.failures.values():
                    log.info("%s failed: %s", spec["parameters"], cause)
                done.update(new)
                unsaved.update(new)
                if time.monotonic() - saved_at >= checkpoint.SAVE_SECONDS:
                    hdf5.write(self.scratch / f"{uuid.uuid4().hex}.h5", unsaved)
                    unsaved, saved_at = Contents(), time.monotonic()
        done.inputs = {
            name: self.points[name.partition(".")[0]]
            for name in [*done.results, *done.failures, *done.arrays]
        }
        self._finish(output, done)

    def run_shard(self, output: str | Path, index: int) -> None:
        """Compute one share of the only point's grid, and write its steps."""
        ((key, spec),) = self.points.items()
        journal, began, count = Journal(), time.monotonic(), None
        try:
            # If the point fails or needs no grid, the job that joins the shards finds and records that.
            list(
                self._point(
                    key,
                    Execution(self.threads, False, self.scratch, journal, (index, spec["shards"])),
                    Contents(),
                )
            )
        except ShardDone as end:
            count = end.args[0]
        if count is None:
            count = int(sum(record[0] for record in journal.records.values()))
        arrays = {
            **checkpoint.pack(journal.records),
            "diagonalizations": count,
            "seconds": time.monotonic() - began,
        }
        self._finish(output, Contents(arrays={key: arrays}, inputs={key: spec}))

    def _finish(self, output: str | Path, contents: Contents) -> None:
        hdf5.write(output, contents)
        shutil.rmtree(self.scratch, ignore_errors=True)
