from chernlib.studies.jobs import job
from chernlib.studies.verify import verify

with job(snakemake):
    print(verify(snakemake.input, snakemake.params.reference))
