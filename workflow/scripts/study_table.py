import sys

from chernlib.studies.jobs import job
from chernlib.studies.tables import gather, results_table, summary, write_table

with job(snakemake):
    table = results_table(*gather(snakemake.input.index, snakemake.input.results))
    write_table(snakemake.output[0], table)
    print(summary(table), file=sys.stderr)
