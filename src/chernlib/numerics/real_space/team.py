"""Threads that share the rows of one sample."""

from collections.abc import Callable
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")


def _unheard(steps: int) -> None:
    pass


@dataclass(frozen=True)
class Team:
    """The calling thread, and `members` - 1 more from a pool.

    on_steps : is told of the products with H as they are done. It may raise an exception to stop the work.
    """

    members: int = 1
    pool: Executor | None = None
    on_steps: Callable[[int], None] = _unheard

    def share(self, count: int, work: Callable[[int, int], T]) -> list[T]:
        """work(start, stop) for each member's part of range(count), in order."""
        if self.pool is None:
            return [work(0, count)]
        edges = [count * member // self.members for member in range(self.members + 1)]
        own, *others = pairwise(edges)
        futures = [self.pool.submit(work, *part) for part in others]
        try:
            first = work(*own)
        finally:
            wait(futures)
        return [first, *(future.result() for future in futures)]
