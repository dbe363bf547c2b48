"""The draws follow the laws that they claim to."""

import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.backtesting.inputs import BacktestInputs


def null_of(forecasts, needs, question="coverage", level=0.95):
    test = type(
        "Probe", (rc.Backtest,), {"question": question, "needs": needs, "statistic": None}
    )()
    evidence = BacktestInputs(forecasts)
    return evidence.null(test, evidence.sample(test, level), level, "auto")


def draws(null, name, count):
    return np.concatenate([batch[name] for batch in null.batches(count, seed=0)])


def test_independent_hits_have_binomial_counts_and_no_favoured_day(with_hits):
    hits = draws(null_of(with_hits(40, [], 0.95), ("hits",)), "hits", 50_000)
    counts = np.bincount(np.minimum(hits.sum(axis=1), 7).astype(int))
    chances = np.r_[stats.binom.pmf(range(7), 40, 0.05), stats.binom.sf(6, 40, 0.05)]
    assert stats.chisquare(counts, 50_000 * chances).pvalue > 0.001
    assert stats.chisquare(hits.sum(axis=0)).pvalue > 0.001


@pytest.mark.parametrize("count", [3, 9])
def test_shuffling_makes_every_placement_of_the_hits_equally_likely(with_hits, count):
    null = null_of(with_hits(12, range(count), 0.95), ("hits",), "independence")
    hits = draws(null, "hits", 44_000)
    assert (hits.sum(axis=1) == count).all()
    frequencies = np.unique(hits @ 2 ** np.arange(12), return_counts=True)[1]
    assert len(frequencies) == 220
    assert stats.chisquare(frequencies).pvalue > 0.001


def test_shuffled_days_keep_their_pit_and_hits_together(reference):
    batch = next(null_of(reference, ("hits", "pit"), "independence").batches(5, 0))
    assert np.array_equal(batch.hits, batch.pit < 0.05)
    assert np.array_equal(np.sort(batch.pit[0]), np.sort(reference.pit))
    assert not np.array_equal(batch.pit[0], reference.pit)


def test_a_drawn_pit_is_uniform_and_agrees_with_the_hits_at_every_level(reference):
    batch = next(null_of(reference, ("pit", "multilevel_hits"), level=None).batches(100, 0))
    assert stats.kstest(batch.pit.ravel(), "uniform").pvalue > 0.001
    assert np.array_equal(batch.multilevel_hits, batch.pit[..., None] < [0.05, 0.01])


def test_days_with_forecasts_attached_are_never_shuffled(reference):
    batch = next(null_of(reference, ("hits", "var"), "independence").batches(50, 0))
    assert np.array_equal(batch.var, reference.var[0.95])
    assert batch.counts.std() > 3


@pytest.mark.parametrize(
    ("ratio", "law"), [(None, "normal law with mean 0"), (1.1, "a normal law,"), (1.5, "Student t")]
)
def test_an_assumed_law_has_each_days_var_and_es_and_is_named(ratio, law):
    var = np.array([1.0, 3.0, 0.2])
    forecasts = rc.Forecasts(np.zeros(3), {0.95: var}, ratio and {0.95: ratio * var})
    laws = BacktestInputs(forecasts).laws(0.95)
    tail = 0.05 * (np.arange(200_000)[:, None] + 0.5) / 200_000
    normal_ratio = stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 / stats.norm.ppf(0.95)
    assert -laws.quantile(np.full(3, 0.05), np.arange(3)) == pytest.approx(var)
    es = -laws.quantile(tail, np.arange(3)).mean(axis=0)
    assert es == pytest.approx((ratio or normal_ratio) * var, rel=5e-4)
    assert law in laws.note


def test_a_pipelines_returns_are_drawn_from_its_own_laws(sp500):
    forecasts = rc.Pipeline("garch(dist=t)").forecast(sp500.iloc[-1005:], [0.95])
    null = null_of(forecasts, ("returns", "var", "hits"))
    batch = next(null.batches(20_000, 0))
    mu, nu, sigma = (*forecasts.params.iloc[2][["mu", "nu"]], forecasts.sigma.iloc[2])
    law = stats.t(nu, mu, sigma * np.sqrt((nu - 2) / nu))
    assert stats.kstest(batch.returns[:, 2], law.cdf).pvalue > 0.001
    assert np.array_equal(batch.hits, batch.returns < -batch.var)
    assert np.array_equal(
        batch.at_hits("returns")[batch.hit_days < 5], batch.returns[batch.hits > 0]
    )
    assert "forecast law" in null.laws.note
