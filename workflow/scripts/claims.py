from pathlib import Path

from chernlib.storage.files import write_atomically
from chernlib.studies.claims import claims_page, claims_table
from chernlib.studies.jobs import job
from chernlib.studies.tables import read_table, write_table

with job(snakemake):
    claims = claims_table({Path(file).stem: read_table(file) for file in snakemake.input.tables})
    write_table(snakemake.output.csv, claims)
    write_atomically(snakemake.output.html, claims_page(claims).encode())
