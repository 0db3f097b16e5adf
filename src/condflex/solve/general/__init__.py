"""The flexibility index of any recorded constraints, with or without recourse.

    maximise the size of the set, by choice of the design x, such that
    for every y in the set there is a recourse z with g(x, y, z) <= 0 and h(x, y, z) = 0.

Start reading at `index`. It knows nothing of g but its tape, so it brings its own optimisers:

- `formulation` holds the problem, and `scales` its natural units and tolerances.
- `worst`, `local` and `trials` find bad points and good designs. They only propose.
- `search` and `relaxation` prove that no design serves some points: the upper bound.
- `proof` and `rules` prove that one design serves the whole set: the lower bound.
- `probability` bounds the probability of all points that a design can serve.
"""
