import sys

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

pytest.importorskip("sklearn")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import (
    BaggingRegressor,
    GradientBoostingRegressor,
    HistGradientBoostingRegressor,
)
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

Sklearn = rc.forecasters["sklearn"]
LINEAR = QuantileRegressor(alpha=0)


class Scaled(RegressorMixin, BaseEstimator):
    """The quantile of y over the first feature, times that feature."""

    def __init__(self, tau=0.5):
        self.tau = tau

    def fit(self, X, y):
        self.slope_ = np.quantile(y / X.iloc[:, 0], self.tau, method="inverted_cdf")
        return self

    def predict(self, X):
        return self.slope_ * X.iloc[:, 0].to_numpy()


class Nearest(BaseEstimator):
    """Learns by heart: on a day that it has seen, there is never a hit."""

    def __init__(self, quantile=0.5):
        self.quantile = quantile

    def fit(self, X, y):
        self.seen_, self.usual_ = dict(zip(X["vix"], y, strict=True)), np.quantile(y, self.quantile)
        return self

    def predict(self, X):
        return np.array([min(self.seen_.get(x, 0), self.usual_) for x in X["vix"]])


def market(days):
    """Give normal returns whose volatility is a hundredth of the VIX of the day before."""
    rng, dates = np.random.default_rng(0), pd.bdate_range("2001-01-01", periods=days)
    vix = rng.uniform(0.5, 3, days + 1)
    returns = pd.Series(vix[:-1] / 100 * rng.standard_normal(days), dates)
    return returns, pd.DataFrame({"VIX": vix[1:]}, dates)


def roll(regressor, window=200, unit=1, **settings):
    returns, exog = market(window + 20)
    forecaster = Sklearn(regressor, **{"features": ["vix"]} | settings)
    pipeline = rc.Pipeline(forecaster, window=window, refit=50)
    return pipeline.forecast(unit * returns, [0.9], exog=exog)


def boosted(**settings):
    return GradientBoostingRegressor(loss="quantile", n_estimators=4, max_depth=2, **settings)


def test_a_return_is_paired_with_the_features_of_the_day_before():
    returns, exog = market(220)
    forecasts = roll(LINEAR, es=False)
    x = exog.to_numpy()
    peer = QuantileRegressor(quantile=0.1, alpha=0).fit(x[:199], 100 * returns[1:200])
    np.testing.assert_allclose(forecasts.var[0.9], -peer.predict(x[199:219]) / 100, rtol=1e-5)
    assert not forecasts.es


@pytest.mark.slow
@pytest.mark.size
def test_var_and_es_approach_the_truth():
    forecasts = roll(Scaled(), window=20_000, parameter="tau")
    sigma = market(20_020)[1]["VIX"].shift().iloc[-20:] / 100
    np.testing.assert_allclose(forecasts.var[0.9], 1.2816 * sigma, rtol=0.03)
    np.testing.assert_allclose(forecasts.es[0.9], 1.7550 * sigma, rtol=0.03)


@pytest.mark.slow
@pytest.mark.size
def test_es_is_sound_for_a_regressor_that_learns_by_heart():
    forecasts, window = roll(Nearest(), window=3000), market(3020)[0][:3000]
    np.testing.assert_allclose(forecasts.es[0.9], -np.sort(window)[:300].mean(), rtol=0.02)


@pytest.mark.parametrize(
    ("regressor", "name"),
    [
        (boosted(), "alpha"),
        (HistGradientBoostingRegressor(loss="quantile"), "quantile"),
        (LINEAR, "quantile"),
        (make_pipeline(StandardScaler(), boosted()), "gradientboostingregressor__alpha"),
        (BaggingRegressor(LINEAR), "estimator__quantile"),
        (TransformedTargetRegressor(LINEAR), "regressor__quantile"),
    ],
)
def test_only_the_quantile_and_the_seeds_are_set(regressor, name):
    before, after = regressor.get_params(), Sklearn(regressor).estimator.at_quantile(0.01, None, 7)
    changed = {
        key: value
        for key, value in after.get_params().items()
        if isinstance(value, int | float) and value != before[key]
    }
    assert changed == {name: 0.01} | {key: 7 for key in before if key.endswith("random_state")}


