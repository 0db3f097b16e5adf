"""The paper's experiments beside the main study. `design` and `runs` import nothing heavy."""
