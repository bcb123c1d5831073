"""The work of each rule. A script in `workflow/scripts` hands its `snakemake` object to one of these.

Each imports what it needs, since a job's start is paid for in every job.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..experiments.jobs.locking import SnakemakeJob
from ..experiments.jobs.plan import Plan
from . import study_outputs

if TYPE_CHECKING:
    from ..experiments.jobs.compute_point import Task


def _plan_of(job: SnakemakeJob) -> Plan:
    return Plan.stored(Path(job.params.run))


def paper_tasks(name: str) -> "Task":
    """What a job does for a point of the paper that is more than one integral."""
    from ..paper.outline import tasks

    return tasks()[name]


def integrate(job: SnakemakeJob) -> None:
    """One batch, or one shard of its grid."""
    from ..experiments.jobs.batch_job import BatchJob

    plan = _plan_of(job)
    wildcards = job.wildcards
    batch = f"{wildcards.model}/{wildcards.method}/{wildcards.resolution}-{wildcards.id}"
    plan.size(batch)  # refuses a batch of another plan

    def batch_job(scratch: str) -> BatchJob:
        return BatchJob(
            plan.batch_file(batch),
            plan.model_folder_of(batch),
            plan.scratch(scratch),
            job.threads,
            paper_tasks,
        )

    shard = wildcards.get("shard")
    if shard is None:
        batch_job(batch).run(job.output[0], job.input)
    else:
        batch_job(f"{batch}-{shard}").run_shard(job.output[0], int(shard))


def study_table(job: SnakemakeJob) -> None:
    """The tables of one study."""
    from ..experiments.records.tables import gather, write_table

    plan = _plan_of(job)
    if plan.computes:
        plan.file_dependencies(job.params.table)  # refuses files that have changed during the run
    keys, contents = gather(plan.index(job.params.table), job.input)
    tables = study_outputs.tables(plan.studies[job.params.table], keys, contents)
    for file, table in zip(job.output, tables, strict=True):
        write_table(file, table)


def study_figure(job: SnakemakeJob) -> None:
    """The plot that suits them."""
    from ..experiments.records.tables import read_table
    from ..figures.style import render

    study = _plan_of(job).studies[job.params.table]
    tables = [read_table(file) for file in job.input]
    render(lambda: study_outputs.figure(study, tables), job.output)


def paper_tables(job: SnakemakeJob) -> None:
    """The tables of one group of the paper's integrals."""
    from ..experiments.records.tables import gather, require_success, write_table
    from ..paper.outline import groups

    keys, contents = gather(_plan_of(job).index(job.params.group), job.input)
    require_success(keys, contents)
    for name, table in groups()[job.params.group].build(keys, contents).items():
        write_table(job.output[name], table)


def paper_figure(job: SnakemakeJob) -> None:
    """One of the paper's figures."""
    from ..experiments.records.tables import read_table
    from ..figures.style import render
    from ..paper.outline import figures

    figure = figures()[job.params.figure]
    tables = [read_table(file) for file in job.input]
    render(lambda: figure.draw(*tables, job.params.tol), job.output)


def claims(job: SnakemakeJob) -> None:
    """The paper's claims against our numbers."""
    from ..experiments.records.tables import read_table, write_table
    from ..paper.claims import claims_page, claims_table
    from ..storage.files import write_atomically

    table = claims_table({Path(file).stem: read_table(file) for file in job.input})
    write_table(job.output.csv, table)
    write_atomically(job.output.html, claims_page(table).encode())


def verification(tables: Sequence[str], reference: str, of_paper: bool) -> str:
    """The comparison with a reference, in words."""
    from ..experiments.records.verify import verify

    if of_paper:
        from ..paper.outline import ROLES

        return verify(tables, reference, lambda table: ROLES)
    return verify(tables, reference, study_outputs.roles_of)


def verify(job: SnakemakeJob) -> None:
    """Compare the tables with the reference."""
    print(verification(job.input, job.params.reference, job.params.of_paper))


def archive(job: SnakemakeJob) -> None:
    """Pack the run."""
    from .archiving.archive import archive
    from .archiving.own_files import OwnFiles

    own = OwnFiles(**job.params.own)
    for fault in archive(job.output[0], _plan_of(job), job.input.of_run, own):
        print(f"warning: {fault}", file=sys.stderr)
