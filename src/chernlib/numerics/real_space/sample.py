"""The Hamiltonian of one sample, on blocks of vectors."""

from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Reals
from ...kernels.block_rows import ROW, VECTORS
from ...kernels.chebyshev import GROUP, Recurrence, recur
from .disorder import Potential
from .team import Team
from .torus import Torus

Block = Reals  # flat and in single precision: see `kernels.chebyshev`

PAGE = 1024  # numbers
STAGGER = 21 * ROW  # about a third of a page
WORK_IN_A_CALL = 2**24  # terms times cells times steps. Progress and Ctrl-C wait for the call to end


class Pair(NamedTuple):
    """The last two blocks of a recurrence."""

    current: Block
    previous: Block


def recurrence(slope: float, offset: float, memory: float) -> Recurrence:
    """In the kernel's precision."""
    return Recurrence(np.float32(slope), np.float32(offset), np.float32(memory))


class Sample:
    """A torus with its disorder."""

    def __init__(self, torus: Torus, potential: Potential) -> None:
        self.torus = torus
        self.operator = torus.operator(potential)
        self._places = count(step=STAGGER)

    def new_block(self) -> Block:
        """Zero vectors, whose rows each lie in one cache line.

        Blocks start at different places in a page, so that their rows do not compete for the same sets of
        the cache.
        """
        length = GROUP * self.torus.groups * self.torus.model.bands * ROW
        memory = np.zeros(length + PAGE, np.float32)
        start = (next(self._places) - memory.ctypes.data // memory.itemsize) % PAGE
        return memory[start : start + length]

    def on_torus(self, block: Block) -> Reals:
        """A view (*size, orbitals, 2, VECTORS) of the real and the imaginary parts."""
        orbitals = self.torus.model.bands
        return block[: self.torus.cells * orbitals * ROW].reshape(*self.torus.size, orbitals, 2, VECTORS)

    def advance(self, pair: Pair, rule: Recurrence, weights: ArrayLike, source: Block, team: Team) -> Pair:
        """One step of the recurrence for each weight of `source`. The blocks of `pair` are written over."""
        all_weights = np.array(weights, np.float32)
        steps_in_a_call = 1  # the members of a team must meet after each step
        if team.members == 1:
            work = self.torus.cells * (len(self.operator.amplitudes) + self.torus.model.bands)
            steps_in_a_call = max(1, WORK_IN_A_CALL // work)
        for start in range(0, len(all_weights), steps_in_a_call):
            some = all_weights[start : start + steps_in_a_call]
            team.share(self.torus.groups, partial(recur, self.operator, rule, some, source, *pair))
            if len(some) % 2:
                pair = Pair(current=pair.previous, previous=pair.current)
            team.on_steps(len(some))
        return pair
