"""The points of a sweep on several cores of this machine, without a workflow."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

from ...shared_state import one_blas_thread
from ...storage.hdf5 import Contents
from .processes import Lost, in_processes

Report = Callable[[int], object]  # as in `Execution`
Work = Callable[[int, Report | None], Contents]  # computes the point with this index, and reports its batches
Outcomes = Generator[Contents | Lost, None, None]


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(work: Work, indices: Iterable[int], workers: int) -> Outcomes:
    """The outcome of each point, as it becomes ready. Closing the generator ends the workers.

    They are forked processes, since small integrals hold the GIL. Where forking is not safe, threads.
    """
    waiting = deque(indices)
    if workers > 1 and _can_fork():
        yield from _in_processes_with_retry(work, waiting, workers)
    if workers > 1 and waiting and _numba_threading_layer() != "workqueue":  # it aborts if two threads use it
        yield from _in_threads(work, waiting, workers)
    else:
        for index in waiting:
            yield work(index, None)


def _can_fork() -> bool:
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    return _numba_threading_layer() != "omp"  # it ends any forked process that uses it


def _numba_threading_layer() -> str | None:
    """What runs the user's functions with `parallel=True`, if one has run. Our kernels need none."""
    import numba

    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


def _in_processes_with_retry(work: Work, waiting: deque[int], workers: int) -> Outcomes:
    """A point whose worker died gets one more, with the memory to itself. It never runs in this process."""

    def compute(index: int) -> Contents:
        return work(index, None)

    lost = []
    with closing(in_processes(compute, waiting, workers)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, Lost):
                lost.append(outcome)
            else:
                yield outcome
    for loss in lost:
        again = deque([loss.point])
        yield from in_processes(compute, again, 1)
        if again:  # this time it hung
            yield loss


class _Stopped(BaseException):
    """Ends a thread's integral. It is no Exception, so that nothing takes it for the point's failure."""


def _in_threads(work: Work, indices: Iterable[int], workers: int) -> Outcomes:
    """A thread cannot be killed, so each looks after every batch whether it is still wanted."""
    is_over = threading.Event()

    def stop_if_over(_: int) -> None:
        if is_over.is_set():
            raise _Stopped

    # Threads that each set and restore the warning filters, as a builder may, restore one another's.
    with warnings.catch_warnings(), one_blas_thread():
        pool = ThreadPoolExecutor(workers)
        try:
            for future in as_completed(pool.submit(work, index, stop_if_over) for index in indices):
                yield future.result()
        finally:
            is_over.set()
            pool.shutdown(cancel_futures=True)
