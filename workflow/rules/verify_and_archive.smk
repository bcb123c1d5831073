# Compares the tables with those in results/reference/.
rule verify:
    input:
        TABLES,
    log:
        f"{OUT}/logs/verify.log",
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        reference=RUN.reference,
        of_paper=not RUN.is_study,
    script:
        "../scripts/verify.py"


# Packs the run with all that it takes to redraw it, and to compute it again. `local` keeps a
# module's prefix off the files of the user's own rules.
rule archive:
    input:
        of_run=[*TABLES, *FIGURES, *plan.results()],
        of_own_rules=lambda wildcards: [local(file) for file in RUN.own_files.to_make],
    output:
        f"{OUT}/chernlib-{plan.name}.tar.gz",
    log:
        f"{OUT}/logs/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=RUN.folder,
        own=lambda wildcards: RUN.own_files._asdict(),
        version=RUN.archive_version,
    script:
        "../scripts/archive.py"
