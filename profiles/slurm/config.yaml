# snakemake --profile profiles/slurm
# Each rule declares its own memory and run time, and asks for more on each retry.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
default-resources:
  mem_mb: 1000
  runtime: 10
  # slurm_account: your_account
  # slurm_partition: your_partition
