"""The plan for `compute: false`, which takes the results of the last run as they are and loads no model."""

from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..experiments.config.blocks import Block
from ..experiments.config.studies import OF_THE_RUN, studies_in, with_studies
from ..experiments.jobs.keys import json_hash
from ..experiments.jobs.plan import Plan
from ..experiments.records.point_spec import PointSpec
from ..storage import hdf5
from .study_outputs import check_figures

_OF_THE_FIGURE = ("plot", "labels", "average")  # keys of a study that change no integral
_MODEL_PATHS = ("python", "wannier90", "data", "path")


def stored_plan(values: Block, results: Path, kind: type[Plan]) -> Plan:
    """The plan of the last run, with the present config's choices for the figures."""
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
    check_figures(values, {name for table in plan.studies for name in _stored_names(plan, table)})
    studies = {
        table: study | {"model": plan.studies[table]["model"]} for table, study in studies_in(values).items()
    }
    return replace(plan, values=with_studies(values, studies))


def _stored_names(plan: Plan, table: str) -> list[str]:
    contents = hdf5.read(plan.results(table)[0], brief=True)
    return [name for point in contents.inputs.values() for name in PointSpec.from_json(point).names]


def _question(values: Block) -> str:
    """A hash of what a config asks for, wherever the files of its models are."""
    asked = {}
    for table, part in (studies_in(values) or {"paper": values}).items():
        model = _without(part.get("model", {}), _MODEL_PATHS)
        asked[table] = _without(part, (*OF_THE_RUN, *_OF_THE_FIGURE)) | {"model": model}
    return json_hash(asked)


def _without(block: Block, keys: tuple[str, ...]) -> Block:
    return {key: value for key, value in block.items() if key not in keys}
