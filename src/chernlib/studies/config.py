"""Loading, merging and checking a config."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from ..errors import InputError, suggestion
from ..limits import MAX_STUDY_POINTS
from ..storage.provenance import project_root
from .yaml_file import as_number, read_yaml

_TEXT = {
    ("name",),
    *(("model", key) for key in ("builtin", "python", "function", "builder", "wannier90", "wsvec")),
}
_KINDS = {
    "object": "a block of 'key: value' lines",
    "array": "a list",
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
}


@dataclass
class Config:
    """A checked config: of a study if it names a model, and otherwise of the paper.

    folder : what the paths in it are relative to. source : how errors name it.
    """

    values: dict[str, Any]
    folder: Path
    source: str

    @property
    def is_study(self) -> bool:
        """Whether it describes a study."""
        return "model" in self.values


def with_numbers(item: Any, path: tuple[str, ...] = ()) -> Any:
    """`item` with each text that spells a number replaced by that number."""
    if len(path) > 12:
        raise InputError(f"{path[0]} is nested too deeply, or refers to itself.")
    if isinstance(item, Mapping):
        return {str(key): with_numbers(value, (*path, str(key))) for key, value in item.items()}
    if isinstance(item, list):
        return [with_numbers(value, (*path, str(i))) for i, value in enumerate(item)]
    if not isinstance(item, str) or path in _TEXT:
        return item
    if re.fullmatch(r"[-+\u2212]?[\d.]+(, ?[-+\u2212]?[\d.]+)+", item):
        raise InputError(
            f"{'.'.join(path)}: {item!r} is ambiguous. Write decimals with a point, and lists as [1, 2]."
        )
    return as_number(item)


@cache
def schema() -> dict[str, Any]:
    """The JSON schema of both kinds of config."""
    text = (project_root() / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def _explain(error: Any) -> str:
    where, rule = ".".join(map(str, error.absolute_path)), error.validator
    inside = f" in {where}" if where else ""
    if rule == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        return f"unknown key {key!r}{inside}. {suggestion(key, known)}"
    if rule == "required":
        return (
            "the key "
            f"{next(key for key in error.validator_value if key not in error.instance)!r} is missing{inside}."
        )
    if rule == "enum":
        return f"{where} cannot be {error.instance!r}. {suggestion(error.instance, error.validator_value)}"
    if rule == "type":
        kinds = error.validator_value if isinstance(error.validator_value, list) else [error.validator_value]
        given = "empty" if error.instance is None else repr(error.instance)
        return f"{where} must be {' or '.join(_KINDS[kind] for kind in kinds)}, not {given}."
    if rule == "minItems":
        return f"{where} is empty. Give at least one value."
    if rule == "maxProperties":
        return f"{where} takes at most {error.validator_value} keys."
    return f"{where}: {error.message}."


def validate(values: dict[str, Any], kind: str) -> None:
    """Check against the schema of a "study" or of the "paper". A misspelt key is reported first."""
    validator = jsonschema.Draft202012Validator({**schema()["$defs"][kind], "$defs": schema()["$defs"]})
    errors = sorted(
        validator.iter_errors(values), key=lambda error: error.validator != "additionalProperties"
    )
    if errors:
        raise InputError(_explain(errors[0]))


def _merged(base: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key. Lists and ranges replace."""
    merged = dict(base)
    for key, value in other.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict) and "from" not in base[key]
        merged[key] = _merged(base[key], value) if nested else value
    return merged


def load_config(
    files: Sequence[str | os.PathLike[str]],
    overrides: Mapping[str, Any] | None = None,
    defaults: str | os.PathLike[str] | None = None,
) -> Config:
    """Merge the files and then the overrides. A config of the paper is laid over `defaults`."""
    values: dict[str, Any] = {}
    folder, source = (
        Path(),
        ", ".join(os.path.relpath(file) for file in files) or str(defaults or "the command line"),
    )
    for file in files:
        document = read_yaml(file)
        values = _merged(values, document)
        if "model" in document:
            folder = Path(file).parent
    values = _merged(values, dict(overrides or {}))
    if files and "name" not in values:
        values["name"] = re.sub(r"[^\w.+-]", "_", Path(files[-1]).stem).lstrip(".+-") or "study"
    study_only = (
        schema()["$defs"]["study"]["properties"].keys() - schema()["$defs"]["paper"]["properties"].keys()
    )
    kind = "study" if study_only & values.keys() or defaults is None else "paper"
    try:
        values = with_numbers(
            values if defaults is None or kind == "study" else _merged(read_yaml(defaults), values)
        )
        validate(values, kind)
        name, taken = (
            values.get("name", "study"),
            ("reference", "paper", "quick") if kind == "study" else ("reference",),
        )
        if not re.fullmatch(r"\w[\w.+-]{0,99}", name) or (defaults and name.lower() in taken):
            raise InputError(
                f"name {name!r} cannot be a folder in results/. Set name to letters, digits and _ . + -, "
                f"other than {', '.join(taken)}."
            )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Config(values, folder, source)


def _exact(number: float) -> Fraction:
    """The fraction that was typed, so that steps of 0.1 or 1/13 land where they should."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(repr(number))


def _range(key: str, spec: dict[str, Any]) -> list[Any]:
    start, stop = _exact(spec["from"]), _exact(spec["to"])
    if ("points" in spec) == ("step" in spec) or (spec.get("log") and "step" in spec):
        raise InputError(f"{key}: a range needs either points or step, and a log range needs points.")
    if "step" in spec:
        step = _exact(spec["step"])
        count = math.floor((stop - start) / step + Fraction(1, 10**9)) + 1 if step else 0
    else:
        count = int(spec["points"])
        step = (stop - start) / max(count - 1, 1)
    if count < 1 or (count > 1 and not step):
        raise InputError(
            f"{key}: the range from {spec['from']} to {spec['to']} is empty. Check its ends, step or points."
        )
    if count > MAX_STUDY_POINTS:
        raise InputError(f"{key}: the range has {count:,} values; the limit is {MAX_STUDY_POINTS:,}.")
    if spec.get("log"):
        if start * stop <= 0:
            raise InputError(f"{key}: a log range cannot reach or cross zero.")
        return [float(f"{start * float(stop / start) ** (i / max(count - 1, 1)):.12g}") for i in range(count)]
    whole = isinstance(spec["from"], int) and step.denominator == 1
    return [(int if whole else float)(start + i * step) for i in range(count)]


def expand(key: str, spec: Any) -> list[Any]:
    """The distinct values of a single value, a range, or a list of both."""
    values: list[Any] = []
    for part in spec if isinstance(spec, list) else [spec]:
        values += _range(key, part) if isinstance(part, dict) else [part]
        if len(values) > MAX_STUDY_POINTS:
            raise InputError(f"{key} has more values than the limit of {MAX_STUDY_POINTS:,}.")
    return list(dict.fromkeys(values))
