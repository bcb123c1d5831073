"""The tables behind the paper's figures. Known answers enter only here, after the integration."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import pandas as pd

from ..storage.hdf5 import Contents
from .tables import describe, outcome, results_table

Tables = dict[str, pd.DataFrame]


def dirac_c2(m: "pd.Series[float]") -> np.ndarray:
    """The exact C2 of the Dirac model at c = 1; NaN at a transition."""
    transitions = [-4, -2, 0, 2, 4]
    return np.where(
        np.isin(m, transitions), np.nan, np.array([0, -1, 3, -3, 1, 0])[np.searchsorted(transitions, m)]
    )


def settled_cost(curve: pd.DataFrame, tol: float) -> float:
    """The diagonalisations from which `deviation` stays within `tol`; NaN if it never does."""
    curve = curve.sort_values("diagonalizations")
    good = (curve["deviation"] <= tol)[::-1].cummin()[::-1]
    return float(curve["diagonalizations"][good].min()) if good.any() else np.nan


def _mesh(keys: list[str], contents: Contents) -> Tables:
    arrays, spec = contents.arrays[keys[0]], contents.inputs[keys[0]]
    cells = pd.DataFrame(
        {"k1": arrays["centre"][:, 0], "k2": arrays["centre"][:, 1], "width": arrays["width"]}
    )
    about = {"m": spec["parameters"]["m"], "start": spec["settings"]["start"], "cells": arrays["cells"]}
    cells = (
        cells.round(9).sort_values(["k1", "k2"]).assign(**about, diagonalizations=arrays["diagonalizations"])
    )
    k1, k2 = np.meshgrid(arrays["k"], arrays["k"], indexing="ij")
    density = pd.DataFrame(
        {"k1": k1.ravel().round(5), "k2": k2.ravel().round(5), "density": arrays["density"].ravel()}
    )
    return {"mesh": cells, "density": density}


def _phases(keys: list[str], contents: Contents) -> Tables:
    table = results_table(keys, contents)[
        ["m", "method", "n", "status", "integer", "value", "error", "diagonalizations"]
    ]
    return {"phases": table.assign(exact=dirac_c2(table["m"])).sort_values(["method", "n", "m"])}


def _curves(keys: list[str], contents: Contents, by: list[str]) -> pd.DataFrame:
    """A row for each grid, and for each step of an adaptive method. Method III has both its sums."""
    rows = []
    for key in keys:
        result, about = contents.results[key], describe(contents.inputs[key])
        about = {name: about[name] for name in (*by, "method", "n")}
        if about["n"] is not None:
            rows.append(
                about | {"sum": None, "diagonalizations": result.diagonalizations, "value": result.value}
            )
            continue
        for name in ("printed", "extrapolated") if "printed" in result.history else (None,):
            steps = zip(result.history["diagonalizations"], result.history[name or "value"], strict=True)
            rows += [
                about | {"sum": name, "diagonalizations": count, "value": value} for count, value in steps
            ]
    return pd.DataFrame(rows)


def _dirac_curves(keys: list[str], contents: Contents) -> pd.DataFrame:
    table = _curves(keys, contents, ["m"])
    return table.assign(deviation=(table["value"] - dirac_c2(table["m"])).abs())


def _harper(keys: list[str], contents: Contents) -> Tables:
    table = _curves(keys, contents, ["phi_z", "fermi_energy"])
    flux = Fraction(table["phi_z"].iloc[0]).limit_denominator(1000)
    # The paper's value at flux 1/13 is -7. Elsewhere too, take the integer that the best grid approaches.
    limit = np.rint(table[table["method"] == "uniform"].sort_values("n")["value"].iloc[-1])
    on_full_zone = table["diagonalizations"] * float(flux.denominator**4)
    return {
        "harper": table.assign(
            limit=limit, deviation=(table["value"] - limit).abs(), on_full_zone=on_full_zone
        )
    }


def _plateaus(keys: list[str], contents: Contents) -> Tables:
    spectra, gaps = [], []
    for key in keys:
        arrays, flux = contents.arrays[key], contents.inputs[key]["parameters"]["phi_z"]
        spectra.append(
            pd.DataFrame(
                {
                    "flux": flux,
                    "fermi_energy": arrays["energies"],
                    "dos": arrays["dos"],
                    "sea": arrays["chern"],
                }
            )
        )
        for count, lower, upper in zip(arrays["occupied"], arrays["lower"], arrays["upper"], strict=True):
            last = contents.results[
                max(name for name in contents.results if name.startswith(f"{key}.{count}."))
            ]
            about = {"flux": flux, "occupied": count, "lower": lower, "upper": upper, "method": last.method}
            gaps.append(about | {"n": last.settings.get("n")} | outcome(last))
    return {"spectrum": pd.concat(spectra), "plateaus": pd.DataFrame(gaps)}


def _methods_cost(keys: list[str], contents: Contents) -> Tables:
    """Adaptive methods at their own stop. A grid cannot stop, so it is judged against the exact value."""
    table = results_table(keys, contents)
    table = table.assign(
        distance=[float(f"{m + 4:.4g}") for m in table["m"]],
        deviation=(table["value"] - dirac_c2(table["m"])).abs(),
    )
    own = table[table["n"].isna()].assign(stop="own", reached=lambda t: t["status"] == "converged")
    rows = []
    for (method, distance), curve in table[table["n"].notna()].groupby(["method", "distance"]):
        for tol in own["tol"].unique():
            cost = settled_cost(curve, tol)
            row = curve.loc[
                curve["diagonalizations"].idxmax()
                if np.isnan(cost)
                else (curve["diagonalizations"] == cost).idxmax()
            ]
            about = {"distance": distance, "method": method, "symmetry": False, "tol": tol, "stop": "exact"}
            rows.append(
                about
                | {"reached": not np.isnan(cost)}
                | {name: row[name] for name in ("diagonalizations", "deviation")}
            )
    return {
        "methods_cost": pd.concat([own[list(rows[0])], pd.DataFrame(rows)]).sort_values(
            ["tol", "method", "symmetry", "distance"]
        )
    }


BUILDERS: dict[str, Callable[[list[str], Contents], Tables]] = {
    "mesh": _mesh,
    "phases": _phases,
    "convergence": lambda keys, contents: {"convergence": _dirac_curves(keys, contents)},
    "plateaus": _plateaus,
    "harper": _harper,
    "methods_cost": _methods_cost,
    "methods_error": lambda keys, contents: {"methods_error": _dirac_curves(keys, contents)},
}
