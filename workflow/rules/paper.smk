# The tables that each group of integrals gives, and the tables and plot modules behind each figure.
GROUPS = {
    "mesh": ["mesh", "density"],
    "phases": ["phases"],
    "convergence": ["convergence"],
    "plateaus": ["spectrum", "plateaus"],
    "harper": ["harper"],
    "methods_cost": ["methods_cost"],
    "methods_error": ["methods_error"],
}
DRAWINGS = {
    "fig1_refinement": (["mesh", "density"], ["dirac"]),
    "fig2_dirac": (["phases", "convergence"], ["dirac", "convergence"]),
    "fig3_plateaus": (["spectrum", "plateaus"], ["plateaus"]),
    "fig4_harper": (["harper"], ["convergence"]),
    "methods": (["methods_cost", "methods_error"], ["convergence"]),
}
TABLES = [table(name) for names in GROUPS.values() for name in names] + [table("claims")]
FIGURES = [figure(name, suffix) for name in DRAWINGS for suffix in ("pdf", "png")]

for group, names in GROUPS.items():

    rule:
        name:
            f"table_{group}"
        input:
            index=plan.index(group),
            results=plan.results(group),
            code=code("studies/tables", "studies/paper_tables"),
        output:
            **{name: table(name) for name in names},
        log:
            f"{OUT}/logs/table_{group}.log",
        conda:
            ENVIRONMENT
        resources:
            runtime=5,
            mem_mb=500,
        params:
            group=group,
        script:
            "../scripts/paper_table.py"


for drawing, (names, modules) in DRAWINGS.items():

    rule:
        name:
            drawing
        input:
            tables=[table(name) for name in names],
            code=code("plots/style", *(f"plots/{name}" for name in modules)),
        output:
            figure(drawing, "pdf"),
            report(figure(drawing, "png"), caption=f"../report/{drawing}.rst", category="Figures"),
        log:
            f"{OUT}/logs/{drawing}.log",
        conda:
            ENVIRONMENT
        resources:
            runtime=5,
            mem_mb=600,
        params:
            tol=plan.config.values["tol"],
        script:
            "../scripts/paper_figure.py"


rule claims:
    input:
        tables=TABLES[:-1],
        code=code("studies/claims"),
    output:
        csv=table("claims"),
        html=report(f"{OUT}/tables/claims.html", caption="../report/claims.rst", category="Claims"),
    log:
        f"{OUT}/logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        runtime=5,
        mem_mb=500,
    script:
        "../scripts/claims.py"
