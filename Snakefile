# Reproduces the paper, or runs the study that --configfile names. See docs/workflow.md.

from snakemake.utils import min_version

from chernlib.studies.jobs import claim_folder
from chernlib.studies.plan import plan_run

min_version("9.0")

plan = plan_run(workflow.overwrite_configfiles or [], workflow.config_settings.config, "config/paper.yaml")
OUT = str(plan.folder)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/integrate.smk"
include: "workflow/rules/study.smk" if plan.study else "workflow/rules/paper.smk"
include: "workflow/rules/keep.smk"


localrules:
    all,
    integrals,
    tables,
    figures,


onstart:
    claim_folder()


rule all:
    default_target: True
    input:
        TABLES,
        FIGURES,


rule integrals:
    input:
        plan.results(),


rule tables:
    input:
        TABLES,


rule figures:
    input:
        FIGURES,
