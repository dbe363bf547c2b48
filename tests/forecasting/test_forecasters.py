import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore.forecasting.distribution import Affine
from riskcore.forecasting.rolling import windows
from riskcore.forecasting.rolling.incidents import Incidents

WINDOW, LEVELS = 40, (0.9, 0.95)
DAYS = pd.bdate_range("2020-01-01", periods=100)
RETURNS = pd.Series(np.random.default_rng(0).normal(0, 0.01, 100), DAYS)
VIX = pd.Series(np.random.default_rng(1).uniform(10, 30, 100), DAYS, name="VIX")
EXOG = pd.DataFrame({"VIX": VIX, "Other": VIX * 2, "Note": "text"})


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 17 * WINDOW)


def roll(method, returns=RETURNS, refit=1, expanding=False, **options):
    pipeline = rc.Pipeline(method, window=WINDOW, refit=refit, expanding=expanding)
    return pipeline.forecast(returns, LEVELS, **options)


def says(result, words):
    return [notice for notice in result.notices if words in notice]


@attrs.frozen
class Says(rc.Forecaster):
    name = "says"
    answer: object

    def predict(self, window):
        return self.answer(window)


@attrs.frozen
class Scale:
    scale: object

    @property
    def params(self):
        return {"scale": self.scale}

    def predict(self, window):
        move = self.scale * window.exog["vix"][..., -1] / 10
        return {level: (level * move, 2 * level * move) for level in window.levels}


class QuickScale(Scale):
    predict_batch = Scale.predict


@attrs.frozen
class Implied(rc.Forecaster):
    name = "implied"
    needs = ("vix",)
    fitted: type = Scale

    def fit(self, window, previous):
        return self.fitted(window.returns.std())


class QuickImplied(Implied):
    def fit_batch(self, windows, previous):
        fits = Scale(windows.returns.std(axis=1))
        return fits.predict(windows), fits.params, Scale(fits.scale[-1])


@attrs.frozen
class Gaussian(rc.Forecaster):
    name = "gaussian"

    def predict(self, window):
        return Affine(rc.Normal(), window.returns.mean(), window.returns.std())


@attrs.frozen
class VixVolatility(rc.ReturnModel):
    name = "vix_volatility"
    needs = ("vix",)

    def filter(self, returns, exog):
        return np.zeros(len(returns) + 1), np.r_[20, exog["vix"]] / 1600


class QuickVixVolatility(VixVolatility):
    def fit_batch(self, windows, previous, exog):
        sigma = np.c_[np.full(len(windows), 20), exog["vix"]] / 1600
        residuals = windows / sigma[:, :-1]
        return rc.FittedBatch(0 * sigma[:, -1], sigma[:, -1], residuals, rc.Normal(), {}, self)


@pytest.mark.parametrize("model", [VixVolatility(), QuickVixVolatility()])
@pytest.mark.parametrize("exog", [EXOG, VIX, VIX.to_numpy(), {"vix": VIX}])
def test_a_model_sees_its_features_up_to_yesterday(model, exog):
    forecasts = roll(model, exog=exog)
    np.testing.assert_array_equal(forecasts.sigma, VIX.shift().iloc[WINDOW:] / 1600)
    assert forecasts.notices == ()


@pytest.mark.parametrize("refit", [1, 7])
@pytest.mark.parametrize("method", [Implied(), Implied(QuickScale), QuickImplied()])
def test_a_forecaster_is_fitted_on_refit_days_and_asked_every_day(method, refit):
    forecasts = roll(method, refit=refit, exog=EXOG)
    scale = RETURNS.rolling(WINDOW).std(ddof=0).shift().iloc[WINDOW:]
    scale = scale.iloc[::refit].reindex(scale.index, method="ffill")
    expected = 0.9 * scale * VIX.shift().iloc[WINDOW:] / 10
    np.testing.assert_allclose(forecasts.var[0.9], expected, rtol=1e-12)
    np.testing.assert_allclose(forecasts.es[0.9], 2 * expected, rtol=1e-12)
    np.testing.assert_allclose(forecasts.params.scale, scale, rtol=1e-12)
    assert (forecasts.pit, forecasts.sigma, forecasts.notices) == (None, None, ())
    step = rc.Pipeline(method, None, WINDOW, refit).predict(RETURNS[:-1], LEVELS, exog=EXOG)
    assert step.var[0.9] == pytest.approx(expected.iloc[-1])


