"""How an integral is run: its threads, its progress and its checkpoints."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, suggestion, whole_number
from ...limits import MAX_THREADS
from ...models import Model
from ...models.base import torus_of
from ...shared_state import one_blas_thread
from ..sampling.journal import Journal
from ..sampling.sampler import Sampler
from .settings import Settings, setting_names

RUNNING = ("threads", "progress", "checkpoint")  # the fields of `Execution` that users can set


@dataclass(frozen=True)
class Execution:
    """How an integral is run. Nothing here changes the numbers.

    report : in place of a progress bar of its own, what is told the number of points of each batch.
    """

    threads: int = 1
    progress: bool | None = False
    checkpoint: str | os.PathLike[str] | None = None
    journal: Journal | None = None
    shard: tuple[int, int] | None = None
    report: Callable[[int], object] | None = None

    def checked_threads(self) -> int:
        """The number of threads, or else an error for the user."""
        return whole_number("threads", self.threads, 1, MAX_THREADS)

    @contextmanager
    def sampler(
        self,
        dim: int,
        budget: float,
        identity: Callable[[], object] | None = None,
        expected: int | None = None,
        keeps_visits: bool = False,
    ) -> Iterator[Sampler]:
        """A running sampler. `identity` gives what a checkpoint must match, `expected` a grid's points."""
        threads = self.checked_threads()
        journal = self.journal
        report = self.report
        with ExitStack() as stack:
            if self.checkpoint is not None and identity is not None:
                from ..sampling.checkpoint import Checkpoint  # few calls need it

                journal = stack.enter_context(Checkpoint(self.checkpoint, (identity(), self.shard), journal))
            if self.progress:
                from ...progress_bar import progress_bar

                bar = progress_bar(total=expected, unit=" k-points", unit_scale=True)
                report = stack.enter_context(bar).update
            sampler = Sampler(dim, threads, budget, journal, self.shard, report, keeps_visits)
            stack.enter_context(one_blas_thread())
            stack.enter_context(sampler.running())
            yield sampler


def split_options(further: Mapping[str, Any], /, **named: object) -> tuple[Settings, Execution]:
    """Sort the keyword arguments of `chern` into those that decide the numbers and those that do not."""
    options: dict[str, Any] = {**further, **named}
    known = [*setting_names(), *RUNNING]
    for name in options:
        if name not in known:
            raise InputError(f"There is no option {name!r}. {suggestion(name, known)}")
    numerical = {name: value for name, value in options.items() if name not in RUNNING}
    running = {name: value for name, value in options.items() if name in RUNNING}
    return Settings.from_dict(numerical), Execution(**running)


def fingerprint(model: Model) -> dict[str, object]:
    """The description of a model, and H at a few points, which shows a function's hidden parameters."""
    model = torus_of(model)
    k = model.zone.k(np.random.default_rng(0).random((model.dim, 3)))
    return {**model.describe(), "probe": model.hamiltonian(k), "from": (model.source, model.mismatch)}
