"""What belongs to the rules that a user has added to the workflow."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ...experiments.config.imports import files_named_by
from ...experiments.jobs.plan import Plan
from ...installation import project_root
from ..execution import archive_file
from ..snakemake_adapter import Rule, Workflow


class OwnFiles(NamedTuple):
    """snakefile : the user's, if it includes ours, so that its rules can run on the archived config.

    sources : the Snakefiles, and the scripts with the modules that they import.
    data : the inputs that no rule makes.
    outputs : those that are there, and those that follow from this run's results.
    to_make : those of the outputs that a rule names without wildcards.
    left_out : the outputs that are not there, and do not follow from this run.
    """

    snakefile: str = ""
    sources: tuple[str, ...] = ()
    data: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    to_make: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()


def own_files(workflow: Workflow, plan: Plan) -> OwnFiles:
    """A rule that works on the archive itself is no part of it."""
    rules = workflow.users_rules()
    after_archive = _following({archive_file(plan)}, rules, needs_all_inputs=False)
    rules = [rule for rule in rules if rule not in after_archive]
    of_run = workflow.chernlib_outputs(f"{plan.folder}/") - {archive_file(plan)}
    following = _following(of_run, rules, needs_all_inputs=True)

    named = [file for rule in rules for file in rule.outputs]
    to_make = [file for rule in rules for file in rule.outputs if rule in following or os.path.exists(file)]
    matching = [file for rule in rules for file in rule.matches]
    outputs = _distinct([*to_make, *matching])
    inputs = [file for rule in rules for file in rule.inputs if os.path.exists(file)]

    snakefiles = [file for file in workflow.snakefiles() if not _is_installed(file)]
    scripts = [file for rule in rules for file in rule.sources]
    modules = [str(module) for file in scripts for module in files_named_by(Path(file), Path(file).parent)]
    can_run_again = snakefiles and snakefiles[0] == workflow.snakefiles()[0] and not workflow.is_module
    return OwnFiles(
        snakefile=snakefiles[0] if can_run_again else "",
        sources=_distinct([*snakefiles, *scripts, *modules]),
        data=_distinct(file for file in inputs if file not in outputs and file not in of_run),
        outputs=outputs,
        to_make=_distinct(to_make),
        left_out=_distinct(file for file in named if file not in outputs),
    )


def _distinct(files: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(files))


def _is_installed(file: str) -> bool:
    """Whether it is one of chernlib's own Snakefiles, which every archive holds anyway."""
    path = Path(file).resolve()
    return path == project_root() / "Snakefile" or path.is_relative_to(project_root() / "workflow")


def _following(files: set[str], rules: list[Rule], needs_all_inputs: bool) -> list[Rule]:
    """The rules that take one of these files, or an output of such a rule."""
    reached = set(files)
    found: list[Rule] = []
    while True:
        ready = [rule for rule in rules if rule not in found and not reached.isdisjoint(rule.inputs)]
        if needs_all_inputs:
            ready = [rule for rule in ready if all(f in reached or os.path.exists(f) for f in rule.inputs)]
        if not ready:
            return found
        found += ready
        reached.update(file for rule in ready for file in rule.outputs)
