"""Skip a test, with the reason, when gurobipy is absent or has no licence."""

import pytest

from condflex.errors import CondflexError
from condflex.solve.gurobi import GurobiSession
from condflex.solve.gurobi import session as sessions
from condflex.solve.gurobi.program import GurobiProgram


def _obstacle():
    try:
        with pytest.MonkeyPatch.context() as patch, GurobiSession() as session:
            patch.setattr(sessions, "WAITS", ())
            session.admits(GurobiProgram())
    except CondflexError as error:
        return str(error)
    return ""


OBSTACLE = _obstacle()
needs_gurobi = pytest.mark.skipif(bool(OBSTACLE), reason=OBSTACLE)
