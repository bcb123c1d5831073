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
        reference=f"results/reference/{plan.name}/tables",
    script:
        "../scripts/verify.py"


rule archive:
    input:
        TABLES,
        FIGURES,
        plan.results(),
        plan.files(),
    output:
        f"{OUT}/chernlib-{plan.name}.tar.gz",
    log:
        f"{OUT}/logs/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=plan.portable_config(),
        model_folder=plan.model_folder,
    script:
        "../scripts/archive.py"
