"""The user's model in an archive: its modules and its data, in their places relative to each other."""

import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...experiments.config import file_dependencies
from ...experiments.config.blocks import Block
from ...experiments.config.model_spec import ModelSpec
from ...experiments.config.studies import with_studies
from ...experiments.jobs.plan import Plan

FOLDER = "config/model"  # in the archive


class ArchivedModels(NamedTuple):
    """files : by their paths in the archive.

    values : the config, changed to point to them from config/.
    folders : for each study, the folder of its model's file in the archive.
    """

    files: dict[str, bytes]
    values: Block
    folders: dict[str, str]


class _Model(NamedTuple):
    """folder, paths : absolute. import_roots : relative to the folder."""

    spec: ModelSpec
    folder: str
    paths: list[str]
    import_roots: list[str]


def archived_models(plan: Plan) -> ArchivedModels:
    """All files keep their places relative to each other, so that each model finds them as it did."""
    models = {table: _model(plan, table) for table in plan.studies}
    models = {table: model for table, model in models.items() if model.paths}
    if not models:
        return ArchivedModels({}, plan.values, dict(plan.model_folders))
    paths = [path for model in models.values() for path in model.paths]
    root = os.path.commonpath([*(model.folder for model in models.values()), *map(os.path.dirname, paths)])

    files = {}
    for path in paths:
        data = Path(path).read_bytes()
        files[_within(FOLDER, path, root)] = data
        local = Path(os.path.relpath(path)).as_posix()
        if not path.endswith(".py") and not local.startswith(".."):
            files[local] = data  # it may have been opened relative to the working folder

    studies = plan.studies
    folders = dict(plan.model_folders)
    for table, model in models.items():
        folders[table] = _within(FOLDER, model.folder, root)
        studies[table] = studies[table] | {"model": _block(model, folders[table])}
    return ArchivedModels(files, with_studies(plan.values, studies), folders)


def _within(folder: str, path: str, root: str) -> str:
    return Path(folder, os.path.relpath(path, root)).as_posix()


def _model(plan: Plan, table: str) -> _Model:
    """With the files that are known beforehand, and those that the jobs found."""
    spec = ModelSpec(plan.studies[table]["model"], Path(plan.model_folders[table]))
    origin = spec.origin
    names = file_dependencies.existing_files(origin.files | plan.file_dependencies(table))
    folder = os.path.abspath(origin.folder)

    # Modules that were found through an absolute sys.path, or PYTHONPATH, must come from the archive too.
    imported_late = [name for name in names if name not in origin.files and name.endswith(".py")]
    roots = dict.fromkeys([*origin.watch.import_roots, *sorted(map(os.path.dirname, imported_late))])
    return _Model(
        spec,
        folder,
        paths=[os.path.normpath(os.path.join(folder, name)) for name in names],
        import_roots=[root for root in roots if root.startswith("..")],
    )


def _block(model: _Model, folder: str) -> Block:
    block = dict(model.spec.block)
    kind = model.spec.kind
    block[kind] = str(PurePosixPath(folder, block[kind]).relative_to("config"))
    if "data" in block:
        paths = [Path(model.folder) / Path(name).expanduser() for name in block["data"]]
        block["data"] = [os.path.relpath(path, model.folder) for path in paths]
    if model.import_roots:
        block["path"] = model.import_roots
    return block
