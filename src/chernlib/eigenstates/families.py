"""A family of hoppings on the compiled kernels."""

import numpy as np

from ..arrays import Reals
from ..kernels.series import Series
from ..models.hopping_family import HoppingFamily
from .small import LaneSolver, series_of

FAMILY_LANES_UP_TO = 128  # bands. A search evaluates many points at once, so the lanes are never idle
MOST_WAVES = 2e5  # in one call, which then stay in the cache


class FamilySolver(LaneSolver):
    """Gives the kernels each wave times its coefficient, and times the derivatives of that."""

    model: HoppingFamily

    def __init__(self, model: HoppingFamily) -> None:
        super().__init__(model, False)
        self._waves = len(model.matrices) * (1 + model.dim - model.momenta_count)
        self.seconds += 3e-8 * len(model.vectors) + 3e-9 * self._waves

    def _series(self) -> Series:
        model = self.model
        count = len(model.matrices)
        momenta = model.momenta_count
        used = model.matrices.any(axis=0)
        rows, columns = np.nonzero(np.triu(used | used.T))
        forward = model.matrices[:, rows, columns].T / self._unit
        back = model.matrices[:, columns, rows].T.conj() / self._unit
        h = np.stack([forward + back, 1j * (forward - back)], axis=-1)  # factors of the cosines and sines
        rates = 2 * np.pi * model.vectors[model.waves].T

        table = np.zeros((1 + model.dim, len(rows), 1 + model.dim - momenta, count, 2), complex)
        table[0, :, 0] = h
        table[1 : 1 + momenta, :, 0] = rates[:, None, :, None] * (h[..., ::-1] * [1, -1])
        for parameter in range(1, 1 + model.dim - momenta):
            table[momenta + parameter, :, parameter] = h
        return series_of(np.empty((0, model.dim)), rows, columns, table.reshape(*table.shape[:2], -1, 2))

    def _at(self, series: Series, x: Reals) -> Series:
        return series._replace(given=self.model.weighted_waves(x).reshape(-1, x.shape[1]))

    def chunk(self, doubles: int) -> int:
        return min(super().chunk(doubles), 32 * (int(MOST_WAVES / self._waves) // 32 | 1))
