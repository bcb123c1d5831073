"""Where a formula of k and parameters may not be the function that it was read from.

Its bounds continue a root or an arcsine beyond its domain. There the function gives NaN, or a complex number.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from ....arrays import Flags, Integers, Reals
from ...cells import Cells
from ...quasirandom import even_points
from .evaluation import evaluate, schedule
from .formula import Formula
from .graph import ONE, Graph
from .propagation import Propagation

MOST_CELLS = 20_000  # in one round, beyond which those that are open are returned as they are
ROUNDED = 1e-12  # of an argument's usual size: what it may lie beyond the domain by
SKEW = 1e-13  # of a matrix: what rounding leaves of its difference from its conjugate transpose
FIRST_PROBES = 1024  # of a domain, besides its corners
MOST_FOLLOWED = 8  # of the arguments
ZOOM_PROBES = 128  # round the lowest point so far, in each of the ever smaller cubes
ZOOMS = 0.25 * 0.4 ** np.arange(8)  # their half-widths


def _margins(formula: Formula, dim: int) -> tuple[Graph, list[int]]:
    """Nodes of the parameters alone, which follow the first `dim` variables, that must not be negative."""
    graph = formula.graph
    of_k: set[int] = set()
    margins = []
    for index, node, _ in formula.steps:
        if of_k.intersection(node.arguments) or (node.operation == "variable" and node.axis < dim):
            of_k.add(index)
        elif node.operation == "log" or (node.operation == "power" and not node.exponent.is_integer()):
            margins.append(node.arguments[0])
        elif node.operation == "arcsin":
            margins += [graph.sum([(ONE, 1.0), (node.arguments[0], sign)]) for sign in (-1.0, 1.0)]
    of_parameters = Graph()
    variables = [ONE] * dim + of_parameters.variables(formula.dim - dim)
    copies = of_parameters.copy_from(graph, margins, variables)
    return of_parameters, sorted({copies[margin] for margin in margins})


def _in_all_columns(holds: Flags, owners: Integers) -> Flags:
    """For each cell. One with a jump has a column for each side."""
    return np.bincount(owners, ~holds) == 0


def cells_beyond_domain(formula: Formula, dim: int, finest: float) -> Cells:
    """Dyadic cells of the parameters, from 0 to 1, outside which every such argument is within its domain.

    None is narrower than `finest`.
    """
    count = formula.dim - dim
    graph, margins = _margins(formula, dim)
    cells = Cells.grid([[0.5]] * count, 0.5)
    found = [cells[:0]]
    if not margins:
        return found[0]
    steps = schedule(graph, margins)
    probes = np.random.default_rng(0).random((count, 16))
    sizes = np.nan_to_num(np.median(np.abs(evaluate(steps, margins, probes, False)[0]), axis=1))
    while len(cells):
        bounds = Propagation(graph, cells).run(steps, set(margins))
        lows = np.array([bounds.nodes[margin].values.low for margin in margins])
        highs = np.array([bounds.nodes[margin].values.high for margin in margins])
        is_within = np.asarray((lows >= -ROUNDED * sizes[:, None]).all(axis=0))
        is_beyond = np.asarray((highs < 0).any(axis=0))
        unsure = ~_in_all_columns(is_within, bounds.owners)
        is_finest = 2 * cells.half_widths[-1] <= finest
        final = _in_all_columns(is_beyond, bounds.owners) | is_finest | (len(cells) > MOST_CELLS)
        found.append(cells[unsure & final])
        cells = cells.halved(np.tile(unsure & ~final, (count, 1))).cells
    return Cells.joined(found)


def points_beyond_domain(formula: Formula, place: Callable[[Reals], Reals]) -> Reals:
    """Points (count, dim) at which such an argument leaves its domain. It is a search, and no proof.

    `place` maps the unit cube (count, dim) onto the model's domain.
    """
    graph, margins = _margins(formula, 0)
    if not margins:
        return np.empty((0, formula.dim))
    steps = schedule(graph, margins)

    def margins_at(x: Reals) -> Reals:
        """As (margins, points). Where one has no value, another one within it is to blame."""
        return np.nan_to_num(evaluate(steps, margins, place(x).T, False)[0])

    corners = list(product((0.0, 1.0), repeat=formula.dim))
    probes = np.vstack([corners, even_points(FIRST_PROBES, formula.dim)])
    values = margins_at(probes)
    sizes = np.median(np.abs(values), axis=1)

    # The margins that come nearest to 0, for their size, are followed downhill.
    with np.errstate(all="ignore"):
        followed = np.argsort(values.min(axis=1) / sizes)[:MOST_FOLLOWED]
    lowest = probes[values[followed].argmin(axis=1)]
    rows = np.arange(len(followed))
    offsets = np.vstack([np.zeros(formula.dim), 2 * even_points(ZOOM_PROBES, formula.dim) - 1])
    for half_width in ZOOMS:
        nearby = np.clip(lowest[:, None] + half_width * offsets, 0.0, 1.0)
        values = margins_at(nearby.reshape(-1, formula.dim)).reshape(len(margins), len(followed), -1)
        own_values = values[followed, rows]
        lowest = nearby[rows, own_values.argmin(axis=1)]
    return place(lowest[own_values.min(axis=1) < -ROUNDED * sizes[followed]])


def is_skewed(formula: Formula, x: Reals) -> Flags:
    """Whether H is not Hermitian at the points x, beyond rounding."""
    skews = (formula.matrices - formula.matrices.conj().swapaxes(1, 2)).reshape(len(formula.terms), -1)
    sizes = np.abs(formula.matrices).max(axis=(1, 2))
    if (np.abs(skews).max(axis=1) <= SKEW * sizes).all():
        return np.zeros(x.shape[1], bool)
    values = formula.term_values(x)[0]
    # One random combination of the elements of H - H^+ stands for all of them.
    mixture = np.random.default_rng(0).normal(size=skews.shape[1]) / formula.bands
    with np.errstate(all="ignore"):
        return np.asarray(~(np.abs(skews @ mixture @ values) <= 10 * SKEW * (sizes @ np.abs(values))))
