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


rule archive:
    input:
        TABLES,
        FIGURES,
        INTEGRALS,
    output:
        f"{OUT}/chernlib-{plan.name}.tar.gz",
    log:
        f"{OUT}/logs/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=plan.name,
        config=digest(plan.values),
    script:
        "../scripts/archive.py"
