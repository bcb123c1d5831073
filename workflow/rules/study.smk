# Each study has a table with a row for each point, phase or gap, and a figure that is drawn from its tables.
# The parameters `code`, `points` and `config` are hashes, so that a change to one of those reruns the rule.

from chernlib.pipeline.study_outputs import table_names

TABLES = []
FIGURES = []

for key, study in plan.studies.items():
    name = study["name"]
    tables = [table(each) for each in table_names(study)]
    TABLES += tables
    FIGURES += [figure(name, "pdf"), figure(name, "png")]

    rule:
        name:
            RUN.rule_name("table", key)
        input:
            plan.results(key),
        output:
            [report(file, caption="../report/study.rst", category="Tables") for file in tables],
        log:
            f"{OUT}/logs/{RUN.rule_name('table', key)}.log",
        conda:
            ENVIRONMENT
        resources:
            runtime=20,
            mem_mb=2000,
        params:
            run=RUN.folder,
            table=key,
            points=plan.indices[key].digest,
            config=digest(study.get("average")),
            code=code("experiments/records/*.py", "pipeline/study_outputs.py", "quantities/plateaus.py"),
        script:
            "../scripts/study_table.py"

    rule:
        name:
            RUN.rule_name("figure", key)
        input:
            tables,
        output:
            figure(name, "pdf"),
            report(figure(name, "png"), caption="../report/study.rst", category="Figures"),
        log:
            f"{OUT}/logs/{RUN.rule_name('figure', key)}.log",
        conda:
            ENVIRONMENT
        resources:
            runtime=10,
            mem_mb=1000,
        params:
            run=RUN.folder,
            table=key,
            config=digest([list(study.get("sweep", {})), study.get("plot"), study.get("labels")]),
            code=code("figures/*.py", "experiments/records/*.py", "pipeline/study_outputs.py"),
        script:
            "../scripts/study_figure.py"
