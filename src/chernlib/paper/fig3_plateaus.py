"""Figure 3: C2 and the density of states of the Harper model against the Fermi energy."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..experiments.config.ranges import expand
from ..experiments.jobs.cost import Forecast
from ..experiments.jobs.points import Point
from ..experiments.records.point_spec import PointSpec, stored_spec
from ..experiments.records.tables import outcome_columns
from ..figures.plateaus import CURVE, AxisTexts, bar_handle, draw_panel, number_plateaus, other_handles
from ..figures.style import PAGE, fraction
from ..models import Model
from ..numerics.engine.execution import Execution
from ..numerics.engine.shared_gaps import SharedGaps
from ..quantities.chern import chern
from ..quantities.spectrum import spectrum
from ..result import Result
from ..storage.hdf5 import Contents
from .outline import Group, PaperFigure, Section, Tables
from .shared import as_task, harper_points

TEXTS = AxisTexts("$E_F/J$", "$C_2$", "density of states")
NAMES = {"adaptive": "Method III", "uniform": "Method II", "auto": "our default method"}
BARS = {"adaptive": CURVE, "uniform": "#5E3C99", "auto": "#1A9641"}
FALLBACK_TOL = 0.1  # Method II's estimate is very pessimistic; this is enough to single out an integer
PASSES = 20  # the gaps of a flux take about as long as this many grids of Method II


def points(config: Section) -> list[Point]:
    """One for each flux."""
    found = []
    for entry in config["plateaus"]:
        (point,) = harper_points(entry["flux"], occupied=1, methods={"method": "uniform", "n": entry["n"]})
        details = {name: value for name, value in entry.items() if name != "flux"} | {"tol": config["tol"]}
        details["fallback_n"] = []
        if entry["fallback_n"]:
            details["fallback_n"] = expand("fallback_n", entry["fallback_n"])
        point = as_task(point, plateaus, "n", **details)
        cost = Forecast(PASSES * point.cost.seconds, point.cost.megabytes + 300)
        found.append(Point(point.spec, point.place, cost))
    return found


def plateaus(
    key: str, model: Model, spec: PointSpec, execution: Execution, done: Contents
) -> Iterator[Contents]:
    """The spectrum; then for each gap Method III, and ever finer grids of Method II until one settles it.

    The gaps in `settle` get our default method last.
    """
    details = spec.details
    threads = execution.threads
    checkpoint = execution.checkpoint
    if key not in done:
        energies = np.linspace(-details["span"], details["span"], int(details["energies"]))
        found = spectrum(model, energies, n=details["n"], threads=threads, checkpoint=checkpoint)
        arrays = {
            name: getattr(found, name) for name in ("energies", "chern", "dos", "scatter", "diagonalizations")
        }
        for name in "occupied", "lower", "upper":
            arrays[name] = np.array([getattr(gap, name) for gap in found.gaps])
        yield Contents(arrays={key: arrays})

    counts = [int(count) for count in done.arrays[key]["occupied"]]
    shared = SharedGaps(model, counts)
    of_method_three = {name: details[name] for name in ("start", "tol", "max_diagonalizations")}
    of_paper: list[Callable[..., Result]] = [partial(shared.chern, method="adaptive", **of_method_three)]
    of_paper += [
        partial(shared.chern, method="uniform", n=n, tol=FALLBACK_TOL) for n in details["fallback_n"]
    ]
    integer_alone = partial(chern, model, tol=0.2, certify=False, max_diagonalizations=10**5)
    for count in counts:
        attempts = list(of_paper)
        if count in details.get("settle", ()):
            attempts.append(integer_alone)
        for number, attempt in enumerate(attempts):
            name = f"{key}.{count}.{number}"
            if name not in done:
                yield Contents({name: attempt(count, threads=threads, checkpoint=checkpoint)})
            if done.results[name].status != "unconverged":
                break


def _last_attempt(contents: Contents, key: str, occupied: int) -> Result:
    number = 0
    while f"{key}.{occupied}.{number + 1}" in contents.results:
        number += 1
    return contents.results[f"{key}.{occupied}.{number}"]


def tables(keys: list[str], contents: Contents) -> Tables:
    """A row for each Fermi energy, and one for each gap."""
    spectra = []
    gaps = []
    for key in keys:
        arrays = contents.arrays[key]
        flux = stored_spec(contents, key).parameters["phi_z"]
        columns = {
            "flux": flux,
            "fermi_energy": arrays["energies"],
            "dos": arrays["dos"],
            "sea": arrays["chern"],
            "scatter": arrays["scatter"],
        }
        spectra.append(pd.DataFrame(columns))
        for count, lower, upper in zip(arrays["occupied"], arrays["lower"], arrays["upper"], strict=True):
            last = _last_attempt(contents, key, count)
            about = {"flux": flux, "occupied": count, "lower": lower, "upper": upper, "method": last.method}
            gaps.append(about | {"n": last.settings.get("n")} | outcome_columns(last))
    return {"spectrum": pd.concat(spectra), "plateaus": pd.DataFrame(gaps)}


def _panel(axes: Axes, spectrum: pd.DataFrame, gaps: pd.DataFrame, limits: tuple[float, float]) -> None:
    draw_panel(axes, gaps.assign(colour=gaps["method"].map(BARS)), spectrum, limits, TEXTS, least_height=4)


def _close_up(axes: Axes, spectrum: pd.DataFrame, gaps: pd.DataFrame) -> None:
    """Of some gaps, each with its integer."""
    limits = spectrum["fermi_energy"].min(), spectrum["fermi_energy"].max()
    if len(gaps):
        limits = gaps["lower"].min() - 0.15, gaps["upper"].max() + 0.15
    _panel(axes, spectrum, gaps, limits)
    axes.set_ylim(top=1.5)
    number_plateaus(axes, gaps, wide=0.07)


def draw(spectrum: pd.DataFrame, plateaus: pd.DataFrame, tol: float | None = None) -> Figure:
    """A panel for each flux over the whole spectrum, and a close-up of the lower gaps of the last."""
    fluxes = list(spectrum["flux"].unique())
    *letters, last_letter = (chr(ord("a") + i) for i in range(len(fluxes) + 1))
    figure = Figure((PAGE, 5.2))
    panels = figure.subplot_mosaic([[*letters], [last_letter] * len(fluxes)])
    for letter, flux in zip(letters, fluxes, strict=True):
        rows = spectrum[spectrum["flux"] == flux]
        gaps = plateaus[plateaus["flux"] == flux]
        _panel(panels[letter], rows, gaps, (rows["fermi_energy"].min(), rows["fermi_energy"].max()))
        panels[letter].set_title(rf"({letter}) $\phi_z = \phi_w = {fraction(flux)}$")
    _close_up(panels[last_letter], rows, gaps[gaps["upper"] < 0])
    panels[last_letter].set_title(rf"({last_letter}) the lower gaps at $\phi_z = \phi_w = {fraction(flux)}$")
    handles: dict[str, Artist] = {f"plateau, {NAMES[method]}": bar_handle(BARS[method]) for method in BARS}
    handles |= other_handles(plateaus, [spectrum], "grid sum")
    spacing = {"columnspacing": 1.0, "handletextpad": 0.4}
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=3, **spacing)
    return figure


GROUPS = {"plateaus": Group(("spectrum", "plateaus"), points, tables)}
FIGURE = PaperFigure("fig3_plateaus", 3, GROUPS, draw, {"plateaus": plateaus})
