import json
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

CORRELATION = np.array([[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]])
WINDOW = 200


def market(days=320, seed=1):
    draws = np.random.default_rng(seed).multivariate_normal(np.zeros(3), CORRELATION, days)
    dates = pd.bdate_range("2020-01-01", periods=days)
    frame = pd.DataFrame(draws * [0.01, 0.02, 0.015] + 0.001, dates, ["a", "b", "c"])
    frame.attrs["kind"] = "simple"
    return frame


@attrs.frozen
class Drawn:
    correlation: np.ndarray

    def simulate(self, n, rng):
        root = np.linalg.cholesky(self.correlation)
        return stats.norm.cdf(rng.standard_normal((n, len(root))) @ root.T)


@attrs.frozen
class Scores(rc.JointModel):
    """The normal copula of the normal scores' correlation."""

    def fit(self, points):
        return Drawn(np.corrcoef(stats.norm.ppf(points).T))


@attrs.frozen
class Known(rc.JointModel):
    """The copula that made the data."""

    def fit(self, points):
        return Drawn(CORRELATION)


def held(margins="constant", copula=None, weights=None, refit=50):
    return rc.Portfolio(margins, copula or Scores(), weights, WINDOW, refit)


def moments(frame, window):
    each = [rc.Pipeline("constant", window=window).predict(frame[name]) for name in frame]
    return np.array([(one.mean, one.sigma) for one in each]).T


def delta_normal(weights, mean, covariance, level):
    sigma, z = np.sqrt(weights @ covariance @ weights), stats.norm.ppf(level)
    depth = stats.norm.pdf(z) / (1 - level)
    parts = weights * (covariance @ weights / sigma * depth - mean)
    return sigma, sigma * z - weights @ mean, sigma * depth - weights @ mean, parts


@pytest.mark.parametrize("weights", [(0.5, 0.3, 0.2), (1.0, -0.6, 0.6)])
@pytest.mark.parametrize("kind", ["simple", "log"])
def test_normal_margins_and_copula_give_the_variance_covariance_figures(weights, kind):
    frame, weights = market(4000) / 10, np.array(weights)
    portfolio = rc.Portfolio("constant", "normal", weights, window=4000)
    got = portfolio.predict(frame, 0.99, kind=kind, n_paths=400_000)
    sigma, var, es, parts = delta_normal(weights, frame.mean().to_numpy(), np.cov(frame.T), 0.99)
    assert [got.sigma, got.var[0.99], got.es[0.99]] == pytest.approx([sigma, var, es], rel=0.01)
    assert got.contributions[0.99].to_numpy() == pytest.approx(parts, abs=0.015 * es)


@pytest.mark.slow
@pytest.mark.size
def test_simulation_errors_match_the_spread_about_the_exact_figures():
    frame, weights = market(WINDOW), np.array([0.7, -0.2, 0.5])
    mean, sigma = moments(frame, WINDOW)
    _, var, es, _ = delta_normal(weights, mean, CORRELATION * np.outer(sigma, sigma), 0.975)
    portfolio = held(copula=Known(), weights=weights)
    runs = [portfolio.predict(frame, 0.975, n_paths=5000, seed=seed) for seed in range(200)]
    table = pd.concat(run.to_frame() for run in runs)
    for name, exact in (("var", var), ("es", es)):
        spread = np.sqrt(((table[name] - exact) ** 2).mean())
        assert table[f"{name}_error"].mean() == pytest.approx(spread, rel=0.15)


@pytest.mark.slow
@pytest.mark.size
def test_simulation_errors_match_the_spread_over_seeds_with_heavy_tails(sp500):
    frame = pd.DataFrame(
        {"a": sp500.iloc[-WINDOW:].to_numpy(), "b": sp500.iloc[:WINDOW].to_numpy()}
    )
    portfolio = held("constant(dist=t)")
    runs = (portfolio.predict(frame, 0.99, n_paths=5000, seed=seed) for seed in range(150))
    table = pd.concat(run.to_frame() for run in runs)
    for name in ("var", "es"):
        assert table[f"{name}_error"].mean() == pytest.approx(table[name].std(), rel=0.2)


@pytest.mark.parametrize("margins", ["garch(mean=ar1)", "ewma+pot", "historical"])
@pytest.mark.parametrize("days", [200, 250, 263])
def test_a_prediction_is_the_next_step_of_the_forecasts(margins, days):
    frame, portfolio = market(), held(margins, weights=[0.8, -0.3, 0.5])
    history = portfolio.forecast(frame, 0.99, n_paths=2000)
    got = portfolio.predict(frame.iloc[:days], 0.99, n_paths=2000)
    row = history.to_frame().loc[frame.index[days]]
    assert [got.var[0.99], got.es[0.99], got.sigma] == [*row[["var_0.99", "es_0.99", "sigma"]]]
    assert got.contributions[0.99].sum() == pytest.approx(got.es[0.99], rel=1e-12)


