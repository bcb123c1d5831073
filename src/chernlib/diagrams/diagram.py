"""From a family to its regions: a search, and then integrals for as long as the audit asks for them."""

import contextlib
import json
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from ..eigenstates import solver_for
from ..engine.execution import Execution
from ..engine.settings import Settings
from ..errors import InputError
from ..integrators.sampler import Sampler
from ..models import TightBinding
from ..storage.hdf5 import Contents
from .bounds import FormulaBounds
from .energies import EnergySearch
from .family import Family, Source, domain_of
from .forms import calls_for_each_point, joint_for
from .joint import Joint
from .layout import as_arrays
from .line import LineAudit
from .line_search import LineSearch
from .one_model import OneModel
from .plane import PlaneAudit
from .plane_search import PlaneSearch
from .regions import plane_regions
from .rows import line_regions
from .samples import Request, Role, Sample

# By the number of parameters. The boxes of a gap may take this long by the fixed cost model,
BOX_SECONDS = {1: 0.15, 2: 1.5}
# or as long as so many integrals, which is about the time of a sweep.
BOX_INTEGRALS = {1: 100, 2: 600}
DEAREST = {2: 5000, 4: 20_000, 6: 100_000}  # diagonalisations that one of those counts as, by the dimension
UNPROVED_SHARE = 0.15  # of those, if the boxes cannot prove anything and only guide the descents
BOX_SHARE = 0.6  # of a budget that the user gives
QUIET_SECONDS = 1.0  # before a bar appears that was not asked for


