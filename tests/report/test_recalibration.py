"""The recalibrated probability, on generated hours whose true probability is known."""

import numpy as np
import pandas as pd
import pytest
from report_support import chunk, stored
from scipy.special import expit

from condflex.report.recalibration import recalibrate
from condflex.report.schedules import gather, outcomes
from condflex.report.summary import summarise

TIMES = pd.date_range("2018-01-01", periods=8760, freq="h")


def year(offset, factor, seed=0):
    """Stated probabilities, true ones, and outcomes drawn from those."""
    rng = np.random.default_rng(seed)
    log_odds = rng.normal(3, 1.5, len(TIMES))
    true = expit(offset + factor * log_odds)
    return expit(log_odds), true, (rng.random(len(TIMES)) < true).astype(float)


@pytest.mark.parametrize("lead", [1, 36])
@pytest.mark.parametrize(
    ("offset", "factor"), [(0, 1), (-0.7, 1), (0.5, 0.6), (np.repeat([0.5, -0.8], 4380), 1)]
)
def test_it_finds_the_true_probability_of_a_biased_or_drifting_model(offset, factor, lead):
    stated, true, happened = year(offset, factor)
    corrected = recalibrate(TIMES, stated, happened, lead)
    assert corrected.mean() == pytest.approx(happened.mean(), abs=0.005)
    assert np.abs(corrected - true).mean() < 0.02


@pytest.mark.parametrize(("lead", "stride"), [(1, 1), (6, 1), (6, 4), (24, 37)])
def test_an_outcome_counts_from_the_lead_time_on_and_no_sooner(lead, stride):
    stated, _, happened = (values[:100] for values in year(0, 1))
    times, other = TIMES[::stride][:100], happened.copy()
    other[50] = 1 - other[50]
    first, second = (recalibrate(times, stated, each, lead) for each in (happened, other))
    np.testing.assert_array_equal(first != second, times >= times[50] + pd.Timedelta(hours=lead))
    unknowing = times < times[0] + pd.Timedelta(hours=lead)
    np.testing.assert_array_equal(first == stated, unknowing)


def test_hours_without_a_probability_get_none_and_teach_nothing():
    stated, _, happened = (values[:300] for values in year(-1, 1))
    times, kept = TIMES[:300], np.arange(300) % 7 > 0
    gappy = recalibrate(times, np.where(kept, stated, np.nan), happened, 1)
    assert np.isnan(gappy[~kept]).all()
    np.testing.assert_array_equal(
        gappy[kept], recalibrate(times[kept], stated[kept], happened[kept], 1)
    )


def test_one_surprise_after_years_of_certainty_does_not_upset_it():
    times = pd.date_range("2010-01-01", periods=10_000, freq="9h")
    happened = np.ones(len(times))
    happened[-100] = 0
    assert recalibrate(times, np.ones(len(times)), happened, 1).min() > 0.99


def test_gathering_adds_it_whatever_the_chunks_and_the_summary_judges_it(tmp_path):
    times = TIMES[:40]
    whole = chunk(times, "..s.c-.e.s" * 4)
    parts = [whole.isel(time=rows) for rows in (slice(25, None), slice(25))]
    table = outcomes(gather({"nf": stored(tmp_path, *parts)}, times, lead_hours=3))
    expected = recalibrate(times, whole["p_feasible"], whole["feasible"], 3)
    np.testing.assert_array_equal(table["p_recalibrated"], expected)
    row = summarise(table).iloc[0]
    assert row["mean_p_recalibrated"] == pytest.approx(np.nanmean(expected))
    assert row["calibration_error_p_recalibrated"] != row["calibration_error_p_feasible"]
