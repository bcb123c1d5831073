# The entry: snakemake --cores N [--configfile my_study.yaml]. See docs/workflow.md.
include: "workflow/Snakefile"
