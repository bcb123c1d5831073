"""Forked workers that may die or hang. They inherit their work, which can therefore be a lambda.

Each has a pipe of its own and one point at a time, so it is known what a dead one was doing, and it can
leave no shared queue locked. This is for Linux only.
"""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

import psutil

from ...shared_state import without_warnings
from ...storage.hdf5 import Contents

POLL_SECONDS = 0.25
IDLE_POLLS = 20  # in a row, after which a worker is taken to hang

_PR_SET_PDEATHSIG = 1  # of <linux/prctl.h>


class Lost(NamedTuple):
    """A point that has no outcome, and why."""

    point: int
    cause: str


def in_processes(
    work: Callable[[int], Contents], waiting: deque[int], count: int
) -> Generator[Contents | Lost, None, None]:
    """The outcomes of the points that it takes from `waiting`. A worker that dies is replaced.

    A fork copies no threads, so a worker hangs if it needs a pool that the parent has started, such as
    OpenMP's. Then no further point is begun, and that worker's point is put back.
    """
    busy: list[_Worker] = []
    is_fork_safe = True
    try:
        while busy or (waiting and is_fork_safe):
            while waiting and is_fork_safe and len(busy) < count:
                busy.append(_Worker(work))
                busy[-1].start(waiting.popleft())
            wait([worker.pipe for worker in busy], POLL_SECONDS)
            for worker in list(busy):
                outcome = worker.outcome()
                if outcome is None and not worker.hangs():
                    continue
                if outcome is None:
                    is_fork_safe = False
                    waiting.appendleft(worker.point)
                if isinstance(outcome, Contents) and waiting and is_fork_safe:
                    worker.assign(waiting.popleft())
                else:
                    worker.end()
                    busy.remove(worker)
                if outcome is not None:
                    yield outcome
    finally:
        for worker in busy:
            worker.end()


class _Worker:
    """A process, as its parent sees it.

    point : the index that it was given last.
    """

    def __init__(self, work: Callable[[int], Contents]) -> None:
        self.pipe, self._its_pipe = multiprocessing.Pipe()
        arguments = (work, self._its_pipe, os.getpid())
        self._process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        self._cpu_seconds = 0.0
        self._idle_polls = 0
        self._last_poll = time.monotonic()

    def start(self, point: int) -> None:
        """Fork, with a first point."""
        with without_warnings():  # Python warns of a fork in a process with threads
            self._process.start()
        self._its_pipe.close()
        self.assign(point)

    def assign(self, point: int) -> None:
        self.point = point
        self._idle_polls = 0
        with suppress(OSError):  # it has died, as `outcome` will find
            self.pipe.send(point)

    def outcome(self) -> Contents | Lost | None:
        """None while it is at work. What the work raised is raised here."""
        is_alive = self._process.is_alive()
        if self.pipe.poll():
            try:
                answer: Contents | BaseException = self.pipe.recv()
            except (EOFError, OSError):
                self._process.join(POLL_SECONDS * IDLE_POLLS)
                return Lost(self.point, _cause_of_death(self._process.exitcode))
            if isinstance(answer, BaseException):
                raise answer
            return answer
        if is_alive:
            return None
        return Lost(self.point, _cause_of_death(self._process.exitcode))

    def hangs(self) -> bool:
        """Whether it has slept through many polls. To wait for a disk or for a program is no sleep."""
        if time.monotonic() - self._last_poll < POLL_SECONDS:
            return False
        self._last_poll = time.monotonic()
        self._idle_polls += 1
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            times = process.cpu_times()
            cpu_seconds = times.user + times.system
            is_asleep = cpu_seconds == self._cpu_seconds and process.status() == psutil.STATUS_SLEEPING
            self._cpu_seconds = cpu_seconds
            if not is_asleep or process.children():
                self._idle_polls = 0
        return self._idle_polls >= IDLE_POLLS

    def end(self) -> None:
        """Kill it, and any program that it has started."""
        if self._process.is_alive():
            programs = list(_descendants(self._process.pid))
            self._process.kill()
            for program in programs:
                with suppress(psutil.Error):
                    program.kill()
            self._process.join()
        self.pipe.close()


def _descendants(pid: int | None) -> Iterator[psutil.Process]:
    with suppress(psutil.Error):
        yield from psutil.Process(pid).children(recursive=True)


def _cause_of_death(code: int | None) -> str:
    if code is None or code >= 0:
        return f"The process that computed this point ended with exit code {code}."
    cause = f"The process that computed this point was ended by signal {-code} ({signal.strsignal(-code)})."
    if -code == signal.SIGKILL:
        cause += " That happens when memory runs out."
    return cause


def _serve(work: Callable[[int], Contents], pipe: Connection, parent: int) -> None:
    """The life of a worker. Ctrl-C is left to the parent, and the parent's death ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    while os.getppid() == parent:
        point = pipe.recv()
        answer: Contents | BaseException
        try:
            answer = work(point)
        except (Exception, KeyboardInterrupt) as error:
            answer = _sendable(error)
        for stream in sys.stdout, sys.stderr:  # a killed process leaves its buffers unwritten
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
        pipe.send(answer)


def _sendable(error: BaseException) -> BaseException:
    """The error with its traceback as a note, or a stand-in if it would not survive the pipe."""
    note = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(note)
    return error
