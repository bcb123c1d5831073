"""What happens around the jobs of a run: the lock, the progress and the last words."""

import os
import sys
from pathlib import Path

from ..experiments.jobs.locking import claim_folder
from ..experiments.jobs.plan import Plan
from ..experiments.jobs.progress import Progress
from ..installation import project_root
from .snakemake_adapter import Workflow
from .study_outputs import summary


def archive_file(plan: Plan) -> str:
    """Where the archive of a run goes."""
    return f"{plan.folder}/chernlib-{plan.name}.tar.gz"


class RunObserver:
    """Follows the execution of a workflow, whether that is ours or includes ours or uses it as a module.

    A module is one of perhaps many, so it shows no progress, and speaks only of failures and of its archive.
    """

    def __init__(self, workflow: Workflow, plan: Plan) -> None:
        self._workflow = workflow
        self._plan = plan
        self._is_terse = workflow.is_module or workflow.is_quiet
        self._progress: Progress | None = None
        self._has_worked = False

    def before(self) -> None:
        """Insist on the folder's lock, and store the plan for the jobs."""
        claim_folder()
        try:
            self._plan.store()
            if self._plan.computes:
                self._keep_results_current()
        except OSError as error:
            raise SystemExit(f"error: {error}") from None
        if not self._workflow.is_module:  # the stored config is UTF-8, and does not change during the run
            self._workflow.hand_config_to_jobs(self._plan.folder / "plan/config.json")

    def _keep_results_current(self) -> None:
        """Snakemake would repeat each job that is older than its script: after an upgrade, all."""
        script = project_root() / "workflow/scripts/integrate.py"
        installed_at = script.stat().st_mtime
        for result in map(Path, self._plan.results()):
            if result.exists() and result.stat().st_mtime <= installed_at:
                os.utime(result)

    def on_first_job(self) -> None:
        """Begin to show the progress."""
        self._has_worked = True
        if self._is_terse:
            return
        plan = self._plan
        to_make = self._workflow.outputs_to_make()
        batches = [batch for batch in plan.batches if plan.result(batch) in to_make]
        workers = self._workflow.slots // plan.values.get("threads", 1)
        self._progress = Progress(plan, batches, workers)
        self._progress.start()

    def on_end(self) -> None:
        """End the progress."""
        if self._progress:
            self._progress.stop()

    def on_success(self) -> None:
        """Say where the results are, and last how many points failed."""
        made = self._workflow.outputs()
        news: list[str] = []
        failures: list[str] = []
        if self._has_worked:
            news, failures = self._outcome(made)
        if self._is_terse:
            news = []
        if archive_file(self._plan) in made:
            news.append(f"The archive is {archive_file(self._plan)}")
        for line in *news, *failures:
            print(line, file=sys.stderr, flush=True)

    def _outcome(self, made: set[str]) -> tuple[list[str], list[str]]:
        """The lines about the results, and those about the failures."""
        plan = self._plan
        news = []
        failures = []
        for study in plan.studies.values():
            if f"{plan.folder}/tables/{study['name']}.csv" in made:
                counts, *causes = summary(study, plan.folder / "tables").splitlines()
                heading = f"{study['name']}. " if "studies" in plan.values else ""
                news.append(heading + counts)
                failures += [heading + cause for cause in causes]
        if not news and (count := plan.failures()):
            failures = [f"{count:,} points failed. See {plan.folder}/logs. The next run tries them again."]
        return [*news, *self._places("table", made), *self._places("figure", made)], failures

    def _places(self, kind: str, made: set[str]) -> list[str]:
        folder = f"{self._plan.folder}/{kind}s"
        files = sorted(file for file in made if file.startswith(f"{folder}/") and not file.endswith(".png"))
        if not files:
            return []
        if "model" in self._plan.values:
            return [f"The {kind} is {file}" for file in files]
        return [f"The {kind}s are in {folder}"]
