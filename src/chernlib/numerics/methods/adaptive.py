"""Method III: each cell's centre against its 2^d sub-cells, refining the worst cells first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...arrays import Flags, Integers, Reals
from ...batch import Batch, Growing
from ...errors import whole_number
from ...limits import MAX_START_CELLS
from ...models.cells import Cells
from ..densities.base import Samples
from .base import Estimate, Job, worst_first
from .method import Foldable, Options, option

GROWTH = 0.1  # a round adds at most this fraction of the points so far
FAR_BELOW = 4  # a cell whose error is this far below the worst waits for a later round
ONE_INTEGER = 0.25  # an error estimate that singles out an integer, even if it is half the truth
SMALLEST_HALF_WIDTH = 1e-14  # of a cell that is still refined


@dataclass(frozen=True, eq=False)
class Cubes(Batch):
    """Cells with their two sums.

    coarse, fine : (components, cells), the integral by the centre and by the centres of the sub-cells.
    values : (components, sub-cells, cells), the density at those, which are the centres of a cell's children.
    """

    cells: Cells
    coarse: Reals
    fine: Reals
    error: Reals
    values: Reals
    exposure: Reals


class Mesh:
    """The cells of Method III, as they are refined."""

    def __init__(self, job: Job, start: int, extrapolate: bool) -> None:
        dim = job.density.dim
        self._job = job
        self._start = start
        self._extrapolate = extrapolate
        self._sub_cells = 2**dim
        self._nodes = Cells.grid([[-0.5, 0.5]] * dim, 0.5).centres
        self._cubes: Growing[Cubes]

    @property
    def cells(self) -> Cells:
        """All of them, once `refine` has begun."""
        return self._cubes.items.cells

    def refine(self) -> Iterator[Estimate]:
        """Yield an estimate for the starting mesh and after each round, while the budget lasts."""
        density = self._job.density
        sampler = self._job.sampler
        unfolded = self._start**density.dim
        cost = unfolded * (self._sub_cells + 1)
        advice = f"The starting mesh takes {cost:,}: lower start or raise max_diagonalizations"
        cells, copies = self._first_cells()
        if not self._job.reserve(len(cells), unfolded):
            yield Estimate.none(density.components, advice)
            return
        at_centres = sampler.values_at(density, cells.centres)
        if not self._job.reserve(len(cells) * self._sub_cells, unfolded * self._sub_cells):
            yield Estimate((at_centres * copies).sum(axis=1) / unfolded, advice=advice)
            return
        self._begin(self._examine(cells, at_centres), copies)
        while True:
            cubes = self._in_sum()
            estimate = self._estimate(cubes)
            yield estimate
            if estimate.suspect is not None and not (cubes.exposure >= 1).any():
                return  # the suspect is a feature of a formula, and refining by the error does not lead to it
            if not self._halve_worst():
                return

    def _first_cells(self) -> tuple[Cells, Integers]:
        """Those that the mirrors leave, and the number of cells that each stands for."""
        grid = self._job.folding.grid(self._job.density.dim, self._start, 0.5)
        centres = grid.points(0, grid.size)
        copies = grid.weights(0, grid.size)
        return Cells(centres, np.full(centres.shape, 0.5 / self._start)), copies.astype(int)

    def _begin(self, cubes: Cubes, copies: Integers) -> None:
        self._cubes = Growing(cubes)

    def _in_sum(self) -> Cubes:
        """The cells, with what each adds to the sums."""
        return self._cubes.items

    def _examine(self, cells: Cells, at_centres: Reals) -> Cubes:
        density = self._job.density

        def reduce(some: Cells, samples: Samples) -> Reals:
            exposure = self._job.guard.on_subgrids(some, samples)
            return np.column_stack([exposure, samples.values.T.reshape(len(some), -1)])

        rows = self._job.sampler.in_cells(density, cells, self._nodes, reduce)
        values = rows[:, 1:].reshape(-1, self._sub_cells, density.components)
        volumes = (2 * cells.half_widths[0, :, None]) ** cells.dim
        coarse = volumes * at_centres.T
        fine = volumes * values.mean(axis=1)
        error = np.abs(fine - coarse).max(axis=1)
        return Cubes(cells, coarse.T, fine.T, error, values.T, exposure=rows[:, 0])

    def _estimate(self, cubes: Cubes) -> Estimate:
        goal = self._job.goal
        fine = cubes.fine.sum(axis=1)
        extrapolated = (4 * fine - cubes.coarse.sum(axis=1)) / 3
        value = extrapolated if self._extrapolate else fine
        error = float(cubes.error.sum())
        if goal.quantised:
            # The estimate is far too pessimistic to meet tol, so it only has to single out one integer.
            accurate = error < ONE_INTEGER * goal.step and goal.agrees(value)
        else:
            accurate = goal.met(value, error)

        suspect = None
        most_exposed = cubes.exposure.argmax()
        if cubes.exposure[most_exposed] >= 1:
            suspect = cubes.cells.centres[:, most_exposed].copy()
        elif accurate:
            suspect = self._job.guard.suspect_in_formula(0.5 / self._start)
        advice = "Raise max_diagonalizations"
        if suspect is not None:
            advice = "Use method='auto', which follows such peaks"
        extras = {"printed": fine, "extrapolated": extrapolated}
        return Estimate(value, error, suspect, accurate, advice, extras)

    def _round_size(self, cells: int) -> int:
        """The most cells that a round may halve, in a mesh of so many."""
        by_growth = max(1, GROWTH * cells / self._sub_cells)
        by_budget = self._job.sampler.left // self._sub_cells**2
        return int(min(by_growth, by_budget))

    def _worst_first(self, is_in_mesh: Flags | bool = True) -> Integers:
        """The cells that deserve the next round."""
        cubes = self._cubes.items
        can_halve = is_in_mesh & (cubes.cells.half_widths[0] > SMALLEST_HALF_WIDTH)
        errors = np.where(can_halve, cubes.error, -1.0)
        return worst_first(errors, max(0.0, errors.max() / FAR_BELOW))

    def _children(self, chosen: Integers) -> Cubes:
        parents = self._cubes.storage.cells[chosen]
        children = parents.halved(np.ones(parents.centres.shape, bool), order="C").cells
        at_centres = self._cubes.items.values.T[chosen].reshape(len(children), -1).T
        return self._examine(children, at_centres)

    def _halve_worst(self) -> bool:
        """Do one round, if any cell can be halved."""
        chosen = self._worst_first()[: self._round_size(len(self._cubes.items))]
        if len(chosen):
            self._cubes.replace(chosen, self._children(chosen))
        return bool(len(chosen))


class FoldedMesh(Mesh):
    """The same mesh, round by round, in which a cell stands for all of its mirror images that are there.

    A round may end among the images of a cell, and halve only some. So a cell stays beside its children,
    and the images that follow later move to those at no cost.
    """

    _copies: Integers  # of each cell in the whole mesh
    _first_child: Integers  # its index, or 0 for a cell that has yet to be halved

    def _begin(self, cubes: Cubes, copies: Integers) -> None:
        super()._begin(cubes, copies)
        self._copies = copies
        self._first_child = np.zeros_like(copies)

    def _in_sum(self) -> Cubes:
        cubes = self._cubes.items
        return replace(
            cubes,
            coarse=cubes.coarse * self._copies,
            fine=cubes.fine * self._copies,
            error=cubes.error * self._copies,
            exposure=np.where(self._copies > 0, cubes.exposure, 0.0),
        )

    def _halve_worst(self) -> bool:
        worst = self._worst_first(self._copies > 0)
        so_far = np.minimum(self._copies[worst].cumsum(), self._round_size(self._copies.sum()))
        halved_copies = np.diff(so_far, prepend=0)
        chosen = worst[halved_copies > 0]
        halved_copies = halved_copies[halved_copies > 0]

        new = chosen[self._first_child[chosen] == 0]
        self._job.sampler.spare(int(halved_copies.sum() - len(new)) * self._sub_cells**2)
        if len(new):
            self._add_children(new)
        children = self._first_child[chosen, None] + np.arange(self._sub_cells)
        self._copies[chosen] -= halved_copies
        self._copies[children] += halved_copies[:, None]
        return bool(len(chosen))

    def _add_children(self, parents: Integers) -> None:
        children = self._children(parents)
        self._first_child[parents] = len(self._copies) + self._sub_cells * np.arange(len(parents))
        self._cubes.replace(np.arange(0), children)
        self._copies = np.pad(self._copies, (0, len(children)))
        self._first_child = np.pad(self._first_child, (0, len(children)))


@dataclass(frozen=True)
class Adaptive(Foldable):
    """Method III."""

    start: int = option("starting cells along each axis")
    extrapolate: bool = option("give (4 fine - coarse)/3, not the fine sum")

    name = "adaptive"
    label = "Method III"
    rank = 2
    colour = "#009E73"
    marker = "o"
    numbers_kept = 1.0
    other_values = ("printed", "extrapolated")

    def estimates(self, job: Job) -> Iterator[Estimate]:
        kind = FoldedMesh if job.folding else Mesh
        return kind(job, self.start, self.extrapolate).refine()

    @classmethod
    def from_options(cls, options: Options, dim: int) -> Self:
        usual_start = 8 if dim <= 4 else 4  # 8^6 cells would use up the budget
        start = whole_number("start", options.get("start", usual_start), 1, int(MAX_START_CELLS ** (1 / dim)))
        return cls(start, bool(options.get("extrapolate", True)), fold=bool(options.get("fold")))

    def fewest_points(self, dim: int) -> int:
        return int(2 * self.start**dim * (2**dim + 1))

    def typical_points(self, dim: int) -> float:
        return 5 * super().typical_points(dim)

    def resolution(self, tol: float) -> tuple[str, float]:
        return "start", self.start


METHOD = Adaptive
