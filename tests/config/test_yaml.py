"""What the user typed counts, in a file and after --config, and no option drops another."""

from datetime import date
from pathlib import Path

import pytest
import yaml
from snakemake.cli import get_argument_parser, parse_config

from condflex.config.defaults import render
from condflex.config.layers import check_not_repeated, checked_overrides, gathered
from condflex.config.load import load_config, load_runs
from condflex.config.schema import Config
from condflex.errors import CondflexError


@pytest.fixture(params=["file", "--config"])
def typed(request, tmp_path, monkeypatch):
    """The overrides for lines like `run: {name: a}`."""
    monkeypatch.chdir(tmp_path)

    def typed(*lines):
        if request.param == "--config":
            return checked_overrides([], parse_config([it.replace(": ", "=", 1) for it in lines]))
        Path("my.yaml").write_text("\n".join(lines))
        return checked_overrides([Path("my.yaml")], {})

    return typed


NAMES = "2030_01 1.10 010 007 08 1e6 1.0e+3 0x1F 0b11 1_000 NO no On Y True 2030 1.5 2030-01-01"


@pytest.mark.parametrize("name", NAMES.split())
def test_names_paths_and_keys_stay_as_typed(name, typed):
    runs = load_runs(
        typed(
            f"run: {{name: {name}}}",
            f"grid: {{participation: {{{name}: 2}}, outages: [{name}]}}",
            f"data: {{tables: {{buses: {name}}}}}",
            f"scenarios: {{{name}: {{data: {{tables: {{credit: {name}}}}}}}}}",
        )
    )
    assert list(runs) == [name, f"{name}-{name}"]
    last = runs[f"{name}-{name}"]
    assert (last.grid.participation, last.grid.outages) == ({name: 2}, [name])
    assert last.data.tables.buses == last.data.tables.credit == name


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("solver.max_boxes", "1e6", 10**6),
        ("solver.max_boxes", "2.5E3", 2500),
        ("solver.max_boxes", "1_000", 1000),
        ("training.seed", "010", 10),
        ("training.seed", "0x10", 16),
        ("training.learning_rate", "1e-3", 0.001),
        ("flow.context_layers", "[1e2, 08]", [100, 8]),
        ("grid.window", ".10", 0.1),
        ("schedule.reliability", "[0.90, 0.99]", [0.9, 0.99]),
        ("data.era5.country", "NO", "NO"),
        ("data.tables.reading.time_zone", "+10:00", "+10:00"),
        ("data.tables.reading.time_zone", "-05:00", "-05:00"),
        ("data.tables.reading.time_zone", "+1", "+1"),
        ("data.tables.reading.sheet", "[01, 2018]", ["01", "2018"]),
        ("data.tables.synthetic", "yes", True),
        ("data.tables.lines", "null", None),
        ("forecast.uncertain_demand", "No", False),
        ("forecast.uncertain_demand", "True", "total"),
        ("period.test", "[2019-01-01, 2019-02-01]", (date(2019, 1, 1), date(2019, 2, 1))),
    ],
)
def test_a_setting_converts_what_was_typed(key, text, value, typed):
    first, *inner = key.split(".")
    line = f"{first}: " + "".join(f"{{{part}: " for part in inner) + text + "}" * len(inner)
    found = load_config(typed(line))
    for part in key.split("."):
        found = getattr(found, part)
    assert found == value and type(found) is type(value)


def test_every_default_survives_as_text(typed):
    defaults = yaml.safe_load(render())
    lines = [
        f"{key}: {yaml.safe_dump(value, default_flow_style=True, width=10**6)}"
        for key, value in defaults.items()
    ]
    assert load_config(typed(*lines)).model_dump(exclude={"variants"}) == load_config(
        {}
    ).model_dump(exclude={"variants"})
    assert load_config(typed(*lines)).recipe("nf_rich") == Config().recipe("nf_rich")


def test_a_year_as_key_replaces_the_default_of_that_year(typed):
    years = load_config(typed("data: {smard: {capacity_mw: {2016: 5}}}")).data.smard.capacity_mw
    assert years == Config().data.smard.capacity_mw | {2016: 5}


def test_anchors_and_merge_keys(tmp_path):
    text = (
        "scenarios:\n  a: {grid: &tight {line_scale: 0.20}}\n  b: {grid: {<<: *tight, window: 1}}"
    )
    (tmp_path / "a.yaml").write_text(text)
    grid = load_runs(checked_overrides([tmp_path / "a.yaml"], {}))["default-b"].grid
    assert (grid.line_scale, grid.window) == (0.2, 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("period: {train: [2015, 2017]}", "period.train: needs days like 2015-01-01"),
        ("period: {test: [01.01.2018, 31.12.2018]}", "period.test: needs days like"),
        ("period: {test: [2018-01, 2018-12]}", "period.test: needs days like"),
        ("experiments: {hour: 0}", "experiments.hour: needs a time like"),
        ("run: {name: true}", "run.name: needs text.*in quotes"),
        ("solver: {max_boxes: 1.5e0}", "solver.max_boxes.*fractional"),
        ("training: {seed: 1:30}", "training.seed.*valid integer"),
        ("grid: {window:0.1}", "Write `window: 0.1`"),
        ("grid: {window=0.1}", "Write `window: 0.1`"),
        ("data: {tables.units: a.csv}", "Write `tables: {units: ...}`"),
        ("flow: {hidden_units: 1e5}", "flow.hidden_units.*less than or equal to 4096"),
        ("flow: {hidden_units: 4000, hidden_layers: 3}", "weights; the limit is 50,000,000"),
        ("training: {seeds: 100000}", "training.seeds.*less than or equal to 100 "),
        ("variants: {nf: {context: {lags: [1, 99999]}}}", "nf.context.lags.1.*equal to 17568"),
        ("variants: {nf: {flow: {blocks: 999}}}", "variants.nf.flow.blocks.*equal to 100 "),
    ],
)
def test_a_refusal_says_what_to_write(line, message, typed):
    with pytest.raises(CondflexError, match=message):
        typed(line)


@pytest.mark.parametrize(
    "line",
    [
        "all --configfile a b --config x=1 y=2 -n",
        "all --configfile a --config x=1 -n --configfile b --config y=2",
        "all --config x=1 --configfiles a -C y=2 --configfile=b -n",
        "--configfile=a all -n -Cx=1 --config=y=2 --configfile b",
        "-n --configfile a --configfile b -C x=1 -C y=2 -- all",
    ],
)
def test_repeated_options_are_gathered_in_their_order(line):
    words = gathered(line.split())
    given = get_argument_parser().parse_args(words)
    assert [str(path) for path in given.configfile] == ["a", "b"]
    assert (given.config, list(given.targets), given.dryrun) == (["x=1", "y=2"], ["all"], True)
    check_not_repeated(words)


def test_a_repeated_option_that_snakemake_has_read_is_refused():
    with pytest.raises(CondflexError, match="--config is given 2 times"):
        check_not_repeated(["snakemake", "-C", "a=1", "--configfile", "f", "--config", "b=2"])
