# Read by every `snakemake` call on this workflow.
cores: all
# Shows a mistake in the input or settings as one plain message.
logger: condflex
rerun-incomplete: true
# Not `code`, which goes by the scripts' modification times and would rerun everything after a
# reinstallation. Each rule has a fingerprint of its code among its params instead.
rerun-triggers: [mtime, params, input]
# An input that looks newer but has the same contents reruns nothing.
max-checksum-file-size: 100MB
# Follows the priorities, and starts no MILP solver between jobs.
scheduler: greedy
