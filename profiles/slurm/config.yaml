# Each job becomes a Slurm job: `snakemake --profile profiles/slurm` in a checkout, or
# `forebay run CASE --profile slurm`. See docs/how-to/clusters.md.
executor: slurm

# The most jobs in the queue at once.
jobs: 100

# A shared file system may be slow to show one node what another wrote.
latency-wait: 60

# A second attempt gets twice the memory, and a training resumes from its checkpoint.
retries: 1

# Without these, the cluster's defaults hold.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
