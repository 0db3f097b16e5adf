"""The native solver. It knows sets and constraints, not power systems.

- `index` maximises the flexibility index of a `Problem` that chooses its own design variables, as
  a grid does. `adversary` finds and bounds the worst points for it.
- `general` does the same for any recorded function, with recourse. The Python API uses it.
- `gurobi` is the paper's own method, as a second opinion.
- `kernels` are the compiled inner loops, and `linear` is the way to HiGHS.
"""
