import pytest
from gurobi_support import OBSTACLE

from condflex.solve.gurobi import Session


@pytest.fixture(scope="module")
def session():
    if OBSTACLE:
        pytest.skip(OBSTACLE)
    with Session() as opened:
        yield opened
