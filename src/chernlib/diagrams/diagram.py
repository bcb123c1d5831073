"""From a family to its regions and their integrals."""

import copy
import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Reals
from ..eigenstates import solver_for
from ..eigenstates.views import bounding_cuts
from ..engine.chern import chern_order
from ..engine.execution import Execution, fingerprint
from ..engine.groups import check_bands
from ..engine.occupation import check_filling
from ..engine.settings import Settings
from ..errors import InputError
from ..models import Model, TightBinding
from ..quantities.chern import solve_chern
from ..result import Result, Status
from ..storage.hdf5 import Contents
from . import line, plane
from .landscape import Landscape
from .layout import GAPPED, Region, as_arrays, from_arrays
from .pieces import Interpolation

SAMPLES = 32  # steps in which a family without a common basis is first integrated
PLANE_BUDGET = 2  # times that of an integral


def _outside_the_bands(model: Model) -> Result:
    """No bands, and all bands together, have the Chern number 0. Only hoppings let the search prove it."""
    result = Result(
        value=0.0,
        error=0.0,
        status=Status.CONVERGED,
        integer=0,
        diagonalizations=1,
        min_gap=np.nan,
        min_gap_k=np.full(model.dim, np.nan),
        seconds=0.0,
        quantity=f"C{model.dim // 2}",
        method="count",
    )
    if not isinstance(model, TightBinding):
        return result
    text = (
        "The Fermi energy lies outside all bands at one k. That it does at every k rests on the search of "
        "the phase diagram, which is about an interpolation of samples of the family."
    )
    return replace(result, certified=True, certificate=text, proved_for="samples")