def test_a_forecaster_with_a_law_has_a_pit():
    forecasts, past = roll(Gaussian()), RETURNS.shift().rolling(WINDOW)
    pit = stats.norm.cdf(RETURNS, past.mean(), past.std(ddof=0))[WINDOW:]
    np.testing.assert_allclose(forecasts.pit, pit)
    law = pickle.loads(pickle.dumps(forecasts)).prediction.distribution
    assert law.quantile(0.5) == pytest.approx(RETURNS[-WINDOW:].mean())


def test_the_tails_of_small_laws_are_kept_for_backtests(monkeypatch):
    forecasts = roll(Gaussian())
    monkeypatch.setattr(Gaussian, "predict", None)
    past = RETURNS.shift().rolling(WINDOW)
    expected = stats.norm.ppf(0.003, past.mean(), past.std(ddof=0))[WINDOW:]
    np.testing.assert_allclose(forecasts._quantiles([0.003])[:, 0], expected)


def test_var_alone_is_backtested_saved_and_read_back(tmp_path):
    forecasts = roll(Says(lambda w: {a: a * w.returns.std() for a in w.levels}))
    assert (dict(forecasts.es), forecasts.notices) == ({}, ())
    forecasts.to_file(tmp_path / "f.csv")
    back = rc.read_forecasts(tmp_path / "f.csv")
    np.testing.assert_allclose(back.to_frame(), forecasts.to_frame())
    assert len(rc.backtest(forecasts, ["kupiec"]).to_frame()) >= 2


def test_short_value_and_the_square_root_apply_to_a_forecaster():
    held = roll(Gaussian(), short=True, value=1000, horizon=4, scaling="sqrt")
    daily = roll(Gaussian(), -np.expm1(RETURNS), kind="simple")
    np.testing.assert_allclose(held.var[0.9], 2000 * daily.var[0.9].iloc[::4])


@pytest.mark.parametrize("method", [Implied(), VixVolatility()])
def test_a_method_without_paths_names_the_square_root(method):
    with pytest.raises(rc.InputError, match="scaling=sqrt"):
        roll(method, exog=EXOG, horizon=2)
    assert len(roll(method, exog=EXOG, horizon=2, scaling="sqrt")) == 30


def test_a_model_with_features_has_paths_through_simulate():
    class Frozen(VixVolatility):
        def simulate(self, returns, shocks, exog):
            return shocks * exog["vix"][-1] / 1600

    prediction = rc.Pipeline(Frozen(), window=WINDOW).predict(RETURNS, exog=EXOG, horizon=4)
    assert prediction.sigma == pytest.approx(2 * VIX.iloc[-1] / 1600, rel=0.02)


def test_in_sample_asks_one_fit_about_each_day():
    forecasts = rc.Pipeline(Implied()).in_sample(RETURNS, 0.9, exog=EXOG)
    np.testing.assert_allclose(forecasts.var[0.9], 0.09 * RETURNS.std(ddof=0) * VIX.shift()[50:])
    sigma = rc.Pipeline(VixVolatility()).in_sample(RETURNS, exog=EXOG).sigma
    np.testing.assert_allclose(sigma[1:], VIX[:-1] / 1600)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda w: dict.fromkeys(w.levels, -0.02), "wrong sign"),
        (lambda w: dict.fromkeys(w.levels, (-0.02, -0.03)), "a loss is positive"),
        (lambda w: dict.fromkeys(w.levels, (0.03, 0.02)), "below its VaR"),
        (lambda w: dict.fromkeys(w.tail_probabilities, 0.02), "nothing for the level 0.9"),
        (lambda w: dict.fromkeys(w.levels, w.returns), "Return {level: VaR}"),
        (lambda w: 0.02, "gave a float"),
        (lambda w: w.exog["vix"], "KeyError"),
    ],
)
def test_an_outsiders_mistake_is_named(answer, message):
    with pytest.raises(rc.PluginError, match=message):
        roll(Says(answer))


def test_a_day_without_a_number_keeps_the_last_forecast():
    def answer(window):
        broken = window.returns[-1] == RETURNS.iloc[59]
        return dict.fromkeys(window.levels, np.nan if broken else window.returns.std())

    forecasts = roll(Says(answer))
    assert forecasts.var[0.9][DAYS[60]] == forecasts.var[0.9][DAYS[59]]
    assert "1 day, first 2020-03-25: a VaR is not finite" in says(forecasts, "last forecast")[0]


def test_an_es_that_is_given_on_some_days_only_gets_a_notice():
    def answer(window):
        early = RETURNS.iloc[16] in window.returns
        return dict.fromkeys(window.levels, 0.02 if early else (0.02, 0.03))

    assert "17 days" in says(roll(Says(answer)), "ES at 90% is undefined")[0]


