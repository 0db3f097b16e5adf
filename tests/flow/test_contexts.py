from datetime import date

import numpy as np
import pandas as pd
import pytest
from flow_support import contexts_of, history, quick_config
from hypothesis import given
from hypothesis import strategies as st

from condflex.config.models import Context, Forecast, Training
from condflex.errors import CondflexError
from condflex.flow.contexts import build_contexts
from condflex.flow.samples import held_out, split_samples

SYSTEM = history()
TIMES = SYSTEM.indexes["time"]
TRAIN = date(2016, 1, 5), date(2016, 3, 4)
counts = st.lists(st.integers(1, 3), unique=True)


def features(system, lead=1, **context):
    built = build_contexts(system, Context(**context), Forecast(lead_hours=lead), np.zeros(0))
    return built["context"].to_pandas()


def cf(time):
    return SYSTEM["cf"].sel(time=time, bus="b0").item()


def test_history_is_counted_over_the_leap_day():
    row = features(SYSTEM, lags=[1, 25], changes=[2], daily_changes=[2]).loc["2016-03-01 00:00"]
    assert row.filter(like="b0").to_dict() == pytest.approx(
        {
            "lag1:cf_b0": cf("2016-02-29 23:00"),
            "lag25:cf_b0": cf("2016-02-28 23:00"),
            "change2:cf_b0": cf("2016-02-29 22:00") - cf("2016-02-29 21:00"),
            "day2:cf_b0": cf("2016-02-28 00:00") - cf("2016-02-27 23:00"),
        }
    )


def test_a_longer_lead_moves_all_that_is_measured_but_not_what_is_known_ahead():
    table = features(SYSTEM, 30, daily_changes=[1], columns=["pressure"], past_columns=["pressure"])
    row, pressure = table.loc["2016-01-10 12:00"], SYSTEM["extra"].to_pandas()["pressure"]
    assert row["lag1:cf_b0"] == pytest.approx(cf("2016-01-09 06:00"))
    assert row["day1:cf_b0"] == pytest.approx(cf("2016-01-08 12:00") - cf("2016-01-07 06:00"))
    assert row["past:pressure"] == pytest.approx(pressure["2016-01-09 06:00"])
    assert row["column:pressure"] == pytest.approx(pressure["2016-01-10 12:00"])


@pytest.mark.parametrize("absent", [True, False])
def test_a_gap_blanks_just_the_hours_that_read_it(absent):
    gap = pd.Timestamp("2016-02-01 05:00")
    system = SYSTEM.drop_sel(time=[gap])
    table = features(system if absent else system.reindex(time=TIMES), lags=[1, 3]).iloc[3:]
    blank = table.isna().any(axis=1)
    assert list(table.index[blank]) == [gap + pd.Timedelta(hours=h) for h in (1, 3)]
    assert table[~blank].equals(features(SYSTEM, lags=[1, 3]).loc[table.index[~blank]])


def test_calendar_waves_close_their_cycles():
    table = features(SYSTEM, lags=[], hour_harmonics=2, week_harmonics=1, year_harmonics=1)
    row = table.loc["2016-03-01 06:00"]  # a Tuesday, 60 days into a year of 366
    expected = {"hour_sin1": 1, "hour_cos2": -1, "week_sin1": np.sin(2 * np.pi * 30 / 168)}
    expected["year_cos1"] = np.cos(2 * np.pi * 60 / 366)
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@given(counts, counts, counts, st.integers(1, 50))
def test_lookback_is_the_oldest_hour_read(lags, changes, days, lead):
    context = Context(lags=lags, changes=changes, daily_changes=days, past_columns=["pressure"])
    built = build_contexts(SYSTEM, context, Forecast(lead_hours=lead), np.zeros(0))
    assert np.isnan(built["context"]).any("feature").sum() == built.attrs["lookback_hours"]


def test_an_unknown_column_gets_a_suggestion():
    with pytest.raises(CondflexError, match=r"context\.columns.*'presure'.*pressure"):
        features(SYSTEM, columns=["presure"])


def test_a_system_without_renewables_needs_uncertain_demand():
    with pytest.raises(CondflexError, match="nothing is uncertain"):
        features(history([0, 0]))


def test_uncertain_loads_are_shares_of_their_training_peak():
    config = quick_config(forecast={"uncertain_demand": True})
    total = SYSTEM["load_mw"].sum("bus")
    peak = total.sel(time=slice(None, "2016-02-19")).max()
    found = contexts_of(SYSTEM, config, "nf")["target"].sel(output="load")
    np.testing.assert_allclose(found, total / peak)


@pytest.mark.parametrize(
    ("mode", "hours", "value", "message"),
    [
        ("per_bus", "2016-03-02 04:00", -5, "load_b0 is -5 MW at 2016-03-02 04:00.*negative"),
        ("total", "2016-01-02 04:00", -5, "total load is -15 MW at 2016-01-02 04:00.*negative"),
        ("total", "2016-03-02 04:00", 0, "2016-03-02 04:00.*cannot be spread"),
        ("per_bus", slice(None, "2016-02-19"), 0, "load_b0.*2016-02-20 00:00.*period.train"),
    ],
)
def test_loads_that_no_set_could_hold_are_refused(mode, hours, value, message):
    system = SYSTEM.copy(deep=True)
    system["load_mw"].loc[hours] = value
    with pytest.raises(CondflexError, match=message):
        contexts_of(system, quick_config(forecast={"uncertain_demand": mode}), "nf")
    assert contexts_of(system, quick_config(), "nf").sizes["output"] == 3


def hours_of(training, days=TRAIN):
    """For each part of the split, its hours since the start of the period."""
    system = SYSTEM.copy(deep=True)
    system["cf"][:, 0] = (TIMES - pd.Timestamp(days[0])) / pd.Timedelta(hours=1)
    contexts = build_contexts(system, Context(lags=[1, 5]), Forecast(), np.zeros(0))
    return [set(part.y[:, 0].astype(int)) for part in split_samples(contexts, days, training)]


@pytest.mark.parametrize("seed", range(3))
def test_fitting_validation_and_calibration_share_no_block(seed):
    training = Training(seed=seed, block_hours=24, validation_share=0.1, calibration_share=0.3)
    parts = hours_of(training)
    assert set.union(*parts) == set(range(5, 60 * 24))  # no lag reaches out of the period
    blocks = [{hour // 24 for hour in part} for part in parts]
    assert [len(part) for part in blocks] == [36, 6, 18]


def test_the_papers_split_calibrates_on_its_validation_blocks():
    fitting, validation, calibration = hours_of(Training(block_hours=72))
    assert calibration == validation
    assert [len({hour // 72 for hour in part}) for part in (fitting, validation)] == [17, 3]


@given(st.integers(0, 1000))
def test_held_out_blocks_are_spread_over_the_period(seed):
    held = held_out(np.arange(1000) // 10, 0.2, seed)
    assert (held.reshape(20, 50).sum(axis=1) == 10).all()


def test_too_little_training_data_is_refused():
    with pytest.raises(CondflexError, match=r"period\.train.*235 complete hours"):
        hours_of(Training(), (date(2016, 1, 5), date(2016, 1, 14)))
