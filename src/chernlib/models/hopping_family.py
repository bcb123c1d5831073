"""A family of tight-binding models as one model, whose last axes are the parameters."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Complexes, Reals
from .base import Model, Zone
from .features import even_points
from .tight_binding import TightBinding


class CoefficientBounds(NamedTuple):
    """For each coefficient f and each cell of the parameters.

    value : (terms, cells), f at the centre. slopes : (parameters, terms, cells), its gradient there.
    remainder : (parameters, terms, cells). Its sum bounds how far f leaves its tangent in the cell.
    error : (terms, cells), how far a computed f may be from the family's.
    """

    value: Reals
    slopes: Reals
    remainder: Reals
    error: Reals


class Coefficients(Protocol):
    """Real functions f_a of the parameters u, which run from 0 to 1."""

    def __call__(self, u: Reals) -> Reals:
        """Their values and then their derivatives, (1 + parameters, terms, points)."""

    def bounds(self, middles: Reals, halves: Reals) -> CoefficientBounds:
        """In the cells with these middles and half-widths, which are (parameters, cells)."""


class JointModel(Model):
    """A model of the points y = (x, u): `momenta_count` unit coordinates of k, and then the parameters."""

    def __init__(self, bands: int, momenta_count: int, parameters: int) -> None:
        super().__init__(bands, Zone(np.eye(momenta_count + parameters)))
        self.momenta_count = momenta_count

    def _restrict(self, free: list[int], k: Reals, options: dict[str, Any]) -> Model:
        raise TypeError("Fix the axes in the family's builder.")

    def describe(self) -> dict[str, Any]:
        return {"kind": "family"}


class HoppingFamily(JointModel):
    """H(x, u) = sum_a f_a(u) H_a(x), where the H_a are the `terms` and the f_a the `coefficients`.

    vectors : one of each pair of lattice vectors +-R that any term has, and R = 0.
    matrices, owners, waves : the hoppings on those, with the term and the vector of each. H_a is the sum of
        its matrices times exp(2 pi i x.R), plus the conjugate transpose.
    """

    def __init__(self, terms: list[TightBinding], coefficients: Coefficients, parameters: int) -> None:
        super().__init__(terms[0].bands, terms[0].dim, parameters)
        self.terms = terms
        self.coefficients = coefficients
        uppers = [slice(len(term.vectors) // 2, None) for term in terms]
        vectors = np.concatenate([term.vectors[upper] for term, upper in zip(terms, uppers, strict=True)])
        matrices = np.concatenate([term.matrices[upper] for term, upper in zip(terms, uppers, strict=True)])
        matrices[~vectors.any(axis=1)] /= 2
        self.matrices = matrices
        self.owners = np.repeat(np.arange(len(terms)), [(len(term.vectors) + 1) // 2 for term in terms])
        self.vectors, waves = np.unique(vectors.astype(float), axis=0, return_inverse=True)
        self.waves = waves.ravel()  # NumPy 2.0.0 gives it a second axis

        weights = coefficients(even_points(16, parameters).T)[0][self.owners]
        sizes = []
        for column in weights.T:
            hoppings = np.zeros((len(self.vectors), self.bands, self.bands), complex)
            np.add.at(hoppings, self.waves, column[:, None, None] * matrices)
            sizes.append(np.abs(hoppings).sum(axis=(0, 1)).max() + np.abs(hoppings).sum(axis=(0, 2)).max())
        self.energy_scale = float(np.median(sizes)) or 1.0

    def weighted_waves(self, y: Reals) -> Complexes:
        """The factor of each matrix in H, and its derivatives along u: (1 + parameters, matrices, points)."""
        x = y[: self.momenta_count]
        angles = 2 * np.pi * (self.vectors @ x)
        waves = np.empty(angles.shape, complex)
        np.cos(angles, out=waves.real)
        np.sin(angles, out=waves.imag)
        weights = self.coefficients(y[self.momenta_count :]).take(self.owners, axis=1)
        return np.asarray(weights * waves[self.waves], complex)

    def _assembled(self, weights: Complexes) -> Complexes:
        half = np.tensordot(np.moveaxis(weights, -1, 0), self.matrices, 1)
        return np.asarray(half + half.conj().swapaxes(-1, -2))

    def _hamiltonian(self, k: Reals) -> Complexes:
        return self._assembled(self.weighted_waves(k.T)[0])

    def _derivatives(self, k: Reals) -> Complexes:
        weights = self.weighted_waves(k.T)
        along_x = 2j * np.pi * self.vectors[self.waves].T[:, :, None] * weights[0]
        return self._assembled(np.concatenate([along_x, weights[1:]]))
