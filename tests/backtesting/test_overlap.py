import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

VAR = stats.norm.ppf(0.99)


def ten_day(rng, rows=500, scale=1.0, dated=True):
    z = np.convolve(rng.normal(0, scale, rows + 9), np.ones(10), "valid") / np.sqrt(10)
    pnl = pd.Series(z, pd.bdate_range("2015-01-01", periods=rows)) if dated else z
    es = stats.norm.pdf(VAR) / 0.01
    return rc.Forecasts(pnl, {0.99: VAR}, {0.99: es}, stats.norm.cdf(z), horizon=10)


@pytest.mark.parametrize("dated", [True, False])
def test_a_test_of_overlapping_periods_is_bonferroni_over_the_series_without_overlap(row_of, dated):
    history = ten_day(np.random.default_rng(0), scale=1.7, dated=dated)
    hits = history.hits[0.99].to_numpy()
    least = stats.binomtest(max(hits[first::10].sum() for first in range(10)), 50, 0.01).pvalue
    assert row_of(history, "binomial").p_value == pytest.approx(10 * least)
    assert row_of(history, "traffic_light").status == "undefined"
    assert rc.backtest(history, []).verdict[0.99].diagnosis[0] == "VaR too low"


@pytest.mark.parametrize(
    ("samples", "rows"), [(20, 500), pytest.param(1000, 2500, marks=pytest.mark.slow)]
)
def test_a_correct_ten_day_model_is_rejected_at_most_5_percent_of_the_time(samples, rows):
    rng = np.random.default_rng(1)
    rejected = [rc.backtest(ten_day(rng, rows), [], n_sims=999).rejected for _ in range(samples)]
    assert np.mean(rejected) <= 0.05


@pytest.mark.parametrize(
    ("frequency", "horizon", "stride"),
    [("B", 10, 10), ("10B", 10, 1), ("W", 10, 2), ("W", 5, 1), ("D", 7, 7), ("7D", 5, 1)],
)
def test_the_dates_say_how_many_rows_overlap(frequency, horizon, stride):
    pnl = pd.Series(0.0, pd.date_range("2015-01-01", periods=60, freq=frequency))
    assert rc.Forecasts(pnl, {0.99: 1}, horizon=horizon)._stride == stride


@pytest.mark.parametrize("frequency", ["B", "D", "h", None])
def test_the_periods_of_a_pipeline_never_overlap(frequency):
    index = frequency and pd.date_range("2015-01-01", periods=700, freq=frequency)
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 700), index)
    history = rc.Pipeline("constant", window=100).forecast(returns, horizon=10, scaling="sqrt")
    assert history._stride == 1


@pytest.mark.parametrize(("rows", "status"), [(1990, "inconclusive"), (2000, "pass")])
def test_a_pass_needs_as_many_separate_periods_as_without_overlap(rows, status):
    history = ten_day(np.random.default_rng(3), rows)
    assert rc.backtest(history, [], n_sims=999).verdict[0.99].status == status
