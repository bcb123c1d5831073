"""Threads that share the rows of one sample."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Item = TypeVar("Item")

SLACK = 1.5  # a member that is so many times slower than the others does not hold them up
MOST_PARTS = 16  # for each member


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
        """work(start, stop) for some parts of range(count), in order. Whoever is free takes the next."""
        if self.pool is None:
            return [work(0, count)]
        parts = deque(self._parts(count))
        outcomes = {}

        def take_parts() -> None:
            while parts:
                try:
                    start, stop = parts.popleft()
                except IndexError:  # another member came first
                    return
                outcomes[start] = work(start, stop)

        others = [self.pool.submit(take_parts) for _ in range(self.members - 1)]
        try:
            take_parts()
        finally:
            parts.clear()
            wait(others)
        for other in others:
            other.result()
        return [outcomes[start] for start in sorted(outcomes)]

    def each(self, work: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
        """work(item) for each, in order."""
        parts = self.share(len(items), lambda start, stop: [work(item) for item in items[start:stop]])
        return [outcome for part in parts for outcome in part]

    def _parts(self, count: int) -> Iterator[tuple[int, int]]:
        """They shrink, so that most rows lie in long parts and yet the members end together."""
        start = 0
        while start < count:
            length = math.ceil(max((count - start) / SLACK, count / MOST_PARTS) / self.members)
            yield start, min(start + length, count)
            start += length


ALONE = Team()
