"""The paper's unit commitment: the grid, its set-point problem, and solving a study's hours."""
