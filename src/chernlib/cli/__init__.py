"""The `chernlib` command. Each part is imported when it is needed, so that the others start quickly."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from ..errors import InputError
from ..pipeline import SNAKEFILE
from ..pipeline.archiving.reproduce import NotReproduced, reproduce
from .arguments import parse
from .output import ANSWER, BAD_INPUT

INTERRUPTED = 128 + signal.SIGINT
BROKEN_PIPE = 141  # as a shell reports SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    args = parse(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            return _run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (InputError, NotReproduced, OSError) as error:
        print(f"chernlib: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _run(args: argparse.Namespace) -> int:
    if args.command == "init":
        from ..pipeline.project import init

        init(args.folder)
        print(
            f"The project is in {args.folder}. There, edit config/model.py and config/study.yaml, "
            "and run:\n  snakemake --cores all --configfile config/study.yaml"
        )
        return ANSWER
    if args.command == "show":
        from .show import show

        show(args.file, in_json=args.json)
        return ANSWER
    if args.command == "reproduce":
        reproduce(args.archive, args.into, args.cores, SNAKEFILE if args.installed else None)
        return ANSWER
    from .computing import compute

    return compute(args)
