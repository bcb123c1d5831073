from chernlib.plots import convergence, dirac, plateaus
from chernlib.plots.style import render
from chernlib.studies.jobs import job
from chernlib.studies.tables import read_table

with job(snakemake):
    tables, tol = map(read_table, snakemake.input.tables), snakemake.params.tol
    drawings = {
        "fig1_refinement": lambda: dirac.refinement_figure(*tables),
        "fig2_dirac": lambda: dirac.dirac_figure(*tables, tol),
        "fig3_plateaus": lambda: plateaus.plateau_figure(*tables),
        "fig4_harper": lambda: convergence.harper_figure(*tables, tol),
        "methods": lambda: convergence.methods_figure(*tables, tol),
    }
    render(drawings[snakemake.rule], snakemake.output)
