from pathlib import Path

from chernlib.studies.batch import Batch
from chernlib.studies.jobs import job

with job(snakemake):
    output = Path(snakemake.output[0])
    checkpoints = output.parents[1] / "checkpoints" / output.stem
    batch = Batch(snakemake.input.plan, snakemake.params.model_folder, checkpoints, snakemake.threads)
    if snakemake.rule == "shard":
        batch.run_shard(output, int(snakemake.wildcards.shard))
    else:
        batch.run(output, snakemake.input.shards)