def test_levels_that_cross_are_sorted_with_a_notice():
    forecasts = roll(Says(lambda w: {0.9: (0.02, 0.04), 0.95: (0.01, 0.03)}))
    assert forecasts.to_frame().iloc[0, 1:].tolist() == [0.01, 0.02, 0.03, 0.04]
    assert "60 days" in says(forecasts, "sorted")[0]


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, 'needs the column "vix", and exog is not given'),
        (EXOG[["Other"]], "has only .*Other"),
        (EXOG.assign(vix=1.0), "2 columns named"),
        (EXOG[5:], "it begins on 2020-01-08"),
        (EXOG[:80], "more than 10 days"),
        (EXOG.reset_index(), "only one has dates"),
        (EXOG[::-1], "oldest"),
        (EXOG.assign(VIX="n/a"), "not one column of numbers"),
    ],
)
def test_features_that_do_not_fit_are_refused(exog, message):
    with pytest.raises(rc.InputError, match=message):
        roll(Implied(), exog=exog)


def test_a_short_gap_in_a_feature_takes_the_value_before():
    forecasts = roll(VixVolatility(), exog=EXOG.drop(DAYS[50]))
    assert forecasts.sigma[DAYS[51]] == VIX[DAYS[49]] / 1600
    assert says(forecasts, 'exog "vix" has no value on 1 day')


def test_a_method_that_allows_gaps_gets_nan_on_those_days():
    class Counting(rc.Forecaster):
        name, needs, allows_gaps = "counting", ("vix",), True

        def predict(self, window):
            return dict.fromkeys(window.levels, (1 + np.isnan(window.exog["vix"]).sum()) / 1000)

    forecasts = roll(Counting(), exog=VIX[15:80].drop(DAYS[50]))
    assert forecasts.var[0.9].iloc[[0, 11, -1]].tolist() == [0.016, 0.006, 0.020]
    assert not says(forecasts, "exog")


def test_a_feature_that_is_dated_too_early_gets_a_notice():
    days = pd.bdate_range("2020-01-01", periods=150)
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 150), days)
    vix = 20 * np.exp(-3 * returns.cumsum())
    every_day = vix.resample("D").ffill()

    def notices(exog):
        return " ".join(roll(VixVolatility(), returns[1:-1], exog=exog).notices)

    assert "dates are too early" not in notices(vix) + notices(every_day)
    assert "foretells the next day's return" in notices(vix.shift(-1))
    assert "Sundays in place of Fridays" in notices(vix.shift(-1, freq="D"))


@pytest.mark.parametrize("short", [False, True])
def test_highs_and_lows_of_other_days_or_another_series_get_a_notice(short):
    from arch.data import sp500

    bars = sp500.load()[-303:]
    returns, pipeline = np.log(bars["Close"]).diff()[2:-1], rc.Pipeline("har", window=300)

    def told(exog):
        result = pipeline.predict(returns, exog=exog, short=short)
        return [len(says(result, words)) for words in ("foretells", "does not move with")]

    assert told(bars) == [0, 0]
    assert told(bars.shift(-1)) == [2, 0]
    assert told(bars.shift(1)) == [0, 2]
    assert told(pd.DataFrame({"High": 1 / bars["Low"], "Low": 1 / bars["High"]})) == [0, 2]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_level_of_columns_with_one_ticker_is_dropped(order):
    expected = roll(Implied(), exog=EXOG).var[0.9]
    both = pd.concat({"A": EXOG, "B": EXOG}, axis=1).swaplevel(axis=1)
    one = both.drop(columns="B", level=1).reorder_levels(order, axis=1)
    assert roll(Implied(), exog=one).var[0.9].equals(expected)
    with pytest.raises(rc.InputError, match=r"exog.xs\(ticker, axis=1, level=1\)"):
        roll("auto", exog=both)
    assert roll(Implied(), exog=both.xs("A", axis=1, level=1)).var[0.9].equals(expected)


def test_a_series_of_another_name_serves_with_a_notice():
    assert says(roll(Implied(), exog=VIX.rename("Close")), 'named "Close"')


def test_the_record_hashes_only_the_features_that_were_read():
    hashes = [roll(Implied(), exog=x).record["exog_sha256"] for x in (EXOG, VIX, VIX * 2)]
    assert hashes[0] == hashes[1] != hashes[2]


PANEL = pd.DataFrame({"a": RETURNS, "b": -RETURNS})
OWN = {"a": EXOG[["VIX"]], "b": 2 * EXOG[["VIX"]]}
LONG = pd.concat(OWN, names=["name", "date"]).reset_index()