class Diagram:
    """The phases of a family over the `ranges` of one or two parameters.

    filling : one of occupied, fermi_energy and bands. The Fermi energy may be in `ranges` instead.
    execution : with `progress` None, a bar appears once the call has taken a second.
    """

    def __init__(
        self,
        source: Source,
        ranges: dict[str, Any],
        filling: dict[str, Any],
        settings: Settings,
        execution: Execution,
    ) -> None:
        self._arguments = source, ranges, filling, settings
        self._kind = OneModel if list(ranges) == ["fermi_energy"] else Family
        self._execution = execution
        self._audit: LineAudit | PlaneAudit | None = None
        self._spent = 0  # by all samples

    @contextlib.contextmanager
    def _progress(self) -> Iterator[tqdm]:
        wanted = self._execution.progress
        delay = QUIET_SECONDS if wanted is None else 0.0
        options: dict[str, Any] = {"unit": " k-points", "unit_scale": True, "leave": False, "miniters": 0}
        options["bar_format"] = "{desc}{n_fmt}{unit} [{elapsed}]"
        with tqdm(desc="Building: ", disable=wanted is False, delay=delay, **options) as bar:
            yield bar

    def _allowance(self, joint: Joint) -> float:
        """The boxes that each gap may take."""
        family = self._family
        if joint.model is None or joint.bounds is None:
            return 0.0
        settings = family.settings
        seconds = 2 * solver_for(joint.model).seconds + joint.bounds.seconds
        if settings.max_diagonalizations or settings.certify:
            budget = settings.max_diagonalizations or Settings().budget(joint.model.dim, seconds)
            return BOX_SHARE * budget / len(family.cuts)
        count = len(family.names)
        point = solver_for(family.reference).seconds
        if isinstance(joint.bounds, FormulaBounds):  # the integral of one model takes such bounds too
            point = seconds / 2
        integral = min(family.typical, DEAREST[family.reference.dim]) * point
        boxes = max(BOX_SECONDS[count], BOX_INTEGRALS[count] * integral) / seconds
        return boxes * (UNPROVED_SHARE if joint.doubt else 1.0) / len(family.cuts)

    def _search(self, sampler: Sampler, with_bounds: bool = True) -> LineAudit | PlaneAudit:
        family = self._family
        if family.is_one_model:
            return LineAudit(family, EnergySearch(family, sampler))
        joint = joint_for(family, with_bounds)
        family.has_bounds = not joint.doubt
        arguments = joint, sampler, self._allowance(joint), family.settings.seed
        try:
            if len(family.names) == 1:
                return LineAudit(family, LineSearch(*arguments))
            return PlaneAudit(family, PlaneSearch(*arguments))
        except InputError:
            if not with_bounds or joint.bounds is None:
                raise
            return self._search(sampler, with_bounds=False)  # the formula has no value in part of the range

    def _allow_plaquettes(self) -> None:
        """For a function in two dimensions: beside the edges, and everywhere if it is called for each k."""
        family = self._family
        like = domain_of(family.reference)
        if like.dim == 2 and family.bands and not isinstance(like, TightBinding) and not like.cut_off:
            family.quick_roles = {Role.NEAR, Role.SPREAD} if calls_for_each_point(family) else {Role.NEAR}

    def _sample(
        self, request: Request, key: str, done: Contents, add: Callable[[Sample], Any]
    ) -> Iterator[Contents]:
        """Take the sample from `done`, or compute it and yield its integral. The name holds u exactly."""
        name = f"{key}.{request.role.name.lower()}-{np.array(request.u, '>f8').tobytes().hex()}"
        if name in done.results:
            sample = Sample.of(request, done.results[name])
        else:
            sample = self._family.sample(request)
        self._spent += sample.diagonalizations
        if not self._family.note(sample) and self._audit:
            self._audit.forget_quick_samples()
        add(sample)
        if sample.result and name not in done.results:
            result = replace(sample.result, diagonalizations=sample.diagonalizations)
            if request.role is not Role.PRINCIPAL:
                result = replace(result, model={}, history={})
            yield Contents({name: result})

    def run(self, key: str, done: Contents) -> Generator[Contents, None, None]:
        """Yield each integral, and then the regions, as entries of a result file. What is `done` is used."""
        if key in done:
            return
        with self._progress() as bar, contextlib.ExitStack() as stack:
            execution = replace(self._execution, progress=False, report=bar.update)
            family = self._family = self._kind(*self._arguments, execution)
            self._allow_plaquettes()
            first: list[Sample] = []
            yield from self._sample(Request(tuple(family.origin), Role.PRINCIPAL), key, done, first.append)

            bar.set_description("Searching", refresh=False)
            budget = family.settings.max_diagonalizations or math.inf
            axes = family.reference.dim + (0 if family.is_one_model else len(family.names))
            self._sampler = stack.enter_context(execution.sampler(axes, budget))
            self._audit = audit = self._search(self._sampler)
            audit.add(first[0])
            while requests := audit.requests():
                for request in requests:
                    bar.set_description(f"Auditing, {len(audit.samples)} integers so far", refresh=False)
                    yield from self._sample(request, key, done, audit.add)
            bar.set_description("Drawing", refresh=False)
            yield self._regions(key)

    @property
    def has_begun(self) -> bool:
        """Whether the search is complete, so that there is something to keep."""
        return self._audit is not None

    def so_far(self, key: str) -> Contents:
        """After an interruption, the entry with the regions. What the audit has not reached is unsettled."""
        self._sampler.threads = 1
        with self._sampler.running():
            if isinstance(self._audit, PlaneAudit):
                self._audit.divide()  # the interruption may have come in the middle of that
            return self._regions(key)

    def _regions(self, key: str) -> Contents:
        audit = self._audit
        family = self._family
        assert audit is not None
        regions = line_regions(audit) if isinstance(audit, LineAudit) else plane_regions(audit)
        total = self._spent + self._sampler.count + family.uncounted
        about = {
            "names": json.dumps(family.names),
            "ends": family.ends,
            "closed": "gapless" if family.bands else "metallic",
            "quantity": f"C{family.reference.dim // 2}",
            "diagonalizations": total - sum(region.diagonalizations for region in regions),
        }
        return Contents(arrays={key: as_arrays(regions) | about})
