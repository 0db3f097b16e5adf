"""The paper's own method, as a second opinion. gurobipy is imported only to solve."""

from condflex.solve.gurobi.generic import maximise_index, model_size
from condflex.solve.gurobi.session import GurobiSession

__all__ = ["GurobiSession", "maximise_index", "model_size"]
