# A Slurm cluster: `secbf run --profile slurm`. It needs the package's `slurm` extra.
# Copy this folder to add a partition or an account; docs/clusters.md has the details.
executor: slurm
jobs: 200
local-cores: 2
# Each retry doubles a job's memory and run time.
retries: 3
keep-going: true
rerun-incomplete: true
show-failed-logs: true
latency-wait: 60
scheduler: greedy
