"""Receipts against files, with a stand-in for Snakemake's records."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from condflex.workflow.receipts import content_hash, write_receipts
from condflex.workflow.review import review

CHAIN = ["table.csv", "resources/system.nc", "resources/chunks/0.nc", "results/summary.csv"]


class Records(dict):
    """The parameters that `review` records for each output."""

    folders, largest_compared = ("resources/", "results/"), 0
    has = dict.__contains__

    def covers(self, path):
        return path in CHAIN[1:]

    def correct(self, output, params, inputs):
        self[output] = params


def stale():
    review(records := Records())
    return {output for output, params in records.items() if params != ["0.5"]}


@pytest.fixture(autouse=True)
def finished_chain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for age, path in enumerate(CHAIN):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(path)
        os.utime(path, (age, age))
        if inputs := CHAIN[age - 1 : age]:
            job = SimpleNamespace(params={"scale": 0.5}, input=inputs, output=[path], log=["x.log"])
            write_receipts(job, {it: content_hash(it) for it in inputs})


def test_a_touched_input_too_large_to_compare_leaves_no_output_looking_older():
    Path(CHAIN[0]).touch()
    assert not stale()
    times = [Path(path).stat().st_mtime_ns for path in CHAIN]
    assert times == sorted(times)


@pytest.mark.parametrize("changed", range(len(CHAIN)))
def test_a_changed_file_makes_itself_and_its_reader_stale(changed):
    Path(CHAIN[changed]).write_text("other")
    assert stale() == set(CHAIN[changed : changed + 2]) - {CHAIN[0]}


def test_a_deleted_step_is_vouched_for_by_its_receipt_alone():
    Path(CHAIN[2]).unlink()
    assert not stale()
    Path("resources/chunks/.receipts/0.nc.json").unlink()
    assert stale() == {CHAIN[2]}


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"params": {}}', '{"a": 1', '{"params": {}, "inputs": [7]}']
)
def test_a_broken_receipt_is_none(text):
    Path("results/.receipts/summary.csv.json").write_text(text)
    assert stale() == {CHAIN[3]}
