import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from report_support import chunk, stored

from condflex.errors import CondflexError
from condflex.report.schedules import gather, read_schedules, write_schedules

TIMES = pd.date_range("2018-01-01", periods=6, freq="h")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([TIMES[:2], TIMES[3:]], "2018-01-01 02:00 is missing from the chunks of 'nf'"),
        ([TIMES[:4], TIMES[3:]], "2018-01-01 03:00 stands twice in the chunks of 'nf'"),
        ([TIMES[:3], TIMES[[2, 4, 5]]], "03:00 is missing"),  # the count alone is right
        ([TIMES, TIMES[:1] - pd.Timedelta(hours=1)], "2017-12-31 23:00 is no test hour"),
    ],
)
def test_gather_refuses_a_missing_doubled_or_foreign_hour(tmp_path, parts, message):
    chunks = {
        "cube": stored(tmp_path / "cube", chunk(TIMES, ".")),
        "nf": stored(tmp_path / "nf", *(chunk(times, ".") for times in parts)),
    }
    with pytest.raises(CondflexError, match=message):
        gather(chunks, TIMES)


def test_neither_the_size_nor_the_order_of_chunks_matters(tmp_path):
    whole = chunk(TIMES, "--.sec")
    parts = [whole.isel(time=rows) for rows in ([4], [0, 1], [5], [2, 3])]
    xr.testing.assert_equal(
        gather({"nf": stored(tmp_path / "parts", *parts)}, TIMES),
        gather({"nf": stored(tmp_path / "whole", whole)}, TIMES),
    )


def test_the_csv_file_keeps_the_contract(tmp_path):
    buses, paths = ["007", '=a,"b"'], (tmp_path / "s.nc", tmp_path / "s.csv")
    other = chunk(TIMES, ".", buses, setpoint=np.arange(12.0).reshape(6, 2))
    chunks = {
        "nf": stored(tmp_path / "nf", chunk(TIMES, ".c-els", buses)),
        "NA": stored(tmp_path / "NA", other),
    }
    write_schedules(chunks, TIMES, *paths)
    rows = list(csv.DictReader(paths[1].read_text(encoding="utf-8").splitlines()))
    assert list(rows[0])[:12] == [
        *("time", "variant", "status", "delta", "delta_upper", "coverage"),
        *("setpoint_007", 'setpoint_=a,"b"'),
        *("limiting", "feasible", "violation_mw", "solve_seconds"),
    ]
    assert [row["variant"] for row in rows] == ["nf"] * 6 + ["NA"] * 6
    assert rows[7]["time"] == "2018-01-01T01:00:00Z"
    assert (rows[7]["setpoint_007"], rows[7]['setpoint_=a,"b"']) == ("2.0", "3.0")
    assert [row["feasible"] for row in rows[:6]] == ["True", "True", "", "False", "False", "False"]
    assert (rows[1]["delta_upper"], rows[1]["limiting"]) == ("inf", "cap")
    assert {key for key, cell in rows[2].items() if cell} == {"time", "variant", "status", "data"}
    assert read_schedules(paths[0])["setpoint"].sel(variant="NA", bus="007")[5] == 10
