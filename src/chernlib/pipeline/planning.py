"""From a checked config to the plan of its studies or of the paper."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..experiments.config.blocks import Block
from ..experiments.config.loading import Config
from ..experiments.config.studies import naming, studies_in, with_studies
from ..experiments.config.study import Study
from ..experiments.jobs.plan import Plan
from ..experiments.jobs.points import Point, study_points
from ..experiments.jobs.recording import RecordingModel
from ..experiments.jobs.scheduling import scheduled
from ..experiments.jobs.staleness import Clock
from ..experiments.records.point_spec import MODEL_OF
from .redrawing import stored_plan
from .study_outputs import check_figures, check_table_names


def make_plan(
    config: Config,
    results: str | Path = "results",
    *,
    retry: bool = True,
    kind: type[Plan] = Plan,
    clock: Clock | None = None,
) -> Plan:
    """The plan for a checked config, with its files in `results`. Nothing is written until it is stored.

    retry : whether points that failed may run again. The config can forbid that too.
    kind : the class of the plan, which decides how its files are named.
    clock : limits the time for comparing models with those of stored results.
    """
    values = config.values
    try:
        check_table_names(values)
        if not values.get("compute", True):
            return stored_plan(values, Path(results), kind)
        models = {}
        tables = {}
        for table, study in studies_in(values).items():
            with naming(study, values):
                models[table] = RecordingModel(study["model"], config.folder)
                tables[table] = study_points(Study(study, models[table]))
        if not models:
            tables = _paper_points(values)
        check_figures(values, {name for table in models for name in tables[table][0].spec.names})
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None

    _tell_namesakes_apart(tables, models)
    studies = {table: study | {"model": models[table].block} for table, study in studies_in(values).items()}
    folders = {table: _folder_of(model) for table, model in models.items()}
    empty = kind(with_studies(values, studies), folders, str(results))
    return scheduled(empty, tables, models, retry=retry and values.get("retry_failed", True), clock=clock)


def _folder_of(model: RecordingModel) -> str:
    if model.origin.files:
        return os.path.relpath(model.origin.folder)
    return "."


def _tell_namesakes_apart(tables: dict[str, list[Point]], models: dict[str, RecordingModel]) -> None:
    """A key holds the name of the model's file and not its folder, so that moving it changes no point."""
    first_user: dict[str, dict[str, str]] = defaultdict(dict)
    for table, model in models.items():
        folders = first_user[model.block[model.kind]]
        searched = [model.origin.folder / name for name in (".", *model.block.get("path", ()))]
        owner = folders.setdefault(repr([folder.resolve() for folder in searched]), table)
        if owner != next(iter(folders.values())):
            tables[table] = [
                replace(point, spec=replace(point.spec, details={**point.spec.details, MODEL_OF: owner}))
                for point in tables[table]
            ]


def _paper_points(values: Block) -> dict[str, list[Point]]:
    """For each group of the paper's integrals."""
    from ..paper.outline import groups  # a study does without Matplotlib until it draws

    return {name: group.points(values) for name, group in groups().items()}
