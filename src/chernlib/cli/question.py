"""Turns a command line into a study of one point."""

import argparse
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..models import BUILT_IN, Model
from ..studies.config import validate, with_numbers
from ..studies.points import CONDITIONS, SETTINGS, Study
from ..studies.yaml_file import read_yaml

_QUANTITIES = {"chern": "chern", "metric": "quantum_metric", "dipole": "berry_dipole", "gaps": "chern"}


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
    if file.endswith(".py") or model.endswith(".py"):
        return {
            "model": {"python": model} if model.endswith(".py") else {"python": file, "function": function}
        }, Path()
    if model.lower().endswith((".yaml", ".yml", ".json")):
        return read_yaml(model), Path(model).parent
    if model.lower().endswith(".dat") or Path(model).is_file():
        return {"model": {"wannier90": model}}, Path()
    raise InputError(f"{model!r} is neither a file nor a built-in model. {suggestion(model, BUILT_IN)}")


def question(args: argparse.Namespace) -> tuple[Model, dict[str, Any], dict[str, str]]:
    """The model, the point and the model's sources. The command line overrides a study's file."""

    values, folder = _described(args.model)
    validate(with_numbers(values), "study")
    flags = {name: value for name, value in vars(args).items() if value is not None}
    given = _pairs(args.parameters, "NAME=VALUE") | {
        name: flags[name] for name in CONDITIONS if name in flags
    }
    replaced = set(given) | (
        {"occupied", "fermi_energy"} if {"occupied", "fermi_energy"} & set(given) else set()
    )
    replaced |= (
        set(CONDITIONS)
        if args.command == "gaps"
        else {"occupied" if args.command == "dipole" else "temperature"}
    )
    sweep = {name: spec for name, spec in values.pop("sweep", {}).items() if name not in replaced}
    if sweep:
        raise InputError(
            f"{args.model} sweeps {' and '.join(sweep)}. Pick one point with "
            "NAME=VALUE, or run it with snakemake."
        )
    fixed = values.pop("parameters", {}) | {name: values.pop(name) for name in CONDITIONS if name in values}
    values["parameters"] = {name: value for name, value in fixed.items() if name not in replaced} | given
    values["model"] |= {name: flags[name] for name in ("dim", "period") if name in flags}
    if args.fix:
        values["model"]["fix"] = _pairs(args.fix, "AXIS=K")
    entries = values.get("methods", "auto")
    first = entries[0] if isinstance(entries, list) else entries
    method = {} if "method" in flags else first if isinstance(first, dict) else {"method": first}
    values |= {
        "methods": method | {name: flags[name] for name in SETTINGS if name in flags},
        "quantity": _QUANTITIES[args.command],
    }
    values.pop("plot", None)
    values = with_numbers(values)
    validate(values, "study")
    study = Study(values, folder, needs_filling=args.command != "gaps")
    if len(study.methods) > 1:
        raise InputError(
            f"{args.model} lists several settings for its first method. Pick one with --method and --n."
        )
    (case,) = study.cases
    settings = {name: value for name, value in study.methods[0].items() if name != "shards"}
    point = case | {"quantity": study.quantity, "settings": settings}
    return study.model.build(study.parameters(case)), point, study.model.sources
