"""The points of a study in this process and its workers, without a workflow or files."""

import warnings
from contextlib import closing
from dataclasses import replace

from ...numerics.engine.execution import Execution
from ...progress_bar import progress_bar
from ...storage.hdf5 import Contents
from ..config.study import Study
from .compute_point import compute_point
from .points import study_points
from .processes import Lost
from .workers import Report, in_parallel


def run_sweep(study: Study, execution: Execution, workers: int, progress: bool) -> Contents:
    """The results of the points, whose keys are their indices. Ctrl-C keeps those that are finished."""
    specs = [point.spec for point in study_points(study)]

    def failed(index: int, cause: str) -> Contents:
        key = str(index)
        return Contents(inputs={key: specs[index].as_json()}, failures={key: cause})

    def work(index: int, report: Report | None) -> Contents:
        key = str(index)
        found = Contents(inputs={key: specs[index].as_json()})
        reporting = replace(execution, report=report)
        try:
            for new in compute_point(study.model, key, specs[index], reporting, found):
                found.update(new)
        except MemoryError as error:  # the other points are on no disk, and would be lost with it
            return failed(index, f"Memory ran out. {error}".strip())
        for name, result in found.results.items():
            found.results[name] = replace(result, model={}, history={})  # large, and not in the table
        return found

    contents = Contents()
    try:
        with progress_bar(total=len(specs), unit=" points", disable=not progress) as bar:
            contents.update(work(0, None))  # loads the kernels, which the workers then inherit
            bar.update()
            with closing(in_parallel(work, range(1, len(specs)), workers)) as outcomes:
                for outcome in outcomes:
                    if isinstance(outcome, Lost):
                        outcome = failed(outcome.point, outcome.cause)
                    contents.update(outcome)
                    bar.update()
    except KeyboardInterrupt:
        if not contents.inputs:
            raise
        message = f"Interrupted: the table holds {len(contents.inputs):,} of {len(specs):,} points."
        warnings.warn(message, stacklevel=3)
    return contents
