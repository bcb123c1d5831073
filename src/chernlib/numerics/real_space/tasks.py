"""Runs independent pieces of work on some threads, with progress and checkpoints."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Reals
from ...shared_state import one_blas_thread
from ...storage.files import digest
from ..engine.execution import Execution
from ..sampling.journal import Journal
from .team import ALONE, Team

_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Task(NamedTuple):
    """name : all that decides its outcome, beyond what a checkpoint's identity holds.

    steps : the most products with H that it takes.
    share : of the whole run, for the progress bar.
    """

    name: object
    work: Callable[[Team], ArrayLike]
    steps: int
    share: float

    @property
    def number(self) -> int:
        """In a journal."""
        return int(digest(self.name)[:15], 16)


class _Stopped(BaseException):
    """Ends a thread's task, once nobody waits for it."""


class Runner:
    """With a team of one, each thread of the pool takes whole tasks. Otherwise they share every task."""

    def __init__(
        self,
        pool: ThreadPoolExecutor | None,
        members: int,
        journal: Journal,
        on_progress: Callable[[float], object],
    ) -> None:
        self.journal = journal
        self.is_over = threading.Event()
        self._pool = pool
        self.team = Team(members, pool) if members > 1 else ALONE
        self._on_progress = on_progress
        self._lock = threading.Lock()

    def outcomes(self, tasks: list[Task]) -> list[Reals]:
        """In the order of the tasks. Those that the journal has are not done again."""
        found = {}
        waiting = []
        for task in tasks:
            record = self.journal.get(task.number)
            if record is None:
                waiting.append(task)
            else:
                found[task.number] = record
                self._advance(task.share)
        for task, outcome in self._as_finished(waiting):
            self.journal.note(task.number, outcome)
            found[task.number] = outcome
        return [found[task.number] for task in tasks]

    def _as_finished(self, tasks: list[Task]) -> Iterator[tuple[Task, Reals]]:
        if self._pool is None or self.team.members > 1:
            for task in tasks:
                yield task, self._outcome(task)
            return
        task_of = {self._pool.submit(self._outcome, task): task for task in tasks}
        for future in as_completed(task_of):
            yield task_of[future], future.result()

    def _outcome(self, task: Task) -> Reals:
        steps_left = task.steps

        def on_steps(steps: int) -> None:
            nonlocal steps_left
            steps_left -= steps
            self._advance(task.share * steps / task.steps)

        team = replace(self.team, on_steps=on_steps)
        outcome = np.atleast_1d(np.asarray(task.work(team), float))
        on_steps(steps_left)
        return outcome

    def _advance(self, share: float) -> None:
        if self.is_over.is_set():
            raise _Stopped
        with self._lock:
            self._on_progress(share)


@contextmanager
def running(
    execution: Execution, threads: int, members: int, identity: Callable[[], object]
) -> Iterator[Runner]:
    """A runner, of whose `threads` so many `members` share a task. A checkpoint must match `identity`."""
    with ExitStack() as stack:
        journal = Journal()
        if execution.checkpoint is not None:
            from ..sampling.checkpoint import Checkpoint  # few calls need it

            journal = stack.enter_context(Checkpoint(execution.checkpoint, identity()))
        bar = None
        if execution.progress:
            from ...progress_bar import progress_bar

            bar = stack.enter_context(progress_bar(total=1, bar_format=_BAR, miniters=0, smoothing=0.02))

        def on_progress(share: float) -> None:
            if bar is not None:
                bar.update(min(share, 1 - bar.n))
            if execution.report:
                execution.report(0)  # there are no k-points, but it may want to stop the run

        stack.enter_context(one_blas_thread())
        pool = None
        if threads > 1:
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
        runner = Runner(pool, members, journal, on_progress)
        stack.callback(runner.is_over.set)
        yield runner
