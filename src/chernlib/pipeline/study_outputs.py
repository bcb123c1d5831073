"""The tables and the figure that a study gives."""

from pathlib import Path

from ..experiments.config.blocks import Block


def table_names(study: Block) -> list[str]:
    return [study["name"]]


def check_outputs(values: Block) -> None:
    pass


def check_labels(values: Block, names: set[str]) -> None:
    pass


def summary(study: Block, folder: Path) -> str:
    from ..experiments.records import tables

    file = folder / f"{study['name']}.csv"
    return tables.summary(tables.read_table(file), file)


def roles_of(table):
    from ..experiments.records import phases
    from ..experiments.records.tables import is_diagram
    from ..experiments.records.verify import RESULTS

    return phases.ROLES if is_diagram(table) else RESULTS
