"""From a family to its regions: a search, and then integrals for as long as the audit asks for them."""

import json
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..numerics.engine.execution import Execution
from ..numerics.engine.settings import Settings
from ..progress_bar import ProgressBar, progress_bar
from ..shared_state import one_blas_thread
from ..storage.hdf5 import Contents
from .family import Family, Source
from .joint_model.choice import best_form
from .joint_model.form import JointForm
from .layout import Region, as_arrays, unsettled_whole
from .line.audit import LineAudit
from .line.fermi_energy_audit import FermiEnergyAudit, FermiEnergyIntegrator
from .line.fermi_energy_search import FermiEnergySearch
from .line.rows import line_regions
from .line.search import LineSearch
from .plane.audit import PlaneAudit
from .plane.regions import plane_regions
from .plane.search import PlaneSearch
from .points.integrator import PointIntegrator
from .points.messages import NOT_REACHED
from .points.samples import Request, Role, Sample
from .search.allowance import box_allowance

QUIET_SECONDS = 1.0  # before a bar appears that was not asked for


def _progress_bar(wanted: bool | None) -> ProgressBar:
    return progress_bar(
        desc="Building: ",
        disable=wanted is False,
        delay=QUIET_SECONDS if wanted is None else 0.0,
        unit=" k-points",
        unit_scale=True,
        miniters=0,
        bar_format="{desc}{n_fmt}{unit} [{elapsed}]",
    )


def _stored_name(key: str, request: Request) -> str:
    """Of the integral in a result file. It holds u exactly."""
    digits = np.array(request.u, ">f8").tobytes().hex()
    return f"{key}.{request.role.name.lower()}-{digits}"


class Diagram:
    """The phases of a family over the ranges of one or two parameters.

    execution : with `progress` None, a bar appears once the call has taken a second.
    has_begun : whether the family has a model, so that `so_far` can give a table.
    """

    def __init__(self, source: Source, settings: Settings, execution: Execution) -> None:
        self._source = source
        self._settings = settings
        self._execution = execution
        self._is_one_model = list(source.ranges) == ["fermi_energy"]
        self._audit: LineAudit | PlaneAudit | None = None
        self._spent = 0  # by all samples
        self.has_begun = False

    def run(self, key: str, done: Contents) -> Generator[Contents, None, None]:
        """Yield each integral, and then the regions, as entries of a result file. What is `done` is used."""
        if key in done:
            return
        with _progress_bar(self._execution.progress) as bar:
            execution = replace(self._execution, progress=False, report=bar.update)
            self._family = Family(self._source, self._settings, bar.update)
            searched_axes = self._family.reference.dim
            if self._is_one_model:
                self._integrator: PointIntegrator = FermiEnergyIntegrator(self._family, execution)
            else:
                self._integrator = PointIntegrator(self._family, execution)
                searched_axes += len(self._family.names)
            budget = self._family.settings.max_diagonalizations or math.inf
            with execution.sampler(searched_axes, budget) as self._sampler:
                self.has_begun = True
                yield from self._search_and_audit(key, done, bar)
                bar.set_description("Drawing", refresh=False)
                yield self._entry(key)

    def so_far(self, key: str) -> Contents:
        """After an interruption, the entry with the regions. What the audit has not reached is unsettled."""
        self._sampler.threads = 1
        with one_blas_thread(), self._sampler.running():
            if isinstance(self._audit, PlaneAudit):
                self._audit.divide()  # the interruption may have come in the middle of that
            return self._entry(key)

    def _search_and_audit(self, key: str, done: Contents, bar: ProgressBar) -> Iterator[Contents]:
        # The cost of a first integral sets the allowance of the search.
        first: list[Sample] = []
        at_origin = Request(tuple(self._family.origin), Role.PRINCIPAL)
        yield from self._sample(at_origin, key, done, first.append)

        bar.set_description("Searching", refresh=False)
        audit = self._search()
        self._audit = audit
        audit.add(first[0])

        while requests := audit.requests():
            for request in requests:
                bar.set_description(f"Auditing, {len(audit.samples)} integers so far", refresh=False)
                yield from self._sample(request, key, done, audit.add)

    def _search(self) -> LineAudit | PlaneAudit:
        """Search for the boundaries, and return the audit of what that proposes."""
        if self._is_one_model:
            return FermiEnergyAudit(self._integrator, FermiEnergySearch(self._family, self._sampler))
        form = best_form(self._family)
        try:
            return self._search_in(form)
        except InputError:  # the formula has no value in part of the range
            if form.bounds is None:
                raise
            return self._search_in(best_form(self._family, with_bounds=False))

    def _search_in(self, form: JointForm) -> LineAudit | PlaneAudit:
        family = self._family
        allowance = box_allowance(form, self._integrator.typical_cost)
        seed = family.settings.seed
        if len(family.names) == 1:
            return LineAudit(self._integrator, LineSearch(form, self._sampler, allowance, seed))
        return PlaneAudit(family, PlaneSearch(form, self._sampler, allowance, seed))

    def _sample(
        self, request: Request, key: str, done: Contents, keep: Callable[[Sample], None]
    ) -> Iterator[Contents]:
        """Take the sample from `done`, or compute it and yield its integral. `keep` gets it before that."""
        name = _stored_name(key, request)
        if name in done.results:
            sample = Sample.of(request, done.results[name])
        else:
            sample = self._integrator.sample(request)
        self._spent += sample.diagonalizations
        self._integrator.learn(sample)
        if self._integrator.refutes_plaquettes(sample) and self._audit:
            self._audit.forget_quick_samples()
        keep(sample)

        if sample.result and name not in done.results:
            result = replace(sample.result, diagonalizations=sample.diagonalizations)
            if request.role is not Role.PRINCIPAL:
                result = replace(result, model={}, history={})
            yield Contents({name: result})

    def _regions(self) -> list[Region]:
        if isinstance(self._audit, LineAudit):
            return line_regions(self._audit)
        if isinstance(self._audit, PlaneAudit):
            return plane_regions(self._audit)
        return [unsettled_whole(len(self._family.names), NOT_REACHED)]

    def _entry(self, key: str) -> Contents:
        """The regions, and the diagonalisations that belong to none of them."""
        family = self._family
        regions = self._regions()
        total = self._spent + self._sampler.count + family.uncounted
        about = {
            "names": json.dumps(family.names),
            "ends": family.ends,
            "closed": "gapless" if family.bands else "metallic",
            "quantity": f"C{family.reference.dim // 2}",
            "diagonalizations": total - sum(region.diagonalizations for region in regions),
        }
        return Contents(arrays={key: as_arrays(regions) | about})
