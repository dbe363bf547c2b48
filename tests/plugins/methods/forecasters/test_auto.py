import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import riskcore as rc

AUTO = rc.Pipeline("auto")


def fz0(forecasts, level=0.975):
    var, es = forecasts.var[level], forecasts.es[level]
    excess = np.maximum(-forecasts.returns - var, 0)
    return np.mean(excess / ((1 - level) * es) + var / es + np.log(es) - 1)


@pytest.mark.parametrize("with_bars", [False, True])
def test_the_spec_in_its_record_gives_the_same_forecasts(sp500, bars, with_bars):
    exog = bars if with_bars else None
    forecasts = AUTO.forecast(sp500[:1100], exog=exog)
    pinned = rc.Pipeline(forecasts.record["chosen"]).forecast(sp500[:1100], exog=exog)
    assert_array_equal(forecasts.es[0.99], pinned.es[0.99])
    assert ("x=range" in forecasts.record["chosen"]) == with_bars
    assert ["high and low" in notice for notice in forecasts.notices] == [True] * with_bars


@pytest.mark.slow
@pytest.mark.size
def test_on_the_sp500_bars_make_it_better_than_on_closes_and_than_gjr_garch(sp500, bars):
    rival = rc.Pipeline("gjr_garch(dist=t)+pot").forecast(sp500, 0.975)
    closes, ranges = (AUTO.forecast(sp500, 0.975, exog=exog) for exog in (None, bars))
    assert fz0(ranges) < min(fz0(closes), fz0(rival)) - 0.015


def test_its_tail_has_no_end_even_if_the_returns_have_one():
    returns = np.random.default_rng(0).uniform(-0.01, 0.01, 1000)
    assert AUTO.predict(returns).distribution.cdf(-1.0) > 0


@pytest.mark.parametrize("jump", [-0.3, np.log(1 / 2), np.log(1 / 20), np.log(10)])
@pytest.mark.parametrize("with_bars", [False, True])
def test_one_jump_or_split_gives_no_absurd_es(sp500, bars, jump, with_bars):
    calm, exog = sp500[500:1700], bars if with_bars else None
    jumped = calm.copy()
    jumped.iloc[1100] = jump
    before, after = (AUTO.forecast(each, exog=exog).es[0.99] for each in (calm, jumped))
    assert after.max() < abs(jump)
    assert (after / before)[-40:].between(0.9, 1.7).all()


def test_bars_that_start_late_and_stop_for_a_while_are_used_where_they_are(sp500, bars):
    some = pd.concat([bars[1020:1200], bars[1250:]])
    forecasts, closes = (AUTO.forecast(sp500[:1300], exog=exog) for exog in (some, None))
    assert_allclose(forecasts.var[0.99][:21], closes.var[0.99][:21])
    assert forecasts.params.x_share.iloc[-1] == pytest.approx(0.229)
    assert any("the returns stood in" in notice for notice in forecasts.notices)


def test_on_a_short_file_it_says_what_to_do_and_that_works(sp500):
    with pytest.raises(rc.InputError, match="window"):
        AUTO.predict(sp500[:100])
    prediction = rc.Pipeline("auto", window=100).predict(sp500[:100])
    assert prediction.var[0.99] / prediction.sigma == pytest.approx(2.6064636)
    assert "too few to fit a tail" in prediction.notices[0]


@pytest.mark.parametrize("with_bars", [False, True])
def test_ten_days_are_simulated(sp500, bars, with_bars):
    exog = bars if with_bars else None
    one, ten = (AUTO.predict(sp500[:3000], exog=exog, horizon=days) for days in (1, 10))
    assert 0.9 < ten.var[0.99] / (np.sqrt(10) * one.var[0.99]) < 1.5
