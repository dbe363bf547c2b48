import numpy as np
import pytest
from scipy import stats

import riskcore as rc


def simulate(spec, size=400, days=2000, p=0.05):
    return rc.processes.create(spec).simulate_batch(size, days, p, np.random.default_rng(0))


def hits_of(simulation, p=0.05):
    return simulation.returns < simulation.sigma * simulation.law.quantile(p)


def correlation(values, lag):
    return np.corrcoef(values[:, lag:].ravel(), values[:, :-lag].ravel())[0, 1]


@pytest.mark.parametrize(
    ("spec", "rate"),
    [
        ("bernoulli", 0.05),
        ("bernoulli(rate=0.08)", 0.08),
        ("normal(scale=0.8)", stats.norm.cdf(0.8 * stats.norm.ppf(0.05))),
        ("student(nu=4)", stats.t.cdf(stats.norm.ppf(0.05) * np.sqrt(2), 4)),
        ("markov(pi11=0.4)", 0.05),
        ("garch(scale=1)", 0.05),
        ("garch(scale=1, signed=False)", 0.05),
        *((f"{n}(signed={s})", 0.05) for n in ("garch", "bgar", "bgma") for s in (True, False)),
    ],
)
def test_hits_come_at_the_rate_of_the_definition(spec, rate):
    assert hits_of(simulate(spec)).mean() == pytest.approx(rate, abs=0.0015)


def test_a_markov_hit_repeats_with_pi11_and_the_chain_starts_stationary():
    hits = hits_of(simulate("markov(pi11=0.3)", 40_000, 20))
    assert hits[:, 1:][hits[:, :-1]].mean() == pytest.approx(0.3, abs=0.008)
    assert hits.mean(axis=0) == pytest.approx(0.05, abs=0.004)


@pytest.mark.parametrize(
    ("spec", "first", "second"),
    [("bgar(rho=0.5)", 0.5, 0.25), ("bgma(rho=0.3)", 0.3, 0), ("bgma(rho=0.5)", 0.5, 0)],
)
def test_beta_gamma_returns_are_normal_with_correlated_squares(spec, first, second):
    returns = simulate(spec).returns
    assert stats.kstest(returns[:, ::20].ravel(), "norm").pvalue > 0.001
    seen = [correlation(returns**2, lag) for lag in (1, 2)]
    assert seen == pytest.approx([first, second], abs=0.008)


@pytest.mark.parametrize(("rho", "alpha"), [(0.1, 0.0718), (0.3, 0.1217), (0.5, 0.1373)])
def test_garch_alpha_gives_the_correlation_asked_for(rho, alpha):
    assert rc.processes.create(f"garch(rho={rho})").reaction == pytest.approx(alpha, abs=5e-5)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", ["garch(rho=0.1)", "garch(rho=0.5)", "garch(alpha=0.3, beta=0)"])
def test_the_stationary_law_of_garch_is_that_of_a_long_simulation(spec):
    simulation = simulate(spec, 2000, 2500)
    returns, law = simulation.returns.ravel(), simulation.law
    assert law.weights @ law.scales**2 == pytest.approx(1, abs=0.005)
    for p in (0.01, 0.05, 0.7):
        assert np.mean(returns < law.quantile(p)) == pytest.approx(p, rel=0.02)
        assert law.cdf(law.quantile(p)) == pytest.approx(p)
    assert returns[returns < law.quantile(0.05)].mean() == pytest.approx(
        law.tail_mean(0.05), rel=0.01
    )


def test_an_explosive_garch_is_refused():
    with pytest.raises(rc.InputError, match="Keep the sum below 1"):
        rc.processes.create("garch(alpha=0.2)")


def test_estimated_forecasts_are_those_of_the_pipeline_on_the_other_process():
    process = rc.processes.create("estimated(pipeline=historical, process=student, window=100)")
    forecasts = process.simulate(30, (0.95,), np.random.default_rng(0))
    returns = simulate("student", 1, 130).returns[0]
    assert list(forecasts.returns) == list(returns[100:])
    assert forecasts.var[0.95].iloc[0] == -np.sort(returns[:100])[4]
