# The id of a batch is a hash of its points and the numerical code, and of any batches that it replaces since
# their model has changed. So new work asks for another file, and dates play no part here.


# One job for each BATCH, which is "{model}/{method}/{resolution}-{id}". It has inputs only if it joins shards.
rule integrate:
    input:
        batch_shards,
    output:
        f"{OUT}/hdf5/{BATCH}.h5",
    log:
        f"{OUT}/logs/{BATCH}.log",
    wildcard_constraints:
        id="[0-9a-f]+",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        run=RUN.folder,
    script:
        "../scripts/integrate.py"


# A part of one large grid, for a method with `shards` in the config.
rule shard:
    output:
        temp(f"{OUT}/shards/{BATCH}-{{shard}}.h5"),
    log:
        f"{OUT}/logs/{BATCH}-{{shard}}.log",
    wildcard_constraints:
        id="[0-9a-f]{8}",
        shard="[0-9]+",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        run=RUN.folder,
    script:
        "../scripts/integrate.py"
