"""The rolling engine, driven by small methods whose forecasts a plain loop can repeat."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore.forecasting.rolling import windows

WINDOW = 30
RETURNS = pd.Series(
    np.random.default_rng(0).standard_t(5, 90) / 100, pd.bdate_range("2020-01-01", periods=90)
)
VALUES = RETURNS.to_numpy()


@pytest.fixture(autouse=True)
def blocks_of_seven_days(monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 7 * WINDOW)


def day_after(window):
    return int(np.flatnonzero(window[-1] == VALUES)[0]) + 1


@attrs.frozen
class Fit:
    params: dict
    notices: tuple = ()
    blind: tuple = ()
    innovations = rc.Normal()

    def filter(self, returns):
        sigma = self.params["scale"] + np.abs(np.append(0, returns)) / 2
        broken = self.blind and day_after(returns) in self.blind
        return np.full(len(sigma), self.params["mean"]), -sigma if broken else sigma


@attrs.frozen
class Model(rc.ReturnModel):
    uses_previous = False
    failing: tuple = ()
    blind: tuple = ()
    says: tuple = ()

    def fit(self, returns, previous=None):
        if self.failing and day_after(returns) in self.failing:
            raise ArithmeticError("no luck")
        return Fit({"mean": returns.mean(), "scale": returns.std()}, self.says, self.blind)


class Batched(Model):
    def fit_batch(self, windows, previous):
        fits = [self.fit(window) for window in windows]
        mean, sigma = np.stack([f.filter(w) for f, w in zip(fits, windows, strict=True)], axis=1)
        residuals = (windows - mean[:, :-1]) / sigma[:, :-1]
        params = {name: np.array([f.params[name] for f in fits]) for name in fits[0].params}
        return rc.FittedBatch(mean[:, -1], sigma[:, -1], residuals, rc.Normal(), params, fits[-1])


@attrs.frozen
class Raw(rc.ReturnModel):
    uses_previous = False

    def filter(self, returns):
        return np.zeros(len(returns) + 1), np.ones(len(returns) + 1)


@attrs.frozen
class Uniform(rc.Distribution):
    low: object
    extras: dict = attrs.Factory(dict)

    def quantile(self, p):
        return self.low * (1 - 2 * p)


@attrs.frozen
class Lowest(rc.QuantileEstimator):
    uses_previous = False
    failing: tuple = ()

    def fit(self, residuals, context):
        if self.failing and day_after(residuals) in self.failing:
            raise rc.Undefined("no luck")
        return Uniform(residuals.min())

    def fit_batch(self, residuals, context):
        return Uniform(np.array([self.fit(row, context).low for row in residuals]))


@attrs.frozen
class Adaptive(rc.QuantileEstimator):
    """Like VARLINEX, it learns from the hits of its last fit and from an exogenous series."""

    contexts: list = attrs.field(factory=list, init=False)

    def fit(self, residuals, context):
        self.contexts.append(context)
        count = 0
        if context.previous is not None:
            edge = context.previous.quantile(context.tail_probabilities[0])
            count = context.previous.extras["count"] + (context.realised < edge).sum()
        return Uniform(-1 - count / 10 - context.exog[-1] / 1000, {"count": count})


def roll(model, estimator=None, refit=1, returns=RETURNS, **options):
    return rc.Pipeline(model, estimator, WINDOW, refit).forecast(returns, 0.9, **options)


@pytest.mark.parametrize("refit", [1, 4, 100])
@pytest.mark.parametrize("model", [Model(), Batched()])
@pytest.mark.parametrize("estimator", [None, Lowest()])
def test_forecasts_equal_a_plain_loop(model, estimator, refit):
    rows = []
    for day in range(WINDOW, len(VALUES)):
        window = VALUES[day - WINDOW : day]
        if (day - WINDOW) % refit == 0:
            mean, scale = window.mean(), window.std()
            low = ((window - mean) / (scale + np.abs(np.append(0, window[:-1])) / 2)).min()
        sigma = scale + abs(window[-1]) / 2
        z = (VALUES[day] - mean) / sigma
        q, tail, pit = stats.norm.ppf(0.1), -1.754983319324868, stats.norm.cdf(z)
        if estimator:
            q, tail, pit = 0.8 * low, 0.9 * low, np.clip((1 - z / low) / 2, 0, 1)
        rows.append([VALUES[day], -mean - sigma * q, -mean - sigma * tail, pit, sigma])
    forecasts = roll(model, estimator, refit)
    np.testing.assert_allclose(forecasts.to_frame(), rows, rtol=1e-8)
    assert forecasts.returns.index.equals(RETURNS.index[WINDOW:])
    impossible = sum(row[3] == 0 for row in rows)
    assert len(forecasts.notices) == bool(impossible)
    assert all(f"no chance ({impossible} day" in notice for notice in forecasts.notices)


@pytest.mark.parametrize("model", [Model, Batched])
def test_a_failed_model_fit_keeps_the_last_good_one_with_a_notice(model):
    forecasts, sound = roll(model(failing=(44, 45))), roll(model())
    expected = sound.params.copy()
    expected.iloc[[14, 15]] = expected.iloc[13]
    pd.testing.assert_frame_equal(forecasts.params, expected)
    assert forecasts.sigma.iloc[15] == expected["scale"].iloc[13] + abs(VALUES[44]) / 2
    (notice,) = forecasts.notices
    assert "last good fit was kept (2 days, first 2020-03-03: ArithmeticError: no luck)" in notice
    assert notice.code == "fit_failed"


def test_a_failed_estimator_fit_keeps_the_last_good_one_of_the_batch_before():
    expected = roll(Raw(), Lowest()).var[0.9].copy()
    expected.iloc[14:34] = expected.iloc[13]
    forecasts = roll(Raw(), Lowest(failing=tuple(range(44, 64))))
    pd.testing.assert_series_equal(forecasts.var[0.9], expected)
    assert "last good fit was kept (20 days, first 2020-03-03" in forecasts.notices[0]
    assert forecasts.notices[0].code == "fit_failed"


def test_a_failed_filter_keeps_the_last_sigma_with_a_notice():
    forecasts = roll(Model(blind=(44,)), refit=5)
    assert forecasts.sigma.iloc[14] == forecasts.sigma.iloc[13] != forecasts.sigma.iloc[15]
    assert "filter failed" in forecasts.notices[0]
    assert forecasts.notices[0].code == "fit_failed"


@pytest.mark.parametrize("refit", [1, 4])
@pytest.mark.parametrize(
    "methods", [(Batched(failing=tuple(range(39))),), (Raw(), Lowest(failing=tuple(range(39))))]
)
def test_forecasts_start_at_the_first_good_fit(methods, refit):
    forecasts = roll(*methods, refit=refit)
    assert forecasts.returns.index.equals(RETURNS.index[39:])
    assert "there is no forecast (9 days" in forecasts.notices[0]
    np.testing.assert_array_equal(-forecasts._quantiles([0.1])[:, 0], forecasts.var[0.9])


def test_a_method_that_never_fits_is_an_error():
    with pytest.raises(rc.PluginError, match="any window: ArithmeticError"):
        roll(Model(failing=tuple(range(99))))
    with pytest.raises(rc.InputError, match="any window: no luck"):
        roll(Raw(), Lowest(failing=tuple(range(99))))


@pytest.mark.parametrize("methods", [(Model(failing=(86,)), None), (Raw(), Lowest(failing=(86,)))])
def test_a_prediction_says_that_its_refit_failed_some_days_ago(methods):
    (notice,) = rc.Pipeline(*methods, WINDOW, refit=7).predict(RETURNS, 0.9).notices
    assert "last good fit was kept" in notice


def test_a_fits_notice_is_counted_on_every_day_that_uses_it():
    forecasts = roll(Model(says=("clipped",)), refit=7)
    assert "clipped (60 days, first 2020-02-12)" in forecasts.notices[0]
    assert "clipped" in forecasts.prediction.notices[0]


def variant(base, **members):
    return type("Variant", (base,), members)()


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([variant(Raw, filter=lambda _, r: (r, abs(r)))], "Each needs 31 values"),
        ([variant(Raw, params={"x": "text"})], "names to numbers"),
        ([variant(Model, fit_batch=lambda _, w, p: Batched().fit_batch(w[:1], p))], "per window"),
        ([Raw(), variant(Lowest, fit=lambda *_: -2.3)], "must return a riskcore.Distribution"),
        ([Raw(), variant(Lowest, fit=lambda *_: Uniform(-1, {"sigma": 1}))], 'named "sigma"'),
        ([variant(Raw, innovations=variant(rc.Normal, tail_mean=lambda *_: 2))], "below VaR"),
        ([variant(Raw, innovations=variant(rc.Normal, cdf=lambda *_: 2))], r"outside \[0, 1\]"),
    ],
)
def test_a_method_that_breaks_its_interface_is_told_how(methods, message):
    with pytest.raises(rc.PluginError, match=message):
        roll(*methods)


def test_a_law_without_es_or_pit_still_gives_var():
    def undefined(*_):
        raise rc.Undefined("quantiles only")

    law = variant(rc.Normal, tail_mean=undefined, cdf=undefined)
    forecasts = roll(variant(Raw, innovations=law))
    assert list(forecasts.to_frame()) == ["return", "var_0.9", "sigma"]
    assert all("quantiles only" in notice for notice in forecasts.notices[:2])


@pytest.mark.parametrize("refit", [1, 4])
@pytest.mark.parametrize("day", [WINDOW, 46, 47, 89])
@pytest.mark.parametrize(
    "methods",
    [
        (Batched(), Lowest()),
        (Model(failing=(46, 47)), None),
        (Raw(), Lowest(failing=(46, 47))),
        (Model(), Adaptive()),
        (Raw(), variant(Lowest, fit=lambda _, r, c: c.previous or Uniform(r.mean() - 1))),
    ],
)
def test_predict_is_the_next_step_of_forecast(methods, day, refit):
    pipeline, exog = rc.Pipeline(*methods, WINDOW, refit), RETURNS * 100
    forecasts = pipeline.forecast(RETURNS, 0.9, exog=exog)
    prediction = pipeline.predict(RETURNS[:day], 0.9, exog=exog)
    assert prediction.as_of == RETURNS.index[day - 1]
    assert prediction.var[0.9] == forecasts.var[0.9].iloc[day - WINDOW]
    assert prediction.es[0.9] == forecasts.es[0.9].iloc[day - WINDOW]


@pytest.mark.parametrize("estimator", [None, Lowest(), Adaptive()])
def test_later_data_changes_no_earlier_forecast(estimator):
    changed = RETURNS * np.where(np.arange(90) < 60, 1, -3)
    before, after = (
        roll(Batched(), estimator, returns=r, exog=r).var[0.9] for r in (RETURNS, changed)
    )
    assert (before == after).tolist() == [True] * 31 + [False] * 29


def test_the_context_holds_the_last_fit_its_outcomes_and_exog_up_to_yesterday():
    estimator = Adaptive()
    exog = pd.Series(np.arange(120.0), pd.bdate_range(end=RETURNS.index[-1], periods=120))
    forecasts = roll(Model(), estimator, refit=10, exog=exog)
    z = ((forecasts.returns - forecasts.params["mean"]) / forecasts.sigma).to_numpy()
    first, second = estimator.contexts[:2]
    assert (first.levels, first.previous, len(first.realised)) == ((0.9,), None, 0)
    assert second.previous.low == -1 - 59 / 1000
    for number, context in enumerate(estimator.contexts[1:], 1):
        np.testing.assert_array_equal(context.realised, z[10 * number - 10 : 10 * number])
        np.testing.assert_array_equal(context.exog, np.arange(60 + 10 * number))
    assert forecasts.extras["count"].iloc[-1] == forecasts.hits[0.9].iloc[:50].sum() > 0


def test_a_holiday_in_exog_takes_the_value_before_with_a_notice():
    estimator = Adaptive()
    forecasts = roll(Model(), estimator, exog=RETURNS.drop(RETURNS.index[40]))
    assert estimator.contexts[11].exog[-1] == VALUES[39]
    assert "no value on 1 day, first 2020-02-26" in forecasts.notices[0]


def test_exog_without_an_estimator_is_reported_as_unused():
    assert "exog was not used" in roll(Model(), exog=RETURNS).notices[0]


def test_a_model_that_works_in_place_harms_no_data():
    def destructive(self, returns):
        returns[:] = 9
        return Raw.filter(self, returns)

    harmless = roll(variant(Raw, filter=destructive), Lowest())
    pd.testing.assert_frame_equal(harmless.to_frame(), roll(Raw(), Lowest()).to_frame())
