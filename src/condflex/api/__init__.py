"""The public Python API, which `condflex` itself exports.

`sets` and `fit` make uncertainty sets. `index` is the solve: `trace` records the user's function,
`pose` makes a problem for `solve.general` of it, and `result` holds the answer.
"""
