"""The lattice and the orbital positions of a plane of a crystal."""

from typing import Any

import numpy as np

from ..arrays import Reals

SQUARE = 1e-4  # radians: a cell that leans less than this counts as upright
FLAT = 0.98  # the cosine of the most by which a sheet may be turned out of its Cartesian plane
ISOLATED = 1e-3  # of the energy scale: less hopping out of the plane than this makes it a sheet


def sheet_geometry(
    lattice: Reals, positions: Reals | None, free: list[int], hopping: float
) -> dict[str, Any]:
    """`lattice` and `positions` for the lattice vectors `free`, or nothing if their plane has no clear frame.

    The frame is the Cartesian axes of the same numbers, turned the least that takes them into the plane.
    Where another vector leans over the plane, a sheet's orbitals are projected onto it. In a crystal, with
    `hopping` out of the plane, that would not be the plane of k that was asked for.
    """
    vectors = lattice[free]
    plane = np.linalg.svd(vectors)[2][: len(free)]
    left, cosines, right = np.linalg.svd(plane[:, sorted(free)])
    frame = (left @ right).T @ plane
    others = np.delete(lattice, free, axis=0)
    lean = (np.linalg.norm(others @ frame.T, axis=1) / np.linalg.norm(others, axis=1)).max(initial=0)
    if cosines.min() < FLAT or (lean > SQUARE and hopping > ISOLATED):
        return {}
    flat = vectors @ frame.T
    return {"lattice": flat} | (
        {} if positions is None else {"positions": positions @ lattice @ frame.T @ np.linalg.inv(flat)}
    )
