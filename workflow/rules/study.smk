TABLES = [table(plan.name)]
FIGURES = [figure(plan.name, suffix) for suffix in ("pdf", "png")]


rule study_table:
    input:
        index=plan.index("study"),
        results=plan.results("study"),
        code=code("studies/tables"),
    output:
        report(TABLES[0], caption="../report/study.rst", category="Tables"),
    log:
        f"{OUT}/logs/table.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=20,
        mem_mb=2000,
    script:
        "../scripts/study_table.py"


rule study_figure:
    input:
        table=TABLES[0],
        code=code("plots/study", "plots/style"),
    output:
        FIGURES[0],
        report(FIGURES[1], caption="../report/study.rst", category="Figures"),
    log:
        f"{OUT}/logs/figure.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=10,
        mem_mb=1000,
    params:
        swept=list(plan.study.sweep),
        quantity=plan.study.quantity,
        kind=plan.config.values.get("plot"),
    script:
        "../scripts/study_figure.py"
