import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2020-01-06", periods=60)
FALLING = pd.Series(100 * 0.99 ** np.arange(60), DAYS)


def test_a_recorded_bar_length_does_not_outlive_resampling():
    prices = FALLING.copy()
    prices.attrs["periods_per_year"] = 3276
    assert rc.evaluate_rules(prices, "buy_and_hold").periods_per_year == 252


def test_a_rule_in_cash_throughout_a_sample_does_not_beat_the_benchmark_there():
    @attrs.frozen
    class ShortLate(rc.TradingRule):
        name = "short_late"

        def positions(self, prices):
            return -1.0 * (np.arange(len(prices)) >= 40)

    frame = rc.evaluate_rules(FALLING, {"late": ShortLate()}, split=DAYS[30]).to_frame()
    beats = frame[frame.rule == "late"].set_index("sample").beats_benchmark
    assert (beats["in"], beats["out"]) == (False, True)


def test_a_stray_row_does_not_bring_later_prices_into_a_bar():
    rows = pd.Series(
        100.0 + np.arange(78), pd.date_range("2018-03-05 09:30", periods=78, freq="5min")
    )
    stray = pd.concat([rows, pd.Series([176.5], [pd.Timestamp("2018-03-05 15:59")])])
    assert list(rc.to_bars(stray, 78, stamps="local", marks="start")[:3]) == [114, 130, 145]


@pytest.mark.parametrize(("missing", "noticed"), [(1, False), (2, True)])
def test_two_missing_weekdays_get_a_notice_and_a_holiday_does_not(missing, noticed):
    run = rc.evaluate_rules(FALLING.drop(DAYS[11 : 11 + missing]), "buy_and_hold")
    assert any("seem to be missing" in notice for notice in run.notices) == noticed
