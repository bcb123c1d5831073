"""Models given by their hopping matrices."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Integers, Reals
from ..errors import InputError
from .arguments import basis_vectors
from .base import Description, Model
from .detail import Detail
from .geometry import Geometry
from .hopping_loops import cover_count, loop_lattice
from .hoppings import Hoppings, Vector, as_hoppings, checked_hoppings, hermitian_part, summed_by_vector
from .scales import constant_of, without_constant
from .sectors import mixing_norms
from .zone import Zone, checked_zone, dual
from .zone_warnings import warn_of_cover, warn_of_ignored_axes


class TightBinding(Model):
    r"""A model given by its hopping matrices.

    .. math::

        H(k) = \sum_R T_R \, e^{i k \cdot R}, \qquad (T_R)_{ij} = \langle i, 0 | H | j, R \rangle

    H(k) holds no orbital phases, so it is periodic. See `Model` for the attributes and methods of all models.

    Parameters
    ----------
    hoppings : dict
        The matrix :math:`T_R` (bands, bands) for each tuple R of `dim` integers, in any unit of energy. Both
        R and -R must be there, with :math:`T_{-R} = T_R^\dagger` to 1e-10 of the largest element. A matrix
        may be sparse or a QuTiP operator.
    mirrors : sequence of int, default ()
        The axes :math:`\mu` for which the spectrum and the Chern density are even in :math:`k_\mu`. The
        default method checks them numerically, refuses a false one, and integrates half of each such axis.
    lattice : array_like, shape (dim, dim), optional
        The Cartesian lattice vectors as rows. Their unit is the unit of length.
    positions : array_like, shape (bands, dim), optional
        The orbital positions, in units of the lattice vectors. Chern numbers need neither them nor
        `lattice`; the quantum metric and the Berry dipole need both.
    reciprocal : array_like, shape (dim, dim), optional
        Rows :math:`b_j` such that :math:`H(k + b_j) = H(k)`. R then counts the lattice vectors that are dual
        to them, and the Cartesian axes of k set the orientation. By default each axis has the period 2 pi.
    zone : Zone, optional
        A smaller cell to integrate. An integral refuses it unless the spectrum and the density repeat in it.

    Attributes
    ----------
    vectors : ndarray of int, shape (terms, dim)
        The R in lexicographic order. Read-only.
    matrices : ndarray of complex, shape (terms, bands, bands)
        Their :math:`T_R`. Read-only.
    reciprocal : ndarray, shape (dim, dim)
        The periods of H, as rows.

    Raises
    ------
    InputError
        If H is not Hermitian, or the hoppings differ in shape or are not finite. Likewise beyond the limits:
        6 dimensions, 2000 bands, a range of 1000 cells, 2 GiB, and a largest element from 1e-290 to 1e300.

    Warns
    -----
    UserWarning
        If H ignores a direction of k, so that its Chern number is 0. Likewise if the period covers the
        Brillouin zone several times, as with a phase on every hop of a Hofstadter model. That multiplies the
        Chern number; the warning names the factor, and the reciprocal vectors that remove it. The cover is
        read from the closed loops of hoppings, so a basis that mixes the sites hides it.

    Examples
    --------
    The Qi-Wu-Zhang model, :math:`H = \sin k_x \sigma_x + \sin k_y \sigma_y + (m + \cos k_x + \cos k_y)
    \sigma_z`, at m = 1:

    >>> import numpy as np
    >>> import chernlib as cl
    >>> sx, sy, sz = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    >>> tx = (sz - 1j * sx) / 2
    >>> ty = (sz - 1j * sy) / 2
    >>> model = cl.TightBinding(
    ...     {(0, 0): sz, (1, 0): tx, (-1, 0): tx.conj().T, (0, 1): ty, (0, -1): ty.conj().T}
    ... )
    >>> result = cl.chern(model, occupied=1)
    >>> result.integer, result.proved_for
    (-1, 'hoppings')
    """

    def __init__(
        self,
        hoppings: Mapping[Vector, ArrayLike],
        *,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        reciprocal: ArrayLike | None = None,
        zone: Zone | None = None,
    ) -> None:
        self._fill(checked_hoppings(hoppings), Geometry(mirrors, lattice, positions), reciprocal, zone)
        self.review_zone("The model")

    @classmethod
    def unchecked(
        cls,
        hoppings: Hoppings,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        *,
        reciprocal: ArrayLike | None = None,
        zone: Zone | None = None,
    ) -> Self:
        r"""A model from hoppings that are known to be valid, without the checks of them and of the zone.

        Parameters
        ----------
        hoppings : dict
            Complex arrays :math:`T_R` of one shape, for which :math:`T_{-R} = T_R^\dagger` holds exactly.
        mirrors, lattice, positions, reciprocal, zone : optional
            As for `TightBinding`.

        Returns
        -------
        TightBinding

        Examples
        --------
        >>> import chernlib as cl
        >>> cl.TightBinding.unchecked(cl.models.dirac(-3).hoppings)
        <TightBinding: 4 bands in 4 dimensions>
        """
        model = cls.__new__(cls)
        model._fill(hoppings, Geometry(mirrors, lattice, positions), reciprocal, zone)
        return model

    def _fill(
        self, hoppings: Hoppings, geometry: Geometry, reciprocal: ArrayLike | None, zone: Zone | None
    ) -> None:
        order = sorted(hoppings)
        self.vectors = np.array(order)
        self.matrices = np.array([hoppings[vector] for vector in order])
        self.vectors.flags.writeable = False
        self.matrices.flags.writeable = False
        dim = self.vectors.shape[1]

        if reciprocal is None:
            reciprocal = 2 * np.pi * np.eye(dim)
        self.reciprocal = basis_vectors("reciprocal", reciprocal, dim)
        self._displacements = self.vectors @ dual(self.reciprocal)  # the R that go with k

        sizes = np.abs(self.matrices)
        home = (0,) * dim
        if home in hoppings:
            self.constant = constant_of(hoppings[home])
            sizes[order.index(home)] = np.abs(without_constant(hoppings[home], self.constant))
        largest_row_sum = float(sizes.sum(axis=(0, 2)).max())
        self.energy_scale = largest_row_sum or abs(self.constant) or 1.0

        self.periodic = zone is None
        zone = Zone(self.reciprocal) if zone is None else checked_zone(zone, dim)
        super().__init__(self.matrices.shape[1], zone, *geometry)

    @property
    def recovered(self) -> bool:
        """Whether the hoppings were recovered from a function."""
        return self.source != "hoppings"

    @property
    def hoppings(self) -> Hoppings:
        """The dictionary ``{R: T_R}``, as the constructor takes it.

        Examples
        --------
        >>> import chernlib as cl
        >>> list(cl.TightBinding({(1,): [[-1]], (-1,): [[-1]]}).hoppings)
        [(-1,), (1,)]
        """
        return as_hoppings(self.vectors, self.matrices)

    @cached_property
    def zone_vectors(self) -> Reals:
        r"""The lattice vectors (terms, dim) that go with the unit coordinates x of the zone.

        They are the :math:`r_j` in :math:`H = \sum_j T_j e^{2 \pi i x \cdot r_j}`. On a reduced zone they
        need not be whole.
        """
        if self.periodic:
            return self.vectors.astype(float)
        return np.asarray(self.vectors @ self._zone_in_periods().T)

    def _zone_in_periods(self) -> Reals:
        """The zone vectors in units of the periods of H."""
        return np.asarray(self.zone.basis @ np.linalg.inv(self.reciprocal))

    @cached_property
    def detail(self) -> Detail | None:
        """The harmonics that samples must resolve. None for nearest neighbours, which any samples do."""
        harmonics = np.abs(self.zone_vectors).T
        if harmonics.max() < 2:
            return None
        sizes = np.abs(self.matrices).sum(axis=2).max(axis=1)
        return Detail(harmonics, np.broadcast_to(sizes, harmonics.shape))

    def review_zone(self, name: str) -> None:
        """Compare the zone with the Brillouin zone that the closed loops of hoppings give.

        The constructor calls this. It sets `step` if the zone is only a part of the Brillouin zone, and does
        nothing in an odd number of dimensions.

        Parameters
        ----------
        name : str
            What a warning calls the model.

        Warns
        -----
        UserWarning
            If the zone multiplies the Chern number, or H ignores a direction of k.

        Examples
        --------
        >>> import chernlib as cl
        >>> model = cl.TightBinding.unchecked(cl.models.dirac(-3).hoppings)
        >>> model.review_zone("The Dirac model")
        >>> model.step
        1.0
        """
        if self.dim % 2:
            return
        loops = loop_lattice(self.vectors, self.matrices)
        covers = self._covers(loops)
        if covers == 0:
            hops = self._displacements[self.matrices.any(axis=(1, 2))]
            ignored_axes = np.flatnonzero(~hops.any(axis=0)).tolist()
            warn_of_ignored_axes(name, ignored_axes, self.dim)
            return
        self.step = 1 / covers.denominator
        if covers > 1 and covers.denominator == 1:
            true_zone = np.linalg.inv(loops).T @ self.reciprocal
            warn_of_cover(name, int(covers), true_zone)

    def _covers(self, loops: Integers) -> Fraction:
        """How many times the zone and its copies cover the true zone; 0 if H ignores some direction."""
        share = abs(np.linalg.det(self._zone_in_periods()))
        return Fraction(share * self.zone.copies * cover_count(loops)).limit_denominator(10**6)

    def _hamiltonian(self, k: Reals) -> Complexes:
        phases = np.exp(1j * k @ self._displacements.T)
        return np.tensordot(phases, self.matrices, 1)

    def _derivatives(self, k: Reals) -> Complexes:
        phases = np.exp(1j * k @ self._displacements.T)
        return np.tensordot(1j * self._displacements.T * phases[:, None], self.matrices, 1)

    def _hoppings_along(self, axes: list[int], phases: Complexes) -> Hoppings:
        """The sums of phase times T_R over all R that have the same components along these axes."""
        terms = (phase * matrix for phase, matrix in zip(phases, self.matrices, strict=True))
        return hermitian_part(summed_by_vector(self.vectors[:, axes], terms))

    def _restrict(self, free: list[int], k: Reals, geometry: Geometry) -> Model:
        hoppings = self._hoppings_along(free, np.exp(1j * self._displacements @ k))
        part = TightBinding.unchecked(hoppings, *geometry, reciprocal=self.reciprocal[np.ix_(free, free)])
        part.review_zone("The model")
        part.faces = self.faces
        self._pass_on(part)
        return part

    def plane(self, axes: tuple[int, int]) -> Model:
        if not self.periodic:
            raise InputError("The planes of a reduced zone hold no integers. Build the model without zone=.")
        phases = np.ones(len(self.vectors), complex)
        part = TightBinding.unchecked(self._hoppings_along(list(axes), phases))
        part.faces = self.faces
        self._pass_on(part)
        return part

    def _projected(self, states: Complexes, geometry: Geometry) -> Model:
        blocks = {vector: states.conj().T @ matrix @ states for vector, matrix in self.hoppings.items()}
        zone = None if self.periodic else self.zone
        part = TightBinding.unchecked(
            hermitian_part(blocks), *geometry, reciprocal=self.reciprocal, zone=zone
        )
        if not self.periodic and self.dim % 2 == 0:
            # The loops of the whole model need not close within a sector, so its step may be smaller.
            covers = part._covers(loop_lattice(part.vectors, part.matrices))
            part.step = 1 / covers.denominator
        self._pass_on(part)
        return part

    def _mixing(self, states: Complexes) -> float:
        """The sum over all hoppings, which bounds the mixing at every k."""
        moved = self.matrices @ states
        is_on_site = ~self.vectors.any(axis=1)
        moved[is_on_site] -= self.constant * states
        return float(mixing_norms(moved, states).sum())

    def describe(self) -> Description:
        return {
            "kind": "tight_binding",
            "vectors": self.vectors,
            "matrices": self.matrices,
            "reciprocal": self.reciprocal,
            **self._describe_domain(),
        }
