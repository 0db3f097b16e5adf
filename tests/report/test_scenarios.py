import pandas as pd
from workflow_support import Study

from condflex.config.load import load_runs
from condflex.report.scenarios import compare


def compared(scenarios):
    runs = load_runs({"run": {"name": "a-b", "variants": ["cube", "nf"]}, "scenarios": scenarios})
    summaries = {
        name: pd.DataFrame({"variant": run.run.variants, "hours": i})
        for i, (name, run) in enumerate(runs.items())
    }
    return compare({name: run.plain() for name, run in runs.items()}, summaries)


def test_a_row_per_scenario_and_variant_with_just_the_settings_that_differ():
    table = compared(
        {
            "tight": {"grid": {"line_scale": 0.2, "window": 0.05}},
            "main": {"run": {"variants": ["own"]}, "variants": {"own": {}}, "grid": {"buses": 6}},
        }
    )
    assert list(table) == ["scenario", "run", "variant", "grid.line_scale", "grid.buses", "hours"]
    assert table.to_numpy().tolist() == [
        ["(main)", "a-b", "cube", "1.0", "null", 0],
        ["(main)", "a-b", "nf", "1.0", "null", 0],
        ["tight", "a-b-tight", "cube", "0.2", "null", 1],
        ["tight", "a-b-tight", "nf", "0.2", "null", 1],
        ["main", "a-b-main", "own", "1.0", "6", 2],
    ]


def test_lists_mappings_and_a_redefined_variant_are_shown():
    changes = {
        "grid": {"participation": {"=a": 2}},
        "variants": {"nf": {"context": {"lags": [1, 2]}, "flow": {"blocks": 2}}},
    }
    table = compared({"x": changes}).drop_duplicates("run").iloc[:, 3:-1]
    assert table.to_dict("list") == {
        "grid.participation": ["capacity", '{"=a": 2.0}'],
        "variants.nf.context.lags": ["[1]", "[1, 2]"],
        "variants.nf.flow.blocks": ["null", "2"],
    }


def test_a_setting_never_becomes_a_formula():
    table = compared({"x": {"data": {"tables": {"buses": "=1+1"}}}})
    assert table["data.tables.buses"].iloc[-1] == '"=1+1"'


def test_every_run_gets_a_report_and_only_the_main_one_the_comparison(tmp_path):
    pending = Study(tmp_path, scenarios={"tight": {"grid": {"line_scale": 0.2}}}).pending()
    for run in ("synthetic", "synthetic-tight"):
        names = ["report.html", "figures", "run.json", "system.nc", "models/cube.onnx"]
        assert {f"results/{run}/{name}" for name in names} <= pending
    assert [path for path in pending if "scenarios" in path] == ["results/synthetic/scenarios.csv"]
