"""A source's own forecast as context, and training periods that do not cover the year."""

import logging
from datetime import date

import numpy as np
import pandas as pd
import pytest
from flow_support import contexts_of, history, model_of, quick_config

from condflex.config.models import Training
from condflex.data.system import with_hourly, write_system
from condflex.files import read_dataset
from condflex.flow.contexts import build_contexts, write_contexts
from condflex.flow.samples import split_samples
from condflex.flow.steps import make_model

PLAIN, CONFIG = history(), quick_config()
CF = PLAIN["cf"].to_pandas()
AHEAD = CF[["b1"]] + np.random.default_rng(0).normal(0, 0.003, (len(CF), 1))
SYSTEM = with_hourly(PLAIN, {"forecast_cf": AHEAD})
RICH = CONFIG.recipe("ellipsoid")


def test_forecast_features_compare_the_scheduled_hour_with_the_newest_known_one():
    contexts = contexts_of(SYSTEM, quick_config(forecast={"lead_hours": 3}), "ellipsoid")
    hour, known = "2016-02-01 12:00", "2016-02-01 09:00"
    row, ahead = contexts["context"].to_pandas().loc[hour], AHEAD["b1"]
    assert row.filter(like="forecast").to_dict() == pytest.approx(
        {
            "forecast:cf_b1": ahead[hour],
            "forecast_change:cf_b1": ahead[hour] - ahead[known],
            "forecast_gap:cf_b1": ahead[hour] - CF["b1"][known],
        }
    )


def test_a_later_hours_forecast_is_read_only_from_a_column_that_says_it_was_known():
    hour, after = "2016-02-01 12:00", "2016-02-01 13:00"
    cut = with_hourly(PLAIN, {"forecast_cf": AHEAD.loc[:hour]})
    whole, early = (contexts_of(s, CONFIG, "ellipsoid").sel(time=hour) for s in (SYSTEM, cut))
    assert whole.identical(early)
    told = SYSTEM.assign_coords(column=["next_forecast_b1", "next_forecast_b2"]).copy(deep=True)
    told["extra"][:, 0] = AHEAD["b1"].shift(-1).to_numpy()
    row = contexts_of(told, CONFIG, "ellipsoid")["context"].to_pandas().loc[hour]
    expected = {"forecast_next:cf_b1": AHEAD["b1"][after] - AHEAD["b1"][hour]}
    assert row.filter(like="next").to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("variant", ["cube", "nf", "nf_t", "nf_td", "cube_nf_td"])
def test_the_papers_variants_ignore_a_forecast(variant):
    assert contexts_of(SYSTEM, CONFIG, variant).identical(contexts_of(PLAIN, CONFIG, variant))


def test_a_good_forecast_makes_the_set_smaller():
    def spread(system):
        context = contexts_of(system, CONFIG, "ellipsoid")["context"][-1].to_numpy()
        return np.linalg.norm(model_of(system, CONFIG, "ellipsoid").affine(context)[1][1])

    assert spread(SYSTEM) < 0.3 * spread(PLAIN)


def test_a_trained_model_gets_its_own_features_from_any_system():
    def built(system, features):
        contexts = build_contexts(system, RICH.context, RICH.forecast, np.zeros(0), features)
        return contexts["context"].to_pandas()

    plain, full = built(PLAIN, None), built(SYSTEM, None)
    assert built(SYSTEM, list(plain)).equals(plain)
    lacking = built(PLAIN, list(full))
    assert list(lacking) == list(full)
    assert lacking.filter(like="forecast").isna().all(axis=None)


def test_a_forecast_that_starts_after_training_is_left_out_with_a_warning(tmp_path, caplog):
    late = AHEAD.assign(b2=CF["b2"].loc["2016-03-01":])
    write_system(with_hourly(PLAIN, {"forecast_cf": late}), tmp_path / "system.nc")
    path = tmp_path / "contexts.nc"
    write_contexts(tmp_path / "system.nc", RICH.context, RICH.forecast, CONFIG.period.train, path)
    expected = contexts_of(SYSTEM, CONFIG, "ellipsoid")
    assert read_dataset(path, "contexts")["context"].equals(expected["context"])
    assert "such as 'b2'" in caplog.text


def stretched(days):
    """The contexts of `ellipsoid` for a system that repeats itself for that many days."""
    hours = pd.date_range("2016-01-01", periods=24 * days, freq="h")
    system = PLAIN.isel(time=np.arange(len(hours)) % len(CF)).assign_coords(time=hours)
    return contexts_of(system, CONFIG, "ellipsoid")


@pytest.mark.parametrize(
    ("days", "last", "used"),
    [
        (366, date(2016, 12, 31), True),
        (366, date(2016, 9, 30), False),
        (200, date(2018, 1, 1), False),
    ],
)
def test_seasons_are_learned_only_from_hours_that_cover_the_year(days, last, used, caplog):
    contexts = stretched(days)
    with caplog.at_level(logging.INFO):
        model = make_model(contexts, RICH, (date(2016, 1, 1), last), None)
    context = contexts["context"].to_pandas().iloc[-1]
    other = context.where(~context.index.str.startswith("year_"), -context)
    first, second = (model.forward(np.eye(3), row.to_numpy()) for row in (context, other))
    assert np.array_equal(first, second) != used
    assert ("year_harmonics is not used" in caplog.text) != used


@pytest.mark.parametrize(("last", "days"), [(date(2016, 9, 30), 55), (date(2016, 4, 9), 30)])
def test_a_part_of_a_year_calibrates_on_a_years_share_in_single_days(last, days):
    contexts = stretched(300)
    split = split_samples(contexts, (date(2016, 1, 1), last), RICH.training)
    assert split.calibration.times.normalize().nunique() == pytest.approx(days, abs=1)
    for part in split:
        np.testing.assert_array_equal(part.y, contexts["target"].sel(time=part.times))
    paper = split_samples(contexts, (date(2016, 1, 1), last), Training())
    assert paper.calibration.times.equals(paper.validation.times)