def test_a_days_forecast_ignores_that_day_and_later_ones():
    frame, changed = market(), market()
    changed.iloc[250:] = market(seed=2).iloc[250:] * 3
    one, other = (held("ewma").forecast(f, 0.99, n_paths=2000).var[0.99] for f in (frame, changed))
    assert (one == other).tolist() == [True] * 51 + [False] * 69


@pytest.mark.parametrize("weight", [1, -1])
def test_one_position_has_the_figures_of_its_own_pipeline(weight):
    frame, pipeline = market(), rc.Pipeline("ewma+pot", window=WINDOW, refit=7)
    got = held(pipeline, weights=[0, weight, 0]).forecast(frame, 0.975, n_paths=50_000, value=100)
    alone = pipeline.forecast(frame["b"], 0.975, value=100, short=weight < 0)
    assert got.kind == "pnl"
    for name, values in alone.to_frame()[["return", "var_0.975", "es_0.975", "sigma"]].items():
        assert got.to_frame()[name].to_numpy() == pytest.approx(values.to_numpy(), rel=0.03)
    assert got.pit.to_numpy() == pytest.approx(alone.pit.to_numpy(), abs=0.015)


def test_reused_shocks_equal_fresh_ones(monkeypatch):
    from riskcore_portfolios.portfolio.rolling.sampler import Sampler

    margins = [rc.Pipeline(m, window=WINDOW, refit=r) for m, r in [("pot", 7), ("ewma", 1)]]
    portfolio, shocks = held([*margins, "constant(dist=t)"]), Sampler.shocks
    reused = portfolio.forecast(market(), n_paths=2000).to_frame()
    monkeypatch.setattr(
        Sampler, "shocks", lambda self, laws: shocks(Sampler(self.refit, self._refitter), laws)
    )
    pd.testing.assert_frame_equal(reused, portfolio.forecast(market(), n_paths=2000).to_frame())


def test_margins_that_are_streamed_equal_those_rolled_whole(monkeypatch):
    portfolio = held("ewma+pot", weights=[1, -1, 1])
    whole = portfolio.forecast(market(230), n_paths=1000).to_frame()
    monkeypatch.setattr("riskcore_portfolios.portfolio.rolling.margins._BLOCK_VALUES", 0)
    pd.testing.assert_frame_equal(whole, portfolio.forecast(market(230), n_paths=1000).to_frame())


def test_a_prediction_says_when_its_fit_is_old_and_the_remedy_works():
    frame, portfolio = market(249), held()
    (notice,) = portfolio.predict(frame, n_paths=1000).notices
    assert notice.code == "old_fit"
    assert "49 days old: it ends at 2020-10-06" in notice
    assert "only the last 200 returns" in notice
    fresh = portfolio.predict(frame.iloc[-200:], n_paths=1000)
    assert (fresh.notices, fresh.copula_as_of) == ((), frame.index[-1])
    assert held("ewma", "empirical").predict(frame).notices == ()  # nothing is estimated


def test_log_returns_are_combined_as_simple_ones():
    frame, weights = market(), {"c": 0.5, "a": 0.7, "b": -0.2}
    got = held(weights=weights).forecast(np.log1p(frame), kind="log", n_paths=2000)
    assert got.kind == "simple"
    assert got.returns.to_numpy() == pytest.approx(frame.iloc[WINDOW:] @ pd.Series(weights))


def test_weights_that_do_not_sum_to_one_are_not_rescaled():
    whole, half = (held(weights=[w, w, 2 * w]).predict(market(300)) for w in (0.25, 0.125))
    assert half.es[0.99] == pytest.approx(whole.es[0.99] / 2)
    assert whole.notices == ()
    assert "sum to 0.5, not 1, and were not rescaled" in half.notices[0]


def test_contributions_sum_to_es_among_tied_paths():
    got = rc.Portfolio("historical", Scores(), window=12).predict(market(), 0.975, n_paths=1010)
    assert got.contributions[0.975].sum() == pytest.approx(got.es[0.975], rel=1e-12)


def test_a_margin_with_a_shorter_window_shortens_the_copulas():
    got = held(rc.Pipeline("ewma", window=100)).forecast(market(), n_paths=2000)
    assert len(got) == 120
    assert "fitted to 100 days, not 200" in got.notices[0]


def failing_on(frame, *days):
    ranks = [stats.rankdata(frame["a"].iloc[day - WINDOW : day]) for day in days]

    @attrs.frozen
    class Fragile(Scores):
        def fit(self, points):
            if any(np.allclose(points[:, 0] * (WINDOW + 1), one) for one in ranks):
                raise ArithmeticError("no optimum")
            return Scores().fit(points)

    return Fragile()


def test_a_failed_copula_fit_keeps_the_last_good_one():
    frame = market()
    portfolio = held(copula=failing_on(frame, 300))
    history, tomorrow = portfolio.forecast(frame), portfolio.predict(frame)
    assert "last good fit was kept (20 days, first 2021-02-24: Arith" in history.notices[0]
    assert "last good fit was kept" in tomorrow.notices[0]
    assert tomorrow.copula_as_of == frame.index[249]
    assert tomorrow.var[0.99] == history.prediction.var[0.99]


