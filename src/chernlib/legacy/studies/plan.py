"""See `chernlib.legacy`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import chernlib
from chernlib.errors import InputError
from chernlib.experiments.config.loading import Files
from chernlib.experiments.config.studies import studies_in
from chernlib.experiments.jobs.plan import Plan
from chernlib.pipeline.configs import load_config
from chernlib.pipeline.planning import make_plan

_NEWER_KEYS = ("phases", "studies", "average", "labels")


class FlatPlan(Plan):
    """Those rules know a batch by hexadecimal digits alone, and plan again in each job on a cluster."""

    def batch_name(self, place: str, digest: str) -> str:
        return digest

    def batch_file(self, batch: str) -> str:
        return f"{self.folder}/plan/batch-{batch}.json"

    def earlier(self) -> Iterable[str]:
        return sorted(file.stem.removeprefix("batch-") for file in self.folder.glob("plan/batch-*.json"))

    def started(self, batch: str) -> bool:
        return True

    @property
    def config(self) -> SimpleNamespace:
        return SimpleNamespace(values=self.values)

    @property
    def study(self) -> SimpleNamespace | None:
        if "model" not in self.values:
            return None
        return SimpleNamespace(
            sweep=self.values.get("sweep", {}), quantity=self.values.get("quantity", "chern")
        )

    def portable_config(self) -> dict[str, Any]:
        return self.values


def plan_run(files: Files, overrides: Mapping[str, object], defaults: str) -> Plan:
    """Plan and store a run, as the Snakefile of such a folder asks."""
    # Those rules take the files beside this one as inputs, by their paths from `chernlib.__file__`.
    chernlib.__file__ = str(Path(__file__).parents[1] / "__init__.py")
    try:
        config = load_config(files, overrides, [defaults])
        for key in _NEWER_KEYS:
            if key in config.values and studies_in(config.values):
                raise InputError(
                    f"{key} needs the workflow of a newer `chernlib init`. Lay out a new folder."
                )
        plan = make_plan(config, retry=False, kind=FlatPlan)
        plan.store()
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
    return plan
