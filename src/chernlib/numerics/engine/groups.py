"""The Chern number of a band, or of a group of bands with a gap on each side."""

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...models import Model, TightBinding
from ...models.functions.formula_model import FormulaModel
from ...result import Result, Status, without_integer
from ..eigenstates.views import bounding_cuts
from ..methods.method import Method
from .arguments import Filling
from .chern import chern_problem
from .execution import Execution
from .report import report
from .settings import Settings
from .steps import investigate, solve

WORST_FIRST = [Status.GAPLESS, Status.UNCONVERGED, Status.CONVERGED]


def group_chern(model: Model, bands: range, settings: Settings, execution: Execution) -> Result:
    """Chern numbers add, so a group has the one of all bands up to its top, less that of those below it.

    Where a proof is likely, each of those two is an integral of its own. Otherwise one integral guards both
    gaps. The settings must have been checked.
    """
    if bands.start and not _takes_a_difference(model, settings):
        return solve(chern_problem(model, settings, bands), Filling(bands.stop), settings, execution)
    cuts = bounding_cuts(bands, model.bands)
    if len(cuts) == 2:
        upper, lower = _both_sides(model, bands, settings, execution)
        may_have_drawn = model.dim > 2 or model.chart is not None
        result = _difference(upper, lower, settings.chance if may_have_drawn else 0.0)
    else:
        result = solve(chern_problem(model, settings), Filling(cuts[0]), settings, execution)
    if bands.stop == model.bands:  # all bands together have 0
        result = _negated(result, settings.method)
    return replace(result, occupied=bands.stop, settings={"bands": list(bands)} | settings.as_dict())


def _takes_a_difference(model: Model, settings: Settings) -> bool:
    has_edge = model.cut_off or (model.chart is not None and model.chart.rim is not None)
    proof_is_likely = isinstance(model, TightBinding)
    if isinstance(model, FormulaModel):
        proof_is_likely = model.dim == 2 or bool(settings.certify)
    return not has_edge and (proof_is_likely or settings.method.needs_states)


def _below(model: Model, cut: int, settings: Settings, execution: Execution) -> Result:
    """One side of a difference. It suggests no other filling, since the user has asked for none."""
    problem = chern_problem(model, settings)
    evidence = investigate(problem, Filling(cut), settings, execution)
    return report(problem, replace(evidence, other_gap=None), settings)


def _both_sides(
    model: Model, bands: range, settings: Settings, execution: Execution
) -> tuple[Result, Result]:
    """The two sides share the tolerance, the chance of a wrong proof, and the budget."""
    if execution.shard:
        raise InputError("shards cannot split the two integrals of a group of bands. Use occupied.")
    half = replace(settings, tol=settings.tol / 2, chance=settings.chance / 2)
    budget = settings.max_diagonalizations
    if budget:
        half = replace(half, max_diagonalizations=max(1, budget // 2))
    upper = _below(model, bands.stop, half, execution)
    if budget:
        half = replace(half, max_diagonalizations=max(1, budget - upper.diagonalizations))
    if not (upper.certified or settings.certify):
        half = replace(half, certify=False)  # a proof of one side alone would certify nothing
    return upper, _below(model, bands.start, half, execution)


def _difference(upper: Result, lower: Result, chance: float) -> Result:
    """`chance` bounds the sum of the two proofs' chances of error."""
    value = upper.value - lower.value
    count = upper.diagonalizations + lower.diagonalizations
    known_error = float(np.nansum([upper.error, lower.error]))
    narrower = min(upper, lower, key=lambda side: np.nan_to_num(side.min_gap, nan=math.inf))
    result = replace(
        without_integer(narrower),
        value=value,
        error=upper.error + lower.error,
        status=min(upper.status, lower.status, key=WORST_FIRST.index),
        diagonalizations=count,
        seconds=upper.seconds + lower.seconds,
        message=_of_both_gaps(upper.message, lower.message),
        certificate=_of_both_gaps(upper.certificate, lower.certificate),
        history={
            "diagonalizations": np.array([count]),
            "value": np.array([value]),
            "error": np.array([known_error]),
        },
    )
    if upper.integer is None or lower.integer is None:
        return result
    result = replace(result, integer=upper.integer - lower.integer)
    if not (upper.certified and lower.certified):
        return result

    sentences = ["Certified as the difference of two proofs."]
    if chance:
        sentences.append(f"Their chances of error add up to at most {chance:g}.")
    return replace(
        result,
        certified=True,
        gap_bound=min(upper.gap_bound, lower.gap_bound),
        certificate=" ".join([*sentences, result.certificate]),
        proved_for=upper.proved_for,
    )


def _of_both_gaps(above: str, below: str) -> str:
    texts = {"above": above, "below": below}
    return " ".join(f"For the gap {side} them: {text}" for side, text in texts.items() if text)


def _negated(result: Result, method: Method) -> Result:
    history = dict(result.history)
    for name in history.keys() & {"value", *method.other_values}:
        history[name] = -history[name]
    result = replace(result, value=-result.value, history=history)
    if result.integer is None:
        return result
    return replace(result, integer=-result.integer)
