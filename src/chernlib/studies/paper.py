"""The points behind each table of the paper's reproduction."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from .config import expand
from .points import Point, Study

_NEVER_STOP = 1e-12  # a tolerance that lets an adaptive method run to its budget


def _dirac(masses: Any, methods: list[dict[str, Any]]) -> list[Point]:
    study = {"model": {"builtin": "dirac"}, "parameters": {"c": 1}, "occupied": 2, "symmetry": False}
    return Study(study | {"sweep": {"m": masses}, "methods": methods}, Path()).points()


def _harper(flux: float, **study: Any) -> list[Point]:
    return Study(
        {"model": {"builtin": "harper"}, "parameters": {"phi_z": flux, "phi_w": flux}, **study}, Path()
    ).points()


def _grids(section: dict[str, Any], offset: float) -> list[dict[str, Any]]:
    return [
        {"method": "fhs", "n": section["fhs_n"]},
        {"method": "uniform", "n": section["uniform_n"], "offset": offset},
    ]


def _to_budget(section: dict[str, Any]) -> dict[str, Any]:
    budget = section["max_diagonalizations"]
    return {
        "method": "adaptive",
        "start": section["start"],
        "tol": _NEVER_STOP,
        "max_diagonalizations": budget,
    }


def _plateaus(entry: dict[str, Any], tol: float) -> Point:
    (point,) = _harper(entry["flux"], occupied=1, methods={"method": "uniform", "n": entry["n"]})
    details = {name: value for name, value in entry.items() if name != "flux"} | {"tol": tol}
    details["fallback_n"] = expand("fallback_n", entry["fallback_n"]) if entry["fallback_n"] else []
    spec = {
        "task": "plateaus",
        "model": point.spec["model"],
        "parameters": point.spec["parameters"],
        **details,
    }
    return Point(spec, 20 * point.seconds, point.megabytes + 300)


def paper_points(values: dict[str, Any]) -> dict[str, list[Point]]:
    """The points of each table, by its name."""
    tol, offset = values["tol"], values["uniform_offset"]
    mesh, phases, convergence, harper, methods = (
        values[key] for key in ("mesh", "phases", "convergence", "harper", "comparison")
    )
    (drawn,) = _dirac(mesh["m"], [_to_budget(mesh)])
    drawn.spec |= {"task": "mesh", "pixels": int(mesh["pixels"])}
    to_tol = {
        "method": "adaptive",
        "start": phases["start"],
        "tol": tol,
        "max_diagonalizations": phases["max_diagonalizations"],
    }
    approaching = _dirac(convergence["m"], [*_grids(convergence, offset), _to_budget(convergence)])
    distances = expand("comparison.distances", methods["distances"])
    if min(distances) <= 0 or max(distances) > 1:
        raise InputError(
            "comparison.distances must lie in (0, 1]: they are measured from m/c = -4 into the phase C2 = -1."
        )
    own_stop = {"tol": [tol, methods["coarse_tol"]], "max_diagonalizations": methods["max_diagonalizations"]}
    contenders = [
        {"method": "adaptive", "start": convergence["start"], **own_stop},
        {"method": "auto", "symmetry": [False, True], **own_stop},
    ]
    return {
        "mesh": [drawn],
        "phases": _dirac(phases["m"], [*_grids(phases, offset), to_tol]),
        "convergence": approaching,
        "plateaus": [_plateaus(entry, tol) for entry in values["plateaus"]],
        "harper": _harper(
            harper["flux"],
            fermi_energy=harper["fermi_energy"],
            methods=[*_grids(harper, offset), _to_budget(harper)],
        ),
        "methods_cost": _dirac([-4 + distance for distance in distances], contenders)
        + [point for point in approaching if point.spec["settings"]["method"] != "adaptive"],
        "methods_error": approaching
        + _dirac(
            convergence["m"],
            [
                {
                    "method": "auto",
                    "tol": methods["fine_tol"],
                    "max_diagonalizations": methods["max_diagonalizations"],
                }
            ],
        ),
    }
