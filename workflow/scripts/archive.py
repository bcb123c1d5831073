from chernlib.studies.jobs import job
from chernlib.studies.project import archive

with job(snakemake):
    archive(snakemake.output[0], snakemake.params.config, snakemake.params.model_folder, snakemake.input)
