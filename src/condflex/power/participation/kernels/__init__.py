"""The inner loops of the paper's law, compiled by numba. Power is in MW.

`outputs` is the law itself, and `improve` the local search for set points.
"""
