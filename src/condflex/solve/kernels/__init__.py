"""The inner loops, compiled by numba. Most of them read a `Tape`.

Some only propose: `point` evaluates a tape, `climb` looks for its largest values, and `simplex`
solves small linear programs. Proofs rest on the others, which allow for rounding:

- `curves` puts straight lines above and below exp, log and the like;
- `enclose` uses them to bound every node over a box of inputs;
- `bound` sharpens that to one plane above an output;
- `branch` splits boxes until all are proven (branch and bound);
- `corners` gives exact worst cases where a closed form exists;
- `intervals` narrows the ranges of variables to what the constraints allow.
"""
