import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2020-01-01", periods=4)
PNL = pd.Series([1.0, -2.0, -2.5, 0.0], DAYS)
VAR = pd.Series(2.0, DAYS)


def test_a_hit_is_a_loss_strictly_beyond_var():
    hits = rc.Forecasts(PNL, {0.99: 2}).hits
    assert hits[0.9 + 0.09].tolist() == [False, False, True, False]


def test_var_and_es_negative_throughout_are_flipped_with_a_notice():
    forecasts = rc.Forecasts(PNL, {0.99: -VAR}, {0.99: -2 * VAR})
    assert (forecasts.var[0.99].tolist(), forecasts.es[0.99].tolist()) == ([2] * 4, [4] * 4)
    assert ["flipped" in notice for notice in forecasts.notices] == [True, True]


def test_a_rare_negative_var_is_kept_with_a_notice():
    forecasts = rc.Forecasts(PNL, {0.99: [2, 2, 2, -1]})
    assert forecasts.hits[0.99].iloc[-1]
    assert "negative on 1 day" in forecasts.notices[0]


def test_the_callers_data_is_copied():
    var = np.full(4, 2.0)
    forecasts = rc.Forecasts(PNL, {0.99: var})
    var[:] = 9
    assert forecasts.var[0.99].max() == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"var": VAR}, "by level"),
        ({"var": {}}, "empty"),
        ({"var": {0.01: VAR}}, "use 0.99"),
        ({"var": {0.99: VAR, 0.99 + 1e-13: VAR}}, "twice"),
        ({"var": {0.99: VAR[1:]}}, "3 rows and the returns have 4"),
        ({"var": {0.99: VAR.shift(1, freq="B")}}, "row 1 is 2020-01-02 in one and 2020-01-01"),
        ({"returns": PNL.shift(1, freq="B").to_frame()}, "misaligned"),
        ({"var": {0.99: VAR.tz_localize("UTC")}}, "misaligned"),
        ({"var": {0.99: VAR.shift()}}, "not finite on 1 row"),
        ({"var": {0.99: [-2, -2, -2, 2]}}, "sign is unclear"),
        ({"var": {0.99: 0}}, "zero throughout"),
        ({"var": {0.95: 3, 0.99: 2}}, "levels cross"),
        ({"es": {0.99: 1}}, "below VaR"),
        ({"es": {0.975: 3}}, "no VaR at its level"),
        ({"pit": [0.1, 0.2, 0.3, 40]}, "outside"),
        ({"sigma": [1, 1, 0, 1]}, "not positive"),
        ({"extras": {"pit": VAR}}, "Rename"),
        ({"kind": "money"}, "log or simple or pnl"),
        ({"horizon": 0}, "at least 1"),
        ({"returns": np.linspace(90, 110, 50), "var": {0.99: 2}}, "look like prices"),
    ],
)
def test_inconsistent_forecasts_are_refused_with_the_cause(changes, message):
    with pytest.raises(rc.InputError, match=message):
        rc.Forecasts(**{"returns": PNL, "var": {0.99: VAR}} | changes)


def of_frame(frame):
    columns = {0.99: frame.VaR}, {0.99: frame.ES}
    return rc.Forecasts(frame.PnL, *columns, sigma=frame.sigma, extras=frame[["hypothetical"]])


@pytest.mark.parametrize("column", ["VaR", "ES", "sigma", "hypothetical"])
@pytest.mark.parametrize("code", [-99999, 999999])
@pytest.mark.parametrize(("sign", "drift"), [(1, 0), (1, 10), (-1, 10)])
def test_a_code_for_a_missing_forecast_is_refused_with_a_remedy(column, code, sign, drift):
    pnl = 1000 * np.random.default_rng(0).standard_normal(40)
    var = 2400.0 + drift * np.arange(40)
    columns = {"VaR": sign * var, "ES": sign * 1.2 * var, "sigma": var / 2, "hypothetical": pnl}
    frame = pd.DataFrame({"PnL": pnl, **columns}, pd.bdate_range("2020-01-01", periods=40))
    frame.loc["2020-01-15", column] = code
    with pytest.raises(rc.InputError, match=f"{column}.* at 2020-01-15 is {code}") as refusal:
        of_frame(frame)
    assert f"frame[~frame.isin([{code}]).any(axis=1)]" in str(refusal.value)
    assert len(of_frame(frame[~frame.isin([code]).any(axis=1)])) == 39


@pytest.mark.parametrize("var", [[-50, -50, -55, -55], [950, 951, 999, 950], [999] * 4])
def test_a_var_that_steps_to_the_number_of_a_code_is_kept(var):
    assert rc.Forecasts(PNL, {0.99: var}).var[0.99].tolist() == np.abs(var).tolist()
