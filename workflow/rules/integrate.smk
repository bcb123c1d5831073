# A batch is named by a hash of its points, its model's files and the numerical code. A change to any
# of them asks for another file, so dates play no part here.


wildcard_constraints:
    batch="[0-9a-f]+",
    shard=r"\d+",


rule integrate:
    input:
        plan=ancient(f"{OUT}/plan/batch-{{batch}}.json"),
        shards=batch_shards,
    output:
        f"{OUT}/hdf5/{{batch}}.h5",
    log:
        f"{OUT}/logs/integrate/{{batch}}.log",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.config.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        model_folder=plan.model_folder,
    script:
        "../scripts/integrate.py"


rule shard:
    input:
        plan=ancient(f"{OUT}/plan/batch-{{batch}}.json"),
    output:
        temp(f"{OUT}/shards/{{batch}}-{{shard}}.h5"),
    log:
        f"{OUT}/logs/shard/{{batch}}-{{shard}}.log",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.config.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        model_folder=plan.model_folder,
    script:
        "../scripts/integrate.py"
