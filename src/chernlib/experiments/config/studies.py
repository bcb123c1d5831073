"""Several studies in one config. Each lays its own keys over those that stand beside `studies`."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ...quantities.declaration import BANDS, FERMI_ENERGY, OCCUPIED, conditions, quantities
from .blocks import Block, merged
from .yaml_file import read_yaml

ONLY_STUDY = "study"  # in a plan, the name of the table of a config without `studies`
OF_THE_RUN = (
    "name",
    "threads",
    "batch_seconds",
    "retry_failed",
    "compute",
)  # keys that no study has for itself

_FILE_KINDS = ("python", "wannier90")
MODEL_KINDS = ("builtin", *_FILE_KINDS)
_FILLINGS = {OCCUPIED.name, FERMI_ENERGY.name, BANDS.name}
_VARYING = ("sweep", "phases")


def studies_in(values: Block) -> dict[str, Block]:
    """The studies of a checked config, by the names of their tables in a plan. The paper has none."""
    if "studies" in values:
        return dict(values["studies"])
    if "model" in values:
        return {ONLY_STUDY: values}
    return {}


def with_studies(values: Block, studies: dict[str, Block]) -> Block:
    """The reverse of `studies_in`: the config with these in place of its own."""
    if "studies" in values:
        return values | {"studies": studies}
    return studies.get(ONLY_STUDY, values)


@contextmanager
def naming(study: Block, values: Block) -> Iterator[None]:
    """If the config has several studies, an error says which one it is about."""
    try:
        yield
    except InputError as error:
        if "studies" not in values:
            raise
        raise InputError(f"studies.{study['name']}: {error}") from None


def name_of_file(file: str | os.PathLike[str]) -> str:
    """What a study is called if it has no `name`."""
    return re.sub(r"[^\w.+-]", "_", Path(file).stem).lstrip(".+-") or "study"


def rebased(values: Block, old: str | Path, new: str | Path) -> Block:
    """The config with its paths, which start from the folder `old`, made to start from `new`."""

    def moved(path: str) -> str:
        return os.path.relpath(os.path.join(old, os.path.expanduser(path.replace("\\", "/"))), new)

    def entry_moved(entry: object) -> object:
        if isinstance(entry, dict):
            return rebased(entry, old, new)
        if isinstance(entry, str):
            return moved(entry)
        return entry

    values = dict(values)
    match values.get("model"):
        case dict(model):
            files = [kind for kind in _FILE_KINDS if isinstance(model.get(kind), str)]
            values["model"] = model | {kind: moved(model[kind]) for kind in files}
    match values.get("studies"):
        case dict(entries):
            values["studies"] = {name: entry_moved(entry) for name, entry in entries.items()}
        case list(entries):
            values["studies"] = [entry_moved(entry) for entry in entries]
    return values


def whole_studies(values: Block, folder: Path) -> dict[str, Block]:
    """Each entry of `studies` with all that it inherits, by its name. Nothing in them is checked yet."""
    shared = {key: value for key, value in values.items() if key not in (*OF_THE_RUN, "studies")}
    studies: dict[str, Block] = {}
    for name, own in _named_entries(values["studies"], folder):
        if name.lower() in map(str.lower, studies):
            raise InputError(f"two studies are called {name!r}. Give each a name of its own.")
        for key in OF_THE_RUN:
            if key in own and key != "name":
                raise InputError(f"studies.{name}: {key} holds for the whole run. Move it beside `studies`.")
        study = merged(_inherited(shared, own), own) | {"name": name}
        studies[name] = {key: value for key, value in study.items() if value is not None}
    return studies


def _named_entries(entries: object, folder: Path) -> list[tuple[str, Block]]:
    if isinstance(entries, dict) and entries:
        return [(str(name), _block_of(entry, folder, str(name))) for name, entry in entries.items()]
    if not isinstance(entries, list) or not entries:
        raise InputError("studies must hold a name and a block for each study, or list their files.")

    named = []
    for index, entry in enumerate(entries):
        block = _block_of(entry, folder, str(index))
        if "name" in block:
            named.append((str(block["name"]), block))
        elif isinstance(entry, str):
            named.append((name_of_file(entry.replace("\\", "/")), block))
        else:
            raise InputError(f"studies.{index} needs a name.")
    return named


def _block_of(entry: object, folder: Path, name: str) -> Block:
    """An entry is a block, or the path of a file that holds one. An empty one has only the shared keys."""
    if isinstance(entry, str):
        file = folder / Path(entry.replace("\\", "/")).expanduser()
        entry = rebased(read_yaml(file), file.parent, folder)
    if entry is None:
        return {}
    if not isinstance(entry, dict):
        raise InputError(f"studies.{name} must be a block of 'key: value' lines, or the path of a file.")
    if "studies" in entry:
        raise InputError(f"studies.{name} has studies of its own. List them all in one place.")
    return entry


def _keys(block: Block, section: str) -> set[str]:
    if isinstance(block.get(section), dict):
        return set(block[section])
    return set()


def _inherited(shared: Block, own: Block) -> Block:
    """The shared keys, less those that would contradict the study's own."""
    varied = _keys(own, "sweep") | _keys(own, "phases")
    given = own.keys() | varied | _keys(own, "parameters")

    dropped = {"methods"} & own.keys()
    if "model" in shared and not _keys(own, "model").isdisjoint(MODEL_KINDS):
        dropped |= {"model", "parameters"}
    if not own.keys().isdisjoint(_VARYING):
        dropped.update(_VARYING)
    if given & _FILLINGS:
        dropped |= _FILLINGS
    dropped |= conditions().keys() & given
    quantity = quantities().get(str(own.get("quantity", shared.get("quantity", "chern"))))
    if quantity:
        dropped |= conditions().keys() - quantity.takes.keys()

    inherited = {key: value for key, value in shared.items() if key not in dropped}
    for section in "parameters", *_VARYING:
        if _keys(inherited, section):
            inherited[section] = {name: value for name, value in shared[section].items() if name not in given}
    return inherited
