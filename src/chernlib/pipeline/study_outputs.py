"""The tables and the figure that a study gives, and the checks of the keys that ask for them.

Each function imports what it needs, since planning does without pandas and Matplotlib where it can.
"""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..experiments.config.blocks import Block
from ..experiments.config.studies import naming, studies_in
from ..storage.hdf5 import Contents

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..experiments.records.verify import ColumnRoles

_PLOTS_OF_GAPS = ("plateaus", "butterfly")
_NAMES_NEEDED = {"curve": 1, "butterfly": 1, "phases": 2}  # swept, and not averaged away


def _is_of_gaps(study: Block) -> bool:
    return study.get("quantity") == "plateaus"


def table_names(study: Block) -> list[str]:
    """The first has a row for each point, phase or gap."""
    name = study["name"]
    if "average" in study:
        return [name, f"{name}_average"]
    if _is_of_gaps(study):
        return [name, f"{name}_spectrum"]
    return [name]


# Before anything is computed


def check_table_names(values: Block) -> None:
    """Of several studies. Some file systems take no notice of the letter case."""
    owners: dict[str, str] = {}
    for study in studies_in(values).values():
        for name in table_names(study):
            owner = owners.setdefault(name.lower(), study["name"])
            if owner != study["name"]:
                raise InputError(f"{owner} and {study['name']} would both write {name}.csv. Rename one.")


def check_figures(values: Block, names: Collection[str]) -> None:
    """The keys `average`, `plot` and `labels`. Studies share their labels, so `names` are those of all."""
    for study in studies_in(values).values():
        with naming(study, values):
            _check_figure(study, sorted(names))


def _check_figure(study: Block, names: list[str]) -> None:
    shown = [name for name in study.get("sweep", {}) if name not in _averaged(study)]
    plot = study.get("plot")
    if plot and (plot in _PLOTS_OF_GAPS) != _is_of_gaps(study):
        raise InputError("quantity: plateaus takes plot: plateaus or butterfly, and no other quantity does.")
    needed = _NAMES_NEEDED.get(str(plot), 0)
    if len(shown) < needed:
        amount = {1: "a swept parameter", 2: "two swept parameters"}[needed]
        raise InputError(f"plot: {plot} needs {amount}, apart from any that is averaged over.")
    if "labels" in study:
        from ..figures.labels import check_labels

        check_labels(study["labels"], names)


def _averaged(study: Block) -> list[str]:
    if "average" not in study:
        return []
    from ..experiments.records.average import averaged_names

    return averaged_names(study["average"], study.get("sweep", {}), study.get("quantity", "chern"))


# From the results


def tables(study: Block, keys: list[str], contents: Contents) -> "list[pd.DataFrame]":
    """Those of `table_names`."""
    from ..experiments.records.average import average_table
    from ..experiments.records.phases import phases_table
    from ..experiments.records.plateaus import spectrum_table
    from ..experiments.records.tables import results_table

    if "phases" in study and not contents.failures:
        return [phases_table(keys[0], contents)]
    table = results_table(keys, contents)
    if "average" in study:
        return [table, average_table(table, _averaged(study))]
    if _is_of_gaps(study):
        return [table, spectrum_table(keys, contents)]
    return [table]


def figure(study: Block, tables: "list[pd.DataFrame]") -> "Figure":
    """An averaged study shows its means."""
    from ..figures.sweeps import study_figure

    shown = tables[0]
    spectrum = None
    if "average" in study:
        shown = tables[1]
    elif _is_of_gaps(study):
        spectrum = tables[1]
    swept = list(study.get("sweep", {}))
    quantity = study.get("quantity", "chern")
    return study_figure(shown, swept, quantity, study.get("plot"), study.get("labels"), spectrum)


def summary(study: Block, folder: Path) -> str:
    """One line of counts, from the tables in a folder. Any further lines are about failures."""
    from ..experiments.records.average import average_summary
    from ..experiments.records.tables import read_table, summary

    files = [folder / f"{name}.csv" for name in table_names(study)]
    counts, *failures = summary(read_table(files[0]), files[0]).splitlines()
    if "average" in study:
        counts = average_summary(read_table(files[1]))
    return "\n".join([counts, *failures])


def roles_of(table: "pd.DataFrame") -> "ColumnRoles":
    """How `verify` compares one of a study's tables."""
    from ..experiments.records import average, markers, phases, plateaus
    from ..experiments.records.tables import holds_markers, is_diagram
    from ..experiments.records.verify import RESULTS

    if holds_markers(table):
        return markers.roles_of(table)
    if average.is_average(table):
        return average.ROLES
    if is_diagram(table):
        return phases.ROLES
    if plateaus.is_plateaus(table) or plateaus.is_spectrum(table):
        return plateaus.ROLES
    return RESULTS
