"""The steps of `Model.supercell` and `Model.slab`: the hoppings of a crystal, laid out on a tiling."""

import numpy as np

from ..arrays import Integers, Reals
from ..errors import InputError
from ..limits import MAX_HOPPING_RANGE
from .base import Model
from .finite_hoppings import lattice_of, positions_of, with_hoppings
from .hoppings import Hoppings, Vector, as_hoppings, check_hopping_size
from .scales import SAME
from .tight_binding import TightBinding
from .tilings import Slab, Supercell, Tiling

FACE = 0.25  # of the thickness of a slab: the depth to which an orbital counts as on a face


def supercell_of(model: Model, repeats: object) -> TightBinding:
    """See `Model.supercell`."""
    crystal = with_hoppings(model, "A supercell")
    tiling = Supercell(repeats, crystal.dim, crystal.bands)
    supercell = _tiled(crystal, tiling)
    if crystal.faces is not None:
        supercell.faces = np.tile(crystal.faces, len(tiling.cells))
    return supercell


def slab_of(model: Model, axis: object, cells: object) -> TightBinding:
    """See `Model.slab`."""
    crystal = with_hoppings(model, "A slab")
    tiling = Slab(axis, cells, crystal.dim, crystal.bands)
    slab = _tiled(crystal, tiling)
    slab.faces = _faces(_sites(crystal, tiling)[:, tiling.axis])
    slab.review_zone("The slab")
    return slab


def _tiled(crystal: TightBinding, tiling: Tiling) -> TightBinding:
    """The `mismatch` of the crystal holds for it too.

    H of a supercell is a direct sum of the crystal's H at several k, and that of a slab is a block of H on an
    infinite stack. So neither is further in norm from what was given.
    """
    geometry = tiling.geometry(lattice_of(crystal), _sites(crystal, tiling))
    reciprocal = tiling.reciprocal(crystal.reciprocal)
    hoppings = _hoppings(crystal, tiling, len(reciprocal))
    model = TightBinding.unchecked(hoppings, *geometry, reciprocal=reciprocal)
    crystal._pass_on(model)
    return model


def _sites(crystal: TightBinding, tiling: Tiling) -> Reals:
    """The positions of all orbitals, in units of the crystal's lattice vectors."""
    return (tiling.cells[:, None] + positions_of(crystal)).reshape(-1, crystal.dim)


def _hoppings(crystal: TightBinding, tiling: Tiling, dim: int) -> Hoppings:
    count = len(tiling.cells)
    bands = count * crystal.bands
    vectors = _lattice_vectors(crystal, tiling, dim)
    numbers = {vector: number for number, vector in enumerate(vectors)}
    blocks = np.zeros((len(vectors), count, crystal.bands, count, crystal.bands), complex)
    for start in range(count):
        hops = tiling.hops_from(start, crystal.vectors)
        terms = [numbers[tuple(vector)] for vector in hops.vectors.tolist()]
        blocks[terms, start, :, hops.ends, :] = crystal.matrices[hops.terms]
    return as_hoppings(np.array(vectors), blocks.reshape(-1, bands, bands))


def _lattice_vectors(crystal: TightBinding, tiling: Tiling, dim: int) -> list[Vector]:
    """Those of all hops, and R = 0. They are checked against the limits before any matrix is made."""
    vectors = {(0,) * dim}
    for start in range(len(tiling.cells)):
        vectors.update(map(tuple, tiling.hops_from(start, crystal.vectors).vectors.tolist()))
        check_hopping_size(len(vectors), len(tiling.cells) * crystal.bands)
    reach = np.abs(list(vectors)).max()
    if reach > MAX_HOPPING_RANGE:
        raise InputError(
            f"Along these lattice vectors the hoppings have a range of {reach} cells; the limit is "
            f"{MAX_HOPPING_RANGE}. Choose shorter ones."
        )
    return sorted(vectors)


def _faces(heights: Reals) -> Integers | None:
    """-1 for the orbitals on the lower face, 1 on the upper and 0 between. A single layer has no two."""
    thickness = np.ptp(heights)
    if thickness < SAME:
        return None
    depth = (FACE + SAME) * thickness
    is_upper = heights >= heights.max() - depth
    is_lower = heights <= heights.min() + depth
    return np.asarray(is_upper.astype(int) - is_lower)
