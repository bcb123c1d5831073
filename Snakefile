# Reproduces the paper, or runs the study that --configfile names. See docs/workflow.md.

from snakemake.utils import min_version

from chernlib.pipeline.run import Run

min_version("9.0")

RUN = Run(workflow, config)
plan = RUN.plan
OUT = str(plan.folder)

# The config sweeps models, methods and resolutions. Each combination has a file, or several if it is dear,
# such as hdf5/dirac/fhs/n20-1a2b3c4d.h5. It holds the points of the swept parameters.
BATCH = "{model}/{method}/{resolution}-{id}"
INTEGRALS = expand(f"{OUT}/hdf5/{BATCH}.h5", zip, **RUN.sweep())


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/integrate.smk"
include: "workflow/rules/study.smk" if RUN.is_study else "workflow/rules/paper.smk"
include: "workflow/rules/keep.smk"


onstart:
    RUN.start()


onsuccess:
    RUN.finish(TABLES, FIGURES)


onerror:
    RUN.stop()


rule all:
    default_target: True
    input:
        TABLES,
        FIGURES,
    localrule: True


rule integrals:
    input:
        INTEGRALS,
    localrule: True


rule tables:
    input:
        TABLES,
    localrule: True


rule figures:
    input:
        FIGURES,
    localrule: True
