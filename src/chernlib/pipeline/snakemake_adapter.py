"""All that relies on Snakemake's insides. When a new Snakemake breaks the workflow, look here.

Importing this module changes nothing. Only a profile that calls `install_config_reader` does.
"""

import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ..errors import InputError
from ..experiments.config.yaml_file import read_yaml
from ..shared_state import without_warnings
from ..text import read_text


def install_config_reader() -> None:
    """Let `snakemake --configfile` open every file that we can read, and name the line of a mistake.

    Snakemake parses that file itself before it reads the Snakefile, as strict UTF-8. The only code of a
    workflow that runs earlier is its profile, so our default profile calls this. It holds for that one
    process, and does nothing if this version of Snakemake keeps its reader elsewhere.
    """
    from snakemake.settings import types

    if hasattr(types, "load_configfile"):
        types.load_configfile = _load_configfile


def _load_configfile(path: str | Path) -> dict[str, Any]:
    """What Snakemake makes of the decoded text. That becomes `config`, for rules of the user's own."""
    from snakemake.common.configfile import load_configfile

    try:
        # Ours comes first: it refuses at once what would keep Snakemake's reader busy for hours.
        with without_warnings():  # planning shows them
            values = read_yaml(Path(path).absolute())
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
    try:
        return dict(load_configfile(io.StringIO(read_text(path))))
    except Exception:  # what only we accept, such as a tab at the end of a line
        return values


class Observer(Protocol):
    """What follows one execution of a workflow."""

    def before(self) -> None:
        """Before Snakemake looks at any file."""

    def on_first_job(self) -> None:
        """When it is known which jobs have to run, if any do."""

    def on_end(self) -> None:
        """However the execution ends."""

    def on_success(self) -> None:
        """After `on_end`, if no job has failed."""


class Rule(NamedTuple):
    """The files of a rule.

    inputs : those that it names without wildcards or functions.
    outputs : likewise, less temporary files and mere flags.
    matches : the files that are there and fit those of its other inputs and outputs that have wildcards.
    sources : its script or notebook, and its conda environment.
    """

    inputs: list[str]
    outputs: list[str]
    matches: list[str]
    sources: list[str]


def _rule(rule: Any) -> Rule:
    from snakemake.io import contains_wildcard, expand, glob_wildcards, is_callable, is_flagged

    def is_plain(file: Any) -> bool:
        flags = "temp", "touch", "pipe", "service", "storage_object"
        return not is_callable(file) and not any(is_flagged(file, flag) for flag in flags)

    inputs = [str(file) for file in rule.input if is_plain(file)]
    outputs = [str(file) for file in rule.output if is_plain(file)]
    matches = []
    for pattern in filter(contains_wildcard, outputs):
        found = glob_wildcards(pattern)._asdict()
        matches += expand(pattern, zip, **found)
        for other in filter(contains_wildcard, inputs):
            matches += expand(other, zip, allow_missing=True, **found)

    folder = rule.basedir.get_path_or_uri(secret_free=True)
    named = [file for file in (rule.script, rule.notebook, rule.conda_env) if isinstance(file, str | Path)]
    sources = [os.path.join(folder, file) for file in named]
    return Rule(
        inputs=[file for file in inputs if not contains_wildcard(file)],
        outputs=[file for file in outputs if not contains_wildcard(file)],
        matches=[str(file) for file in matches if os.path.exists(file)],
        sources=[file for file in sources if os.path.isfile(file)],
    )


def _accept_paths_in_git(folder: Any) -> None:
    """In a module from a git+file URL, Snakemake 9.27 joins a script's path as an object, and fails."""
    if type(folder).__name__ == "LocalGitFile":
        join = folder.join
        folder.join = lambda path: join(os.fspath(path))


