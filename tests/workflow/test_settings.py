"""The command line and the layers of settings, without starting Snakemake."""

from pathlib import Path

import pandas as pd
import pytest

from condflex import CondflexError, __version__
from condflex.cli import main
from condflex.config.defaults import render
from condflex.config.layers import USER_FILE, checked_overrides, read_overrides
from condflex.config.load import DEFAULT_FILE, load_config
from condflex.config.schema import Config
from condflex.workflow.plan import Plan

EXAMPLES = sorted((DEFAULT_FILE.parent / "examples").glob("*.yaml"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_default_file_is_in_step_with_the_schema():
    assert DEFAULT_FILE.read_text(encoding="utf-8") == render(), "run `make config`"
    assert load_config({}).plain() == Config.model_validate(Config().plain()).plain()


@pytest.mark.parametrize(
    ("words", "expected"),
    [(["--version"], __version__), ([], "init"), (["run", "--help"], "--configfile")],
)
def test_version_and_help(words, expected, capsys):
    with pytest.raises(SystemExit) as end:
        main(words)
    assert end.value.code == 0
    assert expected in capsys.readouterr().out


def test_starter_is_the_demo_and_is_never_overwritten(capsys):
    assert main(["init"]) == 0
    assert load_config(checked_overrides([], {})) == load_config({})
    USER_FILE.write_text("mine")
    assert main(["init"]) == 1
    assert USER_FILE.read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_init_from_each_example_gives_valid_settings(example):
    assert main(["init", example.stem]) == 0
    assert checked_overrides([], {}) == read_overrides(example)


def test_init_suggests_an_example(capsys):
    assert main(["init", "startr"]) == 1
    assert "Did you mean 'starter'?" in capsys.readouterr().err
    assert not USER_FILE.exists()


def test_later_layers_win_key_by_key():
    write(USER_FILE, "grid: {buses: 4, line_scale: 0.5, window: 0.1}\nperiod: {stride: 5}")
    extra = write("extra.yaml", "\ufeffgrid:\r\n  line_scale: 0.3\r\n  window: 0.2\r\nperiod:\r\n")
    assert load_config(checked_overrides([extra], {})).period.stride == 5
    given = {"grid": {"window": "0.4"}, "period": {"stride": "null"}}
    config = load_config(checked_overrides([extra], given))
    assert (config.grid.buses, config.grid.line_scale, config.grid.window) == (4, 0.3, 0.4)
    assert config.period.stride is None


def test_each_mistake_names_the_layer_it_is_in():
    write(USER_FILE, "grid: {line_scal: 0.5}")
    extra = write("extra.yaml", "solver: {tolerance_mw: -1}")
    with pytest.raises(CondflexError) as error:
        checked_overrides([extra], {"run": {"chunk_hours": "many"}})
    assert sorted(line.split(": ")[:2] for line in str(error.value).splitlines()) == [
        ["--config", "run.chunk_hours"],
        ["config/config.yaml", "grid"],
        ["extra.yaml", "solver.tolerance_mw"],
    ]
    assert "Did you mean 'line_scale'?" in str(error.value)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("grid:\n\twindow: 0.1", "line 2, column 1.*not tabs"),
        ("grid: {window: 0.1\nrun: {}", "line 2"),
        ("grid: {window: 0.1}\nrun: {}\ngrid: {buses: 2}", "line 3.*'grid' appears twice"),
        ("period:\n  test: [2018-02-30, 2018-03-01]", "line 2.*2018-02-30"),
        ("- grid", "key: value"),
        ("run: {name: Köln}".encode("cp1252"), "UTF-8"),
        ("run: {name: ../up}", "run.name.*file name"),
        ("scenarios: {a: {grid: {windw: 1}}}", "scenarios.a.*Did you mean 'window'"),
    ],
)
def test_a_broken_file_is_named_with_the_place(content, expected):
    with pytest.raises(CondflexError, match=f"^my.yaml.*{expected}"):
        checked_overrides([write("my.yaml", content)], {})


def test_a_file_of_comments_changes_nothing():
    write(USER_FILE, "# grid: {window: 0.1}\n")
    assert checked_overrides([], {}) == {}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--configfile", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--config", "grid.window=0.1"], "--config 'grid={"),
    ],
)
def test_run_refuses_unreadable_settings(options, expected, capsys):
    assert main(["run", *options]) == 1
    assert expected in capsys.readouterr().err


def test_scenarios_share_files_up_to_the_step_they_change():
    scenarios = {
        "lines": {"grid": {"line_scale": 0.2}},
        "seed": {"training": {"seed": 1}},
        "seed lines": {"training": {"seed": 1}, "grid": {"line_scale": 0.2}},
        "buses": {"grid": {"buses": 5}},
    }
    plan = Plan({"run": {"name": "a"}, "scenarios": scenarios})
    owners = {
        run: [Path(path).parts[1] for path in (plan.system(run), plan.model(run, "nf"))]
        for run in plan.runs
    }
    assert owners == {
        "a": ["a", "a"],
        "a-lines": ["a", "a"],
        "a-seed": ["a", "a-seed"],
        "a-seed lines": ["a", "a-seed"],
        "a-buses": ["a-buses", "a-buses"],
    }


@pytest.mark.parametrize(("source", "own"), [("demo", True), ("pypsa", True), ("tables", False)])
def test_reserves_get_a_system_of_their_own_where_they_bring_units(source, own):
    scenarios = {"b": {"grid": {"response": "reserves"}}}
    plan = Plan({"run": {"name": "a"}, "data": {"source": source}, "scenarios": scenarios})
    assert (plan.system("a") != plan.system("a-b")) == own


def test_the_papers_experiments_solve_the_papers_problem():
    grid = {"response": "reserves", "curtailment": True, "outages": ["7"]}
    mine, papers = Plan({"grid": grid, "schedule": {"objective": "cost"}}), Plan({})
    experiments = papers.every.keys() - papers.runs.keys()
    assert len(experiments) == 3
    for run in experiments:
        assert (mine[run].grid, mine[run].schedule) == (papers[run].grid, papers[run].schedule)


@pytest.mark.parametrize("stride", [1, 5, 37])
@pytest.mark.parametrize("size", [1, 7, 24, 10_000])
def test_chunks_hold_each_test_hour_once(stride, size):
    period = {"test": ["2020-02-27", "2020-03-02"], "stride": stride}
    plan = Plan({"run": {"name": "a", "chunk_hours": size}, "period": period})
    chunks = range(len(plan.chunks("a", "nf")))
    hours = [hour for chunk in chunks for hour in pd.date_range(**plan.hours("a", chunk))]
    assert hours == list(pd.date_range("2020-02-27", "2020-03-02 23:00", freq="h")[::stride])
