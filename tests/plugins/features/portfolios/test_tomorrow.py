"""Scenarios, contributions, what-if, stress, longer horizons, and margins of any kind."""

import json
import pickle
from functools import partial

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore_portfolios.portfolio.rolling import latent

WEIGHTS, GROUPS = np.array([0.9, -0.4, 0.5]), {"a": "x", "b": "x", "z": "y"}


def market(days=200, assets=3, seed=1):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=(days, 1)) + rng.normal(size=(days, assets))) / 100 + 0.001
    names = [chr(ord("a") + i) for i in range(assets)]
    frame = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=days), names)
    frame.attrs["kind"] = "simple"
    return frame


def book(
    copula="elliptical(dist=normal, shrinkage=0)", margins="constant", weights=WEIGHTS, **more
):
    return rc.Portfolio(margins, copula, weights, **{"window": 200} | more)


@pytest.fixture(scope="module")
def tomorrow():
    return book(groups=GROUPS).predict(market(), [0.95, 0.99], n_paths=100_000)


def moments(prediction):
    sigma = market().std(ddof=0).to_numpy()
    return market().mean().to_numpy(), prediction.copula.correlation * np.outer(sigma, sigma)


def test_the_figures_are_read_from_the_scenarios(tomorrow):
    outcomes = np.sort(tomorrow.scenarios @ tomorrow.weights)
    assert tomorrow.scenarios.shape == (100_000, 3)
    assert [tomorrow.var[0.99], tomorrow.es[0.99]] == pytest.approx(
        [-outcomes[999], -outcomes[:1000].mean()]
    )


def test_contributions_are_eulers_under_a_normal_law(tomorrow):
    mean, covariance = moments(tomorrow)
    marginal, z = (
        covariance @ WEIGHTS / np.sqrt(WEIGHTS @ covariance @ WEIGHTS),
        stats.norm.ppf(0.95),
    )
    for parts, whole, depth in (
        (tomorrow.var_contributions, tomorrow.var, z),
        (tomorrow.contributions, tomorrow.es, stats.norm.pdf(z) / 0.05),
    ):
        exact = WEIGHTS * (depth * marginal - mean)
        assert parts[0.95].to_numpy() == pytest.approx(exact, abs=0.015 * exact.sum())
        assert parts[0.95].sum() == pytest.approx(whole[0.95], rel=1e-12)


def test_groups_add_up_their_assets(tomorrow):
    table, parts = tomorrow.by_group(), tomorrow.contributions[0.99]
    assert table["es_0.99"].to_dict() == {"(no group)": parts.c, "x": parts.a + parts.b}
    assert tomorrow.by_group({"a": 1, "b": 1, "c": 1})["var_0.99"]["1"] == pytest.approx(
        tomorrow.var[0.99]
    )


@pytest.mark.parametrize(("copula", "assets"), [("empirical", 3), ("dcc", 12), ("frank", 3)])
def test_contributions_sum_through_history_and_follow_a_cut(copula, assets):
    frame = market(215, assets)
    history = book(copula, weights=None, groups=GROUPS).forecast(frame, 0.95, n_paths=2000)
    cut = pickle.loads(pickle.dumps(history)).loc[frame.index[205] :]
    for own in (history, cut):
        assert own.contributions[0.95].sum(axis=1).to_numpy() == pytest.approx(own.es[0.95])
        assert own.var_contributions[0.95].sum(axis=1).to_numpy() == pytest.approx(own.var[0.95])
        assert own.by_group()["es_0.95"].x.equals(own.contributions[0.95].eval("a + b"))
    assert len(cut) == 10


def test_other_weights_give_what_a_portfolio_of_them_would(tomorrow):
    got = tomorrow.with_weights({"a": 0.3, "c": 0.7})
    anew = book(weights=[0.3, 0, 0.7]).predict(market(), [0.95, 0.99], n_paths=100_000)
    pd.testing.assert_frame_equal(got.to_frame(), anew.to_frame())
    assert got.contributions[0.99].equals(anew.contributions[0.99])
    assert "sum to 2," in tomorrow.with_weights([1, 1, 0]).notices[0]
    assert tomorrow.with_weights([1, 1, 0]).with_weights([1, 0, 0]).notices == ()


