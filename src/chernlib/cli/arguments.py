"""The options of the command."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..numerics.methods.method import DEFAULT_METHOD, method_options, methods, owners
from ..pipeline.archiving.reproduce import add_options as add_reproduce_options
from ..quantities.declaration import Quantity, conditions, quantities
from ..version import __version__

_EXAMPLES = """\
MODEL is a built-in model (dirac, dirac6d, harper), a Python file (file.py or file.py:function),
a Wannier90 file (seed_hr.dat or seed_tb.dat), or the YAML file of a study.

examples:
  chernlib chern dirac m=-3.999 --occupied 2
  chernlib chern harper phi_z=1/13 phi_w=1/13 --fermi-energy -4.86 --json
  chernlib chern pump.py m=1.5 --dim 4 --occupied 2 --tol 0.1
  chernlib chern weyl_hr.dat --fix 2=pi --occupied 1
  chernlib chern node.py --center 0,0,0 --radius 0.1 --occupied 1
  chernlib chern harper phi_z=1/3 phi_w=1/8 --bands 1 --tol 0.1
  chernlib bands dirac m=-3 -o bands.png
  chernlib bands dirac m=-3 --slab 3=20 -o faces.png
  chernlib phases dirac m=-5:5 --occupied 2 --plot phases.png
  chernlib gaps harper phi_z=1/3 phi_w=1/8
  chernlib plateaus harper phi_z=1/5 phi_w=1/5 --plot plateaus.png
  chernlib metric examples/quantum_metric.yaml t2=0.15
  chernlib dipole examples/berry_dipole.yaml --fermi-energy 0.5 --output dipole.h5
  chernlib real-space dirac m=-3 --size 10 --fermi-energy 0 --disorder 3 --samples 4
  chernlib show dipole.h5
  chernlib init my_project
  chernlib reproduce results/my_study/chernlib-my_study.tar.gz

