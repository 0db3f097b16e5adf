"""Missing, expired, busy and small licences. No test here reaches for a licence server."""

import os
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gurobi_support import needs_gurobi
from solver_support import random_case
from workflow_support import Study

from condflex.errors import CondflexError
from condflex.solve.gurobi import GurobiSession
from condflex.solve.gurobi import session as sessions
from condflex.solve.gurobi.program import GurobiProgram

TARGET = "results/synthetic/schedules.csv"
EXPIRED_GUROBIPY = """
class GurobiError(Exception):
    errno = 10009

class gurobi:
    version = staticmethod(lambda: (12, 0, 3))

def Env(empty):
    raise GurobiError("License expired 2025-11-24")
"""


class GurobiError(Exception):
    def __init__(self, errno, message):
        super().__init__(message)
        self.errno = errno


@pytest.fixture
def mock(monkeypatch):
    """A gurobipy whose environments fail to start as told, and whose models fail as told."""
    state = SimpleNamespace(refusals=[], failure=None, envs=[], waits=[], version=(12, 0, 3))

    class Env:
        def __init__(self, empty):
            self.parameters, self.open = {}, True
            self.setParam = self.parameters.__setitem__
            state.envs.append(self)

        def start(self):
            if state.refusals:
                raise state.refusals.pop(0)
            return self

        def dispose(self):
            self.open = False

    def model(env):
        raise state.failure

    about = SimpleNamespace(version=lambda: state.version)
    fake = SimpleNamespace(Env=Env, Model=model, GurobiError=GurobiError, gurobi=about)
    monkeypatch.setitem(sys.modules, "gurobipy", fake)
    monkeypatch.setattr(sessions.time, "sleep", state.waits.append)
    return state


@pytest.fixture
def case():
    return random_case(1, 2, "cube", name="gurobi")


def solve(case, times=1):
    with case.scheduler.law.engine() as solve_hour:
        return [solve_hour(case.task) for _ in range(times)]


def test_without_gurobipy_the_message_says_what_to_do(monkeypatch, case):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(CondflexError, match=r"pip install gurobipy.*solver\.name: native"):
        solve(case)


def test_an_old_gurobipy_is_refused(mock, case):
    mock.version = (11, 0, 3)
    with pytest.raises(CondflexError, match="12 or later, not 11"):
        solve(case)


def test_an_expired_licence_is_not_tried_again(mock, case):
    mock.refusals = [GurobiError(10009, "License expired 2025-11-24")]
    with pytest.raises(CondflexError, match="expired 2025-11-24"):
        solve(case)
    assert mock.waits == []


def test_a_busy_server_is_tried_again_with_growing_waits(mock, case):
    mock.refusals = [GurobiError(10009, "Request denied: use limit exceeded")] * 9
    with pytest.raises(CondflexError, match="use limit"):
        solve(case)
    assert mock.waits == [2, 4, 8, 16, 32]
    assert not any(env.open for env in mock.envs)


def test_one_environment_is_opened_late_and_survives_a_numerical_failure(mock, case):
    mock.refusals, mock.failure = [GurobiError(10022, "No route")], GurobiError(10014, "Numeric")
    with case.scheduler.law.engine() as solve_hour:
        assert mock.envs == []
        for _ in range(3):
            with pytest.raises(FloatingPointError):
                solve_hour(case.task)
        assert [env.open for env in mock.envs] == [False, True]
    assert not mock.envs[1].open
    assert mock.envs[1].parameters["Threads"] == 1


@pytest.mark.parametrize(("errno", "words"), [(10009, "Token lost"), (10010, "too large")])
def test_a_licence_error_while_solving_stops_the_job(mock, case, errno, words):
    mock.failure = GurobiError(errno, "Token lost")
    with pytest.raises(CondflexError, match=words):
        solve(case)
    assert not mock.envs[0].open


@needs_gurobi
def test_the_bundled_licence_refuses_a_large_program():
    import gurobipy

    program = GurobiProgram()
    program.relate("ball", *(program.variable(0.0, 1.0) for _ in range(201)))
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as probe:
        if probe.getParamInfo("LicenseID")[2] or os.environ.get("GRB_LICENSE_FILE"):
            pytest.skip("this licence may have no limit on size")
    with GurobiSession() as session, pytest.raises(CondflexError, match="201 variables"):
        session.admits(program)


@pytest.fixture(scope="module")
def expired(tmp_path_factory):
    """A study tried with each solver under an expired licence, and what the Gurobi run left."""
    folder = tmp_path_factory.mktemp("expired")
    (folder / "shadow").mkdir()
    (folder / "shadow" / "gurobipy.py").write_text(EXPIRED_GUROBIPY)
    path = os.pathsep.join([str(folder / "shadow"), os.environ.get("PYTHONPATH", "")])
    env = os.environ | {"PYTHONPATH": path}
    study = Study(folder, period={"stride": 12}, solver={"name": "gurobi"})
    refused = study.run(TARGET, check=False, env=env)
    models = list(folder.glob("resources/*/models/*.onnx"))
    study.configure(solver={"name": "native"})
    study.run(TARGET, env=env)
    return SimpleNamespace(study=study, refused=refused, models=models, native=study.table())


def test_an_expired_licence_stops_a_gurobi_run_before_training_and_no_other(expired):
    assert expired.refused.returncode
    assert "Gurobi gave no licence: License expired" in expired.refused.stdout
    assert expired.models == []
    assert set(expired.native["status"]) == {"optimal"}


@needs_gurobi
def test_the_workflow_gives_the_same_tables_with_either_solver(expired):
    study, native = expired.study, expired.native
    study.configure(solver={"name": "gurobi"})
    study.run(TARGET, "--resources", "gurobi_seats=1")
    log = max((study.folder / ".snakemake" / "log").iterdir()).read_text()
    seated = re.findall(r"rule (\w+):\n(?: .*\n)*? +resources: .*gurobi_seats=1", log)
    assert seated == ["check_licence", "check_gurobi_size", "solve_hours"]
    gurobi = study.table()
    assert list(gurobi) == list(native)
    assert list(gurobi["status"]) == list(native["status"])
    np.testing.assert_allclose(gurobi["delta"], native["delta"], rtol=0.03)
    assert (gurobi["delta"] != native["delta"]).all()
