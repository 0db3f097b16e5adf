# Read by every `snakemake` call on this workflow.
cores: all
rerun-incomplete: true