exit codes: 0 an answer, 3 no answer (gapless, metallic or unconverged), 2 bad input
"""


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("parameters", nargs="*", metavar="NAME=VALUE", default=[], help="parameters of the model")
    add("--dim", help="the number of components of k, for a Python function")
    add("--period", help="the period of k in a Python function (default 2*pi)")
    add(
        "--fix", action="append", metavar="AXIS=K", default=[], help="hold an axis, counted from 0, at this k"
    )
    add("--no-read", dest="read", action="store_const", const=False, help="never call it with symbols")
    add("--vectorized", action="store_const", const=True, help="the function takes many k at once")
    add("--continuum", action="store_const", const=True, help="a k.p model on all of k-space")
    add("--bounds", metavar="FROM:TO,...", help="an open box, with a range for each axis")
    add("--center", metavar="X,Y,...", help="of a sphere round a node, with --radius")
    add("--radius")
    add("--sector", metavar="ROW;ROW=VALUE", help="an operator and its eigenvalue, such as '1,0;0,-1=1'")
    add("--supercell", metavar="N,N,...", help="the cells along each axis, or a matrix such as '1,1;-1,1'")
    add("--slab", metavar="AXIS=CELLS", help="open an axis, counted from 0, with this many cells along it")


def _add_conditions(parser: argparse.ArgumentParser, quantity: Quantity) -> None:
    for condition in quantity.takes.values():
        explanation = condition.help
        if condition.kind is list:
            explanation += ", with commas"
        parser.add_argument(_flag(condition.name), help=explanation)


def _add_integral_options(parser: argparse.ArgumentParser, quantity: Quantity) -> None:
    add = parser.add_argument
    names = {name: name for name in methods()} | {DEFAULT_METHOD: f"{DEFAULT_METHOD} (default)"}
    add("--method", help=", ".join(names.values()))
    for name, option in method_options().items():
        flags = [_flag(name)]
        if len(name) == 1:
            flags.append(f"-{name}")
        explanation = f"{option.help}; for {' and '.join(owners(name))}"
        if option.kind is bool:
            add(*flags, action=argparse.BooleanOptionalAction, help=explanation)
        else:
            add(*flags, help=explanation)
    add("--tol", help=f"the error to reach (default {quantity.tol or '1e-3'}); 0.1 is enough for an integer")
    add("--max-diagonalizations", metavar="COUNT", help="the budget")
    add("--no-symmetry", dest="symmetry", action="store_false", default=None, help="ignore declared mirrors")
    if quantity.invariant:
        explanation = "give an integer only with a proof, or never try for one (default: where affordable)"
        add("--certify", action=argparse.BooleanOptionalAction, help=explanation)
    _add_running_options(parser)


def _add_own_method_options(parser: argparse.ArgumentParser, quantity: Quantity) -> None:
    add = parser.add_argument
    add("--tol", help=f"the error below which it counts as converged (default {quantity.tol})")
    add("--seed", help="of its random numbers (default 0)")
    add(
        "--checkpoint", metavar="DIR", help="where a long run saves its state, for the same command to resume"
    )
    _add_running_options(parser)


def _add_running_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", default=1)
    add("--output", "-o", metavar="FILE.h5", help="also write a result file")
    add("--json", action="store_true", help="print JSON")


def _add_plot_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", dest="picture", metavar="PICTURE", help="also draw them, as PNG, PDF or SVG"
    )


def _parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser of the whole command line, and that of each command."""
    looks: dict[str, Any] = {
        "epilog": _EXAMPLES,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    description = "Chern numbers and other Brillouin-zone integrals."
    parser = argparse.ArgumentParser("chernlib", description=description, **looks)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def on_a_model(name: str, answer: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=answer, description=f"Compute {answer}.", **looks)
        _add_model_options(command)
        return command

    for quantity in quantities().values():
        integral = on_a_model(quantity.command, f"the {quantity.label}")
        _add_conditions(integral, quantity)
        if quantity.own_method:
            _add_own_method_options(integral, quantity)
        else:
            _add_integral_options(integral, quantity)
        if quantity.name == "plateaus":
            _add_plot_option(integral)
    chern = quantities()["chern"]

    gaps = on_a_model("gaps", "the gaps of a model, each with its Chern number")
    _add_integral_options(gaps, chern)

    bands = on_a_model("bands", "a picture of the bands along a path")
    bands.add_argument(
        "--path", dest="corners", metavar="K;K;...", help="the corners, such as '0,0;pi,0;M=pi,pi'"
    )
    bands.add_argument("--output", "-o", metavar="PICTURE", default="bands.png", help="PNG, PDF or SVG")

    phases = on_a_model("phases", "the phases over one or two ranges, given as NAME=FROM:TO")
    _add_plot_option(phases)
    _add_conditions(phases, chern)
    _add_integral_options(phases, chern)

    show = commands.add_parser("show", help="the contents of a result file", **looks)
    show.add_argument("file", metavar="FILE.h5")
    show.add_argument("--json", action="store_true", help="print JSON")

    init = commands.add_parser("init", help="lay out a project that uses the workflow", **looks)
    init.add_argument("folder", metavar="DIR")

    reproduce = commands.add_parser(
        "reproduce", help="redraw and recompute a run's archive, in a copy", **looks
    )
    reproduce.add_argument(
        "archive", type=Path, metavar="ARCHIVE", help="a .tar.gz file, or one that is unpacked"
    )
    add_reproduce_options(reproduce)
    reproduce.add_argument(
        "--installed",
        action="store_true",
        help="use this chernlib and its packages in place of the archived ones",
    )
    return parser, commands.choices


def _attach_negatives(words: Sequence[str]) -> list[str]:
    """argparse takes `--fermi-energy -1e-3` for two options, so join such a value to its option."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in map(_flag, [*conditions(), "bounds", "center", "sector", "supercell"]):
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
