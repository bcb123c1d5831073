"""Which batches a run needs, and which results of earlier runs still hold.

A result holds for as long as its key is asked for and `staleness.py` finds its model unchanged, whatever its
date.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...storage import hdf5
from ..config.file_dependencies import FileDependencies, at_present
from .grouping import BATCH_SECONDS, grouped
from .keys import json_hash, point_key
from .plan import BatchSize, FileChanges, Plan, PointBatch, TableIndex
from .points import Point
from .recording import RecordingModel
from .staleness import Clock, Comparer


class EarlierBatch(NamedTuple):
    """A batch that an earlier run planned.

    keys : of all its points.
    failed : the keys of those that failed, if it is finished.
    stale : the keys of the wanted points whose model has changed since.
    files : those that its model has read, in their present state.
    """

    name: str
    keys: list[str]
    is_finished: bool
    failed: frozenset[str] = frozenset()
    stale: frozenset[str] = frozenset()
    files: FileDependencies | None = None


def scheduled(
    empty: Plan,
    tables: Mapping[str, Sequence[Point]],
    models: Mapping[str, RecordingModel],
    *,
    retry: bool = True,
    clock: Clock | None = None,
) -> Plan:
    """The plan with the points of these tables. It writes nothing. With `retry`, failed points run again.

    models : that of each table which is a study.
    """
    points: dict[str, Point] = {}
    model_of: dict[str, RecordingModel] = {}
    table_keys = {}
    for table, members in tables.items():
        table_keys[table] = [point_key(point.spec.as_json()) for point in members]
        points.update(zip(table_keys[table], members, strict=True))
        if table in models:
            model_of.update(dict.fromkeys(table_keys[table], models[table]))

    earlier = _EarlierRuns(empty, points, model_of, clock or Clock()).batches(retry)
    batches = _reused(earlier, set(points), retry)
    reused = {key for keys in batches.values() for key in keys}
    batches |= _new_batches(empty, {key: points[key] for key in points if key not in reused}, earlier)

    batch_of = {key: batch for batch, keys in batches.items() for key in keys}
    rows = {table: {key: batch_of[key] for key in keys} for table, keys in table_keys.items()}
    unfinished = {
        batch: PointBatch({key: points[key].spec for key in keys})
        for batch, keys in batches.items()
        if not empty.finished(batch)
    }
    obsolete = [batch.name for batch in earlier if retry and _only_failed(batch)]
    return replace(
        empty,
        batches={batch: _size([points[key] for key in keys]) for batch, keys in batches.items()},
        indices={table: _index(rows[table]) for table in rows},
        confirmed={batch.name: batch.files for batch in earlier if batch.files and batch.name in batches},
        changes=FileChanges(unfinished, rows, obsolete),
    )


class _EarlierRuns:
    """What they have left of the wanted `points`."""

    def __init__(
        self, plan: Plan, points: dict[str, Point], model_of: dict[str, RecordingModel], clock: Clock
    ) -> None:
        self._plan = plan
        self._points = points
        self._model_of = model_of
        self._comparers = {model: Comparer(model, clock) for model in set(model_of.values())}
        self._answered: set[str] = set()

    def batches(self, retry: bool) -> list[EarlierBatch]:
        """Those that are finished and hold a wanted point, and those that can be resumed."""
        batches = []
        for name in self._newest_first():
            try:
                stored = json.loads(Path(self._plan.batch_file(name)).read_bytes())
            except ValueError:
                continue  # damaged; it is written again if it is needed
            wanted = [key for key in stored if key in self._points]
            if wanted and self._plan.finished(name):
                batches.append(self._finished(name, list(stored), wanted, retry))
            elif wanted and self._plan.started(name):
                planned_files = tuple(stored[wanted[0]]["model"]["sha256"])
                spec = self._points[wanted[0]].spec
                # A job checks its own checkpoints, but one that joins shards would have to redo them all.
                if spec.shards == 1 or planned_files == spec.model.sha256:
                    batches.append(EarlierBatch(name, list(stored), is_finished=False))
        return batches

    def _newest_first(self) -> list[str]:
        """The results of a model's earlier versions then need no look, once the newest are found to hold."""
        return sorted(
            self._plan.earlier(), key=lambda name: -Path(self._plan.batch_file(name)).stat().st_mtime
        )

    def _finished(self, name: str, keys: list[str], wanted: list[str], retry: bool) -> EarlierBatch:
        outline = hdf5.outline(self._plan.result(name))
        if outline is None:  # damaged, which reading it will report
            return EarlierBatch(name, keys, is_finished=True)
        batch = EarlierBatch(name, keys, is_finished=True, failed=outline.failed)
        model = self._model_of.get(wanted[0])
        if model is None or not model.is_recorded:
            return batch

        superseded = self._answered.intersection(wanted)
        passed_over = superseded | outline.failed if retry else superseded
        specs = {key: self._points[key].spec for key in wanted if key not in passed_over}
        stale = self._comparers[model].stale(specs, outline.fingerprints, outline.file_dependencies)
        self._answered |= specs.keys() - stale - outline.failed
        files = at_present(outline.file_dependencies, model.origin.folder)
        return batch._replace(stale=stale | superseded, files=files | model.origin.all_files)


def _only_failed(batch: EarlierBatch) -> bool:
    return batch.is_finished and batch.failed.issuperset(batch.keys)


def _reused(earlier: list[EarlierBatch], wanted: set[str], retry: bool) -> dict[str, list[str]]:
    """The keys that earlier batches give: their results first, then failures, then unfinished work."""
    missing = set(wanted)
    taken: dict[str, list[str]] = defaultdict(list)

    def take(batch: EarlierBatch, offered: list[str]) -> None:
        taken[batch.name] += [key for key in offered if key in missing]
        missing.difference_update(offered)

    finished = [batch for batch in earlier if batch.is_finished]
    for batch in finished:
        take(batch, [key for key in batch.keys if key not in batch.failed and key not in batch.stale])
    if not retry:
        for batch in finished:
            take(batch, [key for key in batch.keys if key in batch.failed and key not in batch.stale])
    for batch in earlier:
        if not batch.is_finished and missing.issuperset(batch.keys):
            take(batch, batch.keys)
    return {name: keys for name, keys in taken.items() if keys}


def _new_batches(plan: Plan, points: dict[str, Point], earlier: list[EarlierBatch]) -> dict[str, list[str]]:
    """A second try needs a name of its own, so the batches that it replaces go into its hash."""
    tried_in = defaultdict(list)
    for batch in earlier:
        for key in batch.stale | batch.failed:
            tried_in[key].append(batch.name)

    batches = {}
    for group in grouped(points, plan.values.get("batch_seconds", BATCH_SECONDS)):
        replaced = sorted({name for key in group.keys for name in tried_in.get(key, ())})
        files = points[group.keys[0]].spec.model.sha256
        batches[plan.batch_name(group.place, json_hash([group.keys, replaced, files]))] = group.keys
    return batches


def _size(points: list[Point]) -> BatchSize:
    shards = points[0].spec.shards
    return BatchSize(
        points=len(points),
        seconds=sum(point.cost.seconds for point in points),
        megabytes=max(point.cost.megabytes for point in points),
        shards=shards if shards > 1 else 0,
    )


def _index(batch_of: dict[str, str]) -> TableIndex:
    return TableIndex(json_hash(list(batch_of.items())), sorted(set(batch_of.values())))
