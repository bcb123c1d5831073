"""The `chernlib` command."""

import argparse
import json
import math
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from . import __version__
from .errors import InputError, suggestion
from .models import BUILT_IN, Model
from .result import Result, Status

ANSWER, BAD_INPUT, NO_ANSWER = 0, 2, 3

_EXAMPLES = """\
MODEL is a built-in model (dirac, dirac6d, harper), a Python file (file.py or file.py:function),
a Wannier90 file (seed_hr.dat or seed_tb.dat), or the YAML file of a study.

examples:
  chernlib chern dirac m=-3.999 --occupied 2
  chernlib chern harper phi_z=1/13 phi_w=1/13 --fermi-energy -4.86 --json
  chernlib chern pump.py m=1.5 --dim 4 --occupied 2 --tol 0.1
  chernlib chern weyl_hr.dat --fix 2=pi --occupied 1
  chernlib gaps harper phi_z=1/3 phi_w=1/8
  chernlib metric examples/quantum_metric.yaml t2=0.15
  chernlib dipole examples/berry_dipole.yaml --fermi-energy 0.5 --output dipole.h5
  chernlib show dipole.h5
  chernlib init my_project

exit codes: 0 an answer, 3 no answer (gapless, metallic or unconverged), 2 bad input
"""
_QUANTITIES = {"chern": "chern", "metric": "quantum_metric", "dipole": "berry_dipole", "gaps": "chern"}


def _parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    looks: dict[str, Any] = {
        "epilog": _EXAMPLES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(
        "chernlib", description="Chern numbers and other Brillouin-zone integrals.", **looks
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, text in (
        ("chern", "the Chern number C1, C2 or C3"),
        ("gaps", "the gaps of a model, each with its Chern number"),
        ("metric", "the integrated quantum metric"),
        ("dipole", "the Berry curvature dipole"),
    ):
        add = commands.add_parser(name, help=text, description=f"Compute {text}.", **looks).add_argument
        add("model", metavar="MODEL")
        add("parameters", nargs="*", metavar="NAME=VALUE", default=[], help="parameters of the model")
        add("--dim", help="the number of components of k, for a Python function")
        add("--period", help="the period of k in a Python function (default 2*pi)")
        add(
            "--fix",
            action="append",
            metavar="AXIS=K",
            default=[],
            help="hold an axis, counted from 0, at this k",
        )
        if name in ("chern", "metric"):
            add("--occupied", help="the number of filled bands")
        if name != "gaps":
            add("--fermi-energy", metavar="E")
        if name == "dipole":
            add("--temperature", metavar="KT", help="k_B T in the model's energy unit")
        add("--method", help="auto (default), fhs, uniform or adaptive")
        add("--n", "-n", help="points along each axis, for fhs and uniform")
        add("--offset", help="of that grid, in steps")
        add("--start", help="starting cells along each axis, for adaptive")
        add("--tol", help="the error to reach (default 1e-3); 0.1 is enough for an integer")
        add("--max-diagonalizations", metavar="COUNT", help="the budget")
        add(
            "--no-symmetry",
            dest="symmetry",
            action="store_false",
            default=None,
            help="ignore declared mirrors",
        )
        add("--threads", default=1)
        add("--output", "-o", metavar="FILE.h5", help="also write a result file")
        add("--json", action="store_true", help="print JSON")
    add = commands.add_parser("show", help="the contents of a result file", **looks).add_argument
    add("file", metavar="FILE.h5")
    add("--json", action="store_true", help="print JSON")
    commands.add_parser("init", help="lay out a working copy of the workflow", **looks).add_argument(
        "folder", metavar="DIR"
    )
    return parser, commands.choices


def _plain(item: Any) -> Any:
    """`item` in strict JSON types: NaN becomes null, and a complex number [re, im]."""
    item = item.tolist() if isinstance(item, np.ndarray | np.generic) else item
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_plain(value) for value in item]
    if isinstance(item, complex):
        return _plain([item.real, item.imag])
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _fields(result: Result) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(result).items()
        if name not in ("history", "model") and (name != "provenance" or value)
    }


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
    from .studies.yaml_file import read_yaml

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