def test_the_history_starts_at_the_first_good_copula_fit():
    history = held(copula=failing_on(market(), 200, 201)).forecast(market(), n_paths=2000)
    assert history.returns.index[0] == market().index[202]
    assert "there is no forecast (2 days" in history.notices[0]


def test_a_copula_that_never_fits_is_an_error():
    with pytest.raises(rc.PluginError, match=r"could not be fitted to any window.*no optimum"):
        held(copula=failing_on(market(), 200)).predict(market().iloc[:200])


def test_draws_of_the_wrong_shape_are_refused():
    with pytest.raises(rc.PluginError, match="n rows of 2 values"):
        held(copula=Known()).predict(market()[["a", "b"]])


def test_a_margin_without_a_mean_makes_es_infinite():
    class Cauchy(rc.Distribution):
        def quantile(self, p):
            return np.tan(np.pi * (p - 0.5))

        def tail_mean(self, p):
            return -np.inf

    @attrs.frozen
    class Wild(rc.QuantileEstimator):
        def fit(self, residuals, context):
            return Cauchy()

    margins = {"a": Wild(), "b": "constant", "c": "constant"}
    got = held(margins).predict(market(300), 0.99, n_paths=2000)
    assert got.es[0.99] == np.inf
    assert np.isinf(got.contributions[0.99]).tolist() == [True, False, False]
    assert got.notices == ("ES is infinite, as that of a is.",)
    without = got.with_weights([0, 1, 0])
    assert (without.notices, np.isfinite(without.es[0.99])) == ((), True)
    assert "ES is infinite" in without.with_weights([1, 0, 0]).notices[0]
    assert json.loads(json.dumps(got.to_dict(), allow_nan=False))["results"][0]["es"] is None
    assert np.isfinite(held(margins, weights=[0, 1, 0]).predict(market(), 0.99).es[0.99])


def test_the_kept_quantiles_follow_the_days_whole_law():
    frame, probabilities = market(), [1e-5, 0.003, 0.01, 0.2, 0.5, 0.97]
    table = held().forecast(frame, 0.99)._quantiles(probabilities)
    whole = held().predict(frame.iloc[:-1], 0.99)
    exact = [whole.distribution.quantile(p) for p in probabilities]
    assert table[-1] == pytest.approx(exact, abs=0.01 * whole.sigma)
    assert table[-1, 2] == -whole.var[0.99]


@pytest.mark.slow
@pytest.mark.size
def test_a_right_model_passes_its_backtest_and_ignoring_dependence_fails():
    frame = market(2200)[["a", "b"]]
    right, wrong = (
        rc.Portfolio("constant", copula, refit=500).forecast(frame, 0.975)
        for copula in ("normal", "independence")
    )
    assert not rc.backtest(pickle.loads(pickle.dumps(right)), n_sims=199).rejected
    assert rc.backtest(wrong, "kupiec", n_sims=199).rejected


def test_the_dependence_table_has_the_windows_tau():
    frame = market(WINDOW)
    table = held(weights=[1, -1, 1]).predict(frame).dependence.set_index(["first", "second"])
    tau = stats.kendalltau(frame["a"], frame["b"]).statistic
    assert table.loc[("a", "b"), "tau"] == pytest.approx(tau)
    assert table.loc[("a", "b"), "fitted_tau"] == pytest.approx(tau, abs=0.04)


@pytest.mark.parametrize(
    ("settings", "terms", "message"),
    [
        ({"weights": [0.5, 0.5]}, {}, "2 weights cannot be matched to 3 assets"),
        ({"weights": {"a": 1, "b": 0}}, {}, 'no weight for "c"'),
        ({"weights": {"a": 1, "z": 0}}, {}, '"z", which is no asset'),
        ({"weights": [0, 0, 0]}, {}, "nothing is held"),
        ({"weights": [1, np.nan, 0]}, {}, "A weight is nan"),
        ({"weights": "equal"}, {}, "Give a list"),
        ({"margins": ["ewma", "pot"]}, {}, "2 margins cannot be matched"),
        ({"margins": "varlinex"}, {}, "margin of a, varlinex, gives no whole distribution"),
        ({}, {"n_paths": 500}, "Use at least 1,000"),
        ({}, {"value": -5}, "negative weight"),
    ],
)
def test_bad_settings_are_named(settings, terms, message):
    with pytest.raises(rc.InputError, match=message):
        held(**settings).predict(market(), 0.99, **terms)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(b=100 * f["b"]), "b: The returns look like percent"),
        (lambda f: f.assign(b=(1 + f["b"]).cumprod()), "b: .* look like prices"),
        (lambda f: f.assign(c=f["a"]), "duplicates"),
        (lambda f: f.assign(c=0.0), "constant"),
        (lambda f: f.iloc[:WINDOW], "needs at least 201"),
        (lambda f: f[["a"]], "two series or more"),
    ],
)
def test_bad_returns_are_named(change, message):
    with pytest.raises(rc.InputError, match=message):
        held().forecast(change(market()))