def test_a_pipeline_can_pick_features_by_name():
    scaled = make_pipeline(make_column_transformer((StandardScaler(), ["vix"])), LINEAR)
    np.testing.assert_allclose(*(roll(r, es=False).var[0.9] for r in (scaled, LINEAR)), rtol=1e-6)


def test_the_seed_decides_and_the_unit_does_not():
    def var(unit=1, **settings):
        return roll(boosted(subsample=0.5), unit=unit, es=False, **settings).var[0.9] / unit

    np.testing.assert_allclose(var(3.7e7), var(), rtol=1e-12)
    np.testing.assert_allclose(var(3.7e7, features=[]), var(features=[]), rtol=1e-12)
    assert not np.allclose(var(seed=1), var())


def test_the_record_makes_the_same_forecaster_whatever_befalls_the_regressor():
    regressor = boosted(subsample=0.5)
    pipeline = rc.Pipeline(Sklearn(regressor, ["vix"], es=False), window=200, refit=50)
    regressor.set_params(n_estimators=99)
    returns, exog = market(220)
    forecasts = pipeline.forecast(returns, [0.9], exog=exog)
    assert "n_estimators=4" in forecasts.record["pipeline"]
    assert "scikit-learn" in forecasts.record["versions"]
    again = rc.Pipeline(forecasts.record["pipeline"], window=200, refit=50)
    assert again.forecast(returns, [0.9], exog=exog).var[0.9].equals(forecasts.var[0.9])


def test_a_long_pipeline_is_recorded_in_full():
    steps = [StandardScaler(with_std=False) for _ in range(40)]
    text = Sklearn(make_pipeline(*steps, LINEAR)).estimator.text
    assert text.count("StandardScaler(with_std=False)") == 40


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((GradientBoostingRegressor(),), "Give it loss='quantile'"),
        ((LinearRegression(),), "Use a quantile regressor"),
        ((Scaled(),), "name its parameter"),
        ((Scaled(), (), True, "tao"), "one of: tau"),
        ((QuantileRegressor,), "Give an instance"),
        (("subprocess.run(args='x')",), "a spec can name only"),
        (("QuantileRegressor(alfa=0)",), "alfa"),
        ((LINEAR, [1]), "name columns"),
    ],
)
def test_what_cannot_give_a_quantile_is_refused_at_once(arguments, remedy):
    with pytest.raises(rc.InputError, match=remedy):
        Sklearn(*arguments)


def test_a_parameter_that_sets_something_else_is_found_out():
    with pytest.raises(rc.InputError, match="lie below its 10% quantile"):
        roll(QuantileRegressor(), parameter="alpha")


@pytest.mark.parametrize("regressor", [QuantileRegressor(), DummyRegressor(strategy="quantile")])
def test_a_regressor_that_ignores_the_features_is_told(regressor):
    assert any("whatever the features" in notice for notice in roll(regressor, es=False).notices)


@pytest.mark.slow
@pytest.mark.size
def test_a_var_that_is_no_loss_is_raised_and_told():
    returns, exog = market(220)
    exog.iloc[209] = -1.0
    pipeline = rc.Pipeline(Sklearn(Scaled(), "vix", parameter="tau"), window=200, refit=50)
    forecasts = pipeline.forecast(returns, [0.9], exog=exog)
    assert forecasts.var[0.9].iloc[10] == pytest.approx(-np.sort(returns[:200])[19] / 10)
    assert ["was raised" in notice and "1 day" in notice for notice in forecasts.notices] == [True]


def test_without_scikit_learn_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    with pytest.raises(rc.InputError, match="pip install scikit-learn"):
        rc.Pipeline("sklearn")


@pytest.mark.slow
@pytest.mark.parametrize("features", [[], ["vix"]])
def test_the_kit_passes(features):
    assert "keeps_no_state" in rc.testing.check(Sklearn(boosted(), features))