def _question(args: argparse.Namespace) -> tuple[Model, dict[str, Any], dict[str, str]]:
    """The model, the point and the model's sources. The command line overrides a study's file."""
    from .studies.config import validate, with_numbers
    from .studies.points import CONDITIONS, SETTINGS, Study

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


def _compute(args: argparse.Namespace) -> int:
    from .quantities.driver import Execution
    from .quantities.spectrum import gaps
    from .storage.hdf5 import save
    from .studies.tasks import integral

    if args.output and os.path.lexists(args.output):
        raise InputError(f"{args.output} already exists. Choose another name, or delete it first.")
    model, point, sources = _question(args)
    execution = Execution(args.threads, progress=sys.stderr.isatty())
    results = {}
    if args.command == "gaps":
        rows, lines = [], []
        for gap in gaps(model, threads=execution.threads, progress=execution.progress):
            rows.append(asdict(gap))
            lines.append(f"{gap.occupied:4d} bands below {gap.lower:10.5g} to {gap.upper:<10.5g}")
            if model.dim % 2 == 0:
                result = results[f"occupied={gap.occupied}"] = integral(
                    model, point | {"occupied": gap.occupied}, execution
                )
                rows[-1] |= _fields(result)
                lines[-1] += f" {result}".replace("\n", "\n     ")
            if not args.json:
                print(lines[-1], flush=True)
        if args.json or not rows:
            print(json.dumps(_plain(rows), indent=2) if args.json else "The spectrum has no gap.")
    else:
        result = results["result"] = integral(model, point, execution)
        print(json.dumps(_plain(_fields(result)), indent=2) if args.json else result)
    for result in results.values():
        result.model.update(sources)
    if args.output:
        save(args.output, results)
    return ANSWER if all(result.status == Status.CONVERGED for result in results.values()) else NO_ANSWER


def _show(args: argparse.Namespace) -> int:
    from .storage.hdf5 import read

    contents = read(args.file)
    shapes = {
        name: {key: list(np.shape(a)) for key, a in arrays.items()}
        for name, arrays in contents.arrays.items()
    }
    if args.json:
        results = {name: _fields(result) for name, result in contents.results.items()}
        print(
            json.dumps(
                _plain(
                    {
                        "results": results,
                        "failures": contents.failures,
                        "arrays": shapes,
                        "inputs": contents.inputs,
                    }
                ),
                indent=2,
            )
        )
        return ANSWER
    texts = {name: f"{result}\nsettings: {result.settings}" for name, result in contents.results.items()}
    texts |= {name: f"failed: {cause}" for name, cause in contents.failures.items()}
    texts |= {name: f"arrays: {arrays}" for name, arrays in shapes.items()}
    for name, text in texts.items():
        print(name, contents.inputs.get(name, {}).get("parameters", ""), f"\n{text}".replace("\n", "\n  "))
    for origin in dict.fromkeys(tuple(result.provenance.items()) for result in contents.results.values()):
        print("made with", ", ".join(f"{key} {value}" for key, value in origin))
    return ANSWER


def _attach_negatives(words: Sequence[str]) -> list[str]:
    """argparse takes `--fermi-energy -1e-3` for two options, so join such a value to its option."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] == "--fermi-energy":
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    words = _attach_negatives(sys.argv[1:] if argv is None else argv)
    parser, commands = _parser()
    if not words or words[0] not in commands:
        parser.parse_args(words)  # prints the help, the version or an error, and exits
    args = commands[words[0]].parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            if args.command == "init":
                from .studies.project import init

                init(args.folder)
                print(
                    f"The workflow is in {args.folder}. There, run: snakemake --cores "
                    "all --configfile config/quick.yaml"
                )
                return ANSWER
            return _show(args) if args.command == "show" else _compute(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"chernlib: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
