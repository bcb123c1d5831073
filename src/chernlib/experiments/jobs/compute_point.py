"""Computes one point of a study or a sweep."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ...errors import InputError
from ...models import Model
from ...numerics.engine.execution import Execution
from ...quantities.declaration import quantities
from ...shared_state import without_warnings
from ...storage.hdf5 import Contents
from ..config.model_spec import ModelSpec
from ..config.named_functions import with_functions
from ..records.point_spec import IN_PARTS, INTEGRAL, PHASES, PointSpec, point_of

if TYPE_CHECKING:
    from ...phase_diagrams.diagram import Diagram

T = TypeVar("T")

# task(key, model, spec, execution, done) yields what it adds to the file, and skips what is `done`.
Task = Callable[[str, Model, PointSpec, Execution, Contents], Iterator[Contents]]
TaskFinder = Callable[[str], Task]


def compute_point(
    model: ModelSpec,
    key: str,
    spec: PointSpec,
    execution: Execution,
    done: Contents,
    find_task: TaskFinder | None = None,
) -> Iterator[Contents]:
    """What the point adds to its file: results, or why it failed. `find_task` gives the paper's tasks."""
    try:
        if spec.task == PHASES:
            yield from diagram_of(model, spec, execution).run(key, done)
            return
        with without_warnings():  # planning has shown them once
            built = model.build(spec.parameters)
        spec = replace(spec, conditions=with_functions(dict(spec.conditions), model.origin))
        task: Task = _integral
        if spec.task == IN_PARTS:
            task = _parts
        elif find_task and spec.task != INTEGRAL:
            task = find_task(spec.task)
        yield from task(key, built, spec, execution, done)
    except (ValueError, ArithmeticError) as error:  # the point's own fault; a full disk or memory is not
        yield Contents(failures={key: _cause(error, model)})


def _integral(
    key: str, model: Model, spec: PointSpec, execution: Execution, done: Contents
) -> Iterator[Contents]:
    answer = quantities()[spec.quantity].solve(model, spec.settings, execution, **spec.conditions)
    if isinstance(answer, dict):
        yield Contents({f"{key}.{component}": result for component, result in answer.items()})
    else:
        yield Contents({key: answer})


def _parts(
    key: str, model: Model, spec: PointSpec, execution: Execution, done: Contents
) -> Iterator[Contents]:
    """The quantity names its entries by their parts, and the file names them "key.part"."""
    parts = quantities()[spec.quantity].parts
    assert parts is not None
    own_done = Contents(_of_point(key, done.results), arrays=_of_point(key, done.arrays))
    for new in parts.compute(model, spec.settings, execution, own_done, **spec.conditions):
        own_done.update(new)
        yield with_key(key, new)


def _of_point(key: str, entries: dict[str, T]) -> dict[str, T]:
    return {name.removeprefix(f"{key}."): entry for name, entry in entries.items() if point_of(name) == key}


def with_key(key: str, entries: Contents) -> Contents:
    """A point's results and arrays by the names that they have in a file."""
    return Contents(
        results={f"{key}.{part}": result for part, result in entries.results.items()},
        arrays={f"{key}.{part}": arrays for part, arrays in entries.arrays.items()},
    )


def diagram_of(model: ModelSpec, spec: PointSpec, execution: Execution) -> "Diagram":
    """For a point that is a whole phase diagram."""
    from ...phase_diagrams.diagram import Diagram, Source  # few jobs need them

    source = Source(
        build=lambda varied: model.build({**spec.parameters, **varied}),
        read=partial(model.formula, spec.parameters),
        ranges=dict(spec.ranges),
        filling=dict(spec.conditions),
    )
    return Diagram(source, spec.settings, execution)


def _cause(error: Exception, model: ModelSpec) -> str:
    """The error as text, without this machine's paths."""
    text = str(error)
    if not isinstance(error, InputError):
        text = f"{type(error).__name__}: {text}"
    for folder in model.origin.folder.resolve(), Path.cwd(), Path.home():
        is_root = folder == folder.parent
        if not is_root:
            text = text.replace(f"{folder}/", "")
    return text
