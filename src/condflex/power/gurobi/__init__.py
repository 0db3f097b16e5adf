"""The paper's own method for its response law, in Gurobi, as a second opinion."""
