# snakemake all --profile profiles/slurm
# Threads, memory and run time come from each rule. The project and its environment must be
# on a file system that the nodes share.
executor: slurm
jobs: 50
latency-wait: 60
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
