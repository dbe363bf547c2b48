import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import riskcore as rc
import riskcore.testing
from riskcore_quantiles.cornish_fisher import expansion

MONOTONE = [(0, 3), (-0.5, 5), (0.8, 7), (0, 10.9)]
FOLDED = [(0, 2.5), (-0.5, 3.2), (-1, 3), (1.5, 4), (0, 12), (-1, 40), (-3, 15), (6, 40), (3, 15)]


def fit(residuals, levels=(0.99,)):
    return rc.estimators.create("cornish_fisher").fit(np.asarray(residuals), rc.Context(levels))


def textbook(z, skewness, kurtosis):
    return (
        z
        + (z**2 - 1) * skewness / 6
        + (z * z * z - 3 * z) * (kurtosis - 3) / 24
        - (2 * z * z * z - 5 * z) * skewness**2 / 36
    )


@pytest.mark.parametrize("p", [0.001, 0.01, 0.05, 0.6])
def test_the_quantile_is_the_textbook_expansion_at_the_samples_moments(sp500, p):
    x = sp500[-1000:].to_numpy()
    w = textbook(stats.norm.ppf(p), stats.skew(x), stats.kurtosis(x, fisher=False))
    assert fit(x).quantile(p) == pytest.approx(x.mean() + x.std(ddof=1) * w, rel=1e-12)


def test_no_skewness_and_a_kurtosis_of_three_give_the_normal_law():
    law = expansion(0, 1, 0, 3)
    assert law.quantile(0.01) == pytest.approx(-2.3263479)
    assert law.tail_mean(0.025) == pytest.approx(-2.3378028)
    assert law.cdf(-1.0) == pytest.approx(0.15865525)


@pytest.mark.parametrize("moments", MONOTONE + FOLDED)
def test_there_is_a_notice_exactly_where_the_expansion_falls_somewhere(moments):
    falls = (np.diff(textbook(np.linspace(-50, 50, 10_001), *moments)) < 0).any()
    assert falls == (moments in FOLDED)
    assert any("not monotone" in notice for notice in expansion(0, 1, *moments).notices) == falls


@pytest.fixture(scope="module")
def normal_grid():
    return stats.norm.ppf((np.arange(10**6) + 0.5) / 10**6)


@pytest.mark.parametrize("moments", MONOTONE + FOLDED)
def test_var_es_and_pit_are_those_of_the_expansions_sorted_values(normal_grid, moments):
    n, law = len(normal_grid), expansion(0, 1, *moments)
    values = np.sort(textbook(normal_grid, *moments), kind="stable")
    for p in (0.01, 0.05, 0.4, 0.95):
        k = round(n * p)
        assert law.quantile(p) == pytest.approx(values[k], rel=3e-4, abs=1e-4)
        assert law.tail_mean(p) == pytest.approx(values[:k].mean(), rel=3e-4, abs=1e-4)
        assert law.cdf(values[k]) == pytest.approx(p, abs=3e-6)


@pytest.mark.parametrize("moments", MONOTONE)
def test_the_closed_form_es_is_the_integral_of_the_expansion(moments):
    area = integrate.quad(
        lambda z: textbook(z, *moments) * stats.norm.pdf(z), -12, stats.norm.ppf(0.025)
    )[0]
    assert expansion(0, 1, *moments).tail_mean(0.025) == pytest.approx(area / 0.025, rel=1e-9)


@pytest.mark.parametrize("moments", MONOTONE + FOLDED)
def test_many_quantiles_at_once_equal_one_at_a_time(moments):
    law = expansion(0, 1, *moments)
    ps = np.r_[1e-12, 1e-7, 2.5e-5, np.linspace(0.001, 0.999, 300), 1 - 1e-7]
    plain = [law.quantile(p) for p in ps]
    assert law.quantiles(ps) == pytest.approx(plain, rel=1e-4, abs=2e-5)


@given(st.floats(-8, 8), st.floats(0, 60))
def test_any_possible_moments_give_rising_var_and_an_es_beyond_it(skewness, room):
    law = expansion(0, 1, skewness, 1 + skewness**2 + room)
    ps = np.array([1e-7, 0.001, 0.01, 0.025, 0.05, 0.5, 0.9, 1 - 1e-7])
    quantiles = np.array([law.quantile(p) for p in ps])
    assert (np.diff(quantiles) >= -1e-12).all()
    assert (np.array([law.tail_mean(p) for p in ps]) <= quantiles).all()
    assert law.cdf(quantiles) == pytest.approx(ps, abs=1e-6)


def test_the_pit_is_zero_and_one_at_the_ends_of_the_line():
    for moments in MONOTONE + FOLDED:
        assert expansion(0, 1, *moments).cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]


def test_a_long_sample_of_a_mildly_skewed_law_gives_its_quantile():
    truth = stats.gamma(50)
    law = fit(-truth.rvs(400_000, random_state=0) + 50)
    assert law.quantile(0.01) == pytest.approx(50 - truth.ppf(0.99), rel=0.01)


def test_a_thin_stock_gets_valid_forecasts_and_a_notice(sp500):
    thin = sp500[:1100].where(np.random.default_rng(0).random(1100) < 0.1, 0.0)
    forecasts = rc.Pipeline("cornish_fisher").forecast(thin, [0.95, 0.99])
    assert (forecasts.var[0.95] > 0).all()
    assert (forecasts.var[0.95] < forecasts.var[0.99]).all()
    assert (forecasts.var[0.99] < forecasts.es[0.99]).all()
    assert any("not monotone" in notice for notice in forecasts.notices)


def test_a_window_too_short_for_the_level_gets_a_notice(sp500):
    assert any("too few for the 99% level" in notice for notice in fit(sp500[:99]).notices)
    assert not any("too few" in notice for notice in fit(sp500[:100]).notices)


def test_windows_without_four_moments_are_refused():
    with pytest.raises(rc.Undefined, match="all equal"):
        fit(np.full(300, 0.1))
    with pytest.raises(rc.InputError, match="longer window"):
        fit([1.0, 2.0, 4.0])


def test_the_law_survives_pickling(sp500):
    law = fit(sp500)
    assert pickle.loads(pickle.dumps(law)).quantile(0.01) == law.quantile(0.01)


@pytest.mark.parametrize("spec", ["cornish_fisher", "garch+cornish_fisher"])
def test_cornish_fisher_conforms(spec):
    assert "path_twins_agree" in riskcore.testing.check(spec)
