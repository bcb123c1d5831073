"""See `chernlib.legacy`."""

from collections.abc import Iterable
from pathlib import Path

from chernlib.experiments.config.blocks import Block
from chernlib.pipeline.archiving import archive as archiving
from chernlib.pipeline.archiving.own_files import OwnFiles

from .plan import FlatPlan


def archive(output: str, values: Block, model_folder: str, results: Iterable[str]) -> None:
    """The folder's own copy of the workflow is packed too, as it was run."""
    plan = FlatPlan.stored(Path("results", values["name"]))
    own = OwnFiles(sources=("Snakefile", "workflow", "profiles", "config/paper.yaml"))
    for fault in archiving.archive(output, plan, results, own):
        print(f"warning: {fault}")
