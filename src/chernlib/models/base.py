"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Integers, Reals
from ..errors import InputError, real_number, whole_number
from . import sectors
from .arguments import basis_vectors, real_array
from .chart import Chart
from .detail import Detail
from .functions.reading import Reading
from .geometry import NO_GEOMETRY, Geometry, plane_geometry, without_lattice
from .scales import rounding
from .zone import Zone, is_separate_axis

if TYPE_CHECKING:
    from .tight_binding import TightBinding

# Pickles of released versions look for `Zone` and `Chart` in this module, so both must stay importable here.

Description = dict[str, object]  # text and arrays that identify a model in a result file

BATCH_ELEMENTS = 2**20  # of H, that are held at once


class Model(ABC):
    r"""A Bloch Hamiltonian: a Hermitian matrix :math:`H(k)` on a domain of k.

    This is the base class of all models. Build one with `TightBinding`, `from_function`, `from_wannier90`,
    `from_pythtb`, `on_sphere` or `from_continuum`, or take one from `chernlib.models`. Energies are in the
    model's own unit. Axes and matrix elements are counted from 0.

    Attributes
    ----------
    bands : int
        The size of H, up to 2000.
    dim : int
        The number of components of k, from 1 to 6. Their order sets the sign of a Chern number.
    zone : Zone
        The cell that is integrated.
    mirrors : tuple of int
        The axes :math:`\mu` for which the spectrum and the Chern density are even in :math:`k_\mu`.
    lattice : ndarray of shape (dim, dim), or None
        The Cartesian lattice vectors as rows. Their unit is the unit of length.
    positions : ndarray of shape (bands, dim), or None
        The orbital positions, in units of the lattice vectors. They do not enter H(k). Chern numbers need
        neither them nor `lattice`; the quantum metric and the Berry dipole need both.
    faces : ndarray of int, shape (bands,), or None
        For a `slab`, -1 for each orbital in the lowest quarter of its thickness, 1 in the highest, and 0
        between. `fix`, `supercell` and a `sector` that does not exchange the faces keep it.
    periodic : bool
        Whether H itself, and not only its spectrum, is periodic in `zone`.
    source : str
        Where H comes from: ``"hoppings"`` as given, a ``"formula"`` that was read from a function, or
        ``"samples"`` of a function. A certified result repeats it as ``proved_for``.
    reading : Reading or None
        For a model from a function, what came of calling it with symbols. ``reading.reason`` says why it was
        not read, with the file and the line, and is empty if it was. ``reading.is_linear_in(*names)`` tells
        whether the formula is linear in those parameters.
    constant : float
        The multiple of the identity in H. It enters a tolerance only through its rounding.
    energy_scale : float
        About the largest distance of an energy from `constant`. Gaps below 1e-12 of it count as closed.
    noise : float
        About the norm of the error in H, if its values are rounded or in single precision, and otherwise 0.
        A gap below four times the noise gives no integer.
    mismatch : float
        How far, in norm, the H that was given may be from this one. A proof and its ``gap_bound`` allow for
        it. For hoppings that were fitted to samples it is measured, not bounded.
    mixing : float
        The part of `mismatch` by which the H that was given couples this `sector` to the others.
    scope : str
        What a certificate has to add about the H that it covers, if anything.
    step : float
        The Chern number on `zone` is known to be a whole multiple of this. It is 1 unless `zone` and its
        copies are only a part of the Brillouin zone.
    cut_off : bool
        Whether H is in a truncated basis, such as plane waves, in which only some bands repeat.
    chart : Chart or None
        For a sphere, a box or all of k-space, the torus of angles that is integrated in place of `zone`.

    Examples
    --------
    >>> import chernlib as cl
    >>> model = cl.models.dirac(-3)
    >>> isinstance(model, cl.Model), model.bands, model.dim, model.source
    (True, 4, 4, 'hoppings')
    """

    periodic: bool = False
    constant: float = 0.0
    noise: float = 0.0
    source: str = "hoppings"
    mismatch: float = 0.0
    mixing: float = 0.0
    scope: str = ""
    reading: Reading | None = None
    step: float = 1.0
    cut_off: bool = False
    chart: Chart | None = None
    faces: Integers | None = None
    energy_scale: float

    def __init__(
        self,
        bands: int,
        zone: Zone,
        mirrors: Iterable[int] = (),
        lattice: ArrayLike | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        self.bands = bands
        self.zone = zone
        self.dim = len(zone.basis)

        if not isinstance(mirrors, Iterable):
            raise InputError(f"mirrors must be a list of axes such as [0, 2], not {mirrors!r}.")
        axes = {whole_number("An axis in mirrors", axis, 0, self.dim - 1) for axis in mirrors}
        self.mirrors = tuple(sorted(axes))

        self.lattice: Reals | None = None
        if lattice is not None:
            self.lattice = basis_vectors("lattice", lattice, self.dim)
        self.positions: Reals | None = None
        if positions is not None:
            self.positions = real_array("positions", positions, (bands, self.dim))

        for axis in self.mirrors:
            if not is_separate_axis(zone.basis, axis):
                raise InputError(f"A mirror in axis {axis} needs a zone vector along that axis alone.")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.bands} bands in {self.dim} dimensions>"

    @property
    def recovered(self) -> bool:
        """Whether the model has hoppings that were recovered from a function."""
        return False

    @cached_property
    def detail(self) -> Detail | None:
        """The harmonics and narrow features of H that samples must resolve, or None if any samples will."""
        return None

    # Values at given momenta. When a user's function calls these, they run on symbols: see reading/.

    def hamiltonian(self, k: ArrayLike) -> Complexes:
        """The Bloch Hamiltonian :math:`H(k)`.

        Parameters
        ----------
        k : array_like, shape (..., dim)
            One momentum, or any array of them.

        Returns
        -------
        ndarray of complex, shape (..., bands, bands)

        Raises
        ------
        InputError
            If k is not finite, or has another number of components.

        Examples
        --------
        >>> import chernlib as cl
        >>> chain = cl.TightBinding({(1,): [[-1]], (-1,): [[-1]]})
        >>> chain.hamiltonian([0]).real.tolist()
        [[-2.0]]
        >>> cl.models.dirac(-3).hamiltonian([[0, 0, 0, 0], [1, 0, 0, 0]]).shape
        (2, 4, 4)
        """
        points, shape = self.momenta(k)
        return self._hamiltonian(points).reshape(*shape, self.bands, self.bands)

    def derivatives(self, k: ArrayLike) -> Complexes:
        r"""The velocity matrices :math:`\partial H / \partial k_\mu`.

        They are exact for hoppings and formulas, and finite differences for a function that is sampled.

        Parameters
        ----------
        k : array_like, shape (..., dim)
            One momentum, or any array of them.

        Returns
        -------
        ndarray of complex, shape (..., dim, bands, bands)
            In units of energy over k.

        Raises
        ------
        InputError
            If k is not finite, or has another number of components.

        Examples
        --------
        >>> import numpy as np
        >>> import chernlib as cl
        >>> chain = cl.TightBinding({(1,): [[-1]], (-1,): [[-1]]})
        >>> chain.derivatives([np.pi / 2]).real.round(12).tolist()
        [[[2.0]]]
        """
        points, shape = self.momenta(k)
        return self._derivatives(points).reshape(*shape, self.dim, self.bands, self.bands)

    def momenta(self, k: ArrayLike) -> tuple[Reals, tuple[int, ...]]:
        """Check an array of momenta, and flatten it.

        Parameters
        ----------
        k : array_like, shape (..., dim)

        Returns
        -------
        points : ndarray, shape (count, dim)
        shape : tuple of int
            The shape of k without its last axis.

        Raises
        ------
        InputError
            If k is not finite, or has another number of components.

        Examples
        --------
        >>> import numpy as np
        >>> import chernlib as cl
        >>> points, shape = cl.models.dirac(-3).momenta(np.zeros((2, 3, 4)))
        >>> points.shape, shape
        ((6, 4), (2, 3))
        """
        points = np.asarray(k, dtype=float)
        if points.shape[-1:] != (self.dim,) or not np.isfinite(points).all():
            raise InputError(f"k must be finite, with {self.dim} components along its last axis.")
        return points.reshape(-1, self.dim), points.shape[:-1]

    @abstractmethod
    def _hamiltonian(self, k: Reals) -> Complexes:
        """H for momenta (points, dim)."""

    @abstractmethod
    def _derivatives(self, k: Reals) -> Complexes:
        """dH/dk for momenta (points, dim)."""

    def energies(self, k: ArrayLike) -> Reals:
        """The bands :math:`E_n(k)`, which are the eigenvalues of :math:`H(k)` in ascending order.

        Parameters
        ----------
        k : array_like, shape (..., dim)
            One momentum, or any array of them.

        Returns
        -------
        ndarray, shape (..., bands)

        Raises
        ------
        InputError
            If k is not finite, or has another number of components.

        Examples
        --------
        >>> import chernlib as cl
        >>> cl.models.dirac(-3).energies([0, 0, 0, 0]).round(12).tolist()
        [-1.0, -1.0, 1.0, 1.0]
        """
        points, shape = self.momenta(k)
        energies = np.empty((len(points), self.bands))
        batch_size = max(1, BATCH_ELEMENTS // self.bands**2)
        for start in range(0, len(points), batch_size):
            batch = slice(start, start + batch_size)
            energies[batch] = np.linalg.eigvalsh(self._hamiltonian(points[batch]))
        return energies.reshape(*shape, self.bands)

    # Models that are made from this one.

    def fix(self, values: Mapping[int, float]) -> "Model":
        """The model with some components of k held fixed.

        Wannier90 models always have three axes, so a 2D material needs ``fix({2: 0.0})``.

        Parameters
        ----------
        values : dict
            The value of k for each axis that is held. Axes are counted from 0.

        Returns
        -------
        Model
            Its axes are the others, in their order. It has no `mirrors`. It keeps a `lattice` if its plane is
            nearly that of the Cartesian axes with the same numbers, and either the other lattice vectors are
            perpendicular to the plane or nothing hops out of it.

        Raises
        ------
        InputError
            If no axis is left, or a fixed axis is mixed into other zone vectors. Likewise for a model on a
            reduced zone, on a sphere, in a box or in a continuum.

        Examples
        --------
        >>> import numpy as np
        >>> import chernlib as cl
        >>> plane = cl.models.dirac(-3).fix({2: 0.0, 3: np.pi})
        >>> plane
        <TightBinding: 4 bands in 2 dimensions>
        >>> plane.energies([0, 0]).round(12).tolist()
        [-1.0, -1.0, 1.0, 1.0]
        """
        if not isinstance(values, Mapping):
            raise InputError("fix takes a mapping from axis to k, such as {2: 0.0}.")
        if self.zone.copies != 1:
            raise InputError("A model on a reduced magnetic zone cannot be fixed to a plane.")
        if self.chart:
            raise InputError("A model on a sphere, in a box or in a continuum cannot be fixed to a plane.")

        k = np.zeros(self.dim)
        fixed = set()
        for key, value in values.items():
            axis = whole_number("An axis in fix (counted from 0)", key, 0, self.dim - 1)
            if not is_separate_axis(self.zone.basis, axis):
                raise InputError(f"Axis {axis} cannot be fixed: it is mixed into other zone vectors.")
            k[axis] = real_number(f"k on axis {axis}", value)
            fixed.add(axis)
        free = [axis for axis in range(self.dim) if axis not in fixed]
        if not free:
            raise InputError("fix must leave an axis free; use hamiltonian(k) for a single k.")

        if self.lattice is None:
            geometry = without_lattice(self.positions, free)
        else:
            geometry = plane_geometry(self.lattice, self.positions, free, self._hopping_out_of(free))
        return self._restrict(free, k, geometry)

    def _hopping_out_of(self, free: list[int]) -> float:
        """About the largest hopping along the other axes, as a share of the energy scale."""
        probes = np.random.default_rng(0).random((4, self.dim)) @ self.zone.basis
        slopes = np.abs(np.delete(self.derivatives(probes), free, axis=1))
        periods = np.abs(np.delete(self.zone.basis.diagonal(), free))
        hoppings = slopes * periods[:, None, None] / (2 * np.pi)
        return float(hoppings.max(initial=0) / self.energy_scale)

    @abstractmethod
    def _restrict(self, free: list[int], k: Reals, geometry: Geometry) -> "Model":
        """The model on the `free` axes through k."""

    def plane(self, axes: tuple[int, int]) -> "Model":
        """The 2D model on the plane through k = 0 that two zone vectors span.

        `weak_chern` integrates these. Unlike `fix`, this works in an oblique zone, but it keeps no geometry.

        Parameters
        ----------
        axes : tuple of two int
            The rows of ``zone.basis`` that span the plane. Their order sets the sign of its Chern number.

        Returns
        -------
        Model
            Its k has the period 2 pi along each of the two vectors.

        Raises
        ------
        InputError
            If the model is on a reduced zone.

        Examples
        --------
        >>> import chernlib as cl
        >>> cl.models.dirac(-3).plane((0, 1))
        <TightBinding: 4 bands in 2 dimensions>
        """
        raise InputError(f"A {type(self).__name__} has no planes. Build it with from_function.")

    def sector(self, operator: ArrayLike, eigenvalue: complex) -> "Model":
        r"""The model in one eigenspace of a constant matrix that commutes with H, such as a spin or a mirror.

        .. math:: H_\lambda(k) = V^\dagger H(k) V, \qquad O V = \lambda V, \qquad V^\dagger V = 1

        Its Chern number is a spin or mirror Chern number. For a mirror that holds on one plane only, `fix`
        that plane first.

        Parameters
        ----------
        operator : array_like, shape (bands, bands)
            The matrix :math:`O`, which may be sparse or a QuTiP operator. It acts on the model's own H(k),
            which holds no orbital phases.
        eigenvalue : complex
            Its eigenvalue :math:`\lambda`.

        Returns
        -------
        Model
            It has one band for each eigenvector, and no `mirrors`. It keeps `positions` if the eigenspace has
            a basis of states that each lie at one position.

        Raises
        ------
        InputError
            If the commutator with H exceeds 1e-5 of the energy scale, or the eigenvalue is not one.

        Notes
        -----
        If H mixes the sectors weakly, the mixing joins the `mismatch`. A proof allows for it, and a gap
        within twice the mismatch gives no integer. The mixing is bounded for hoppings and formulas. For a
        function that is sampled it is taken as twice the largest of 64 samples, which can miss a narrow spot.

        Examples
        --------
        >>> import numpy as np
        >>> import chernlib as cl
        >>> plane = cl.models.dirac(-3).fix({2: 0, 3: 0})
        >>> mirror = np.kron(np.eye(2), [[0, 1], [1, 0]])
        >>> [cl.chern(plane.sector(mirror, sign), occupied=1).integer for sign in (1, -1)]
        [1, -1]
        """
        symmetry = sectors.checked_symmetry(operator, eigenvalue, self.bands)
        torus = torus_of(self)
        sectors.require_commuting(symmetry.matrix, torus, self.noise)
        states = sectors.eigenspace(symmetry.matrix, symmetry.eigenvalue)
        if not states.size:
            known = sectors.listed_eigenvalues(symmetry.matrix)
            raise InputError(f"{eigenvalue} is not an eigenvalue of the operator, which has {known}.")

        states, positions, faces = sectors.localised(states, self.positions, self.faces)
        mixing = torus._mixing(states)
        sector = self._sector(states, Geometry(lattice=self.lattice, positions=positions), mixing)
        sector.faces = faces
        if self.chart:
            on_torus = torus._sector(states, NO_GEOMETRY, mixing)
            if on_torus.recovered == torus.recovered:  # otherwise a fit has given way to its function
                on_torus.detail = torus.detail
            sector.chart = replace(self.chart, model=on_torus)
        return sector

    def _sector(self, states: Complexes, geometry: Geometry, mixing: float) -> "Model":
        """The projection on these orthonormal columns, which allows for the `mixing` that it drops."""
        sector = self._projected(states, geometry)
        sector.mixing += mixing
        sector.mismatch += mixing + rounding(self.constant)
        return sector

    def _projected(self, states: Complexes, geometry: Geometry) -> "Model":
        """The model in the space of these orthonormal columns."""
        raise InputError(f"A {type(self).__name__} has no sectors. Build it with from_function.")

    def _mixing(self, states: Complexes) -> float:
        """The largest norm, over the zone, of the block of H that leads out of these orthonormal columns.

        This is an estimate from samples. A model that can bound it should override it.
        """
        return sectors.sampled_mixing(self, states)

    def supercell(self, repeats: ArrayLike) -> "TightBinding":
        r"""The same crystal with a larger cell.

        .. math::

            a'_i = \sum_j M_{ij} a_j, \qquad
            \langle c, 0 | H | c', R' \rangle = T_{R' M + r_{c'} - r_c}

        Here :math:`r_c` is the lattice vector of cell c within the supercell. Each band folds into det M
        bands, so det M times as many are occupied, and they have the same Chern number.

        Parameters
        ----------
        repeats : array_like of int, shape (dim,) or (dim, dim)
            The number of cells along each lattice vector. Or the matrix M, with a positive determinant, whose
            rows are the new lattice vectors. A `slab` of that supercell has other faces.

        Returns
        -------
        TightBinding
            Orbital i of cell c has the number ``c * bands + i``; for counts, the cells are in the order of
            ``np.ndindex(*repeats)``. It has a `lattice` and `positions`, and no `mirrors`. Its k has the
            period 2 pi along each new axis. But a model with its own `period`, `reciprocal` or `zone` keeps
            its k, and its periods shrink.

        Raises
        ------
        InputError
            If the model has no hoppings of finite range; the message says why. Likewise beyond 2000 bands or
            2 GiB of hoppings.

        Notes
        -----
        A model without a lattice is given the one that makes its k Cartesian, which by default is the unit
        lattice. Without positions, its orbitals lie at the origin of their cell. The cell of a model on a
        reduced zone, such as `harper`, is the magnetic cell. If a formula is written in a basis that mixes
        different sites, the orbitals of the result are the states of single sites.

        Examples
        --------
        >>> import chernlib as cl
        >>> doubled = cl.models.dirac(-3).supercell([2, 1, 1, 1])
        >>> doubled
        <TightBinding: 8 bands in 4 dimensions>
        >>> doubled.positions[:, 0].tolist()
        [0.0, 0.0, 0.0, 0.0, 0.5, 0.5, 0.5, 0.5]
        """
        from .supercells_and_slabs import supercell_of  # which imports the subclasses

        return supercell_of(self, repeats)

    def slab(self, axis: int, cells: int) -> "TightBinding":
        r"""A stack of cells along one lattice vector, with two open faces.

        .. math::

            H_{c c'}(k) = \sum_{R:\ R_\mathrm{axis} = c' - c} T_R \, e^{i k \cdot R}, \qquad
            0 \le c, c' < \mathrm{cells}

        Hoppings that leave the stack are dropped. `plot_bands` colours each state by its weight on the faces.

        Parameters
        ----------
        axis : int
            The lattice vector along which the slab ends, counted from 0. The others span its faces.
        cells : int
            Its thickness. Cell 0 is at the lower face.

        Returns
        -------
        TightBinding
            Its axes are the others, in their order. Orbital i of cell c has the number ``c * bands + i``.
            Its `lattice` is that of a face, onto which its `positions` are projected. It has `faces`, and no
            `mirrors`.

        Raises
        ------
        InputError
            If the model has only one axis, or no hoppings of finite range; the message says why. Likewise
            beyond 2000 bands or 2 GiB of hoppings.

        Notes
        -----
        If a face is normal to a Cartesian axis, to within 11 degrees, the Cartesian axes of the slab are the
        others. Otherwise the first lies along the first lattice vector of the face, the second in the plane
        of the first two, and so on. That holds for the `lattice`, and for k if the model has `reciprocal`.
        A missing lattice or missing positions have the same defaults as in `supercell`.

        Examples
        --------
        Each face of the Dirac model has a Weyl cone at k = 0:

        >>> import chernlib as cl
        >>> slab = cl.models.dirac(-3).slab(axis=3, cells=20)
        >>> slab
        <TightBinding: 80 bands in 3 dimensions>
        >>> slab.energies([0.1, 0, 0])[38:42].round(3).tolist()
        [-0.1, -0.1, 0.1, 0.1]
        """
        from .supercells_and_slabs import slab_of  # which imports the subclasses

        return slab_of(self, axis, cells)

    def _pass_on(self, part: "Model") -> None:
        """Give a model that was made from this one its scales, and what is known of its origin and errors."""
        part.energy_scale = self.energy_scale  # terms that cancel leave their rounding behind
        part.constant = self.constant
        part.noise = self.noise
        part.mismatch = self.mismatch
        part.mixing = self.mixing
        part.source = self.source
        part.scope = self.scope
        part.reading = self.reading

    # What a result file keeps.

    @abstractmethod
    def describe(self) -> Description:
        """The text and arrays that identify the model in a result file.

        Returns
        -------
        dict
            ``kind``, ``zone_basis``, ``zone_copies`` and ``mirrors``; and ``lattice``, ``positions`` and
            ``domain`` if there are any. Hoppings add ``vectors``, ``matrices`` and ``reciprocal``. A function
            adds its name as ``function``, its ``source`` and ``source_sha256``.

        Examples
        --------
        >>> import chernlib as cl
        >>> cl.models.dirac(-3).describe()["kind"]
        'tight_binding'
        """

    def _describe_domain(self) -> Description:
        """The part of `describe` that all models share."""
        description: Description = {
            "zone_basis": self.zone.basis,
            "zone_copies": self.zone.copies,
            "mirrors": np.array(self.mirrors, dtype=int),
        }
        if self.lattice is not None:
            description["lattice"] = self.lattice
        if self.positions is not None:
            description["positions"] = self.positions
        if self.chart:
            description["domain"] = self.chart.about
        return description


def torus_of(model: Model) -> Model:
    """The periodic model that is integrated: that of its chart, or else the model itself."""
    if model.chart:
        return model.chart.model
    return model
