import json
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import riskcore as rc


@attrs.frozen
class Fixed(rc.ReturnModel):
    name = "fixed"
    mean: float = 0.001
    sigma: float = 0.01

    def filter(self, returns):
        return np.full(len(returns) + 1, self.mean), np.full(len(returns) + 1, self.sigma)

    def simulate(self, returns, shocks):
        return self.mean + self.sigma * shocks


@pytest.fixture(scope="module")
def returns(sp500):
    return sp500.iloc[-1205:]


def test_ten_normal_days_add_up_to_their_closed_form(returns):
    prediction = rc.Pipeline(Fixed()).predict(returns, horizon=10, n_paths=400_000)
    law = stats.norm(0.01, 0.01 * np.sqrt(10))
    assert prediction.var[0.99] == pytest.approx(-law.ppf(0.01), rel=0.008)
    es = -law.expect(ub=law.ppf(0.01), conditional=True)
    assert prediction.es[0.99] == pytest.approx(es, rel=0.008)
    assert prediction.distribution.quantile(0.01) == -prediction.var[0.99]


def test_the_stated_simulation_error_is_the_spread_over_seeds(returns):
    predictions = [rc.Pipeline(Fixed()).predict(returns, horizon=5, seed=s) for s in range(40)]
    stated = [float(p.notices[0].split("about ")[1].split("%")[0]) / 100 for p in predictions]
    var = np.array([prediction.var[0.99] for prediction in predictions])
    assert np.mean(stated) == pytest.approx(var.std() / var.mean(), rel=0.3)


@pytest.mark.slow
@pytest.mark.size
def test_ten_day_garch_var_is_that_of_archs_simulation(returns):
    pipeline = rc.Pipeline("gjr_garch(dist=t)")
    ours = pipeline.predict(returns.iloc[-1000:], horizon=10, n_paths=10**6)
    model = arch_model(100 * returns.iloc[-1000:], o=1, dist="t")
    model.distribution = type(model.distribution)(seed=0)
    fixed = model.fix(np.array(list(ours.params.values())) * [100, 1e4, 1, 1, 1, 1])
    paths = fixed.forecast(horizon=10, method="simulation", simulations=10**6).simulations.values
    totals = np.sort(paths[-1].sum(axis=1)) / 100
    assert ours.var[0.99] == pytest.approx(-totals[9999], rel=0.015)
    assert ours.es[0.99] == pytest.approx(-totals[:10_000].mean(), rel=0.025)


def test_a_model_with_filter_alone_gets_the_same_paths(returns):
    class Plain(Fixed):
        def filter(self, returns):
            return super().filter(returns)

    quick, plain = (
        rc.Pipeline(m()).predict(returns, horizon=3, n_paths=1000) for m in (Fixed, Plain)
    )
    assert plain.var[0.99] == pytest.approx(quick.var[0.99])


@pytest.mark.parametrize("scaling", ["simulation", "sqrt"])
def test_periods_do_not_overlap_and_use_only_earlier_days(returns, scaling):
    pipeline, terms = rc.Pipeline("garch+pot"), {"horizon": 10, "scaling": scaling, "n_paths": 1000}
    forecasts = pipeline.forecast(returns, **terms)
    assert forecasts.returns.index.equals(returns.index[1009:1200:10])
    assert forecasts.returns.to_numpy() == pytest.approx(returns.rolling(10).sum()[1009:1200:10])
    before = pipeline.predict(returns.iloc[:1190], **terms)
    assert before.var[0.99] == pytest.approx(forecasts.var[0.99].iloc[-1])
    assert before.distribution.cdf(forecasts.returns.iloc[-1]) == pytest.approx(
        forecasts.pit.iloc[-1]
    )
    assert any("leaves out the last 5 days" in notice for notice in forecasts.notices)
    assert "in 20 periods" in " ".join(rc.backtest(forecasts, []).verdict[0.99].reasons)


def test_the_square_root_rule_scales_the_one_day_figures(returns):
    one = rc.Pipeline("garch").predict(returns)
    ten = rc.Pipeline("garch").predict(returns, horizon=10, scaling="sqrt")
    assert (ten.var[0.99], ten.es[0.99]) == pytest.approx(
        np.sqrt(10) * np.r_[one.var[0.99], one.es[0.99]]
    )
    assert "√10" in ten.notices[0]


@pytest.mark.parametrize("short", [False, True])
def test_money_is_the_profit_and_loss_of_holding_the_asset(returns, short):
    prices, size = np.exp(returns.cumsum()), -1e6 if short else 1e6
    terms = {"value": 1e6, "short": short}
    daily = rc.Pipeline("historical").forecast(returns, **terms)
    profits = size * np.expm1(returns)
    assert daily.kind == "pnl"
    assert daily.var[0.99].iloc[-1] == pytest.approx(-np.sort(profits[-1001:-1])[9])
    assert daily.es[0.99].iloc[-1] == pytest.approx(-np.sort(profits[-1001:-1])[:10].mean())
    assert daily._quantiles([0.01])[:, 0] == pytest.approx(-daily.var[0.99])
    weekly = rc.Pipeline(Fixed()).forecast(returns, horizon=5, n_paths=1000, **terms)
    assert weekly.returns.to_numpy() == pytest.approx(size * prices.pct_change(5)[1004::5])


def test_a_short_positions_paths_are_not_rebalanced(returns):
    model = Fixed(mean=0.0, sigma=0.05)
    prediction = rc.Pipeline(model).predict(returns, horizon=10, short=True, n_paths=200_000)
    growth = (1 + 0.05 * np.random.default_rng(0).standard_normal((10, 400_000))).prod(axis=0)
    assert prediction.var[0.99] == pytest.approx(np.quantile(growth, 0.99) - 1, rel=0.015)


