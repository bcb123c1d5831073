"""The mean of the markers, its error, and what the size and the moments do to it."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...models.functions.user_code import describe_function
from ...result import Result, Status
from .cell_sampling import Mean, plain_mean, stratified_mean
from .disorder import site_of_orbitals
from .problem import MarkerProblem
from .survey import SampleMarkers, Survey
from .torus import CLOSED

METHOD = "kpm"
NOTICEABLE = 1e-6  # of the energy scale: a smaller mismatch is below the rounding of single precision


class Statistics(NamedTuple):
    """The marker, and its changes in the same cells."""

    marker: Mean
    size_shift: Mean
    moments_shift: Mean


def statistics(samples: list[SampleMarkers], is_clean: bool) -> Statistics:
    """Each shift is a mean of differences, so the spread of the cells drops out of it."""
    markers = np.array([sample.markers for sample in samples])

    def shift(others: list[Reals]) -> Mean:
        changed = np.array(others)
        return plain_mean(changed - markers[:, : changed.shape[1]])

    by_stratum = [sample.markers[np.argsort(sample.choice.strata)] for sample in samples]
    marker = stratified_mean(np.array(by_stratum))
    if is_clean:
        marker = marker._replace(error=0.0)
    return Statistics(
        marker=marker,
        size_shift=shift([sample.on_smaller_torus for sample in samples]),
        moments_shift=shift([sample.with_half_moments for sample in samples]),
    )


def result_of(problem: MarkerProblem, found: Survey, tol: float, seconds: float) -> Result:
    """It has no integer and no certificate."""
    model = problem.model
    means = statistics(found.samples, problem.is_clean)
    status, faults = _judged(problem, found, means, tol)
    sentences = [*faults, *_description(problem, found.samples, means), *_caveats(problem, found.samples)]
    return Result(
        value=means.marker.value,
        error=means.marker.error,
        status=status,
        integer=None,
        diagonalizations=found.diagonalizations,
        min_gap=2 * model.energy_scale * min(sample.distance for sample in found.samples),
        min_gap_k=np.full(model.dim, np.nan),
        seconds=seconds + found.earlier_seconds,
        quantity=f"C{model.dim // 2}",
        method=METHOD,
        message=" ".join(sentences),
        settings=_settings(problem, tol),
        history=_history(problem, found),
        model=model.describe(),
        moments_used=max(sample.moments for sample in found.samples),
        size_shift=means.size_shift.value,
        moments_shift=means.moments_shift.value,
    )


def _judged(problem: MarkerProblem, found: Survey, means: Statistics, tol: float) -> tuple[Status, list[str]]:
    """The status, and a sentence for each check that failed."""
    if problem.is_clean and found.clean.is_crossed:
        return Status.METALLIC, ["A band crosses the Fermi energy, so the value is no invariant."]
    if problem.is_clean and found.samples[0].distance < CLOSED:
        return Status.GAPLESS, ["A band reaches the Fermi energy, so the value is no invariant."]

    faults = []
    if math.isnan(means.marker.error):
        faults.append("One cell of one sample has no error: raise cells or samples.")
    elif means.marker.error > tol:
        faults.append(f"The error is above tol = {tol:g}: raise cells or samples.")
    if math.isnan(means.size_shift.value):
        faults.append("There is no smaller torus to compare with: raise size.")
    elif abs(means.size_shift.value) > tol:
        faults.append(f"The size matters by more than tol = {tol:g}: raise size.")
    if abs(means.moments_shift.value) > tol:
        faults.append(f"The moments matter by more than tol = {tol:g}: raise moments.")
    if problem.is_clean and not found.samples[0].is_resolved:
        faults.append("Without disorder, an invariant needs a gap: raise size or moments, or call chern.")
    off_whole = abs(math.remainder(means.marker.value, 1))
    if not faults and off_whole > tol + means.marker.error:
        faults.append("The value is not whole, as that of a large insulator is: a transition may be near.")
    if faults:
        return Status.UNCONVERGED, faults
    return Status.CONVERGED, []


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _sides(size: tuple[int, ...]) -> str:
    if len(set(size)) == 1:
        return f"{size[0]}^{len(size)}"
    return " x ".join(map(str, size))


def _description(problem: MarkerProblem, samples: list[SampleMarkers], means: Statistics) -> list[str]:
    where = f"a clean torus of {_sides(problem.size)} cells"
    if not problem.is_clean:
        cells = _counted(problem.cells * len(samples), "cell")
        where = f"{cells} in {_counted(len(samples), 'sample')} of {_sides(problem.size)}"
    counts = sorted({sample.moments for sample in samples})
    moments = " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
    sentences = [f"This is an estimate, from {where}, with {moments} moments."]

    if not problem.is_clean and not callable(problem.disorder):
        sites = int(site_of_orbitals(problem.model).max()) + 1
        sentences.append(f"The disorder is on {_counted(sites, 'site')} in each cell.")
    if not math.isnan(means.size_shift.value):
        sentences.append(f"On {_sides(problem.smaller_size)} cells it changes by {means.size_shift}.")
    sentences.append(f"With half the moments it changes by {means.moments_shift}.")
    return sentences


def _caveats(problem: MarkerProblem, samples: list[SampleMarkers]) -> list[str]:
    model = problem.model
    sentences = []
    unresolved = [sample.distance * model.energy_scale for sample in samples if not sample.is_resolved]
    if unresolved:
        which = ""
        if len(samples) > 1:
            which = f" in {len(unresolved):,} of the samples"
        finding = "There is no gap to resolve at this size"
        if problem.moments:
            finding = "These moments resolve no gap"
        sentences.append(f"{finding}{which}: a level lies within {max(unresolved):.2g} of the Fermi energy.")
    if unresolved and not problem.is_clean:
        sentences.append(
            "The value is an invariant only if the states there are localised, which is not tested."
        )
    if model.source == "samples":
        sentences.append("It is about a fit to samples of the function, not about the function itself.")
    if model.mismatch > NOTICEABLE * model.energy_scale:
        sentences.append(f"The H that was given may differ from these hoppings by {model.mismatch:.2g}.")
    return sentences


def _settings(problem: MarkerProblem, tol: float) -> dict[str, object]:
    disorder: object = problem.disorder
    if callable(problem.disorder):
        disorder = describe_function(problem.disorder)
    return {
        "size": list(problem.size),
        "fermi_energy": problem.fermi_energy,
        "disorder": disorder,
        "samples": len(problem.samples),
        "first_sample": problem.samples[0],
        "cells": problem.cells,
        "moments": problem.moments,
        "tol": tol,
        "seed": problem.seed,
    }


def _history(problem: MarkerProblem, found: Survey) -> dict[str, np.ndarray]:
    """A row for each cell, whose `value` is its own marker."""
    samples = found.samples
    markers = np.array([sample.markers for sample in samples])

    def for_each_cell(values: object) -> np.ndarray:
        return np.repeat(np.asarray(values), problem.cells)

    def padded(checks: list[Reals]) -> Reals:
        table = np.full(markers.shape, np.nan)
        table[:, : len(checks[0])] = checks
        return table.ravel()

    return {
        "diagonalizations": np.full(markers.size, found.diagonalizations),
        "value": markers.ravel(),
        "error": np.full(markers.size, np.nan),
        "sample": for_each_cell([sample.number for sample in samples]),
        "cell": np.concatenate([sample.choice.cells for sample in samples]),
        "moments": for_each_cell([sample.moments for sample in samples]),
        "nearest_level": problem.model.energy_scale * for_each_cell([sample.distance for sample in samples]),
        "on_smaller_torus": padded([sample.on_smaller_torus for sample in samples]),
        "with_half_moments": padded([sample.with_half_moments for sample in samples]),
    }
