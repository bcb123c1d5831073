"""The norms of `kernels.norms` for several gaps, from one diagonalisation.

dH/dx and the majorant are brought into the eigenbasis once. Each gap then only weights their elements, with
E in its own middle.
"""

from ..arrays import Complexes, Integers, Reals
from .blocks import Block, Width, close_arena, complexes, open_arena, reals, reshaped, rows
from .jit import helper, in_place
from .lanes import Lanes, fill, join, real, sqrt, store, where
from .norms import MIXED, OCCUPIED, TOUCHING, norm_bound
from .products import overlaps
from .series import HAMILTONIAN, Series, assemble, open_waves, set_waves, velocity
from .tridiagonal import diagonalise, open_eigenproblem


@helper
def _set_weights(energies: Block, occupied: int, weights: Block) -> None:
    """The diagonal of W = |H - E|^(-1/2)."""
    middle = 0.5 * (energies[occupied - 1] + energies[occupied])
    for a in range(len(weights)):
        distance = middle - energies[a] if a < occupied else energies[a] - middle
        weights[a] = sqrt(1.0 / where(distance > TOUCHING, distance, TOUCHING))


@helper
def _level_slope(matrix: Block, weights: Block) -> Lanes:
    """The u that makes the Frobenius norm of W (matrix - u) W least."""
    weighted_slopes = total_weight = fill(weights, 0.0)
    for a in range(len(weights)):
        square = weights[a] * weights[a]
        weighted_slopes += square * square * real(matrix[a, a])
        total_weight += square * square
    return weighted_slopes / total_weight


@helper
def _block_norm(matrix: Block, weights: Block, shift: Lanes, occupied: int, block: int, work: Block) -> Lanes:
    """A bound on the norm of one block of W (matrix - shift) W. The mixed one has its short side first."""
    empty = len(weights) - occupied
    first_row = occupied
    height = empty
    if block == OCCUPIED or (block == MIXED and occupied <= empty):
        first_row = 0
        height = occupied
    is_square = block != MIXED
    first_column = first_row
    breadth = height
    if not is_square:
        first_column = occupied - first_row
        breadth = len(weights) - height

    y = reshaped(work[0], (height, breadth))
    for i in range(height):
        a = first_row + i
        for j in range(breadth):
            b = first_column + j
            y[i, j] = weights[a] * weights[b] * matrix[a, b]
        if is_square:
            y[i, i] = weights[a] * weights[a] * (real(matrix[a, a]) - shift)
    return norm_bound(y, reshaped(work[1], (height, height)), reshaped(work[2], (height, height)))


@in_place
def weighted_norms_at_cuts(
    width: Width,
    series: Series,
    sparse: bool | None,
    x: Reals,
    cuts: Integers,
    unit: float,
    majorant: Complexes,
    edges: Reals,
    norms: Reals,
) -> None:
    """Fill edges[cut] and norms[cut] as `weighted_norms` would, for each number of bands in `cuts`."""
    dim, count = x.shape
    n = len(majorant)
    arena = open_arena(width)
    waves = open_waves(arena, series)
    eigen = open_eigenproblem(arena, n, n)
    states = rows(eigen.vectors, 0, n)
    scratch = eigen.matrix  # once the states are found
    in_eigenbasis = complexes(arena, (dim + 1, n, n))
    applied = complexes(arena, (n, n))
    work = complexes(arena, (3, n, n))
    slopes = reals(arena, (n,))
    weights = reals(arena, (n,))
    for start in range(0, count, len(width)):
        at = min(start, count - len(width))
        set_waves(series.vectors, series.given, x, at, waves)
        assemble(series, waves, HAMILTONIAN, scratch)
        diagonalise(eigen)

        for mu in range(dim + 1):
            if mu < dim:
                velocity(series, sparse, waves, mu, scratch, states, applied, slopes)
            else:
                for row in range(n):
                    for column in range(n):
                        element = majorant[row, column]
                        scratch[column, row] = join(fill(arena, element.real), element.imag)
                overlaps(states, scratch, applied, False)
            overlaps(applied, states, in_eigenbasis[mu], True)

        for index in range(len(cuts)):
            occupied = cuts[index]
            _set_weights(eigen.values, occupied, weights)
            for mu in range(dim + 1):
                shift = fill(arena, 0.0)
                if mu < dim:
                    shift = _level_slope(in_eigenbasis[mu], weights)
                for block in range(3):
                    bound = _block_norm(in_eigenbasis[mu], weights, shift, occupied, block, work)
                    store(norms, (index, block, mu, at), bound)
            for side in range(2):
                store(edges, (index, side, at), unit * eigen.values[occupied - 1 + side])
    close_arena(arena)
