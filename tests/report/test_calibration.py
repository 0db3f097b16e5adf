import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from condflex.report.calibration import calibration_error, reliability, share_held


@given(st.integers(1, 200))
def test_the_error_is_that_of_ten_sorted_slices(count):
    rng = np.random.default_rng(count)
    stated, happened = rng.uniform(size=count), rng.uniform(size=count) < 0.6
    slices = np.array_split(np.argsort(stated), 10)
    expected = sum(abs(stated[rows].sum() - happened[rows].sum()) for rows in slices) / count
    assert calibration_error(stated, happened) == pytest.approx(expected)
    assert np.ptp(reliability(stated, happened)["hours"].to_numpy()) <= 1


def test_true_probabilities_have_no_error_and_squared_ones_a_sixth():
    rng = np.random.default_rng(0)
    truth = rng.uniform(size=100_000)
    happened = rng.uniform(size=len(truth)) < truth
    assert calibration_error(truth, happened) < 0.006
    assert calibration_error(truth**2, happened) == pytest.approx(1 / 2 - 1 / 3, abs=0.004)


def test_the_order_of_equal_predictions_does_not_matter():
    assert calibration_error([0.5] * 100, [0] * 50 + [1] * 50) == 0


def test_hours_without_a_prediction_are_left_out():
    assert calibration_error([0.75, np.nan, 0.1], [1, 0, np.nan]) == 0.25
    assert np.isnan(calibration_error([np.nan], [1]))


def test_a_calibrated_set_holds_its_share_even_of_a_wrong_model():
    held_out, test = 3 * np.random.default_rng(0).chisquare(3, (2, 20_000))
    assert np.mean(test <= chi2.ppf(0.9, 3)) < 0.5
    for level in (0.5, 0.9, 0.99):
        assert share_held(held_out, test, level) == pytest.approx(level, abs=0.01)


def test_the_conformal_rank_and_its_limit():
    nine = np.arange(1, 10)
    assert share_held(nine, [5, 5.5, np.nan], 0.5) == 0.5
    assert share_held(nine, [9, 9.5], 0.9) == 0.5
    assert np.isnan(share_held(nine, [1], 0.99))
