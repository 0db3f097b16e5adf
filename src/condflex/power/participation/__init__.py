"""The paper's response law: units follow fixed shares of an imbalance until they saturate.

- `law` is the way in. It hands each hour to `solve.index` as the problem in `commitment`.
- `fleet` and `windows` say how far the units can move, and what that does to the constraints.
- `programs` proposes set points by linear programs, and `exact` searches them all by a MILP.
- `dispatch` finds set points for a realisation that is known.
- `kernels` are the compiled inner loops.
"""
