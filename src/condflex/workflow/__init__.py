"""What the Snakefile and its scripts need. `plan` and `code` import nothing heavy."""
