"""One run of Snakemake, as the Snakefile sees it."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..experiments.config.file_dependencies import file_digest
from ..experiments.config.loading import Config
from ..experiments.jobs.locking import exit_quickly
from ..experiments.jobs.plan import Plan
from ..experiments.jobs.staleness import Clock
from ..installation import project_root
from ..storage.files import digest
from ..storage.provenance import modules_hash
from ..version import __version__
from .archiving.own_files import OwnFiles, own_files
from .configs import load_config
from .execution import RunObserver
from .planning import make_plan
from .snakemake_adapter import Workflow

DRY_RUN_SECONDS = 2.0  # that a dry run spends on comparing models with those of the stored results

code = modules_hash  # as a rule's parameter, it reruns the rule when one of the modules is edited


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, and without the line of code that it points to."""
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    usual = warnings.showwarning
    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


class Sweep(NamedTuple):
    """The wildcards of the rule `integrate`. Each list has one entry for each batch."""

    models: list[str]
    methods: list[str]
    resolutions: list[str]
    ids: list[str]


class Run:
    """The plan of a run, and what the rules ask about it.

    The main process plans and stores the plan. A job on a cluster reads the Snakefile again, and takes the
    stored plan, so that it does not matter what has been edited since.

    plan : with its paths as a rule has to name them, which is without a module's `prefix:`.
    """

    def __init__(self, workflow: object, config: Mapping[str, object]) -> None:
        self._workflow = Workflow(workflow)
        self._config = config
        exit_quickly()
        try:
            if self._workflow.is_main_process:
                with _plain_warnings():
                    self._real_plan = self._new_plan()
            else:
                self._real_plan = self._stored_plan()
        except (InputError, OSError) as error:
            raise SystemExit(f"error: {error}") from None
        self.plan = replace(self._real_plan, results_folder="results")
        self.is_study = bool(self.plan.studies)
        if self._workflow.is_main_process and not self._workflow.is_dry_run:
            self._workflow.follow(RunObserver(self._workflow, self._real_plan))

    # The plan

    def _load_config(self, defaults: Sequence[Path] | None = None) -> Config:
        """A module's own config, or else the config files with the values of --config."""
        workflow = self._workflow
        if workflow.is_module and self._config:
            return load_config([], self._config, defaults)
        files = workflow.command_line_configs
        beneath = workflow.snakefile_configs
        is_own_snakefile = workflow.folder.resolve() == project_root()
        if is_own_snakefile and not files and not beneath and "model" not in workflow.config_overrides:
            files = [project_root() / "config/config.yaml"]
        return load_config(files, workflow.config_overrides, defaults, beneath)

    def _new_plan(self) -> Plan:
        """The paper's defaults are the installed ones, with the project's laid over them."""
        candidates = [folder / "config/paper.yaml" for folder in (project_root(), self._workflow.folder)]
        defaults = list(dict.fromkeys(file.resolve() for file in candidates if file.is_file()))
        clock = Clock()
        if self._workflow.is_dry_run:
            clock = Clock(DRY_RUN_SECONDS)
        config = self._load_config(defaults)
        plan = make_plan(
            config, self._workflow.results_folder, retry=not self._workflow.is_report, clock=clock
        )
        if clock.skipped:
            print(
                f"To be quick, this dry run has judged {clock.skipped:,} stored points by the model's files "
                "alone. A real run builds their models, and may decide otherwise.",
                file=sys.stderr,
            )
        return plan

    def _stored_plan(self) -> Plan:
        name = self._config.get("name")
        if name is None:
            name = self._load_config().values["name"]
        return Plan.stored(Path(self._workflow.results_folder, str(name)))

    # What the rules ask

    def sweep(self) -> Sweep:
        """The parts of the name of each batch that may be computed, such as dirac/fhs/n20-1a2b3c4d."""
        sweep = Sweep([], [], [], [])
        if not self.plan.computes:
            return sweep
        for batch in sorted(self.plan.batches):
            place, _, batch_id = batch.rpartition("-")
            model, method, resolution = place.split("/")
            sweep.models.append(model)
            sweep.methods.append(method)
            sweep.resolutions.append(resolution)
            sweep.ids.append(batch_id)
        return sweep

    def folder(self, wildcards: object = None) -> str:
        """Where the files of the run really are, and so where a job finds its plan."""
        return str(self._real_plan.folder)

    def rule_name(self, step: str, table: str) -> str:
        """Of the rule for a study's "table" or "figure". Among several, it ends in the study's name."""
        if "studies" in self.plan.values:
            return f"{step}_{table}"
        return f"study_{step}"

    @property
    def environment(self) -> str:
        """The file for `--sdm conda`: the project's if it is one for chernlib, and else the installed one."""
        own = self._workflow.folder / "environment.yml"
        if not self._workflow.is_module and own.is_file() and b"numba" in own.read_bytes():
            return str(own.absolute())
        return str(project_root() / "environment.yml")

    def reference(self, wildcards: object = None) -> str:
        """The folder of the reference tables: the working folder's, the project's or the installed one."""
        within = Path("reference", self.plan.name, "tables")
        tables = Path(self._real_plan.results_folder, within)
        for folder in tables.parents[2], Path("results"), self._workflow.folder / "results":
            if (folder / within).is_dir():
                return os.path.relpath(folder / within)
        if (project_root() / "results" / within).is_dir():
            return str(project_root() / "results" / within)
        raise SystemExit(
            f"error: There is no reference in {tables}. To make a run the reference, "
            f"copy {self.folder()}/tables there."
        )

    def claim_rules(self) -> None:
        """Ends chernlib's own rules. Any others are the user's."""
        self._workflow.claim_rules()

    @cached_property
    def own_files(self) -> OwnFiles:
        """Of the user's own rules. The whole Snakefile must have been read."""
        return own_files(self._workflow, self._real_plan)

    def archive_version(self, wildcards: object = None) -> str:
        """A hash that changes when the archive would, although none of its results has."""
        plan = self._real_plan
        own = self.own_files
        files = [
            file_digest(file) for file in (*own.sources, *own.data, *own.outputs) if file not in own.to_make
        ]
        return digest([plan.values, plan.confirmed, files, __version__])
