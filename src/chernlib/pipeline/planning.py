"""From a config to the plan of a study or of the paper."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..experiments.config.blocks import Block, merged
from ..experiments.config.loading import Config, read_config
from ..experiments.config.loading import Files as Files
from ..experiments.config.schema import schema
from ..experiments.config.studies import MODEL_KINDS, OF_THE_RUN, studies_in, with_studies
from ..experiments.config.study import Study
from ..experiments.config.yaml_file import read_yaml
from ..experiments.jobs.keys import json_hash
from ..experiments.jobs.plan import Plan
from ..experiments.jobs.points import Point, study_points
from ..experiments.jobs.recording import RecordingModel
from ..experiments.jobs.scheduling import scheduled
from ..experiments.jobs.staleness import Clock
from ..experiments.records.point_spec import MODEL_OF, PointSpec
from ..installation import project_root
from ..storage import hdf5
from .study_outputs import check_figure, check_table_names

_OF_THE_FIGURE = ("plot", "labels", "average")  # keys of a study that change no integral
_MODEL_PATHS = ("python", "wannier90", "data", "path")


def load_config(
    files: Files,
    overrides: Mapping[str, object] | None = None,
    defaults: Files | None = None,
    beneath: Files = (),
) -> Config:
    """A study if it has a key that only studies have. Otherwise it is the paper, laid over `defaults`.

    beneath : the files that a Snakefile names. They give way to `files` that are a whole config themselves.
    """
    if beneath and _is_a_change_to(beneath, files):
        config = read_config([*beneath, *files], overrides, named_after=len(beneath) - 1)
    else:
        config = read_config(files, overrides)
    if _is_study(config.values):
        return config.checked("study", reserved=("reference", "paper", "quick"))
    if defaults is None:
        defaults = [project_root() / "config/paper.yaml"]
    values = _merged_layers([*map(read_yaml, defaults), config.values])
    return replace(config, values=values).checked("paper", reserved=("reference",))


def _is_a_change_to(beneath: Files, files: Files) -> bool:
    """Whether `files` only add to those. One that names a model does not, nor the paper to a study."""
    values = read_config(files).values
    names_a_model = isinstance(values.get("model"), dict) and not values["model"].keys().isdisjoint(
        MODEL_KINDS
    )
    if names_a_model or "studies" in values:
        return False
    if not _is_study(read_config(beneath).values):
        return True
    paper_only = (
        schema()["$defs"]["paper"]["properties"].keys() - schema()["$defs"]["study"]["properties"].keys()
    )
    return values.get("name") not in ("paper", "quick") and paper_only.isdisjoint(values)


def _is_study(values: Block) -> bool:
    """A key in the wrong letter case counts, so that the schema of a study can point it out."""
    kinds = schema()["$defs"]
    study_only = kinds["study"]["properties"].keys() - kinds["paper"]["properties"].keys()
    return any(str(key).lower() in study_only for key in values)


def _merged_layers(layers: list[Block]) -> Block:
    """The paper's configs, one over the other. A `base` key stands for the installed config of that name."""
    installed = schema()["$defs"]["paper"]["properties"]["base"]["enum"]
    values: Block = {}
    for layer in layers:
        if layer.get("base") in installed:
            values = merged(values, read_yaml(project_root() / f"config/{layer['base']}.yaml"))
            layer = {key: value for key, value in layer.items() if key != "base"}
        values = merged(values, layer)
    return values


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
            return _stored_plan(values, Path(results), kind)
        models = {}
        tables = {}
        for table, study in studies_in(values).items():
            with _naming(study, values):
                models[table] = RecordingModel(study["model"], config.folder)
                tables[table] = study_points(Study(study, models[table]))
        if not models:
            tables = _paper_points(values)
        _check_figures(values, {name for table in models for name in tables[table][0].spec.names})
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from None

    _tell_namesakes_apart(tables, models)
    studies = {table: study | {"model": models[table].block} for table, study in studies_in(values).items()}
    folders = {table: _folder_of(model) for table, model in models.items()}
    empty = kind(with_studies(values, studies), folders, str(results))
    return scheduled(empty, tables, models, retry=retry and values.get("retry_failed", True), clock=clock)


@contextmanager
def _naming(study: Block, values: Block) -> Iterator[None]:
    """Among several studies, an error says which one it is about."""
    try:
        yield
    except InputError as error:
        if study is values:
            raise
        raise InputError(f"studies.{study['name']}: {error}") from None


def _check_figures(values: Block, names: set[str]) -> None:
    """Studies share their labels, so a label may have the name of any study's parameter."""
    for study in studies_in(values).values():
        with _naming(study, values):
            check_figure(study, sorted(names))


def _folder_of(model: RecordingModel) -> str:
    if model.origin.files:
        return os.path.relpath(model.origin.folder)
    return "."


def _tell_namesakes_apart(tables: dict[str, list[Point]], models: dict[str, RecordingModel]) -> None:
    """A key holds the name of the model's file and not its folder, so that moving it changes no point."""
    first_user: dict[str, dict[Path, str]] = defaultdict(dict)
    for table, model in models.items():
        folders = first_user[model.block[model.kind]]
        owner = folders.setdefault(Path(_folder_of(model)).resolve(), table)
        if owner != next(iter(folders.values())):
            tables[table] = [
                replace(point, spec=replace(point.spec, details={**point.spec.details, MODEL_OF: owner}))
                for point in tables[table]
            ]


def _stored_plan(values: Block, results: Path, kind: type[Plan]) -> Plan:
    """For `compute: false`: the plan of the last run, with the present config's choices for the figures."""
    advice = "Run it once without compute: false."
    try:
        plan = kind.stored(results / values["name"])
    except InputError:
        raise InputError(
            f"there are no results of this release in {results / values['name']}. {advice}"
        ) from None
    if _question(values) != _question(plan.values):
        raise InputError(f"the results in {plan.folder} answer another config. {advice}")
    for batch in plan.batches:
        if not plan.finished(batch):
            raise InputError(f"{plan.result(batch)} is missing. {advice}")
    _check_figures(values, {name for table in plan.studies for name in _stored_names(plan, table)})
    studies = {
        table: study | {"model": plan.studies[table]["model"]} for table, study in studies_in(values).items()
    }
    return replace(plan, values=with_studies(values, studies))


def _stored_names(plan: Plan, table: str) -> list[str]:
    contents = hdf5.read(plan.results(table)[0], brief=True)
    return [name for point in contents.inputs.values() for name in PointSpec.from_json(point).names]


def _question(values: Block) -> str:
    """A hash of what a config asks for, wherever the files of its models are."""
    ignored = {*OF_THE_RUN, *_OF_THE_FIGURE, "model"}
    parts = studies_in(values) or {"paper": values}
    return json_hash(
        {
            table: {key: value for key, value in part.items() if key not in ignored}
            | {key: value for key, value in part.get("model", {}).items() if key not in _MODEL_PATHS}
            for table, part in parts.items()
        }
    )


def _paper_points(values: Block) -> dict[str, list[Point]]:
    """For each group of the paper's integrals."""
    from ..paper.outline import groups  # a study does without Matplotlib until it draws

    return {name: group.points(values) for name, group in groups().items()}
