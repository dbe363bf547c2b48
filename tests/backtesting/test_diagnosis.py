import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore.backtesting.verdict.diagnosis import scale_needed


def verdict_of(returns, var=2.3263):
    dated = pd.Series(returns, pd.bdate_range("2010-01-01", periods=len(returns)))
    return rc.backtest(rc.Forecasts(dated, {0.99: var}), [], n_sims=999).verdict[0.99]


@pytest.mark.parametrize(("scale", "side"), [(1.8, "low"), (0.5, "high")])
def test_a_wrong_var_is_told_its_direction_and_factor(scale, side):
    verdict = verdict_of(np.random.default_rng(0).normal(0, scale, 2000))
    found = re.search(r"about ([\d.]+) times as large \(([\d.]+) to ([\d.]+)\)", repr(verdict))
    factor, low, high = map(float, found.groups())
    assert verdict.diagnosis == (f"VaR too {side}",)
    assert low < scale < high
    assert factor == pytest.approx(scale, rel=0.1)


@pytest.mark.parametrize("days", [250, 1000])
def test_the_interval_of_the_factor_covers_95_percent(days):
    ratios = np.random.default_rng(0).standard_t(4, (2000, days)) / stats.t.ppf(0.99, 4)
    _, low, high = np.transpose([scale_needed(row, 0.01) for row in ratios])
    assert 0.95 <= np.mean((low <= 1) & (high >= 1)) < 0.995


def test_a_cluster_and_the_worst_day_are_dated():
    returns = np.zeros(1000)
    returns[[30, 400, 401, 403, 404, 408, 700, 930]] = -3
    returns[700] = -7
    verdict = verdict_of(returns)
    assert verdict.diagnosis == ("hits clustered",)
    assert "5 of the 8 came in the 9 days from 2011-07-15 to 2011-07-27" in repr(verdict)
    assert "The worst day is 2012-09-07, with a loss of 3.01 times VaR." in verdict.reasons
    assert verdict.reasons[-1].startswith("Look next at")


def test_hits_like_clockwork_are_not_called_a_cluster():
    returns = np.zeros(1000)
    returns[::5] = -3
    assert "hits too regular" in verdict_of(returns).diagnosis


def test_a_pass_shows_no_p_value_that_reads_as_certainty(with_hits):
    report = rc.backtest(with_hits(250, [40, 170]), [])
    assert report.verdict[0.99].p_value == 1
    assert "p = 1" not in repr(report) + report.to_html()