class Workflow:
    """What we ask of the object that a Snakefile knows as `workflow`.

    folder : the project's, which holds the main Snakefile or else workflow/Snakefile.
    is_module : whether another workflow uses ours through `module`.
    is_main_process : false in a job on a cluster, which reads the Snakefile again.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.folder = Path(workflow.basedir)
        if self.folder.name == "workflow" and not (self.folder / "config").is_dir():
            self.folder = self.folder.parent
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.is_main_process = bool(workflow.is_main_process)
        self._earlier_rules = {rule.name for rule in workflow.rules}

    @property
    def is_dry_run(self) -> bool:
        """Whether -n was given."""
        return bool(self._workflow.output_settings.dryrun)

    @property
    def is_report(self) -> bool:
        """Whether --report was given, which runs no job. The workflow is told that only later."""
        return any(word.partition("=")[0] == "--report" for word in sys.argv)

    @property
    def is_quiet(self) -> bool:
        """Whether --quiet covers the progress."""
        levels = self._workflow.output_settings.quiet or ()
        return any(level.name in ("ALL", "PROGRESS") for level in levels)

    @property
    def command_line_configs(self) -> list[str | Path]:
        """The files of --configfile."""
        return list(self._workflow.config_settings.configfiles)

    @property
    def snakefile_configs(self) -> list[str | Path]:
        """The files that `configfile:` has named so far."""
        if self._workflow.config_settings.replace_workflow_config and self.command_line_configs:
            return []
        return list(self._workflow.configfiles[len(self.command_line_configs) :])

    @property
    def results_folder(self) -> str:
        """Where a rule's results/ really is, which a module's `prefix:` moves."""
        return str(Path(self._workflow.modifier.path_modifier.replace_prefix("results/")))

    @property
    def config_overrides(self) -> dict[str, object]:
        """The values of --config."""
        return dict(self._workflow.config_settings.config)

    @property
    def slots(self) -> int:
        """The cores of a local run, or the number of jobs that a cluster may have at once."""
        resources = self._workflow.resource_settings
        if self._workflow.local_exec:
            return resources.cores or 1
        return resources.nodes or 1

    def hand_config_to_jobs(self, file: Path) -> None:
        """Jobs on a cluster get this file as their --configfile, in place of the user's."""
        self._workflow.config_settings.configfiles = [file.absolute()]

    def follow(self, observer: Observer) -> None:
        """Tell it of the execution. Handlers cannot: a module's are ignored, and a user's replace ours."""
        workflow = self._workflow
        execute = workflow.execute

        def followed(*arguments: object, **keywords: object) -> object:
            onstart = workflow._onstart

            def started(log: object) -> None:
                observer.on_first_job()
                onstart(log)

            workflow._onstart = started
            observer.before()
            try:
                outcome = execute(*arguments, **keywords)
            finally:
                observer.on_end()
            if outcome is not False:
                observer.on_success()
            return outcome

        workflow.execute = followed

    def claim_rules(self) -> None:
        """Note that the rules which were defined since this object was made are chernlib's."""
        names = {rule.name for rule in self._workflow.rules} - self._earlier_rules
        vars(self._workflow).setdefault("chernlib_rules", set()).update(names)
        for rule in self._workflow.rules:
            if rule.name in names:
                _accept_paths_in_git(rule.basedir)

    def users_rules(self) -> list[Rule]:
        """All that are not chernlib's. The Snakefile must have been read to its end."""
        return [
            _rule(rule) for rule in self._workflow.rules if rule.name not in self._workflow.chernlib_rules
        ]

    def chernlib_outputs(self, folder: str) -> set[str]:
        """The files in a folder that chernlib's rules name as their outputs."""
        ours = [rule for rule in self._workflow.rules if rule.name in self._workflow.chernlib_rules]
        return {file for file in _outputs(ours) if file.startswith(folder)}

    def snakefiles(self) -> list[str]:
        """The main one, and then all local files that were included or named by `configfile:`."""
        included = [file.get_path_or_uri(secret_free=True) for file in self._workflow.included]
        return [str(file) for file in (*included, *self.snakefile_configs) if os.path.isfile(file)]

    def outputs(self) -> set[str]:
        """The files of all jobs that the targets need, whether or not they are up to date."""
        return _outputs(self._workflow.dag.jobs)

    def outputs_to_make(self) -> set[str]:
        """The files of the jobs that have to run."""
        return _outputs(self._workflow.dag.needrun_jobs())


def _outputs(jobs: Iterable[Any]) -> set[str]:
    return {str(file) for job in jobs for file in job.output}
