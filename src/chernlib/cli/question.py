"""Turns a command line into a study of one point."""

import argparse
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..experiments.config.loading import with_numbers
from ..experiments.config.ranges import expand
from ..experiments.config.schema import validate
from ..experiments.config.study import Study
from ..experiments.config.yaml_file import read_yaml
from ..models import BUILT_IN
from ..numerics.engine.settings import setting_names
from ..numerics.methods.method import DEFAULT_METHOD
from ..quantities.declaration import Quantity, conditions, quantities


def _pairs(words: list[str], form: str) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals and value):
            raise InputError(f"Expected {form}, without spaces, not {word!r}.")
        if name in pairs:
            raise InputError(f"{name} is given twice.")
        pairs[name] = {"true": True, "false": False}.get(value.lower(), value)
    return pairs


def _described(model: str) -> tuple[dict[str, Any], Path]:
    """The study that MODEL stands for, and the folder that its paths are relative to."""
    file, _, function = model.rpartition(":")
    if model in BUILT_IN:
        return {"model": {"builtin": model}}, Path()
    if model.lower().endswith(".py"):
        return {"model": {"python": model}}, Path()
    if file.lower().endswith(".py"):
        return {"model": {"python": file, "function": function}}, Path()
    if model.lower().endswith((".yaml", ".yml", ".json")):
        return read_yaml(model), Path(model).parent
    if model.lower().endswith(".dat") or Path(model).is_file():
        return {"model": {"wannier90": model}}, Path()
    raise InputError(f"{model!r} is neither a file nor a built-in model. {suggestion(model, BUILT_IN)}")


def listed(text: str) -> list[str]:
    """The entries between commas."""
    return [word.strip() for word in text.strip("[]() ").split(",")]


def _model_keys(flags: dict[str, Any]) -> dict[str, Any]:
    plain = ("dim", "period", "vectorized", "read", "continuum")
    keys: dict[str, Any] = {name: flags[name] for name in plain if name in flags}
    if flags["fix"]:
        keys["fix"] = _pairs(flags["fix"], "AXIS=K")
    if "bounds" in flags:
        keys["bounds"] = [pair.split(":") for pair in listed(flags["bounds"])]
    if "center" in flags or "radius" in flags:
        if "center" not in flags or "radius" not in flags:
            raise InputError("A sphere needs both --center and --radius.")
        keys["sphere"] = {"center": listed(flags["center"]), "radius": flags["radius"]}
    if "sector" in flags:
        ((rows, eigenvalue),) = _pairs([flags["sector"]], "ROW;ROW=VALUE").items()
        keys["sector"] = {"operator": [listed(row) for row in rows.split(";")], "eigenvalue": eigenvalue}
    if "supercell" in flags:
        matrix = [listed(row) for row in flags["supercell"].split(";")]
        keys["supercell"] = matrix if len(matrix) > 1 else matrix[0]
    if "slab" in flags:
        ((axis, cells),) = _pairs([flags["slab"]], "AXIS=CELLS").items()
        keys["slab"] = {"axis": axis, "cells": cells}
    return keys


def _drop_other_conditions(values: dict[str, Any], quantity: Quantity, given: set[str], needed: bool) -> None:
    """What is given replaces the file's own value and its other choices. What does not apply is dropped."""
    choices = [{condition.name for condition in choice} for choice in quantity.conditions]
    given_conditions = given & set().union(*choices)
    fitting = [choice for choice in choices if given_conditions <= choice]
    overlapping = [choice for choice in choices if given_conditions & choice]
    kept: set[str] = set()
    if needed:
        kept = kept.union(*(fitting or overlapping or choices))
        kept.update(condition.name for condition in quantity.optional)
    for name in (conditions().keys() - kept) | given:
        if name in conditions():
            values.pop(name, None)
        if name in given or not conditions()[name].yields:
            for section in "parameters", "sweep", "phases":
                values.get(section, {}).pop(name, None)


def _ranges(of_file: dict[str, Any], given: dict[str, str]) -> dict[str, list[Any]]:
    """For the command `phases`: those that the file sweeps, and those given as FROM:TO."""
    ranges: dict[str, list[Any]] = {name: _ends(name, swept) for name, swept in of_file.items()}
    ranges |= {name: text.split(":") for name, text in given.items()}
    if not ranges:
        raise InputError("Give one or two ranges as NAME=FROM:TO, such as m=-5:5.")
    return ranges


def _method(of_file: object, flags: dict[str, Any]) -> dict[str, Any]:
    """The file's first method unless another is named, with the settings of the command line."""
    given = {name: flags[name] for name in setting_names() if name in flags}
    if "method" in given:
        return given
    first = of_file[0] if isinstance(of_file, list) else of_file
    if isinstance(first, dict):
        return first | given
    return {"method": first} | given


def question(args: argparse.Namespace) -> Study:
    """The study of one point, or of phases, that is asked for. The command line overrides a study's file."""
    values, folder = _described(args.model)
    if "studies" in values:
        raise InputError(f"{args.model} holds several studies. Run it with snakemake.")
    validate(with_numbers(values), "study")
    flags = {name: value for name, value in vars(args).items() if value is not None}
    by_command = {quantity.command: quantity for quantity in quantities().values()}
    quantity = by_command.get(args.command, quantities()["chern"])
    needs_filling = args.command not in ("gaps", "bands")

    parameters = _pairs(args.parameters, "NAME=VALUE")
    chosen = {name: flags[name] for name in conditions() if name in flags}
    _drop_other_conditions(values, quantity, {*parameters, *chosen}, needs_filling)
    for name, text in chosen.items():
        parameters.pop(name, None)
        values[name] = listed(text) if conditions()[name].kind is list else text

    swept = values.pop("sweep", {}) | values.pop("phases", {})
    if args.command == "phases":
        ranged = {name: parameters.pop(name) for name in list(parameters) if ":" in str(parameters[name])}
        ranged |= {name: values.pop(name) for name in chosen if ":" in chosen[name]}
        values["phases"] = _ranges(swept, ranged)
    elif swept:
        raise InputError(
            f"{args.model} sweeps {' and '.join(swept)}. Pick one point with NAME=VALUE, or run it "
            "with snakemake."
        )

    values["parameters"] = values.get("parameters", {}) | parameters
    values["model"] |= _model_keys(flags)
    values["methods"] = _method(values.get("methods", DEFAULT_METHOD), flags)
    values["quantity"] = quantity.name
    values.pop("plot", None)
    if not quantity.invariant:
        values.pop("certify", None)
    values = with_numbers(values)
    validate(values, "study")
    study = Study(values, folder, needs_filling=needs_filling)
    if len(study.methods) > 1:
        raise InputError(
            f"{args.model} lists several settings for its first method. Pick one with --method and --n."
        )
    return study


def _ends(name: str, spec: object) -> list[float]:
    """The range that a file's sweep covers."""
    numbers = with_numbers(spec, ("sweep", name))
    if isinstance(numbers, dict):
        return sorted([numbers["from"], numbers["to"]])
    swept = expand(f"sweep.{name}", numbers)
    return [min(swept), max(swept)]
