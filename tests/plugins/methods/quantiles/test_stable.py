import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.testing import check
from riskcore_quantiles.stable.estimator import _characteristic_function
from riskcore_quantiles.stable.law import StableLaw

METHODS = ["regression", "log_moment"]


def fit(residuals, method="regression", levels=(0.99,)):
    estimator = rc.estimators.create(f"stable(method={method})")
    return estimator.fit(np.asarray(residuals, float), rc.Context(levels))


def draw(alpha, beta, n):
    return stats.levy_stable.rvs(alpha, beta, size=n, random_state=np.random.default_rng(0))


def noted(law, text):
    return any(text in notice for notice in law.notices)


def test_log_moments_give_the_reference_parameters(sp500):
    law = fit(sp500[-1000:], "log_moment")
    assert law.extras == pytest.approx({"alpha": 1.354867, "beta": -0.029208}, abs=5e-7)
    assert law.scale == pytest.approx(0.00361238, abs=5e-9)
    assert law.location == pytest.approx(sp500[-1000:].mean())
    assert law.notices == ()


def test_regression_is_close_to_the_approximate_reference(sp500):
    law = fit(sp500[-1000:])
    assert law.alpha == pytest.approx(1.71, abs=0.005)
    assert -law.quantile(0.01) == pytest.approx(0.0238, rel=0.01)


@pytest.mark.parametrize(
    ("method", "alpha", "beta"),
    [("regression", *pair) for pair in [(0.7, 0.3), (1, -0.5), (1.4, -1), (1.7, 0.4), (1.9, 0)]]
    + [("log_moment", 1.6, 0), ("log_moment", 1.7, -0.5)],
)
def test_a_long_sample_gives_the_true_law(method, alpha, beta):
    law, truth = fit(draw(alpha, beta, 400_000), method), StableLaw(alpha, beta)
    # The standard error of α by log moments is about 0.01 here.
    assert law.alpha == pytest.approx(alpha, abs=0.01 if method == "regression" else 0.03)
    assert law.beta == pytest.approx(beta, abs=0.08)
    assert law.scale == pytest.approx(1, abs=0.02)
    assert law.quantile(0.01) == pytest.approx(truth.quantile(0.01) - truth.location, rel=0.05)


def test_powers_give_the_plain_characteristic_function(sp500):
    x = 200 * np.asarray(sp500)
    plain = np.exp(1j * np.outer(np.arange(1, 11) / 10, x)).mean(axis=1)
    assert _characteristic_function(x) == pytest.approx(plain, abs=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-8, 1e9])
def test_the_fit_is_free_of_units(sp500, method, unit):
    x = np.asarray(sp500[-1000:])
    expected = unit * (fit(x, method).quantile(0.01) + 1)
    assert fit(unit * (x + 1), method).quantile(0.01) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_tails_lighter_than_normal_are_clipped_with_a_notice(method):
    law = fit(np.linspace(-1, 1, 500), method)
    assert (law.alpha, law.beta) == (2, 0)
    assert noted(law, "clipped to 2")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [-1, 1])
def test_too_much_skew_is_clipped_with_a_notice(method, sign):
    law = fit(sign * stats.expon.ppf((np.arange(1000) + 0.5) / 1000) ** 1.5, method)
    assert law.beta == sign
    assert noted(law, "β came out")


def test_log_moments_leave_out_values_equal_to_the_mean():
    half = draw(1.5, 0, 300)
    x = np.concatenate([half, -half])
    law = fit(np.concatenate([x, np.zeros(5)]), "log_moment")
    assert law.quantile(0.01) == pytest.approx(fit(x, "log_moment").quantile(0.01))
    assert noted(law, "left out")


@pytest.mark.parametrize("method", METHODS)
def test_a_thin_stock_gets_a_notice_or_no_fit(sp500, method):
    x = np.array(sp500[-1000:])
    x[::4] = 0
    law = fit(x, method)
    assert -0.1 < law.quantile(0.01) < -0.01
    assert noted(law, "zero return")
    x[:700] = 0
    with pytest.raises(rc.Undefined, match="no scale"):
        fit(x, method)


@pytest.mark.parametrize(("method", "zeros"), [("log_moment", 20), ("regression", 200)])
def test_a_thin_stock_has_the_law_of_the_days_that_it_moved(sp500, method, zeros):
    moved = np.asarray(sp500[-400:])
    law = fit(np.concatenate([moved, np.zeros(zeros)]), method)
    assert law.quantile(0.01) == fit(moved, method).quantile(0.01)
    assert noted(law, "commonest value was left out")


def test_a_crowd_of_near_zeros_gets_a_notice_or_no_fit(sp500):
    def blurred(share):
        rng = np.random.default_rng(0)
        return np.where(rng.random(1000) < share, rng.normal(0, 1e-6, 1000), sp500[-1000:])

    assert fit(blurred(0.1)).notices == ()
    assert noted(fit(blurred(0.46)), "VaR is doubtful")
    with pytest.raises(rc.Undefined, match="does not settle"):
        fit(blurred(0.8))


def test_a_short_window_gets_a_notice_or_an_error(sp500):
    assert noted(fit(sp500[:99]), "too short to reach the 99% level")
    assert not noted(fit(sp500[:100]), "too short")
    with pytest.raises(rc.InputError, match="longer window"):
        fit(sp500[:19])


def test_a_forecast_reports_infinite_es_and_the_parameters():
    forecasts = rc.Pipeline("stable", window=500).forecast(draw(0.7, 0, 510) / 1e7, 0.99)
    assert np.isposinf(forecasts.es[0.99]).all()
    assert (forecasts.extras["alpha"] < 1).all()
    assert (forecasts.extras["beta"].abs() < 1).all()


@pytest.mark.parametrize("model", ["", "garch+"])
@pytest.mark.parametrize("method", METHODS)
def test_the_estimator_conforms(model, method):
    assert "scale_invariance" in check(f"{model}stable(method={method})")
