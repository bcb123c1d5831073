"""Exact hoppings, orbital positions and the true zone of a finite sum of waves."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...arrays import Complexes, Integers, Reals
from ...limits import MAX_HOPPING_RANGE
from ..geometry import NO_GEOMETRY, Geometry
from ..hopping_loops import lattice_basis, shortened
from ..hoppings import Hoppings, as_hoppings, hermitian_part
from ..scales import SAME, require_representable, rounding
from ..tight_binding import TightBinding
from ..zone import dual
from .formulas.expansion import Expansion

NEGLIGIBLE = 2.0**-49  # of the largest element: what rounding leaves of a 0, as in sin(pi)
LARGEST_DENOMINATOR = 1000  # of one closed loop of hops in terms of others


@dataclass(frozen=True)
class Bonds:
    """H[starts[b], ends[b]] holds amplitudes[b] exp(i k.frequencies[b]), summed over the bonds b.

    scale : the largest amplitude, apart from a constant in H.
    dropped : a bound on the norm of what was left out as rounding.
    """

    bands: int
    starts: Integers
    ends: Integers
    frequencies: Reals
    amplitudes: Complexes
    scale: float
    dropped: float

    @classmethod
    def of(cls, waves: Expansion) -> "Bonds":
        """The waves of a formula, without those that are only rounding."""
        amplitudes = waves.coefficients.copy()
        require_representable(np.append(amplitudes, 0), "H")
        is_on_site = (waves.rows == waves.columns) & ~waves.keys.any(axis=1)
        levels = np.bincount(waves.rows[is_on_site], amplitudes[is_on_site].real, waves.bands)
        largest_hop = float(np.abs(amplitudes[~is_on_site]).max(initial=0))
        scale = max(largest_hop, float(np.ptp(levels)) / 2)

        floor = NEGLIGIBLE * scale + rounding(float(levels.mean())) / 4
        for part in amplitudes.real, amplitudes.imag:
            part[(np.abs(part) <= floor) & ~is_on_site] = 0.0
        is_kept = amplitudes != 0
        return cls(
            bands=waves.bands,
            starts=waves.rows[is_kept],
            ends=waves.columns[is_kept],
            frequencies=waves.keys[is_kept],
            amplitudes=amplitudes[is_kept],
            scale=scale,
            dropped=_norm_bound(waves.rows, waves.columns, np.abs(waves.coefficients - amplitudes)),
        )

    @classmethod
    def joined(cls, parts: list["Bonds"]) -> "Bonds":
        """The bonds of several models on the same orbitals, side by side."""
        return cls(
            bands=parts[0].bands,
            starts=np.concatenate([part.starts for part in parts]),
            ends=np.concatenate([part.ends for part in parts]),
            frequencies=np.concatenate([part.frequencies for part in parts]),
            amplitudes=np.concatenate([part.amplitudes for part in parts]),
            scale=max(part.scale for part in parts),
            dropped=sum(part.dropped for part in parts),
        )

    @cached_property
    def sites(self) -> Reals:
        """Where a spanning tree of the strongest bonds puts the orbitals, with the first at the origin."""
        # A bond is known by its rank in this order, and -1 stands for none.
        weakest_first = np.argsort(np.abs(self.amplitudes), kind="stable")
        strongest_between = np.full((self.bands, self.bands), -1)
        pairs = self.starts[weakest_first], self.ends[weakest_first]
        np.maximum.at(strongest_between, pairs, np.arange(len(weakest_first)))

        sites = np.zeros((self.bands, self.frequencies.shape[1]))
        is_waiting = np.ones(self.bands, bool)
        strongest_from_placed = np.full(self.bands, -1)
        while is_waiting.any():
            orbital = np.flatnonzero(is_waiting)[strongest_from_placed[is_waiting].argmax()]
            rank = strongest_from_placed[orbital]
            if rank >= 0:
                bond = weakest_first[rank]
                sites[orbital] = sites[self.starts[bond]] + self.frequencies[bond]
            is_waiting[orbital] = False
            strongest_from_placed = np.maximum(strongest_from_placed, strongest_between[orbital])
        return sites

    def positions(self, basis: Reals) -> Reals:
        """The sites in units of the lattice vectors of a zone, each within half a cell of the origin."""
        sites = self.sites @ basis.T / (2 * np.pi)
        sites = sites - np.ceil(sites - 0.5 - SAME)
        return np.where(np.abs(sites) > NEGLIGIBLE, sites, 0.0)

    def site_states(self, basis: Reals) -> Complexes:
        """Orthonormal columns that each lie on one site, if H in this zone is a crystal in a rotated basis.

        A hop there and a hop back, whose frequencies differ by a lattice vector, return to the same site. So
        a random sum of such pairs has eigenvectors on single sites, unless it is degenerate between two.
        """
        fractions = (self.frequencies @ basis.T / (2 * np.pi)).round(6) % 1
        kinds = np.unique(fractions.round(6), axis=0, return_inverse=True)[1].ravel()
        waves = np.unique(self.frequencies.round(9), axis=0, return_inverse=True)[1].ravel()
        weights = np.random.default_rng(0).normal(size=(2, len(waves), 2)) @ [1, 1j]
        amplitudes = self.amplitudes / self.scale

        returning = np.zeros((self.bands, self.bands), complex)
        for kind in np.unique(kinds):
            bonds = np.flatnonzero(kinds == kind)
            there, back = np.zeros((2, self.bands, self.bands), complex)
            for hops, factors in zip((there, back), weights, strict=True):
                np.add.at(
                    hops, (self.starts[bonds], self.ends[bonds]), factors[waves[bonds]] * amplitudes[bonds]
                )
            returning += there @ back.conj().T
        return np.asarray(np.linalg.eigh(returning + returning.conj().T).eigenvectors)

    def true_zone(self) -> Reals | None:
        """The reciprocal vectors of the lattice that the closed loops of hops span, if they span one."""
        units = np.abs(self.frequencies).max(axis=0, initial=0)  # each axis may have its own
        if not units.all():
            return None
        loops = self.frequencies + self.sites[self.starts] - self.sites[self.ends]
        lattice = _lattice_spanned_by(loops / units)
        if lattice is None:
            return None
        return np.asarray(shortened(dual(lattice)) / units)

    def _lattice_vectors(self, basis: Reals, tau: Reals) -> Reals:
        """The R of each bond. It is whole if H repeats up to the phases of the positions `tau`."""
        return self.frequencies @ basis.T / (2 * np.pi) + tau[self.starts] - tau[self.ends]

    def misfit(self, basis: Reals, tau: Reals) -> float:
        """A bound on how far H is, within a period of k = 0, from the hoppings on the nearest whole R."""
        vectors = self._lattice_vectors(basis, tau)
        turns = np.abs(vectors - np.rint(vectors)).sum(axis=1)
        errors = np.abs(self.amplitudes) * np.minimum(2 * np.pi * turns, 2.0)
        return _norm_bound(self.starts, self.ends, errors)

    def repeats(self, basis: Reals, tau: Reals) -> bool:
        """Whether H is periodic in a zone once the phases of the positions `tau` are taken out."""
        return self.misfit(basis, tau) <= SAME * self.scale * self.bands

    def model(self, basis: Reals, tau: Reals, geometry: Geometry = NO_GEOMETRY) -> TightBinding | None:
        """The hoppings in a zone in which H `repeats` for the positions `tau`. None if they reach too far."""
        vectors = np.rint(self._lattice_vectors(basis, tau))
        if np.abs(vectors).max(initial=0) > MAX_HOPPING_RANGE:
            return None
        hoppings = hermitian_part(self._hoppings_on(vectors))
        model = TightBinding.unchecked(hoppings, *geometry, reciprocal=basis)
        model.source = "formula"
        model.mismatch = self.dropped + self.misfit(basis, tau)
        return model

    def _hoppings_on(self, bond_vectors: Reals) -> Hoppings:
        """The sum of the bonds on each R, and always a matrix at R = 0."""
        vectors = np.vstack([np.zeros(bond_vectors.shape[1]), bond_vectors]).astype(int)
        # This is np.unique(vectors, axis=0), which is many times slower.
        order = np.lexsort(vectors.T)
        is_new = np.append(True, np.diff(vectors[order], axis=0).any(axis=1))
        which = np.empty(len(vectors), int)
        which[order] = is_new.cumsum() - 1

        matrices = np.zeros((is_new.sum(), self.bands, self.bands), complex)
        np.add.at(matrices, (which[1:], self.starts, self.ends), self.amplitudes)
        return as_hoppings(vectors[order[is_new]], matrices)


def _norm_bound(rows: Integers, columns: Integers, sizes: Reals) -> float:
    """For a matrix that holds these sizes: its largest sum along a row or a column."""
    return float(max(np.bincount(rows, sizes, 1).max(), np.bincount(columns, sizes, 1).max()))


def _lattice_spanned_by(loops: Reals) -> Reals | None:
    """A basis of the lattice of these vectors. None if they miss a direction or are incommensurate."""
    _, distinct = np.unique(loops.round(9), axis=0, return_index=True)
    loops = loops[distinct]
    frame = _shortest_independent(loops)
    if len(frame) < loops.shape[1]:
        return None
    coordinates = loops @ np.linalg.inv(frame)
    fractions = (Fraction(value).limit_denominator(LARGEST_DENOMINATOR) for value in np.unique(coordinates))
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    if denominator > LARGEST_DENOMINATOR:
        return None
    numerators = denominator * coordinates
    if np.abs(numerators - np.rint(numerators)).max() > 1e-7:
        return None
    return np.asarray(lattice_basis(np.rint(numerators).astype(int)) @ frame / denominator)


def _shortest_independent(vectors: Reals) -> Reals:
    """As many independent rows as there are, taken from the shortest on."""
    dim = vectors.shape[1]
    frame = np.empty((0, dim))
    for vector in vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")]:
        if len(frame) < dim and np.linalg.matrix_rank([*frame, vector], 1e-6) > len(frame):
            frame = np.vstack([frame, vector])
    return frame
