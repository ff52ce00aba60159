# snakemake --profile profiles/slurm
# Needs `pip install snakemake-executor-plugin-slurm`, and the working folder and its Python on a
# file system that the nodes share. Each rule asks for the memory and time that its problem needs.
executor: slurm
jobs: 100
latency-wait: 30
retries: 1 # with twice the memory and time
# Jobs are short, so look in on them early. On a cluster without slurmdbd, add
# `--slurm-status-command squeue`.
slurm-init-seconds-before-status-checks: 5
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