class Diagram:
    """The phases of `family`, which takes a mapping of parameters, over the `ranges` of one or two of them.

    filling : one of occupied, fermi_energy and bands. The Fermi energy may be in `ranges` instead.
    """

    def __init__(
        self,
        family: Callable[[dict[str, float]], Model],
        ranges: dict[str, Any],
        filling: dict[str, Any],
        settings: Settings,
        execution: Execution,
    ) -> None:
        self.family, self.ranges, self.filling, self.settings = family, ranges, filling, settings
        self.execution, self._ends = execution, np.array(list(ranges.values()), float).T

    def values(self, u: Reals) -> Reals:
        """The parameters for u (..., parameters)."""
        return np.asarray((1 - u) * self._ends[0] + u * self._ends[1])

    def _built(self, u: Reals) -> tuple[Model, dict[str, Any]]:
        given = dict(zip(self.ranges, self.values(u).tolist(), strict=True))
        filling = self.filling | {name: given.pop(name) for name in ["fermi_energy"] if name in given}
        try:
            with warnings.catch_warnings(action="ignore"):  # planning has shown them once
                return self.family(given), filling
        except InputError as error:
            raise InputError(
                f"At {', '.join(f'{k} = {v:.10g}' for k, v in given.items())}: {error}"
            ) from None

    def _build(self, u: Reals) -> tuple[Model, float | None]:
        model, filling = self._built(u)
        return model, filling.get("fermi_energy")

    def integral(self, u: Reals) -> Result:
        """The Chern number at one point."""
        (model, filling), settings = self._built(u), copy.copy(self.settings)
        if (energy := filling.get("fermi_energy")) is not None:
            levels = model.energies(np.full(model.dim, 0.1) @ model.zone.basis)
            if not levels[0] < energy < levels[-1]:  # the search has shown that this holds for all k
                return _outside_the_bands(model)
        return solve_chern(model, settings, self.execution, **filling)

    def _by_bisection(self) -> tuple[list[Region], int]:
        """For a continuum, whose map of k changes with the parameter: halve wherever the integer changes."""
        found = {
            u: self.integral(np.array([u])) for u in (np.arange(SAMPLES + 1) / SAMPLES).clip(1e-9, 1 - 1e-9)
        }

        def phase(u: float) -> Any:
            return round(2 * found[u].value) if found[u].status == Status.CONVERGED else None

        while wide := [
            (a, b) for a, b in pairwise(sorted(found)) if phase(a) != phase(b) and b - a > line.FINEST
        ]:
            found |= {u: self.integral(np.array([u])) for u in np.mean(wide, axis=1)}
        edges = [(a + b) / 2 for a, b in pairwise(sorted(found)) if phase(a) != phase(b)]
        groups = np.split(edges, np.flatnonzero(np.diff(edges) > 5 * line.FINEST) + 1) if edges else []
        regions = []
        for low, high in pairwise([0.0, *(float(np.mean(group)) for group in groups), 1.0]):
            middle = np.array([[(low + high) / 2]])
            ends = [list(found)[np.abs(np.array(list(found)) - end).argmin()] for end in (low, high)]
            k = np.array([found[u].min_gap_k * (1 if 1e-8 < u < 1 - 1e-8 else np.nan) for u in ends])
            regions.append(Region(GAPPED, middle, 0.0, high - low, np.array([[low], [high]]), k))
        return regions, sum(result.diagonalizations for result in found.values())

    def _search(self) -> tuple[list[Region], int]:
        """The regions, with their closings as momenta, and the diagonalisations that they took."""
        count = len(self.ranges)
        model, filling = self._built(np.full(count, 0.381966))
        self.settings.check(2 * chern_order(model), chern=True)
        if model.chart and model.chart.rim is not None:
            if count > 1 or not len(model.chart.rim):
                raise InputError(f"On a {model.chart.about}, there are no phases to follow here. Use sweep.")
            return self._by_bisection()
        if "bands" in filling:
            group = check_bands(
                model.bands, filling["bands"], filling.get("occupied"), filling.get("fermi_energy")
            )
            cuts = bounding_cuts(group, model.bands)
        else:
            cuts = [
                check_filling(model.bands, filling.get("occupied"), filling.get("fermi_energy"))[0]
                or model.bands
            ]
        pieces = list(
            Interpolation(self._build, count, line.FINEST if count == 1 else 1 / plane.STEPS).pieces()
        )
        joint = next((piece.model for piece in pieces if piece.model), model)
        if any(piece.model and piece.model.bands != joint.bands for piece in pieces):
            raise InputError("The number of bands changes with the parameters. Use sweep for such a family.")
        budget = self.settings.max_diagonalizations or PLANE_BUDGET ** (count - 1) * Settings().budget(
            model.dim, solver_for(joint).seconds
        )

        def identity() -> Any:
            return (
                [p.model and fingerprint(p.model) for p in pieces],
                cuts,
                self.ranges,
                self.settings.as_dict(),
            )

        with self.execution.sampler(model.dim + count, budget, identity) as sampler:
            landscapes = [Landscape(pieces, cut, sampler) for cut in cuts]
            regions = (line.line_regions if count == 1 else plane.plane_regions)(
                pieces, landscapes, self.settings.seed
            )
        for region in regions if count == 1 else ():
            region.closings = np.array(
                [self._momentum(*end) for end in zip(region.outline, region.closings, strict=True)]
            )
        return regions, sampler.count

    def _momentum(self, u: Reals, x: Reals) -> Reals:
        model = self._built(u.clip(1e-9, 1 - 1e-9))[0]
        k = (model.chart.model if model.chart else model).zone.shown(x)
        return np.asarray(model.chart.place(k[None])[0] if model.chart else k)

    def run(self, key: str, done: Contents) -> Iterator[Contents]:
        """Yield the regions, then each integral, as entries of a result file. What is `done` is skipped."""
        if key not in done:
            regions, count = self._search()
            closed = "metallic" if "fermi_energy" in self.filling | self.ranges else "gapless"
            about = {"names": json.dumps(list(self.ranges)), "ends": self._ends, "closed": closed}
            yield Contents(arrays={key: as_arrays(regions) | about | {"diagonalizations": count}})
        for i, region in enumerate(from_arrays(done.arrays[key])):
            for j, u in enumerate(region.points if region.kind == GAPPED else ()):
                if f"{key}.{i}.{j}" not in done:
                    yield Contents({f"{key}.{i}.{j}": self.integral(u)})
