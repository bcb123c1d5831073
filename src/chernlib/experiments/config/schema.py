"""The schema of a config, and its complaints in plain words."""

from functools import cache
from typing import Any

import jsonschema
import yaml

from ...errors import InputError, suggestion
from ...installation import project_root
from ...numerics.methods.method import method_options, methods
from ...quantities.declaration import conditions, quantities
from .blocks import Block

_TYPE_IN_WORDS = {
    "object": "a block of 'key: value' lines",
    "array": "a list",
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
}
_TYPE_OF_CONDITION = {int: "integer", float: "number", str: "string", list: ["number", "array"]}


@cache
def schema() -> Block:
    """The schema in `workflow/schemas`, completed with what the methods and the quantities declare."""
    text = (project_root() / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8")
    document = dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    parts = document["$defs"]

    parts["method_name"]["enum"] = list(methods())
    method_keys = parts["method"]["then"]["properties"]
    for name, option in method_options().items():
        method_keys[name] = parts["switches" if option.kind is bool else "numbers"]

    study_keys = parts["study"]["properties"]
    study_keys["quantity"] = {"enum": list(quantities())}
    for name, condition in conditions().items():
        study_keys[name] = {"type": _TYPE_OF_CONDITION[condition.kind], "items": {"type": "number"}}
    return document


def _explain(error: jsonschema.ValidationError) -> str:
    where = ".".join(map(str, error.absolute_path))
    inside = f" in {where}" if where else ""
    given: Any = error.instance
    demand: Any = error.validator_value
    match error.validator:
        case "additionalProperties":
            rules: Any = error.schema
            known = rules["properties"]
            key = next(key for key in given if key not in known)
            if key.lower() in known:
                return f"unknown key {key!r}{inside}. Letter case matters: write {key.lower()!r}."
            return f"unknown key {key!r}{inside}. {suggestion(key, known)}"
        case "required":
            key = next(key for key in demand if key not in given)
            return f"the key {key!r} is missing{inside}."
        case "enum":
            return f"{where} cannot be {given!r}. {suggestion(given, demand)}"
        case "type":
            return f"{where} must be {_types_in_words(demand)}, not {_value_in_words(given)}."
        case "minItems" | "minProperties":
            return f"{where} is empty. Give at least one value."
        case "maxProperties":
            return f"{where} takes at most {demand} keys."
    return f"{where}: {error.message}."


def _types_in_words(types: str | list[str]) -> str:
    if isinstance(types, str):
        types = [types]
    return " or ".join(_TYPE_IN_WORDS[name] for name in types)


def _value_in_words(value: object) -> str:
    if value is None:
        return "empty"
    return repr(value)[:80]


def validate(values: Block, kind: str) -> None:
    """Check against the schema of one kind of config. A misspelt key is reported first."""
    parts = schema()["$defs"]
    validator = jsonschema.Draft202012Validator({**parts[kind], "$defs": parts})
    errors = list(validator.iter_errors(values))
    unknown_keys = [error for error in errors if error.validator == "additionalProperties"]
    if errors:
        raise InputError(_explain((unknown_keys or errors)[0]))
