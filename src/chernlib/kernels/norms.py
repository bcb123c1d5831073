"""The energy-weighted norms of dH/dx that a certificate starts from.

With W = |H - E|^(-1/2) for an energy E in the gap, they are the operator norms of three blocks of
W (dH/dx_mu - u_mu) W, and of W M W for the majorant M that bounds the second derivatives of H.
If E is the middle of the gap, it follows the bands with the slope that makes the Frobenius norm least:

    u_mu = sum_a W_a^4 d_mu E_a / sum_a W_a^4
"""

import math

from ..arrays import Complexes, Reals
from .blocks import Block, Width, close_arena, complexes, open_arena, reals, rows
from .jit import helper, in_place
from .lanes import Lanes, abs2, fill, join, real, sqrt, store, where
from .products import overlaps
from .series import HAMILTONIAN, Series, assemble, open_waves, set_waves, velocity
from .tridiagonal import diagonalise, open_eigenproblem

TOUCHING = 1e-30  # stands in for a distance that is not positive; its inverse eighth power is finite
_SQUARE_FROM = 5  # rows, from which the bound is loose enough for one more product to pay
OCCUPIED, EMPTY, MIXED = range(3)  # the blocks


@helper
def norm_bound(y: Block, gram: Block, square: Block) -> Lanes:
    """An upper bound on the operator norm of y (Wolkowicz and Styan, 1980). The other two are work space.

    The m eigenvalues of G = y y^+ have the mean Tr G/m, and their squared deviations from it add up to
    |G - mean|_F^2. One of them can take at most (m - 1)/m of that sum. This is exact for m <= 2. For large
    m it is applied to G^2, whose largest eigenvalue stands out more.
    """
    m = len(y)
    overlaps(y, y, gram, True)
    if m >= _SQUARE_FROM:
        overlaps(gram, gram, square, True)
        gram = square
    mean = spread = fill(y, 0.0)
    for a in range(m):
        mean += real(gram[a, a]) * (1.0 / m)
    for a in range(m):
        spread += abs2(gram[a, a] - mean)
        for b in range(a):
            spread += 2.0 * abs2(gram[a, b])
    bound = sqrt(mean + sqrt((m - 1.0) / m * spread))
    if m >= _SQUARE_FROM:
        return sqrt(bound)
    return bound


@in_place
def weighted_norms(
    width: Width,
    series: Series,
    sparse: bool | None,
    x: Reals,
    occupied: int,
    unit: float,
    majorant: Complexes,
    energy: float,
    edges: Reals,
    norms: Reals,
) -> None:
    """Fill `edges` and norms[block, mu], where mu = d is the majorant. `energy` is NaN for the gap's middle.

    The other arguments are as in `bloch`.
    """
    dim, count = x.shape
    n = len(majorant)
    empty = n - occupied
    follows_gap = math.isnan(energy)
    arena = open_arena(width)
    waves = open_waves(arena, series)
    eigen = open_eigenproblem(arena, n, n)
    energies = eigen.values
    states = rows(eigen.vectors, 0, n)
    matrix = eigen.matrix  # free for other uses once the states are found
    applied = complexes(arena, (n, n))
    inverse_distances = reals(arena, (n,))  # W^2
    slopes = reals(arena, (n,))
    occupied_work = complexes(arena, (2, occupied, occupied))
    empty_work = complexes(arena, (2, empty, empty))
    mixed = complexes(arena, (min(occupied, empty), max(occupied, empty)))  # with its short side first
    zero = fill(arena, 0.0)
    for start in range(0, count, len(width)):
        at = min(start, count - len(width))
        set_waves(series.vectors, series.given, x, at, waves)
        assemble(series, waves, HAMILTONIAN, matrix)
        diagonalise(eigen)

        # Multiply the states by W.
        level = fill(arena, energy)
        if follows_gap:
            level = 0.5 * (energies[occupied - 1] + energies[occupied])
        total_weight = zero
        for a in range(n):
            distance = level - energies[a] if a < occupied else energies[a] - level
            inverse = 1.0 / where(distance > TOUCHING, distance, TOUCHING)
            inverse_distances[a] = inverse
            total_weight += inverse * inverse
            weight = sqrt(inverse)
            for i in range(n):
                states[a, i] *= weight

        for mu in range(dim + 1):
            # Apply dH/dx_mu or the majorant to them, and find u_mu.
            level_slope = zero
            if mu < dim:
                velocity(series, sparse, waves, mu, matrix, states, applied, slopes)
                if follows_gap:
                    for a in range(n):
                        level_slope += inverse_distances[a] * slopes[a]
            else:
                for i in range(n):
                    for j in range(n):
                        matrix[j, i] = join(fill(arena, majorant[i, j].real), majorant[i, j].imag)
                overlaps(states, matrix, applied, False)
            level_slope = level_slope / total_weight

            for block in range(3):
                # The rows of this block are the bands from `first` to `end`.
                if block == OCCUPIED or (block == MIXED and occupied <= empty):
                    first = 0
                    end = occupied
                    other_states = rows(states, occupied, n)
                    work = occupied_work
                else:
                    first = occupied
                    end = n
                    other_states = rows(states, 0, occupied)
                    work = empty_work
                is_square = block != MIXED
                y = mixed
                columns = other_states
                if is_square:
                    y = work[0]
                    columns = rows(states, first, end)
                overlaps(rows(applied, first, end), columns, y, is_square)
                if is_square:
                    for a in range(len(y)):
                        y[a, a] = real(y[a, a]) - level_slope * inverse_distances[first + a]
                store(norms, (block, mu, at), norm_bound(y, work[1], work[0]))

        for side in range(2):
            store(edges, (side, at), unit * energies[occupied - 1 + side])
    close_arena(arena)
