"""Groups new points into batches: one for each model, method and resolution, of about equal cost."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..records.point_spec import IN_PARTS, INTEGRAL, MODEL_OF
from .points import Place, Point

BATCH_SECONDS = 120.0
START_SECONDS = 2.0  # what it costs to start a job; less work than this is not worth one of its own
SMALL_SHARE = 1 / 100  # of a run's work: less than this is a small job too
SPLIT_SHARE = 1 / 16  # of a run's work: more than this goes to two jobs
MOST_SMALL = 3  # small jobs for one method. Any more share one file, named for their range

Points = dict[str, Point]  # by their keys


class Group(NamedTuple):
    """The keys of the points of one new batch, and its place: "model/method/resolution"."""

    place: str
    keys: list[str]


def grouped(points: Points, batch_seconds: float) -> Iterator[Group]:
    """The points in batches that take up to about `batch_seconds` each."""
    work = _seconds(points)
    small_seconds = max(START_SECONDS, min(SMALL_SHARE * work, batch_seconds / 8))
    split_seconds = max(2 * START_SECONDS, SPLIT_SHARE * work)

    for of_one_model in _by_model(points):
        for path, members in _by_path(of_one_model, small_seconds):
            for keys in _balanced(members, batch_seconds, split_seconds):
                yield Group(path, keys)


def _by_model(points: Points) -> list[Points]:
    """Two studies may use one file in different ways, and a job loads one model."""
    by_model: dict[str, Points] = defaultdict(dict)
    for key, point in points.items():
        by_model[repr((point.spec.model, point.spec.details.get(MODEL_OF)))][key] = point
    return list(by_model.values())


def _by_path(points: Points, small_seconds: float) -> Iterator[tuple[str, Points]]:
    by_place: dict[Place, Points] = defaultdict(dict)
    for key, point in points.items():
        by_place[point.place][key] = point
    by_method: dict[tuple[str, str, str], dict[float, Points]] = defaultdict(dict)
    for place, members in by_place.items():
        by_method[place.model, place.method, place.setting][place.resolution] = members

    for (model, method, setting), by_resolution in by_method.items():
        for label, members in _small_ones_joined(by_resolution, small_seconds).items():
            yield "/".join(_as_file_name(part) for part in (model, method, setting + label)), members


def _seconds(points: Points) -> float:
    return sum(point.cost.seconds for point in points.values())


def _as_file_name(text: str) -> str:
    return re.sub(r"[^\w.+-]", "_", text).lstrip(".")[:60] or "model"


def _small_ones_joined(by_resolution: dict[float, Points], small_seconds: float) -> dict[str, Points]:
    """The points of one method by the label of their resolution, such as "20" or "2to7"."""
    by_label = {f"{resolution:.15g}": by_resolution[resolution] for resolution in sorted(by_resolution)}
    small = [label for label, points in by_label.items() if _seconds(points) < small_seconds]
    if len(small) > MOST_SMALL:
        joined: Points = {}
        for label in small:
            joined |= by_label.pop(label)
        by_label[f"{small[0]}to{small[-1]}"] = joined
    return by_label


def _needs_own_job(point: Point, batch_seconds: float) -> bool:
    is_long = point.cost.seconds >= batch_seconds
    return is_long or point.spec.task not in (INTEGRAL, IN_PARTS) or point.spec.shards > 1


def _balanced(points: Points, batch_seconds: float, split_seconds: float) -> list[list[str]]:
    """Deal the points out in turn, the costliest first, so that each batch samples the whole sweep.

    Work of more than `split_seconds` goes to an even number of batches.
    """
    alone = [key for key, point in points.items() if _needs_own_job(point, batch_seconds)]
    others = sorted(points.keys() - set(alone), key=lambda key: (-points[key].cost.seconds, key))
    work = sum(points[key].cost.seconds for key in others)
    count = 1
    if work >= min(batch_seconds, split_seconds):
        count = 2 * math.ceil(work / batch_seconds / 2)
    count = min(count, len(others))
    return [[key] for key in alone] + [others[first::count] for first in range(count)]
