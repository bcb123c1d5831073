# The id of a batch is a hash of its points, its model's files and the numerical code. A change to any of
# them asks for another file, so dates play no part here.


rule integrate:
    input:
        batch_shards,
    output:
        f"{OUT}/hdf5/{{model}}/{{method}}/{{resolution}}-{{id,[0-9a-f]+}}.h5",
    log:
        f"{OUT}/logs/{{model}}/{{method}}/{{resolution}}-{{id}}.log",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        run=plan.name,
    script:
        "../scripts/integrate.py"


rule shard:
    output:
        temp(f"{OUT}/shards/{{model}}/{{method}}/{{resolution}}-{{id,[0-9a-f]{{8}}}}-{{shard,[0-9]+}}.h5"),
    log:
        f"{OUT}/logs/{{model}}/{{method}}/{{resolution}}-{{id}}-{{shard}}.log",
    priority: batch_priority
    conda:
        ENVIRONMENT
    threads: plan.values.get("threads", 1)
    resources:
        runtime=batch_runtime,
        mem_mb=batch_memory,
    params:
        run=plan.name,
    script:
        "../scripts/integrate.py"
