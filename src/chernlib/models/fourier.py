"""What sampling can tell about a function H(k): its period, orbital phases and hoppings."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Reals
from ..errors import InputError
from ..limits import MAX_HOPPING_BYTES
from .tight_binding import Hoppings, hermitian_part

SAME = 1e-9  # relative difference up to which H counts as periodic
EXACT = 2e-13  # relative difference up to which hoppings reproduce H; below the closed-gap threshold
MAX_SAMPLES = 200_000


class UnitCellFunction:
    """h as a function of the unit coordinates x, with its values at a few random points."""

    def __init__(self, h: Callable[[Reals], Complexes], basis: Reals) -> None:
        self.h, self.basis, self.dim = h, basis, len(basis)
        self.probes = np.random.default_rng(0).random((3, self.dim))
        self.here = self(self.probes)
        self.bands = self.here.shape[1]
        self.scale = float(np.abs(self.here).max()) or 1.0

    def __call__(self, x: Reals) -> Complexes:
        return np.array([self.h(k) for k in x @ self.basis])

    @cached_property
    def beyond(self) -> Complexes:
        """H one period away from each probe: (axis, probe, i, j)."""
        return np.array([self(self.probes + step) for step in np.eye(self.dim)])

    def aperiodic_axis(self) -> int | None:
        """An axis along which the spectrum does not repeat, or None."""
        change = np.abs(np.linalg.eigvalsh(self.beyond) - np.linalg.eigvalsh(self.here)).max(axis=(1, 2))
        return int(change.argmax()) if change.max() > SAME * self.scale else None

    def has_phases(self, tau: Reals) -> bool:
        """Whether H_ij(x + e_mu) = exp(2 pi i (tau_j - tau_i)_mu) H_ij(x)."""
        phases = np.exp(2j * np.pi * tau.T)[:, None]
        expected = phases.conj()[..., None] * self.here * phases[:, :, None]
        return bool(np.abs(self.beyond - expected).max() <= SAME * self.scale)


def orbital_phases(cell: UnitCellFunction, given: Reals | None, name: str) -> Reals | None:
    """Positions whose phases make H periodic, or None if another constant unitary does."""
    tau = np.zeros((cell.bands, cell.dim))
    if cell.has_phases(tau):
        return tau
    if given is not None and cell.has_phases(given):
        return given
    here, beyond = cell.here / cell.scale, cell.beyond / cell.scale
    angles = np.angle((beyond * here.conj()).sum(axis=1)) / (2 * np.pi)
    strength, placed = np.abs(here).sum(axis=0), np.arange(cell.bands) == 0
    while not placed.all():  # place each orbital through its strongest bond to a placed one
        i, j = np.unravel_index(np.where(np.outer(placed, ~placed), strength, -1).argmax(), strength.shape)
        tau[j], placed[j] = tau[i] + angles[:, i, j], True
    if cell.has_phases(tau):
        if given is not None:
            raise InputError(
                f"positions disagree with the orbital phases in {name}, which put the orbitals at "
                f"{tau.round(6).tolist()} in units of the lattice vectors. Correct them or leave them out."
            )
        return tau
    # One unitary for all k leaves the traces of products at different k unchanged.
    for order in [0, 1], [1, 2], [0, 1, 2]:
        traces = np.array([np.trace(np.linalg.multi_dot(list(h[order]))) for h in (here, *beyond)])
        if np.abs(traces - traces[0]).max() > SAME * cell.bands**2:
            raise InputError(
                f"The spectrum of {name} repeats with the period, but its states do not, so it has no "
                "invariant on this zone. Pass the period= or reciprocal= with which H itself repeats."
            )
    return None


def _hopping_range(cell: UnitCellFunction, axis: int) -> int | None:
    for count in 8, 64:
        line = cell.probes[0] + np.outer(np.arange(count) / count, np.eye(cell.dim)[axis])
        terms = np.fft.fft(cell(line), axis=0, norm="forward")
        harmonics = np.abs(terms).max(axis=(1, 2))
        reach = np.flatnonzero(harmonics[: count // 2 + 1] > EXACT / 20 * cell.scale).max(initial=0)
        # A long hop can pose as a short one on these points, but not at a point between them.
        between = cell.probes[:1] + 0.3819 * np.eye(cell.dim)[axis]
        waves = np.exp(2j * np.pi * 0.3819 * np.fft.fftfreq(count, 1 / count))
        if (
            reach < count // 2
            and np.abs(cell(between) - np.tensordot(waves, terms, 1)).max() <= SAME * cell.scale
        ):
            return int(reach)
    return None


def recover_hoppings(cell: UnitCellFunction) -> Hoppings | None:
    """The Fourier coefficients of a periodic H, if they end within a range of 31 and reproduce it."""
    shape = []
    for axis in range(cell.dim):
        reach = _hopping_range(cell, axis)
        if reach is None:
            return None
        shape.append(2 * reach + 1)
    if math.prod(shape) > min(MAX_SAMPLES, MAX_HOPPING_BYTES / 64 / cell.bands**2):
        return None
    indices = np.array(list(np.ndindex(*shape)))
    try:
        samples = cell(indices / shape).reshape(*shape, cell.bands, cell.bands)
    except InputError:  # such as 0/0 at k = 0, which no finite sum of waves gives
        return None
    terms = np.fft.fftn(samples, axes=range(cell.dim), norm="forward").reshape(-1, cell.bands, cell.bands)
    parts = terms.view(float)
    parts[np.abs(parts) < EXACT / 200 * cell.scale] = 0.0
    keep = terms.any(axis=(1, 2)) | ~indices.any(axis=1)
    vectors, terms = (indices - shape * (2 * indices > shape))[keep], terms[keep]
    x = np.random.default_rng(1).random((24, cell.dim))
    error = np.abs(np.tensordot(np.exp(2j * np.pi * x @ vectors.T), terms, 1) - cell(x)).max()
    if error > EXACT * np.abs(terms).sum(axis=0).max():
        return None
    return hermitian_part(dict(zip(map(tuple, vectors.tolist()), terms, strict=True)), np.inf)
