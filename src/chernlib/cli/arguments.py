"""The options of the command."""

import argparse
from collections.abc import Sequence
from typing import Any

from .. import __version__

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


def _attach_negatives(words: Sequence[str]) -> list[str]:
    """argparse takes `--fermi-energy -1e-3` for two options, so join such a value to its option."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] == "--fermi-energy":
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options. NAME=VALUE pairs may stand anywhere among them."""
    words = _attach_negatives(argv)
    parser, commands = _parser()
    if not words or words[0] not in commands:
        parser.parse_args(words)  # prints the help, the version or an error, and exits
    return commands[words[0]].parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
