"""The `chernlib` command."""

import argparse
import json
import math
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import InputError
from ..result import Result, Status
from .arguments import parse

ANSWER, BAD_INPUT, NO_ANSWER = 0, 2, 3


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


def _compute(args: argparse.Namespace) -> int:
    from ..quantities.driver import Execution
    from ..quantities.spectrum import gaps
    from ..storage.hdf5 import save
    from ..studies.tasks import integral
    from .question import question

    if args.output and os.path.lexists(args.output):
        raise InputError(f"{args.output} already exists. Choose another name, or delete it first.")
    model, point, sources = question(args)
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
    from ..storage.hdf5 import read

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


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    args = parse(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            if args.command == "init":
                from ..studies.project import init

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