@pytest.mark.parametrize(
    ("unit", "terms", "message"),
    [
        (100, {"value": 1e6}, "look like percent"),
        (100, {"horizon": 10, "kind": "simple"}, "look like percent"),
        (1, {"value": -5}, "short=True"),
        (1, {"horizon": 0}, "at least 1"),
        (1, {"horizon": 10, "n_paths": 500}, "at least 1,000"),
        (1, {"horizon": 10, "n_paths": 10**12}, "needs about .* of memory"),
        (1, {"horizon": 10, "scaling": "root"}, "simulation or sqrt"),
    ],
)
def test_bad_terms_are_refused_with_a_remedy(returns, unit, terms, message):
    with pytest.raises(rc.InputError, match=message):
        rc.Pipeline(Fixed()).predict(unit * returns, **terms)


def test_in_sample_applies_one_fit_to_its_own_days_and_says_so(returns):
    result = rc.Pipeline("historical").in_sample(returns, [0.95])
    assert set(result.var[0.95]) == {-np.sort(returns)[60]}
    assert (len(result), result.hits[0.95].sum()) == (1205, 60)
    assert result.name == "historical (in sample)"
    assert "in sample" in rc.backtest(result, []).notices[0]
    filtered = rc.Pipeline("garch").in_sample(returns)
    fitted = rc.models.create("garch").fit(returns.to_numpy(), None)
    assert filtered.sigma.to_numpy() == pytest.approx(fitted.filter(returns.to_numpy())[1][:-1])


def test_an_interval_comes_out_in_the_unit_of_var(returns):
    class Bounded(rc.Normal):
        def interval(self, p):
            return self.quantile(p) - 1, self.quantile(p) + 2

    class Estimator(rc.QuantileEstimator):
        def fit(self, residuals, context):
            return Bounded()

    forecasts = rc.Pipeline(Fixed(), Estimator()).forecast(returns, value=100)
    assert (forecasts.extras["var_high_0.99"] - forecasts.var[0.99]).to_numpy() == pytest.approx(1)
    assert (forecasts.var[0.99] - forecasts.extras["var_low_0.99"]).to_numpy() == pytest.approx(2)


def test_results_with_terms_can_be_pickled(returns):
    forecasts = rc.Pipeline("ewma").forecast(returns, value=5, horizon=2, scaling="sqrt")
    restored = pickle.loads(pickle.dumps(forecasts))
    assert restored.prediction.distribution.quantile(0.01) == pytest.approx(
        -forecasts.prediction.var[0.99]
    )


def test_the_commands_take_a_horizon_a_value_and_a_side(cli, sp500):
    pd.Series(np.exp(sp500.iloc[-1400:].cumsum()), name="Close").to_csv("p.csv")
    flags = ["--horizon", 10, "--value", "1e6", "--short", "--n-paths", 1000, "-l", 99, "--json"]
    one = json.loads(cli("forecast", "p.csv", "-m", "ewma", "--out", "h.csv", *flags).out)
    ranked = json.loads(cli("compare", "p.csv", "-m", "ewma", "-m", "constant", *flags).out)
    terms = {"horizon": 10, "value": 1e6, "short": True, "n_paths": 1000}
    expected = (
        rc.Pipeline("ewma").predict(rc.to_returns(rc.read_prices("p.csv")), **terms).var[0.99]
    )
    assert one["results"][0]["var"] == pytest.approx(expected)
    assert {row["model"]: row["next_var"] for row in ranked["results"]}["ewma"] == pytest.approx(
        expected
    )
    assert "39 periods of 10 days" in cli("backtest", "h.csv", "-t", "kupiec").out


def test_paths_from_a_law_without_a_tail_mean_have_an_infinite_es(returns):
    class Cauchy(rc.Distribution):
        def quantile(self, p):
            return np.tan(np.pi * (p - 0.5))

        def tail_mean(self, p):
            return -np.inf

    class Estimator(rc.QuantileEstimator):
        def fit(self, residuals, context):
            return Cauchy()

    prediction = rc.Pipeline(Fixed(), Estimator()).predict(returns, horizon=2, n_paths=1000)
    assert prediction.es[0.99] == rc.expected_shortfall(prediction.distribution, 0.99) == np.inf


@pytest.mark.slow
@pytest.mark.size
def test_an_es_that_a_few_paths_dominate_is_undefined(returns):
    pipeline = rc.Pipeline("arch(vol=egarch, o=1)+stable")
    prediction = pipeline.predict(returns.iloc[-1000:], horizon=10)
    assert 0.99 not in prediction.es
    assert any("a few simulated paths dominate" in notice for notice in prediction.notices)


def test_the_stated_error_of_es_is_the_spread_over_seeds(returns):
    predictions = [rc.Pipeline(Fixed(0.0)).predict(returns, horizon=10, seed=s) for s in range(40)]
    stated = [float(p.notices[0].split("about ")[2].split("%")[0]) / 100 for p in predictions]
    es = np.array([prediction.es[0.99] for prediction in predictions])
    assert np.mean(stated) == pytest.approx(es.std() / es.mean(), rel=0.3)


@pytest.mark.parametrize(
    ("scaling", "notice"), [("simulation", "cut to -100%"), ("sqrt", "exceeds the whole value")]
)
def test_a_loss_of_more_than_everything_gets_a_notice(returns, scaling, notice):
    terms = {"horizon": 4, "value": 1, "scaling": scaling}
    assert notice in " ".join(rc.Pipeline(Fixed(0.0, 0.3)).predict(returns, **terms).notices)
