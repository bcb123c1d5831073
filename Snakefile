# The entry: snakemake --cores N [--configfile my_study.yaml]. See docs/workflow.md.
include: "workflow/Snakefile"


# An included file cannot set the default target.
rule everything:
    default_target: True
    input:
        rules.all.input,
    localrule: True
