"""The JSON schema accepts what condflex accepts, and explains and bounds every setting."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from condflex.config.defaults import render_schema
from condflex.config.editors import POINTER, SCHEMA_FILE, json_schema, pointing_to_schema
from condflex.config.load import DEFAULT_FILE, load_runs

SCHEMA = json_schema()
FILES = [DEFAULT_FILE, *sorted(DEFAULT_FILE.parent.glob("examples/*.yaml"))]


def faults(text):
    """What an editor marks. It reads days as text."""
    settings = json.loads(json.dumps(yaml.safe_load(text), default=str))
    return [error.json_path for error in Draft202012Validator(SCHEMA).iter_errors(settings)]


def test_the_file_is_in_step_with_the_settings():
    assert SCHEMA_FILE.read_text(encoding="utf-8") == render_schema(), "run `make config`"
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_the_defaults_and_examples_are_valid(path):
    assert faults(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "text",
    [
        "run: {name: 2030}",
        "grid:\nscenarios:",
        "forecast: {uncertain_demand: true}",
        "data: {pypsa: {networks: a.nc}, era5: {load: a.csv}, smard: {files: exports}}",
        "data: {smard: {files: {TenneT: a.csv, Amprion: [b.csv]}}}",
        "scenarios: {tight: {grid: {line_scale: 0.2}}}",
        "variants: {mine: {flow: {blocks: 2}}}",
    ],
)
def test_short_forms_are_valid(text):
    load_runs(yaml.safe_load(text))
    assert faults(text) == []


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("grid: {linescale: 1}", "$.grid"),
        ("data: {source: table}", "$.data.source"),
        ("scenarios: {a: {grid: {window: 2}}}", "$.scenarios.a.grid.window"),
        ("variants: {a: {training: {seeds: 1000}}}", "$.variants.a.training.seeds"),
    ],
)
def test_mistakes_are_marked(text, place):
    assert faults(text) == [place]


def settings_of(*sections):
    for section in sections:
        for key, setting in SCHEMA["$defs"][section]["properties"].items():
            yield f"{section}.{key}", setting


def test_each_setting_is_explained_in_a_sentence():
    sentence = r"[A-Z`]\S*( \S+){4,}\.( .*)?"
    terse = [
        key
        for key, setting in settings_of(*set(SCHEMA["$defs"]) - {"Carriers", "Smard", "Weather"})
        if not re.fullmatch(sentence, setting["description"])
    ]
    assert terse == []


def numbers_in(setting):
    if setting.get("type") in ("integer", "number"):
        yield setting
    for inner in [*setting.get("anyOf", []), *filter(None, [setting.get("items")])]:
        yield from numbers_in(inner)


def test_the_numbers_that_size_a_model_have_upper_limits():
    found = list(settings_of("Forecast", "Context", "Flow", "Training", "Gurobi"))
    numbers = [(key, number) for key, setting in found for number in numbers_in(setting)]
    assert len(numbers) > 30
    assert [key for key, it in numbers if not {"maximum", "exclusiveMaximum"} & set(it)] == []


def test_a_new_config_file_points_to_the_installed_schema(tmp_path):
    text = pointing_to_schema(f"{POINTER}../config.schema.json\nrun:\n", tmp_path / "config.yaml")
    assert text == f"{POINTER}{SCHEMA_FILE.resolve().as_uri()}\nrun:\n"
    starter = DEFAULT_FILE.parent / "examples" / "starter.yaml"
    for path in (DEFAULT_FILE, starter):
        named = path.read_text(encoding="utf-8").splitlines()[0].removeprefix(POINTER)
        assert Path(path.parent, named).resolve() == SCHEMA_FILE.resolve()