def test_other_weights_say_what_they_rest_on():
    turned = book(margins="pot").predict(market(), n_paths=1000).with_weights([0.5, 0.5, 0])
    assert 'margins of "b" were fitted for the other side' in turned.notices[-1]
    money = book(weights=None, positions=1e6 * WEIGHTS).predict(market(), n_paths=1000)
    assert money.with_weights(2e6 * WEIGHTS).var[0.99] == pytest.approx(2 * money.var[0.99])
    assert "read as money" in money.with_weights(WEIGHTS).notices[0]


@pytest.mark.parametrize(("shock", "regressed"), [(-0.05, False), (0.04, False), (-0.3, True)])
def test_a_shock_gives_the_conditional_normal_law(tomorrow, shock, regressed):
    mean, covariance = moments(tomorrow)
    beta = covariance[1] / covariance[1, 1]
    given, left = mean + beta * (shock - mean[1]), covariance - np.outer(beta, covariance[1])
    got = tomorrow.stress({"b": shock})
    assert got.returns.to_numpy() == pytest.approx(given, rel=0.02)
    assert got.scenarios.b.unique().tolist() == [shock]
    assert got.loss == pytest.approx(got.contributions.sum())
    spread = np.sqrt(WEIGHTS @ left @ WEIGHTS)
    assert got.var[0.99] - got.loss == pytest.approx(stats.norm.ppf(0.99) * spread, rel=0.02)
    assert bool(got.notices) == regressed


def test_without_conditional_draws_the_others_move_by_their_regression():
    frame = market()
    got = book("empirical").predict(frame).stress({"a": -0.1, "b": 0.02})
    design = np.c_[np.ones(200), frame[["a", "b"]]]
    expected = np.linalg.lstsq(design, frame.c, rcond=None)[0] @ [1, -0.1, 0.02]
    assert got.returns.tolist() == pytest.approx([-0.1, 0.02, expected])
    assert "empirical makes no conditional draws" in got.notices[0]


def test_a_replay_holds_todays_positions_through_past_days(tomorrow):
    past = market().loc["2020-02":"2020-03-13"]
    got = tomorrow.stress(start="2020-02", end="2020-03-13")
    assert got.name == "2020-02-03 to 2020-03-13"
    assert got.loss == pytest.approx(-((1 + past).prod() - 1) @ WEIGHTS)
    assert dict(got.var) == pytest.approx({0.95: -np.sort(past @ WEIGHTS)[1]})
    assert got.scenarios.to_numpy() == pytest.approx(past.to_numpy())
    assert json.loads(json.dumps(got.to_dict()))["results"][0]["group"] == "x"
    assert got.notices == ()
    for start, end in (("2019", "2020-03"), ("2020", "2020")):
        assert "Only a part" in tomorrow.stress(start=start, end=end).notices[0]


def test_in_a_replay_an_asset_that_had_no_prices_moves_by_its_beta():
    frame = market(400)
    frame.iloc[:200, 2] = np.nan
    got = book("empirical").predict(frame).stress(start="2020-03-02", end="2020-03-02")
    others = frame[["a", "b"]].mean(axis=1)
    beta = np.polyfit(others[200:], frame.c[200:], 1)[0]
    assert got.returns.c == pytest.approx(beta * others["2020-03-02"])
    assert '"c" had no prices' in got.notices[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.stress(), "Give one"),
        (lambda t: t.stress({"a": -0.1}, start="2020"), "Give one"),
        (lambda t: t.stress({"z": -0.1}), '"z", which is no asset'),
        (lambda t: t.stress({"a": -10}), "-0.1 is a fall of 10%"),
        (lambda t: t.stress([-0.1]), "by asset"),
        (lambda t: t.stress(start="2030"), "run from 2020-01-01 to 2020-10-06"),
        (lambda t: t.stress(start="March", end="soon"), "No return lies between"),
        (lambda t: t.with_weights({"z": 1}), '"z", which is no asset'),
        (lambda t: t.with_weights({"a": np.nan}), "A weight is nan"),
    ],
)
def test_bad_questions_are_named(tomorrow, call, message):
    with pytest.raises(rc.InputError, match=message):
        call(tomorrow)


