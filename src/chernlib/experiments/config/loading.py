"""From files and overrides to one checked config."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...limits import MAX_CONFIG_DEPTH
from .blocks import Block, merged
from .numbers import as_number
from .schema import validate
from .studies import OF_THE_RUN, name_of_file, naming, rebased, whole_studies
from .yaml_file import read_yaml

Files = Sequence[str | os.PathLike[str]]

_MODEL_TEXT = ("builtin", "python", "function", "builder", "wannier90", "wsvec", "data", "path")
_NUMBERS_WITH_COMMAS = re.compile(r"[-+\u2212]?[\d.]+(, ?[-+\u2212]?[\d.]+)+")
_SWITCHES = {"true": True, "false": False}


@dataclass(frozen=True)
class Config:
    """folder : what the paths in `values` are relative to. source : how errors name it."""

    values: Block
    folder: Path
    source: str

    def checked(self, kind: str, reserved: Iterable[str] = ()) -> "Config":
        """With its numbers read, checked against a kind of the schema, and without a `reserved` name."""
        try:
            if "studies" in self.values:
                values = _checked_studies(self.values, self.folder)
            else:
                values = with_numbers(self.values)
                validate(values, kind)
            _check_name(values.setdefault("name", kind), "a folder in results/", reserved)
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None
        return replace(self, values=values)


def _checked_studies(values: Block, folder: Path) -> Block:
    """The keys of the run, and under `studies` the whole config of each study."""
    of_the_run = with_numbers({key: values[key] for key in OF_THE_RUN if key in values})
    validate(of_the_run | {"model": {}}, "study")
    studies = {}
    for name, study in whole_studies(values, folder).items():
        with naming(study, values):
            _check_name(name, "the name of a file")
            studies[name] = with_numbers(study)
            validate(studies[name], "study")
    return {**of_the_run, "studies": studies}


def _check_name(name: str, use: str, reserved: Iterable[str] = ()) -> None:
    if re.fullmatch(r"\w[\w.+-]{0,99}", name) and name.lower() not in reserved:
        return
    advice = "Set name to letters, digits and _ . + -"
    if reserved:
        advice += f", other than {', '.join(reserved)}"
    raise InputError(f"name {name!r} cannot be {use}. {advice}.")


def read_config(files: Files, overrides: Mapping[str, object] | None = None, named_after: int = -1) -> Config:
    """The files merged, and then the overrides. Without a name it takes that of files[named_after]."""
    values: Block = {}
    folder = Path()
    for file in files:
        document = read_yaml(file)
        if "model" in document or "studies" in document:
            if "studies" in values or "studies" in document:
                values = rebased(values, folder, Path(file).parent)
            folder = Path(file).parent
        values = merged(values, document)
    values = merged(values, _with_switches(overrides or {}))
    if files and "name" not in values:
        values["name"] = name_of_file(files[named_after])
    source = ", ".join(os.path.relpath(file) for file in files)
    return Config(values, folder, source or "the config")


def with_numbers(item: object, path: tuple[str, ...] = ()) -> Any:
    """`item` with each text that spells a number replaced by that number. `path` is the keys above it."""
    if len(path) > MAX_CONFIG_DEPTH:
        raise InputError(f"{path[0]} is nested more deeply than the limit of {MAX_CONFIG_DEPTH}.")
    if isinstance(item, Mapping):
        return {str(name): with_numbers(value, (*path, str(name))) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return [with_numbers(value, (*path, str(index))) for index, value in enumerate(item)]
    if _holds_a_name(path):
        if type(item) in (int, float):
            return str(item)
        return item

    key = ".".join(path)
    if isinstance(item, float) and not math.isfinite(item):
        raise InputError(f"{key}: {item} is not a finite number.")
    if not isinstance(item, str):
        return item
    if _NUMBERS_WITH_COMMAS.fullmatch(item):
        raise InputError(
            f"{key}: {item!r} is ambiguous. Write decimals with a point, not a comma, and lists as [1, 2]."
        )
    return as_number(item, key)


def _holds_a_name(path: tuple[str, ...]) -> bool:
    """Such a key holds text, even if that looks like a number."""
    if path[:1] in (("name",), ("labels",), ("average",), ("distribution",)):
        return True
    return len(path) > 1 and path[0] == "model" and path[1] in _MODEL_TEXT


def _with_switches(item: object) -> Any:
    """The command line hands over `false` as text."""
    if isinstance(item, Mapping):
        return {key: _with_switches(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_with_switches(value) for value in item]
    if isinstance(item, str):
        return _SWITCHES.get(item.lower(), item)
    return item
