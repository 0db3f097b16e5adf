# condflex run --profile slurm, or snakemake --profile profiles/slurm. See docs/clusters.md.
# Each rule states its own threads and memory. Memory and time double with each retry.
executor: slurm
jobs: 100
retries: 2
local-cores: 2  # downloads, cutouts and checks stay on the login node
latency-wait: 60
default-resources:
  runtime: 60 * 2 ** (attempt - 1)