@pytest.mark.parametrize("weight", [1, -1])
def test_ten_days_of_one_position_are_those_of_its_pipeline(weight):
    frame, pipeline = market(235), rc.Pipeline("ewma", window=200, refit=50)
    got = book(margins=pipeline, weights=[0, weight, 0]).forecast(frame, 0.95, horizon=10)
    alone = pipeline.forecast(frame.b, 0.95, horizon=10, value=1, short=weight < 0)
    assert got.returns.index.equals(alone.returns.index)
    assert got.returns.to_numpy() == pytest.approx(alone.returns.to_numpy())
    assert got.es[0.95].to_numpy() == pytest.approx(alone.es[0.95].to_numpy(), rel=0.04)
    assert got.prediction.var[0.95] == pytest.approx(alone.prediction.var[0.95], rel=0.04)


@pytest.mark.parametrize("copula", ["empirical", "elliptical(dist=normal, shrinkage=0)"])
def test_ten_days_have_the_moments_of_compounded_independent_days(copula):
    frame = market()
    growth = 1 + frame.to_numpy()
    means = growth.mean(axis=0) ** 10
    covariance = (growth.T @ growth / 200) ** 10 - np.outer(means, means)
    got = book(copula).predict(frame, horizon=10)
    assert got.mean == pytest.approx(WEIGHTS @ (means - 1), abs=0.002)
    assert got.sigma == pytest.approx(np.sqrt(WEIGHTS @ covariance @ WEIGHTS), rel=0.025)
    one, root = book(copula).predict(frame), book(copula).predict(frame, horizon=9, scaling="sqrt")
    assert root.es[0.99] == pytest.approx(3 * one.es[0.99])


def test_tabulated_quantiles_are_those_of_the_draws():
    frame = market() * np.random.default_rng(0).gamma(2, 0.5, (200, 1))
    got = book("dcc(dist=t)", "constant(dist=t)", [1, 1, 1]).predict(frame, kind="simple")
    draws = got.copula.simulate(20_000, np.random.default_rng((0, 200)))
    for column, name in enumerate(frame):
        law = rc.Pipeline("constant(dist=t)", window=200).predict(frame[name]).distribution
        exact = law.quantiles(draws[:, column])
        assert got.scenarios[name].to_numpy() == pytest.approx(exact, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("weights", "dist"),
    [
        ([1] * 14, "normal"),
        ([1, -1] * 7, "normal"),
        ([0] * 12 + [1, -1], "normal"),
        ([1, -1] * 7, "t"),
    ],
)
def test_screened_paths_give_the_figures_of_all_paths(monkeypatch, weights, dist):
    shape = (205, 1 if dist == "t" else 14)
    frame = market(205, 14) * np.random.default_rng(0).gamma(4, 0.25, shape)
    frame.iloc[:150, -1] = np.nan
    portfolio = book(f"dcc(dist={dist})", "constant(dist=t)", weights)
    screened = portfolio.forecast(frame, [0.975, 0.99], kind="simple").to_frame()
    monkeypatch.setattr("riskcore_portfolios.portfolio.rolling.sampler._MOST_UNSCREENED", 99)
    plain = portfolio.forecast(frame, [0.975, 0.99], kind="simple").to_frame()
    assert not screened.equals(plain)  # at the least, by single precision
    tails = plain.columns.drop(["pit", "sigma"])
    assert screened[tails].to_numpy() == pytest.approx(plain[tails].to_numpy(), rel=0.003)
    assert screened.pit.to_numpy() == pytest.approx(plain.pit.to_numpy(), abs=0.015)
    assert screened.sigma.to_numpy() == pytest.approx(plain.sigma.to_numpy(), rel=0.08)


def rare_crash(u):
    return np.where(u < 0.002, -15, stats.norm.ppf(u))


def pareto_tail(u):
    return np.where(u < 0.05, -1.645 - ((u / 0.05) ** -0.7 - 1) / 1.4, stats.norm.ppf(u))


@pytest.mark.parametrize("odd", [rare_crash, pareto_tail])
@pytest.mark.parametrize("loadings", [[4.0] + [1] * 19, [1.0, -1] * 10], ids=["long", "hedged"])
@pytest.mark.parametrize("p", [0.01, 0.1])
def test_screening_misses_no_rare_loss_of_one_asset_and_leaves_the_pit_uniform(odd, loadings, p):
    """Such losses are too rare to show in a sample of the paths."""
    knots, loadings = latent.knot_probabilities(stats.norm.cdf), np.array(loadings)
    tables = np.array([odd(knots), *[stats.norm.ppf(knots)] * 19])
    factor, n, errors = np.linalg.cholesky(0.2 + 0.8 * np.eye(20)), 20_000, []
    for seed in range(3):
        noise = np.random.default_rng(seed).standard_normal((n, 20))
        shocks = latent.look_up(tables, factor @ noise.T)
        lines = latent.lines(tables, knots, n)
        proxy = latent.rough_totals(tables, *lines, factor, noise, loadings)
        shocks_of = partial(shocks.take, axis=1)
        wild = latent.wild_paths(noise)
        values, paths, counts = latent.screen(proxy, wild, shocks_of, loadings, np.zeros(n), p)
        got, plain = np.sort((loadings @ values).repeat(counts)), np.sort(loadings @ shocks)
        assert len(paths) < n / 3
        assert got[: int(n * p)] == pytest.approx(plain[: int(n * p)])
        assert got[-20:] == pytest.approx(plain[-20:])
        errors.append((np.searchsorted(got, plain) - np.arange(n)) / n)
    assert np.abs(errors).max() < 0.01


