"""What a model knows of its crystal, and how much of that carries over to a plane."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Reals

UPRIGHT = 1e-4  # radians: a lattice vector that leans less than this over a plane counts as normal to it
LEAST_COSINE = 0.98  # of the angle by which a plane may be turned out of its Cartesian plane
ISOLATED = 1e-3  # of the energy scale: with less hopping out of a plane, it is a 2D material


class Geometry(NamedTuple):
    """The arguments of `Model` that do not enter H(k), in its order."""

    mirrors: Iterable[int] = ()
    lattice: ArrayLike | None = None
    positions: ArrayLike | None = None


NO_GEOMETRY = Geometry()


def plane_geometry(lattice: Reals, positions: Reals | None, free: list[int], hopping: float) -> Geometry:
    """The geometry in the plane of the lattice vectors `free`. Without a clear frame it has no lattice.

    `hopping` is the largest out of the plane, as a share of the energy scale. Where another vector leans over
    the plane, the orbitals of a 2D material are projected onto it. In a 3D crystal, that would not be the
    plane of k that was asked for.
    """
    frame = _cartesian_frame(lattice[free], free)
    if frame is None or (_lean(lattice, free, frame) > UPRIGHT and hopping > ISOLATED):
        return without_lattice(positions, free)
    plane_lattice = lattice[free] @ frame.T
    if positions is None:
        return Geometry(lattice=plane_lattice)
    projected = positions @ lattice @ frame.T
    return Geometry(lattice=plane_lattice, positions=projected @ np.linalg.inv(plane_lattice))


def without_lattice(positions: Reals | None, free: list[int]) -> Geometry:
    """The geometry of a plane that has no Cartesian frame: only the positions along its own vectors."""
    if positions is None:
        return NO_GEOMETRY
    return Geometry(positions=positions[:, free])


def face_frame(vectors: Reals) -> Reals:
    """Orthonormal rows that span the same face as these lattice vectors, (dim - 1, dim).

    If the face is nearly normal to a Cartesian axis, they are the other axes. Otherwise the first lies along
    the first vector, the second in the plane of the first two, and so on.
    """
    dim = vectors.shape[1]
    for normal in range(dim):
        axes = [axis for axis in range(dim) if axis != normal]
        if not vectors[:, normal].any():
            return np.eye(dim)[axes]
        frame = _cartesian_frame(vectors, axes)
        if frame is not None:
            return frame
    columns, triangle = np.linalg.qr(vectors.T)
    return np.asarray((columns * np.sign(triangle.diagonal())).T)


def _cartesian_frame(vectors: Reals, free: list[int]) -> Reals | None:
    """The Cartesian axes `free`, turned the least that takes them into the plane. None if that is far."""
    plane = np.linalg.svd(vectors).Vh[: len(free)]
    left, cosines, right = np.linalg.svd(plane[:, sorted(free)])
    if cosines.min() < LEAST_COSINE:
        return None
    return np.asarray((left @ right).T @ plane)


def _lean(lattice: Reals, free: list[int], frame: Reals) -> float:
    """The sine of the largest angle between another lattice vector and the normal of the plane."""
    others = np.delete(lattice, free, axis=0)
    sines = np.linalg.norm(others @ frame.T, axis=1) / np.linalg.norm(others, axis=1)
    return float(sines.max(initial=0))
