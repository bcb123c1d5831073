"""What makes H repeat in a reduced zone, and what that says about C2: step 10 of docs/proof.md.

Residuals are relative to the energy scale.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...models import TightBinding, Zone
from ...models.hoppings import hermitian_part, summed_by_vector
from ..densities.chern import pairings
from .derivative_bounds import eigensolver_rounding
from .intertwiners import best_unitary, residual

ZONE_RESIDUAL = 1e-7  # looser than for a mirror, since without the zone there is no proof at all
_LARGEST_DENOMINATOR = 10**4  # of the phase of a hopping along a zone vector, in turns
_MOST_STEPS = 10**6  # along a zone vector, in a period
_MOST_DEFECT = 0.005  # times the order of the group's phases: below it, an exact representation is near

Plane = tuple[int, int]

# The terms of the density's Pfaffian: a plane, the plane of the other two axes, and their sign.
_PFAFFIAN = [(first, second, sign) for sign, (first, second) in pairings((0, 1, 2, 3))]


class Translation(NamedTuple):
    """H(x + e) = U H(x) U^+ for one vector e of the zone, so many `steps` of which make a period.

    residual : how far H is from that image of itself, after any number of steps.
    """

    unitary: Complexes
    steps: int
    residual: float


def find_translations(model: TightBinding) -> list[Translation] | None:
    """One for each vector of the zone. None if the hoppings do not prove that H repeats in it."""
    matrices = model.matrices / model.energy_scale
    sizes = np.linalg.norm(matrices, axis=(1, 2))
    found = []
    for turns in model.zone_vectors.T:
        fractions = [Fraction(turn).limit_denominator(_LARGEST_DENOMINATOR) for turn in set(turns)]
        steps = math.lcm(*(fraction.denominator for fraction in fractions))
        if steps > _MOST_STEPS:
            return None
        shifted = matrices * np.exp(2j * np.pi * turns)[:, None, None]
        unitary = best_unitary(matrices, shifted)
        if unitary is None:
            return None
        of_one_step = residual(unitary @ matrices @ unitary.conj().T, shifted)
        off_period = np.abs(steps * turns - np.rint(steps * turns))
        found.append(Translation(unitary, steps, steps * of_one_step + 2 * np.pi * sizes @ off_period))
    if total_residual(found) > ZONE_RESIDUAL:
        return None
    return found


def total_residual(translations: Sequence[Translation]) -> float:
    """How far H, anywhere, is from a unitary image of H in the zone."""
    return float(sum(translation.residual for translation in translations))


def zone_residual(model: TightBinding) -> float:
    """The same for a model, and infinite if it has no translations."""
    translations = find_translations(model)
    if translations is None:
        return math.inf
    return total_residual(translations)


@dataclass(frozen=True)
class MagneticGroup:
    """Translations in four dimensions that commute up to phases: U_mu U_nu = exp(2 pi i theta) U_nu U_mu.

    steps : that make a period, along each axis.
    twists : the theta of each plane.
    distance : from H to a Hamiltonian for which all of this holds exactly.
    """

    steps: tuple[int, ...]
    twists: dict[Plane, Fraction]
    distance: float

    @property
    def planes(self) -> list[Plane]:
        """Those whose Berry flux `remainder` needs."""
        needed = [first for first, second, _ in _PFAFFIAN if self.twists[second]]
        return needed + [second for first, second, _ in _PFAFFIAN if self.twists[first]]

    def remainder(self, occupied: int, fluxes: Mapping[Plane, Fraction]) -> Fraction | None:
        """The integral of the Chern density over the zone, in x, modulo 1.

        `fluxes` are the first Chern numbers of the zone's `planes`. None if they contradict the twists.
        """
        twists = self.twists
        untwisted = {plane: flux - occupied * twists[plane] for plane, flux in fluxes.items()}
        if any(flux.denominator != 1 for flux in untwisted.values()):
            return None
        total = Fraction()
        for first, second, sign in _PFAFFIAN:
            total += sign * occupied * twists[first] * twists[second]
            total += sign * twists[first] * untwisted.get(second, 0)
            total += sign * twists[second] * untwisted.get(first, 0)
        return total % 1


def magnetic_group(translations: Sequence[Translation]) -> MagneticGroup | None:
    """None if the translations do not commute up to phases, as where the hoppings fall into sectors."""
    bands = len(translations[0].unitary)
    rounding = 4 * eigensolver_rounding(bands)  # of a product, with the factors' distance from unitaries

    defect = 0.0  # how far a product of two group elements can be from the third
    for unitary, steps, _ in translations:
        period = np.linalg.matrix_power(unitary, steps)
        phase = np.exp(1j * np.angle(period.trace()))
        defect += float(np.linalg.norm(period - phase * np.eye(bands))) + steps * rounding

    twists = {}
    for mu, nu in combinations(range(len(translations)), 2):
        first = translations[mu]
        second = translations[nu]
        forward = first.unitary @ second.unitary
        backward = second.unitary @ first.unitary
        order = math.gcd(first.steps, second.steps)
        turns = np.angle(np.vdot(backward, forward)) / (2 * math.pi)
        twist = twists[mu, nu] = Fraction(round(turns * order), order)
        of_one_swap = float(np.linalg.norm(forward - np.exp(2j * math.pi * float(twist)) * backward))
        defect += first.steps * second.steps * (of_one_swap + rounding)

    all_steps = tuple(translation.steps for translation in translations)
    if defect * math.lcm(*all_steps) > _MOST_DEFECT:
        return None
    return MagneticGroup(all_steps, twists, total_residual(translations) + 4 * defect)


def plane_of_zone(model: TightBinding, group: MagneticGroup, plane: Plane) -> TightBinding:
    """The model on one face of its zone, oriented like x. Its flux is a multiple of its `step`."""
    steps = np.take(group.steps, plane)
    vectors = np.rint(model.zone_vectors[:, plane] * steps).astype(int)
    sums = summed_by_vector(vectors, model.matrices)
    face = TightBinding.unchecked(hermitian_part(sums), zone=Zone(np.diag(2 * math.pi / steps)))
    face.step = 1 / group.twists[plane].denominator
    return face