@attrs.frozen
class Scaled(rc.Distribution):
    mean: float
    sigma: float

    def quantile(self, p):
        return self.mean + self.sigma * rc.Normal().quantile(p)

    def quantiles(self, probabilities):
        return self.quantile(probabilities)

    def tail_mean(self, p):
        return self.mean + self.sigma * rc.Normal().tail_mean(p)

    def cdf(self, x):
        return rc.Normal().cdf((x - self.mean) / self.sigma)


@attrs.frozen
class Implied(rc.Forecaster):
    needs = ("iv",)

    def predict(self, window):
        return Scaled(0.0, window.exog["iv"][-1])


@attrs.frozen
class ImpliedModel(rc.ReturnModel):
    needs = ("iv",)

    def filter(self, returns, exog):
        return np.zeros(len(returns) + 1), np.r_[exog["iv"][0], exog["iv"]]


@pytest.mark.parametrize("margin", [Implied(), ImpliedModel()])
@pytest.mark.parametrize("copula", ["dcc(shrinkage=0)", "empirical"])
def test_forecasters_and_models_with_features_are_margins(margin, copula):
    frame = market(203)
    exog = {name: pd.DataFrame({"iv": frame[name].std()}, frame.index) for name in frame}
    exog["a"].iloc[-1] *= 3
    got = book(copula, margin).forecast(frame, 0.9, exog=exog, n_paths=4000)
    assert got.sigma.iloc[-1] == pytest.approx((frame @ WEIGHTS).std(), rel=0.07)
    tripled = (frame @ (WEIGHTS * [3, 1, 1])).std()
    assert got.prediction.sigma == pytest.approx(tripled, rel=0.07)
    with pytest.raises(rc.InputError, match=r'a: .* needs the column "iv"'):
        book(copula, margin).predict(frame)
    with pytest.raises(rc.InputError, match="sqrt"):
        book(copula, margin).predict(frame, exog=exog, horizon=10)


def test_a_forecaster_without_a_distribution_is_refused():
    @attrs.frozen
    class Flat(rc.Forecaster):
        def predict(self, window):
            return dict.fromkeys(window.levels, 0.02)

    with pytest.raises(rc.InputError, match=r"a: .* gives no whole distribution"):
        book("empirical", Flat()).predict(market())


def test_a_residual_after_stale_prices_loses_no_more_than_everything():
    frame = market()
    frame.iloc[20:180, 0], frame.iloc[180, 0] = 0.0, -0.05
    got = book("empirical", "ewma").predict(frame)
    assert got.scenarios.a.min() == pytest.approx(-1)
    assert any('"a" was cut to -100%' in notice for notice in got.notices)


def test_daily_draws_by_the_factor_are_those_by_simulate():
    """Without the shortcut, an updated fit draws from the same stream through ``simulate``."""

    @attrs.frozen
    class Plain:
        inner: object

        def simulate(self, n, rng):
            return self.inner.simulate(n, rng)

        def update(self, point):
            return Plain(self.inner.update(point))

    @attrs.frozen
    class PlainDcc(rc.JointModel):
        def fit(self, points):
            raise AssertionError("a portfolio gives residuals")

        def fit_residuals(self, residuals, previous=None):
            return Plain(rc.joint_models.create("dcc").fit_residuals(residuals))

    frame = market(206)
    frame.iloc[100:, 1] *= -1  # so that the correlations move
    fast, plain = (book(c).forecast(frame, n_paths=2000).es[0.99] for c in ("dcc", PlainDcc()))
    assert fast.to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-4)
    assert fast.nunique() == 6
