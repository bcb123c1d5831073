"""What was found at points, kept for the integrals of other gaps that come to the same points."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ...arrays import Reals

MOST_BYTES = 2**27  # of one memory

Tables = Mapping[int, np.ndarray]  # for each of some cuts, an array with the points along its last axis


def _keys(x: Reals) -> np.ndarray:
    """The bits of each point as one item, which NumPy can sort and search."""
    return np.ascontiguousarray(x.T).view(f"V{x.itemsize * len(x)}")[:, 0]


class PointMemory:
    """Arrays by point and by cut. A point is known only if it is the same to the last bit.

    What one integral finds is available once it has ended, and is dropped whole if it does not fit. So
    nothing depends on the order in which threads come.
    """

    def __init__(self, dim: int) -> None:
        self._sorted_keys = _keys(np.empty((dim, 0)))
        self._places = np.empty(0, int)  # of those keys, in the tables
        self._tables: dict[int, np.ndarray] = {}  # with the points first
        self._new: list[tuple[np.ndarray, Tables]] = []
        self._new_bytes: list[int] = []
        self._reused: list[int] = []

    @property
    def reused(self) -> int:
        """How often a point was asked for that needed no diagonalisation."""
        return sum(self._reused)

    @property
    def is_full(self) -> bool:
        """Whether what the present integral finds will be dropped."""
        return sum(self._new_bytes) + sum(table.nbytes for table in self._tables.values()) > MOST_BYTES

    def recall(self, x: Reals, cut: int, compute: Callable[[Reals], Tables]) -> np.ndarray:
        """The array of one cut at the points x. `compute` gives those of all cuts at new points."""
        if not len(self._places):
            return np.array(self._computed(x, compute)[cut])
        keys = _keys(x)
        found = np.minimum(self._sorted_keys.searchsorted(keys), len(self._places) - 1)
        is_new = self._sorted_keys[found] != keys
        self._reused.append(int(np.count_nonzero(~is_new)))
        array = np.ascontiguousarray(np.moveaxis(self._tables[cut][self._places[found]], 0, -1))
        if is_new.any():
            array[..., is_new] = self._computed(np.ascontiguousarray(x[:, is_new]), compute)[cut]
        return array

    def note(self, x: Reals, tables: Tables) -> None:
        """Keep what was found at the points x."""
        if not self.is_full:
            self._new.append((_keys(x), tables))
            self._new_bytes.append(sum(table.nbytes for table in tables.values()))

    def end_integral(self, cuts: Collection[int]) -> None:
        """Make what was noted available, and forget all but these cuts."""
        new = self._new
        if self.is_full or not cuts:
            new = []
        self._new = []
        self._new_bytes = []
        self._tables = {cut: table for cut, table in self._tables.items() if cut in cuts}
        if not new:
            return
        for cut in cuts:
            parts = [np.moveaxis(tables[cut], -1, 0) for _, tables in new]
            if cut in self._tables:
                parts.insert(0, self._tables[cut])
            self._tables[cut] = np.concatenate(parts)
        keys = np.concatenate([self._sorted_keys, *(keys for keys, _ in new)])
        places = np.append(self._places, np.arange(len(self._places), len(keys)))
        order = keys.argsort(kind="stable")
        self._sorted_keys = keys[order]
        self._places = places[order]

    def _computed(self, x: Reals, compute: Callable[[Reals], Tables]) -> Tables:
        tables = compute(x)
        self.note(x, tables)
        return tables
