"""Uncertainty sets in the forms that the solvers read. Start at `compile`.

`shapes` names the three forms of a set. `tape` is a function as a list of scalar steps,
`expression` records such a list, and `compile` turns a model file into either.
"""
