import pytest
from gurobi_support import OBSTACLE

from condflex.solve.gurobi import GurobiSession


@pytest.fixture(scope="module")
def session():
    if OBSTACLE:
        pytest.skip(OBSTACLE)
    with GurobiSession() as opened:
        yield opened
