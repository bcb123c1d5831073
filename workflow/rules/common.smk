from pathlib import Path

import chernlib

ENVIRONMENT = str(Path(workflow.basedir) / "environment.yml")


def code(*modules):
    """Library modules as inputs, so that editing one reruns the rule."""
    return [str(Path(chernlib.__file__).parent / f"{name}.py") for name in modules]


def table(name):
    return f"{OUT}/tables/{name}.csv"


def figure(name, suffix):
    return f"{OUT}/figures/{name}.{suffix}"


def batch_runtime(wildcards, attempt):
    return plan.runtime(wildcards.batch, attempt)


def batch_memory(wildcards, attempt):
    return plan.memory(wildcards.batch, attempt)


def batch_priority(wildcards):
    """Long jobs start first, so that no core is left with one at the end."""
    return int(plan.seconds(wildcards.batch))


def batch_shards(wildcards):
    return [ancient(file) for file in plan.shards(wildcards.batch)]
