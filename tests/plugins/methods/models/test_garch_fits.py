from contextlib import suppress

import attrs
import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import riskcore as rc
from riskcore_models import solver
from riskcore_models.garch_fallback import fit_with_arch
from riskcore_models.garch_plain import log_likelihood
from riskcore_models.kernels import workspace
from riskcore_models.overlap import one_day_on

MODELS = [
    rc.models.create(f"{name}(dist={dist}, mean={mean})")
    for name in ("garch", "gjr_garch")
    for dist in ("normal", "t", "skew_t")
    for mean in ("constant", "zero", "ar1")
]
every_model = pytest.mark.parametrize("model", MODELS, ids=str)
# Quickly, each model meets one kind of data, and each kind meets every distribution and mean.
FLAT = [
    pytest.param(model, *data, marks=[] if (i + i // 3) % 3 == j else [pytest.mark.slow])
    for i, model in enumerate(MODELS)
    for j, data in enumerate([("noise", 250), ("thin", 250), ("sp500", 100)])
]


def leads_over_arch(model, returns, window, samples):
    """Roll the model, and score some of its fits against arch's where arch has one."""
    forecasts = rc.Pipeline(model, window=window).forecast(returns, 0.99)
    assert not [notice for notice in forecasts.notices if "returns are zero" not in notice]
    params = forecasts.params
    gamma = params.get("gamma", 0.0)
    assert (params.omega > 0).all()
    assert min(params.alpha.min(), (params.alpha + gamma).min(), params.beta.min()) >= 0
    assert (params.alpha + gamma / 2 + params.beta).max() <= 1 + 1e-12
    leads = []
    for day in np.linspace(len(params) - 1, 0, samples).astype(int):
        days = returns[day : day + window]
        with suppress(rc.Undefined):
            theirs = log_likelihood(fit_with_arch(days, model._solver), days)
            leads.append(log_likelihood(params.iloc[day].to_dict(), days) - theirs)
    return np.array(leads)


@every_model
def test_fits_to_the_sp500_equal_archs(sp500, model):
    leads = leads_over_arch(model, sp500.to_numpy()[1200:2800], 1000, samples=3)
    assert leads == pytest.approx([0, 0, 0], abs=0.01)


@pytest.mark.parametrize(("model", "kind", "window"), FLAT, ids=str)
def test_fits_to_flat_likelihoods_are_as_good_as_archs(sp500, model, kind, window):
    rng, real = np.random.default_rng(1), sp500.to_numpy()[1200:1550]
    returns = {
        "noise": 0.01 * rng.standard_normal(350),
        "thin": real * (rng.random(350) > 0.3),
        "sp500": real,
    }[kind]
    assert leads_over_arch(model, returns, window, samples=2).min() > -0.01


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("crash", ["1929-10-28", "1987-10-19"])
def test_fits_through_crashes_are_as_good_as_archs(market_data, model, crash):
    prices = pd.read_csv(market_data / "sp500_yahoo.csv", index_col="Date")["Adj Close"]
    day = prices.index.get_loc(crash)
    returns = np.diff(np.log(prices.to_numpy()))[max(day - 1050, 0) : day + 1050]
    assert leads_over_arch(model, returns, 1000, samples=10).min() > -0.01


def test_a_warm_start_leaves_a_poor_local_maximum(monkeypatch):
    model, rng = rc.models.create("garch"), np.random.default_rng(0)
    poor = {"mu": 0.0, "omega": 1e-4, "alpha": 0.0, "beta": 0.9999}
    traps = 0
    for returns in rng.standard_t(5, (20, 250)):
        best = model.fit(returns)
        previous = attrs.evolve(best, params=poor)
        top = log_likelihood(best.params, returns)
        assert log_likelihood(model.fit(returns, previous).params, returns) > top - 0.01
        with monkeypatch.context() as patch:
            patch.setattr(solver, "_COLD_STARTS", ((0.0, 0.9999),))
            traps += log_likelihood(model.fit(returns, previous).params, returns) < top - 0.1
    assert traps > 0


@every_model
def test_arch_makes_the_fit_when_the_solver_fails(sp500, model, monkeypatch):
    returns = sp500.to_numpy()[2000:3002]
    expected = model.fit(returns[:1000])
    monkeypatch.setattr(solver, "_STEPS", 0)
    fitted = model.fit(returns[:1000])
    assert model.fit_batch(sliding_window_view(returns, 1000), None) is None
    assert not expected.notices
    assert "arch made the fit" in fitted.notices[0]
    assert list(fitted.params) == list(expected.params)
    assert fitted.filter(returns)[1] == pytest.approx(expected.filter(returns)[1], rel=2e-3)


@pytest.mark.parametrize("dist", ["t", "skew_t"])
@pytest.mark.parametrize("first", [0, 2000, 4000])
def test_constant_equals_the_fit_that_arch_makes_in_its_place(sp500, dist, first, monkeypatch):
    model, returns = rc.models.create(f"constant(dist={dist})"), sp500.to_numpy()[first:][:1000]
    expected = model.fit(returns)
    monkeypatch.setattr(solver, "_STEPS", 0)
    fitted = model.fit(returns)
    assert not expected.notices
    assert "arch made the fit" in fitted.notices[0]
    assert fitted.params == pytest.approx(expected.params, rel=5e-3, abs=1e-5)


def test_a_run_says_that_it_fell_back_on_arch(sp500, monkeypatch):
    pipeline, returns = rc.Pipeline("gjr_garch(dist=t)"), sp500.iloc[:1003]
    expected = pipeline.forecast(returns, 0.99).var[0.99].to_numpy()
    monkeypatch.setattr(solver, "_STEPS", 0)
    forecasts = pipeline.forecast(returns, 0.99)
    assert any("arch made the fit" in notice for notice in forecasts.notices)
    assert forecasts.var[0.99].to_numpy() == pytest.approx(expected, rel=2e-3)


def test_a_volatility_that_collapses_on_stale_prices_gets_a_notice(sp500):
    returns = np.append(sp500.to_numpy()[:260], np.zeros(80))
    forecasts = rc.Pipeline("garch", window=250).forecast(returns, 0.99)
    assert forecasts.sigma.iloc[-1] < 0.01 * returns[-251:-1].std()
    assert any("stale prices" in notice for notice in forecasts.notices)


def weak_returns(days):
    """Heavy tails and no clustering, which give the likelihood several maxima."""
    return 0.01 * np.random.default_rng(1).standard_t(3, days)


def leads_over_cold_fits(model, returns, window):
    """Score daily refits against fits of each window alone, which climb from every start."""
    windows = sliding_window_view(returns, window)
    params = pd.DataFrame(model.fit_batch(windows, None).params).to_dict("records")
    leads = np.zeros(len(windows))
    for day, (rolled, days) in enumerate(zip(params, windows, strict=True)):
        cold = model._solver.solve(days[None]).params
        cold = {name: column[0] for name, column in cold.items()}
        if rolled != pytest.approx(cold, rel=1e-3):
            leads[day] = log_likelihood(rolled, days) - log_likelihood(cold, days)
    return leads


def test_following_rivals_finds_the_maxima_that_every_cold_start_would(monkeypatch):
    model, returns = rc.models.create("garch"), weak_returns(1150)
    assert leads_over_cold_fits(model, returns, 1000).min() > -1e-3
    monkeypatch.setattr(workspace, "RIVALS", 0)
    assert leads_over_cold_fits(model, returns, 1000).min() < -0.01


def test_rivals_pass_from_one_call_to_the_next():
    model, fitted = rc.models.create("garch"), None
    windows = sliding_window_view(weak_returns(1150), 1000)
    whole = model.fit_batch(windows, None)
    assert np.isfinite(whole.last.rivals).any()
    for window, beta in zip(windows, whole.params["beta"], strict=True):
        fitted = model.fit(window, fitted)
        assert fitted.params["beta"] == pytest.approx(beta, abs=1e-8)
    head = model.fit_batch(windows[:37], None)
    tail = model.fit_batch(windows[37:].copy(), head.last)
    assert [*head.sigma, *tail.sigma] == pytest.approx(whole.sigma, rel=1e-9)


def test_a_weak_fit_to_a_window_that_has_jumped_gets_every_cold_start():
    model, fitted = rc.models.create("garch"), None
    for window in sliding_window_view(weak_returns(1600), 1000)[::20]:
        fitted = model.fit(window, fitted)
        assert fitted.log_likelihood > model.fit(window).log_likelihood - 1e-3


@pytest.mark.parametrize(
    ("last", "expected"),
    [([0, 1, 2], True), ([1, 2], True), ([1, 2, 3], False), ([2], False), (None, False)],
)
def test_a_window_is_one_day_on_if_it_was_rolled_or_extended_by_one(last, expected):
    windows = np.array([[1, 2, 3], [2, 3, 4], [4, 5, 6]])
    assert list(one_day_on(last and np.array(last), windows)) == [expected, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["garch", "gjr_garch(dist=t)"])
@pytest.mark.parametrize("window", [500, 1000])
def test_daily_refits_of_stocks_seldom_fall_behind_cold_fits(market_data, spec, window):
    """A maximum that only one start finds can be missed for 15 days, or 0.25% of these fits."""
    stocks = pd.read_csv(market_data / "benchmarks" / "dji30ret.csv.gz", index_col=0).to_numpy()
    model = rc.models.create(spec)
    spans = [stock[140 * i :][: window + 200] for i, stock in enumerate(stocks.T)]
    leads = np.concatenate([leads_over_cold_fits(model, span, window) for span in spans])
    assert np.mean(leads > -1e-3) >= 0.995
