"""Sets our values against the expected ones, which no integral is told, and draws the studies."""

import sys

import pandas as pd
from matplotlib.figure import Figure

import chernlib as cl

job = globals()["snakemake"]
tables = {study: pd.read_csv(file) for study, file in zip(job.params.studies, job.input.tables, strict=True)}
rows = []
for study, row, expected, _ in pd.read_csv(job.input.expected).itertuples(index=False):
    if study in tables:
        found = tables[study].query(row)
        ours = found["integer"].fillna(found["value"])
        misses = (ours - expected).abs()
        agrees = (found["status"] == "converged") & (
            misses <= found["error"].where(found["integer"].isna(), 0)
        )
        about = {"study": study, "row": row, "expected": expected, "ours": ours[misses.fillna(9).idxmax()]}
        cost = {"certified": found["certified"].all(), "diagonalizations": found["diagonalizations"].max()}
        sources = sorted(set(found["proved_for"])) if cost["certified"] else []
        rows.append(about | {"agrees": agrees.all()} | cost | {"proved_for": " and ".join(sources)})
summary = pd.DataFrame(rows)
print(summary.to_string(index=False, float_format="{:.5g}".format))
if not summary["agrees"].all():
    sys.exit("error: some values are not the expected ones.")
summary.to_csv(job.output.table, index=False, float_format="%.5g")

drawn = {study: table for study, table in tables.items() if "component" not in table}
sheet = Figure((11, 2.7 * -(-len(drawn) // 3)), layout="constrained")
for i, (study, table) in enumerate(drawn.items(), 1):
    ax = cl.plot_sweep(table, kind="curve", ax=sheet.add_subplot(-(-len(drawn) // 3), 3, i))
    ax.set_title(study)
sheet.savefig(job.output.picture, dpi=100)
