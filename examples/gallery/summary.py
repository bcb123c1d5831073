"""Sets our values against the expected ones, which no integral is told, and draws the pictures."""

import sys

import pandas as pd
import pictures

from chernlib.figures.style import our_style

job = globals()["snakemake"]
tables = {study: pd.read_csv(file) for study, file in zip(job.params.studies, job.input.tables, strict=True)}
rows = []
for study, row, expected, _ in pd.read_csv(job.input.expected).itertuples(index=False):
    if study in tables:
        found = tables[study].query(row)
        ours = found["integer"].fillna(found["value"])
        misses = (ours - expected).abs()
        allowed = found["error"].where(found["integer"].isna(), 0)
        if "size_shift" in found:  # a finite sample, whose error is only one standard error
            allowed = 2 * allowed + found["size_shift"].abs()
        agrees = (found["status"] == "converged") & (misses <= allowed)
        about = {"study": study, "row": row, "expected": expected, "ours": ours[misses.fillna(9).idxmax()]}
        cost = {"certified": found["certified"].all(), "diagonalizations": found["diagonalizations"].max()}
        sources = sorted(set(found["proved_for"])) if cost["certified"] else []
        rows.append(about | {"agrees": agrees.all()} | cost | {"proved_for": " and ".join(sources)})
summary = pd.DataFrame(rows)
print(summary.to_string(index=False, float_format="{:.5g}".format))
if not summary["agrees"].all():
    sys.exit("error: some values are not the expected ones.")
summary.to_csv(job.output.table, index=False, float_format="%.5g")

with our_style():
    pictures.sheet(tables).savefig(job.output.picture, dpi=150)
