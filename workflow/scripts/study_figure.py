from chernlib.plots.study import study_figure
from chernlib.plots.style import render
from chernlib.studies.jobs import job
from chernlib.studies.tables import read_table

with job(snakemake):
    table = read_table(snakemake.input.table)
    render(lambda: study_figure(table, **snakemake.params), snakemake.output)
