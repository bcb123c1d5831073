from chernlib.batches.jobs import job
from chernlib.pipeline import steps

with job(snakemake):
    steps.paper_tables(snakemake)