@pytest.mark.parametrize(
    ("returns", "by", "exog"),
    [
        (PANEL, None, OWN),
        (PANEL, None, pd.concat(OWN, axis=1)),
        (PANEL, None, pd.concat(OWN, axis=1).swaplevel(axis=1)),
        (PANEL.melt(var_name="name", ignore_index=False), "name", LONG),
    ],
)
def test_each_of_many_series_has_its_own_features(returns, by, exog):
    book = rc.Pipeline(Implied(), window=WINDOW).forecast_many(returns, LEVELS, by=by, exog=exog)
    np.testing.assert_allclose(book["a"].var[0.9], roll(Implied(), exog=VIX).var[0.9])
    np.testing.assert_allclose(book["b"].var[0.9], 2 * book["a"].var[0.9])


def test_one_series_high_is_not_lent_to_the_others():
    class Ranged(Gaussian):
        optional = ("high",)

    with pytest.raises(rc.InputError, match="Give each its own"):
        rc.Pipeline(Ranged(), window=WINDOW).forecast_many(PANEL, exog=EXOG.assign(High=1.0))


@pytest.mark.slow
@pytest.mark.size
def test_a_comparison_gives_features_to_the_models_that_read_them():
    options = {"window": WINDOW, "tests": [], "n_sims": 99}
    many = rc.compare(PANEL, [Implied(), "constant"], 0.9, exog=OWN, **options)
    alone = rc.compare(PANEL.b, [Implied(), "constant"], 0.9, exog=OWN["b"], **options)
    assert not says(alone, "exog")
    own = many.to_frame().query("series == 'b'").drop(columns="series").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone.to_frame(), check_dtype=False)


@attrs.frozen
class Chooser(rc.Forecaster):
    name = "chooser"
    optional = ("vix",)

    def choose(self, window):
        assert len(window.returns) == WINDOW
        if "vix" in window.exog:
            return VixVolatility(), "It uses the VIX."
        return "constant+historical", ""


def test_a_chooser_is_the_pipeline_that_it_chose():
    assert (rc.Pipeline(Chooser()).needs, rc.Pipeline(Chooser()).optional) == ((), ("vix",))
    forecasts = roll(Chooser(), horizon=2, n_paths=500)
    pinned = roll(forecasts.record["chosen"], horizon=2, n_paths=500)
    pd.testing.assert_frame_equal(forecasts.to_frame(), pinned.to_frame())
    assert (forecasts.name, pinned.name) == ("chooser", "historical")
    informed = roll(Chooser(), exog=EXOG)
    assert informed.notices == ("chooser: It uses the VIX.",)
    assert informed.sigma.equals(roll(VixVolatility(), exog=EXOG).sigma)


def test_a_wanted_column_that_begins_late_is_left_out():
    forecasts = roll(Chooser(), exog=EXOG[20:])
    assert "historical" in forecasts.record["chosen"]
    assert says(forecasts, 'left out "vix"')


@pytest.mark.parametrize("method", ["historical", Gaussian()])
def test_an_expanding_window_holds_all_the_past(method):
    forecasts = roll(method, expanding=True)
    for day in (WINDOW, 70, 99):
        once = rc.Pipeline(method, window=day).predict(RETURNS[:day], LEVELS)
        assert forecasts.var[0.95][DAYS[day]] == once.var[0.95]
    assert forecasts.record["expanding"] is True


def test_an_expanding_window_is_judged_by_all_that_it_holds():
    calming = RETURNS * np.where(np.arange(100) < 20, 10, 1)
    largest = Says(lambda w: dict.fromkeys(w.levels, np.abs(w.returns).max()))
    assert not says(roll(largest, calming, expanding=True), "out of line")
    stuck = Says(lambda w: dict.fromkeys(w.levels, calming.abs().max()))
    assert says(roll(stuck, calming), "out of line")


def test_a_spec_can_hold_its_settings():
    spec = "pipeline(model=ewma+pot, window=500, expanding=true)"
    assert rc.Pipeline(spec, refit=5) == rc.Pipeline("ewma+pot", None, 500, 5, expanding=True)


def test_a_forecaster_takes_no_estimator():
    with pytest.raises(rc.InputError, match="Use it alone"):
        rc.Pipeline(Gaussian(), "pot")


def test_a_margins_residuals_are_the_normal_scores_of_its_pits():
    run = roll(Gaussian())._quantiles.func.__self__.rolling
    *_, block = attrs.evolve(run, batched=False, scored=True).blocks(Incidents())
    scores = stats.norm.ppf(roll(Gaussian()).pit[-WINDOW:])
    np.testing.assert_allclose(block.residuals[-1], scores)
