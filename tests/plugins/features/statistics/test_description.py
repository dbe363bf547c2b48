import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc


@pytest.fixture(scope="module")
def described(sp500):
    return rc.describe(sp500.iloc[-1000:])


def rows(description):
    return description.to_frame().set_index(["test", "series"])


def test_the_statistics_equal_their_formulas(described, sp500):
    x, table = sp500.to_numpy()[-1000:], rows(described)
    skew, kurtosis = stats.skew(x), stats.kurtosis(x)
    assert described.moments["skewness"] == pytest.approx(skew)
    assert described.moments["excess_kurtosis"] == pytest.approx(kurtosis)
    expected = {
        ("jarque_bera", "returns"): 1000 / 6 * (skew**2 + kurtosis**2 / 4),
        ("lilliefors", "returns"): stats.kstest(stats.zscore(x, ddof=1), "norm").statistic,
    }
    for name, y in (("returns", x), ("squared returns", x**2), ("absolute returns", abs(x))):
        z = y - y.mean()
        terms = [(z[k:] @ z[:-k] / (z @ z)) ** 2 / (1000 - k) for k in range(1, 11)]
        expected["ljung_box", name] = 1000 * 1002 * sum(terms)
    assert table.statistic[list(expected)].tolist() == pytest.approx(list(expected.values()))


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
def test_dickey_fuller_equals_that_of_statsmodels(described, sp500):
    from statsmodels.tsa.stattools import adfuller

    row = rows(described).loc["dickey_fuller", "returns"]
    peer = adfuller(sp500.iloc[-1000:], maxlag=int(row.lags), autolag=None)
    assert row.statistic == pytest.approx(peer[0])


def test_a_p_value_beyond_the_table_is_marked_as_a_bound(described):
    assert rows(described).p_bound["lilliefors", "returns"] == "upper"
    normal = rc.describe(stats.norm.ppf((np.arange(25) + 0.5) / 25))
    assert rows(normal).p_bound["lilliefors", "returns"] == "lower"


def test_the_conclusion_tells_a_market_from_white_noise(described):
    assert described.conclusion[0] == "The returns are not normal, and their volatility clusters."
    scores = stats.norm.ppf((np.arange(500) + 0.5) / 500)
    noise = rc.describe(np.random.default_rng(0).permutation(scores))
    assert "may be normal, and no volatility clustering" in noise.conclusion[0]


def test_the_tests_do_not_depend_on_the_unit(described, sp500):
    scaled = rc.describe(1e6 * sp500.iloc[-1000:])
    assert rows(scaled).statistic.tolist() == pytest.approx(list(rows(described).statistic), 1e-4)


def test_all_four_curves_are_densities_of_the_returns(described):
    curves = described._curves
    assert list(curves) == ["normal", "t", "kernel", "stable"]
    for curve in curves.values():
        assert np.trapezoid(curve.density, curve.x) == pytest.approx(1, abs=0.02)
    law = stats.norm(described.moments["mean"], described.moments["std"])
    assert curves["normal"].density == pytest.approx(law.pdf(curves["normal"].x), abs=1e-5)


def test_a_failing_fit_costs_only_its_curve(sp500, monkeypatch):
    monkeypatch.setattr(rc.estimators["kernel"], "fit", lambda *_: 1 / 0)
    description = rc.describe(sp500.iloc[-300:])
    assert set(description.fits) == {"normal", "t", "stable", "model"}
    assert any("kernel density is left out: ZeroDivision" in n for n in description.notices)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(("days", "traded"), [(2, 1), (12, 1), (400, 0.15)])
def test_short_and_thin_series_have_a_report(sp500, days, traded):
    x = sp500.iloc[-days:] * (np.random.default_rng(0).random(days) < traded)
    description = rc.describe(x)
    assert description.to_html().count("<img") >= 3
    document = json.loads(json.dumps(description.to_dict(), allow_nan=False))
    assert document["data"]["zero_returns"] == (x == 0).sum()
    assert any("are zero" in notice for notice in description.notices) == (traded < 1)


def test_a_closed_market_is_a_gap_and_a_weekend_is_not(sp500):
    data = rc.describe(sp500.loc["2001-08-20":"2001-09-28"]).data
    assert (data["gaps"], data["longest_step_days"]) == (1, 7)
    assert data["longest_step_to"] == pd.Timestamp("2001-09-17")


@pytest.mark.parametrize(
    ("returns", "settings", "message"),
    [
        (np.arange(1.0, 50), {}, "look like prices"),
        (np.zeros(5), {}, "constant"),
        ([0.1], {}, "needs two"),
        ([0.1, -0.1], {"model": "garch+pot"}, "has an estimator"),
        ([0.1, -0.1], {"prices": [1, 2]}, "do not match"),
    ],
)
def test_bad_input_is_refused(returns, settings, message):
    with pytest.raises(rc.InputError, match=message):
        rc.describe(returns, **settings)
