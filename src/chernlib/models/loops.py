"""The lattice that the closed loops of hoppings span, which is the model's true unit cell.

If it is smaller than the lattice of all R, each orbital can be moved to a site of it. H then repeats in
a smaller zone, up to orbital phases, and the period that the model came with covers that zone several times.
"""

from itertools import permutations

import numpy as np

from ..arrays import Complexes, Integers, Reals
from ..errors import warn

POLAR_ANGLES = "If k holds polar angles, write H in Cartesian coordinates and use on_sphere."


def shortened(basis: np.ndarray) -> np.ndarray:
    """Rows that span the same lattice, none of which can be shortened by a multiple of another."""
    basis, changed = basis.copy(), True
    while changed:
        changed = False
        for i, j in permutations(range(len(basis)), 2):
            ratio = basis[i] @ basis[j] / (basis[j] @ basis[j])
            if abs(ratio) > 0.5 + 1e-9:
                basis[i], changed = basis[i] - round(ratio) * basis[j], True
    return basis


def lattice_basis(vectors: Integers) -> Integers:
    """A basis of the lattice that the rows span, by Euclid's algorithm on one column after the other."""
    rows, basis = np.array(vectors, dtype=np.int64), []
    for axis in range(rows.shape[1]):
        while len(live := np.flatnonzero(rows[:, axis])):
            pivot = rows[live[np.abs(rows[live, axis]).argmin()]].copy()
            rows = rows - rows[:, axis, None] // pivot[axis] * pivot
            if not rows[:, axis].any():
                basis.append(pivot)
                break
            rows = np.vstack([rows[rows.any(axis=1)], pivot])
    return shortened(np.array(basis, dtype=np.int64).reshape(-1, rows.shape[1]))


def loop_lattice(vectors: Integers, matrices: Complexes) -> Integers:
    """A basis of the total displacements of all paths of hops that return to their orbital."""
    bonds, size = matrices != 0, matrices.shape[1]
    linked, sites = bonds.any(axis=0), np.zeros((size, vectors.shape[1]), np.int64)
    placed = np.zeros(size, bool)
    for root in range(size):  # give each orbital the cell in which a spanning tree of hops reaches it
        queue, placed[root] = ([] if placed[root] else [root]), True
        for i in queue:
            new = np.flatnonzero(linked[i] & ~placed)
            sites[new], placed[new] = sites[i] + vectors[bonds[:, i, new].argmax(axis=0)], True
            queue += new.tolist()
    basis: Integers = np.zeros((0, vectors.shape[1]), np.int64)
    order = np.argsort(np.abs(vectors).sum(axis=1), kind="stable")
    for part in np.array_split(order, -(-bonds.size // 50_000)):  # short hops usually settle it
        term, start, end = np.nonzero(bonds[part])
        basis = lattice_basis(np.vstack([basis, vectors[part][term] + sites[start] - sites[end]]))
        if cover_count(basis) == 1:
            break
    return basis


def cover_count(loops: Integers) -> int:
    """How many times the period covers the true zone; 0 if H ignores some direction."""
    return round(abs(np.linalg.det(loops))) if len(loops) == loops.shape[1] else 0


def warn_of_ignored_axes(name: str, axes: list[int], dim: int) -> None:
    """Tell the user that H is the same along some direction: these axes, or if none an oblique one."""
    which = "a direction of k, apart from orbital phases"
    if axes:
        which = " and ".join(f"k[{axis}]" for axis in axes)
    warn(
        f"{name} ignores {which}, so its Chern number in {dim} dimensions is 0. Check dim and the axes."
        + ("" if axes else f" {POLAR_ANGLES}"),
    )


def typed_zone(true_zone: Reals) -> str:
    """The shortest vectors of a zone, as one would type them."""
    vectors = shortened(true_zone)
    present = np.abs(vectors) > 1e-13 * np.abs(vectors).max(axis=0)
    signs = np.sign(vectors[np.arange(len(vectors)), present.argmax(axis=1)])
    vectors = np.where(present, vectors * signs[:, None], 0.0)
    return str(vectors.tolist())


def warn_of_cover(name: str, count: int, true_zone: Reals) -> None:
    """Tell the user that the zone covers the Brillouin zone, with the vectors `true_zone`, several times."""
    warn(
        f"{name} repeats {count} times within its period, up to orbital phases, so a Chern number comes "
        f"out {count} times that of its Brillouin zone. If that is not meant, give from_function "
        f"reciprocal={typed_zone(true_zone)}",
    )
