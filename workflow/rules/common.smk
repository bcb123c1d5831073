# What the rules share: paths, and the forecast for each batch.

from chernlib.pipeline.run import code
from chernlib.storage.files import digest

# Snakemake expands this path like a pattern, so braces in a folder's name are doubled.
ENVIRONMENT = RUN.environment.replace("{", "{{").replace("}", "}}")


def table(name):
    return f"{OUT}/tables/{name}.csv"


def figure(name, suffix):
    return f"{OUT}/figures/{name}.{suffix}"


def batch_runtime(wildcards, attempt):
    """In minutes."""
    return plan.runtime(BATCH.format(**wildcards), attempt)


def batch_memory(wildcards, attempt):
    """In megabytes."""
    return plan.memory(BATCH.format(**wildcards), attempt)


def batch_priority(wildcards):
    """Long jobs start first, and all before any table, so that no core is left with one at the end."""
    return 1 + int(plan.seconds(BATCH.format(**wildcards)))


def batch_shards(wildcards):
    """The files that a batch joins, if any. Their dates do not count."""
    return [ancient(file) for file in plan.shards(BATCH.format(**wildcards))]
