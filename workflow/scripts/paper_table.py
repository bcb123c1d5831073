from chernlib.studies.jobs import job
from chernlib.studies.paper_tables import BUILDERS
from chernlib.studies.tables import gather, require_success, write_table

with job(snakemake):
    keys, contents = gather(snakemake.input.index, snakemake.input.results)
    require_success(keys, contents)
    for name, table in BUILDERS[snakemake.params.group](keys, contents).items():
        write_table(snakemake.output[name], table)
