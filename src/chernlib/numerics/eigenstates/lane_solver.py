"""Tight-binding models on the compiled kernels."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from ...arrays import Reals
from ...kernels import bloch, sternheimer
from ...kernels.blocks import LARGE, SMALL, with_single_numbers
from ...kernels.norms import weighted_norms
from ...kernels.series import Series
from ...models import Model, TightBinding
from .contraction import Contraction
from .fourier import series_of_hoppings
from .solver import Bands, Cut, NormsAtPoints, OccupiedStates, Solver, Wanted, Weighting, few_occupied

# From benchmarks/bands.py.
LANES_ALONE = 48  # bands, up to which the lanes beat LAPACK even on a single point
SMALL_UP_TO = 16  # bands, whose matrices stay in the second cache even with more lanes
TWISTED_FROM = 5  # bands. With fewer, `kernels.twisted` would not repay the wait for its compilation
TWISTED_PAIRED_FROM = 4  # the same for a dense model, which has a kernel of its own in any case
ALIKE = 16  # the most by which the hoppings along the two axes of a pair differ
SPARSE_FROM = 12  # bands
SPARSE_BELOW = 0.2  # the share of the elements of dH that are not 0

_NO_CONTRACTION = Contraction(np.zeros((0, 1), int), np.zeros(0))


def odd_multiple(step: int, count: int) -> int:
    """step * count, or one step more. As a number of points, it keeps rows off the same cache sets."""
    return step * (count | 1)


def lane_chunk(bands: int, seconds: float, doubles: int) -> int:
    """The points of a call, if each takes so many `seconds` and gives so many numbers."""
    # Milliseconds of work keep threads from queueing for the GIL, and a few megabytes stay in cache.
    points = int(min(200_000 / doubles, 0.01 / seconds))
    # This machine's lanes must not set the step, or sums would be grouped in another way on the next.
    step = 32 if bands <= SMALL_UP_TO else 8
    return odd_multiple(step, points // step)


def _has_alike_pairs(model: Model) -> bool:
    """Whether the axes come in pairs along which hoppings are about as strong, so that no digits are lost."""
    if not isinstance(model, TightBinding) or model.dim % 2:
        return False
    strengths = np.abs(model.matrices).max(axis=(1, 2)) / model.energy_scale @ np.abs(model.zone_vectors)
    pairs = strengths.reshape(-1, 2)
    return bool((pairs.max(axis=1) <= ALIKE * pairs.min(axis=1)).all())


def _check_converged(energies: Reals) -> None:
    first_row = energies[0]
    if math.isnan(first_row[first_row.argmax()]):  # argmax is the fastest way to find a NaN
        raise np.linalg.LinAlgError("Eigenvalues did not converge. Please report this model as a bug.")


def _first_points(array: np.ndarray, count: int) -> np.ndarray:
    """Without the points that only filled the lanes."""
    return np.ascontiguousarray(array[..., :count])


def _empty_cut(dim: int, bands: int, states: int, points: int) -> bloch.CutArrays:
    # As one allocation, malloc keeps the memory between calls; as several, it pays page faults each time.
    rows = np.empty((3 + 4 * dim, points))
    along_axes = rows[3:].reshape(4, dim, points)
    return bloch.CutArrays(
        edges=rows[:2],
        trace=rows[2:3],
        edge_slopes=along_axes[:2],
        steepness=along_axes[2],
        turning=along_axes[3],
        vectors=np.empty((states, bands, points), complex),
    )


class LaneSolver(Solver):
    """Builds H, diagonalises it and forms the geometry in one pass, with one point in each SIMD lane.

    A subclass for another kind of model overrides `_build_series` and `_series_at`.
    """

    def __init__(self, model: Model, embedded: bool) -> None:
        super().__init__(model, embedded)
        n = model.bands
        largest = model.energy_scale + abs(model.constant)
        self._unit = 2.0 ** math.frexp(largest)[1]  # the kernels see numbers near 1
        self._series = self._build_series()
        self._width = SMALL if n <= SMALL_UP_TO else LARGE
        self.seconds += 4e-10 * len(self._series.waves)

        elements = np.diff(self._series.first_elements[1:])  # in the upper triangle of each derivative
        self._sparse: bool | None = None  # never False: see `kernels.series.velocity`
        if n >= SPARSE_FROM and elements.max() < SPARSE_BELOW * n * n / 2:
            self._sparse = True

        is_dense = elements.min() == n * (n + 1) // 2
        self._paired: bool | None = None  # see `kernels.bloch.cut`
        if is_dense and self.offsets is None and _has_alike_pairs(model):
            self._paired = True

        self._may_twist: bool | None = None  # see `kernels.twisted.diagonalise`
        if n >= (TWISTED_PAIRED_FROM if self._paired else TWISTED_FROM):
            self._may_twist = False

        self._slope_bounds = None  # for all bands. Without them, Sternheimer's equation is not used
        if few_occupied(n, 1) and isinstance(model, TightBinding) and self.offsets is None:
            hopping_norms = np.abs(model.matrices).sum(axis=2).max(axis=1) / self._unit
            self._slope_bounds = 2 * np.pi * hopping_norms @ np.abs(model.zone_vectors)

    def _build_series(self) -> Series:
        """That of H divided by `_unit`."""
        assert isinstance(self.model, TightBinding)
        return series_of_hoppings(self.model, self._unit, self.offsets)

    def _series_at(self, x: Reals) -> Series:
        """The series for a call at these points. The kernels compute plane waves themselves."""
        return self._series

    def _padded(self, x: Reals) -> Reals:
        """The points, with the last repeated if that is needed to fill the lanes."""
        lanes = len(self._width)
        if x.shape[1] < lanes:
            return x.take(np.arange(lanes), axis=1, mode="clip")
        return np.ascontiguousarray(x)

    def for_estimates(self) -> "LaneSolver":
        if self._may_twist is None:
            return self
        solver = copy(self)
        solver._may_twist = True
        return solver

    def in_single_precision(self, occupied: int) -> "LaneSolver | None":
        if self._slope_bounds is not None and few_occupied(self.model.bands, occupied):
            return None  # Sternheimer's equation gains more, and is too nearly singular
        solver = copy(self)
        solver._width = with_single_numbers(self._width)
        solver._series = self._series._replace(coefficients=self._series.coefficients.astype(np.float32))
        solver._may_twist = None
        return solver

    def chunk(self, doubles: int) -> int:
        return lane_chunk(self.model.bands, self.seconds, doubles)

    def cut(self, x: Reals, occupied: int, wanted: Wanted) -> Cut:
        points = self._padded(x)
        dim, size = points.shape
        n = self.model.bands
        kept_states = occupied if wanted == "vectors" else 0
        out = _empty_cut(dim, n, kept_states, size)
        contraction = _NO_CONTRACTION
        data: np.ndarray = out.vectors
        if isinstance(wanted, Contraction):
            contraction = wanted
            data = out.trace

        series = self._series_at(points)
        closed = self.closed / self._unit
        arguments = (
            self._width,
            series,
            self._sparse,
            points,
            occupied,
            self._unit,
            closed,
            *contraction,
            out,
        )
        if wanted == "tangents":
            data = np.empty((dim, occupied, n - occupied, size), complex)
            bloch.cut(*arguments, data, None, None, False)
        elif self._slope_bounds is not None and few_occupied(n, occupied):
            sternheimer.cut(*arguments, self._slope_bounds)
        else:
            edges_only = wanted == "edges"
            if edges_only:
                out.steepness[:] = out.turning[:] = 0.0
            may_twist = self._may_twist and wanted != "vectors"  # overlaps of states need every digit
            bloch.cut(*arguments, None, may_twist, self._paired, edges_only)
        _check_converged(out.edges)

        fields = [out.edges, out.edge_slopes, out.steepness, out.turning, data]
        if size > x.shape[1]:
            fields = [field[..., : x.shape[1]].copy() for field in fields]
        return Cut(*fields)

    def states(self, x: Reals, occupied: int) -> OccupiedStates:
        points = self._padded(x)
        edges = np.empty((2, points.shape[1]))
        vectors = np.empty((occupied, self.model.bands, points.shape[1]), complex)
        bloch.lowest(self._width, self._series_at(points), points, self._unit, edges, vectors)
        _check_converged(edges)
        return OccupiedStates(_first_points(edges, x.shape[1]), _first_points(vectors, x.shape[1]))

    def bands(self, x: Reals) -> Bands:
        points = self._padded(x)
        dim, size = points.shape
        n = self.model.bands
        energies = np.empty((n, size))
        velocity = np.empty((dim, n, n, size), complex)
        bloch.bands(
            self._width, self._series_at(points), self._sparse, points, self._unit, energies, velocity
        )
        _check_converged(energies)
        return Bands(energies[..., : x.shape[1]], velocity[..., : x.shape[1]])

    def norms(self, x: Reals, cuts: Sequence[int], weighting: Weighting) -> list[NormsAtPoints]:
        points = self._padded(x)
        dim, size = points.shape
        unit = self._unit
        edges = np.empty((len(cuts), 2, size))
        norms = np.empty((len(cuts), weighting.rows, dim + 1, size))
        hamiltonian = (self._width, self._series_at(points), self._sparse)
        majorant = weighting.majorant / unit
        energy = weighting.energy / unit
        weighted_norms(*hamiltonian, points, np.array(cuts), unit, majorant, energy, edges, norms)
        _check_converged(edges[0])
        return list(map(NormsAtPoints, _first_points(edges, x.shape[1]), _first_points(norms, x.shape[1])))
