"""From the arguments of `sweep` or `phases` to the study that a config would describe."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice

import numpy as np

from ...errors import InputError, suggestion
from ...limits import MAX_STUDY_POINTS
from ...models.functions.user_code import function_name
from ...numerics.engine.execution import RUNNING, Execution, split_options
from ...quantities.declaration import conditions, quantities
from .blocks import Block
from .model_spec import FUNCTION_KEYS, FamilySpec
from .study import Study


def given_keywords(function: Callable[..., object], arguments: Block) -> Block:
    """Of the `locals()` at the start of a call, its keyword-only arguments that differ from their defaults.

    So a default that is spelt out is the same as one that is left out. Those in `**options` are added.
    """
    given = {}
    for name, default in (function.__kwdefaults__ or {}).items():
        value = arguments[name]
        if type(value) is not type(default) or value != default:
            given[name] = value
    return given | dict(arguments["options"])


def study_of_call(family: object, section: str, values: object, keywords: Block) -> tuple[Study, Execution]:
    """The study whose `section`, "sweep" or "phases", holds these values, and how to run its integrals."""
    if not isinstance(values, Mapping) or not values:
        amount = {"sweep": "one or more", "phases": "one or two"}[section]
        raise InputError(f'Give {amount} parameters, such as {{"m": [-5, 5]}}.')
    if section == "phases" and len(values) > 2:
        raise InputError(f"phases takes one or two parameters, not {len(values)}. For more, use sweep.")
    options = dict(keywords)  # each step takes out those that it knows

    quantity = options.pop("quantity", "chern")
    if quantity not in quantities():
        raise InputError(f"There is no quantity {quantity!r}. {suggestion(quantity, quantities())}")
    config = {"quantity": quantity, "parameters": options.pop("parameters", None) or {}}
    if callable(options.get("disorder")) and "distribution" not in options:  # as `real_space_chern` takes it
        options["distribution"] = options.pop("disorder")
    functions = {}
    for name, condition in conditions().items():
        value = options.pop(name, None)
        if condition.kind is str and callable(value):
            config[name] = function_name(value).removesuffix("()")
            functions[config[name]] = value
        elif value is not None:
            config[name] = _plain(value)

    config[section] = {name: _plain(swept) for name, swept in values.items()}
    for name, swept in config.get("sweep", {}).items():
        _check_flat(name, swept)

    model = FamilySpec(family, {name: options.pop(name) for name in FUNCTION_KEYS if name in options})
    model.origin.passed = functions
    if quantity == "chern" and model.block.get("dim", 0) % 2:
        raise InputError(
            f"Chern numbers exist in 2, 4 and 6 dimensions, and dim is {model.block['dim']}. For a plane, "
            "make one component of k a parameter of H, and lower dim by one."
        )

    _, execution = split_options(options)
    settings = {name: _plain(value) for name, value in options.items() if name not in RUNNING}
    config["methods"] = {"method": "auto"} | settings
    return Study(config, model), execution


def _plain(item: object) -> object:
    """NumPy's numbers and any sequence, as a config would hold them."""
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, str | Mapping) or not isinstance(item, Iterable):
        return item
    entries = list(islice(item, MAX_STUDY_POINTS + 1))
    if len(entries) > MAX_STUDY_POINTS:
        raise InputError(f"There are more values than the limit of {MAX_STUDY_POINTS:,}.")
    return [_plain(entry) for entry in entries]


def _check_flat(name: str, swept: object) -> None:
    if isinstance(swept, list) and (not swept or any(isinstance(value, list) for value in swept)):
        raise InputError(f"The values of {name} must be a flat list that is not empty.")
