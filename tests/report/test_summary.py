import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from report_support import chunk
from scipy.stats import binomtest

from condflex.errors import CondflexError
from condflex.files import write_table
from condflex.report.console import closing_lines, percent
from condflex.report.schedules import outcomes
from condflex.report.summary import block_interval, feasibility_by_hour, read_summary, summarise


def hours(count, stride=1):
    return pd.date_range("2018-01-01", periods=count, freq=f"{stride}h")


def table(stories, stride=1, **facts):
    parts = [chunk(hours(len(story), stride), story, **facts) for story in stories.values()]
    return outcomes(xr.concat(parts, "variant").assign_coords(variant=list(stories)))


def summary(**stories):
    return summarise(table(stories)).set_index("variant")


def test_shares_cover_the_hours_that_no_variant_skipped():
    found = summary(z="-..slu", a="s-.p.u")
    assert found.index.tolist() == ["z", "a"]
    assert found["hours"].tolist() == [4, 4]
    assert found["feasible_share"].tolist() == [0.25, 0.5]
    assert found["ceiling"].tolist() == [0.75, 0.75]
    assert found.loc["z"].filter(like="cause_").tolist() == [1, 0, 1, 1, 0, 0]
    assert found.loc["a"].filter(like="cause_").tolist() == [0, 1, 0, 1, 0, 0]
    assert found.loc["a"].filter(like="status_").tolist() == [4, 0, 1, 0, 1, 0, 0]


def test_an_error_hour_fails_but_does_not_lower_the_ceiling():
    """The second variant judged hours 0 and 1; nobody judged hour 2."""
    found = summary(a="eee.", b=".ue.")
    assert found["ceiling"].tolist() == [0.75, 0.75]
    assert found["feasible_share"].tolist() == found["inside_share"].tolist() == [0.25, 0.5]
    assert found["status_error"].tolist() == found["cause_error"].tolist() == [3, 1]


@given(st.lists(st.tuples(*[st.sampled_from(".c-splue")] * 2), max_size=30))
def test_counts_add_up(pairs):
    stories = ["." + "".join(pair[i] for pair in pairs) for i in (0, 1)]
    found = summary(a=stories[0], b=stories[1])
    common = [(".", "."), *(pair for pair in pairs if "-" not in pair)]
    for i, (_, row) in enumerate(found.iterrows()):
        good = sum(pair[i] in ".c" for pair in common)
        assert row["feasible_share"] == pytest.approx(good / len(common))
        assert row.filter(like="cause_").sum() == len(common) - good
        assert row.filter(like="status_").sum() == len(pairs) + 1
        assert 0 <= row["feasible_share_low"] <= row["feasible_share"]
        assert row["feasible_share"] <= min(row["feasible_share_high"], row["ceiling"])


def test_no_common_hour_is_explained():
    with pytest.raises(CondflexError, match=r"none of the 3 test hour.*2 by a, 1 by b"):
        summary(a="--.", b="..-")


def test_by_hour_has_rows_only_for_hours_with_data():
    found = feasibility_by_hour(table({"z": "..s.s-", "a": "s.s..."}, stride=8))
    assert found.drop(columns="data").to_numpy().tolist() == [
        *(["z", 0, 2, 1.0], ["z", 8, 2, 0.5], ["z", 16, 1, 0.0]),
        *(["a", 0, 2, 0.5], ["a", 8, 2, 1.0], ["a", 16, 1, 0.0]),
    ]


def interval(values):
    return block_interval(hours(len(values)).to_series(), pd.Series(values, hours(len(values))))


def test_the_interval_of_uniform_weeks_is_that_of_as_many_coin_tosses():
    weeks = np.arange(400) % 4 > 0
    half = 1.96 * np.sqrt(0.75 * 0.25 / 400)
    assert interval(np.repeat(weeks, 168)) == pytest.approx((0.75 - half, 0.75 + half), abs=0.004)


@pytest.mark.parametrize(("good", "count"), [(1, 1), (0, 1), (237, 237), (0, 5), (24, 24)])
def test_without_variation_the_interval_is_wilsons(good, count):
    exact = binomtest(good, count).proportion_ci(method="wilson")
    assert interval(np.arange(count) < good) == pytest.approx(tuple(exact))


@pytest.mark.parametrize("count", [8760, 1344])
def test_the_interval_holds_the_truth_about_95_times_in_100(count):
    """Spells of 24 hours on average, feasible with probability 0.75."""
    rng, held, naive = np.random.default_rng(1), 0, 0
    for _ in range(200):
        spell = np.cumsum(rng.uniform(size=count) < 1 / 24)
        values = (rng.uniform(size=spell[-1] + 1) < 0.75)[spell]
        low, high = interval(values)
        held += low <= 0.75 <= high
        naive += abs(values.mean() - 0.75) <= 1.96 * np.sqrt(0.75 * 0.25 / count)
    assert 178 <= held <= 198
    assert naive < 80


def test_names_that_look_like_numbers_survive_the_file(tmp_path):
    for names in (["007", "1e3"], ["NA", "null"]):
        write_table(summarise(table(dict.fromkeys(names, "."))), tmp_path / "summary.csv")
        assert read_summary(tmp_path / "summary.csv")["variant"].tolist() == names


@pytest.mark.parametrize("synthetic", [False, True])
def test_closing_lines(tmp_path, synthetic):
    found = summarise(table({"cube": "...s", "mine": ".eus"}, cube=True, synthetic=synthetic))
    write_table(found, tmp_path / "summary.csv")
    lines = closing_lines(tmp_path).splitlines()
    assert ("synthetic" in lines[0]) == synthetic
    assert lines[2].split()[:2] == ["cube", "75.0"]
    assert lines[3].split()[-2:] == ["-", "25.0"]
    assert "in mine, 1 hour(s) failed numerically" in lines[-2]
    assert lines[-1] == f"Report: {tmp_path.resolve() / 'report.html'}"


def test_rounding_never_hides_the_last_failure():
    assert [percent(x) for x in (1, 0.99999, 1e-5, 0, "", np.nan)] == [
        *("100.0", ">99.9", "<0.1", "0.0", "-", "-")
    ]


@pytest.mark.parametrize(
    ("module", "heavy"), [("console", {"numpy", "pandas"}), ("page", {"torch", "pypsa"})]
)
def test_imports_stay_light(module, heavy):
    code = f"import sys, condflex.report.{module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not heavy & set(loaded.stdout.split())
