"""The points of a study in this process and its workers, without a workflow or files."""

import warnings
from dataclasses import replace

from tqdm.auto import tqdm

from ...numerics.engine.execution import Execution
from ...storage.hdf5 import Contents
from ..config.study import Study
from .compute_point import compute_point
from .points import study_points
from .workers import in_parallel


def run_sweep(study: Study, execution: Execution, workers: int, progress: bool) -> Contents:
    """The results of the points, whose keys are their indices. Ctrl-C keeps those that are finished."""
    specs = [point.spec for point in study_points(study)]

    def work(index: int) -> Contents:
        key = str(index)
        found = Contents(inputs={key: specs[index].as_json()})
        for new in compute_point(study.model, key, specs[index], execution, found):
            found.update(new)
        for name, result in found.results.items():
            found.results[name] = replace(result, model={}, history={})  # large, and not in the table
        return found

    contents = Contents()
    try:
        with tqdm(total=len(specs), unit=" points", disable=not progress, leave=False) as bar:
            contents.update(work(0))  # loads the kernels, which the workers then inherit
            bar.update()
            with in_parallel(work, range(1, len(specs)), workers) as finished:
                for found in finished:
                    contents.update(found)
                    bar.update()
    except KeyboardInterrupt:
        if not contents.inputs:
            raise
        message = f"Interrupted: the table holds {len(contents.inputs):,} of {len(specs):,} points."
        warnings.warn(message, stacklevel=3)
    return contents
