import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import riskcore as rc

SLOW = [pytest.mark.slow, pytest.mark.size]


@pytest.mark.parametrize(
    ("spec", "keywords"),
    [
        ("garch", {}),
        pytest.param("garch(dist=t, mean=zero)", {"dist": "t", "mean": "Zero"}, marks=SLOW),
        pytest.param("gjr_garch(dist=skew_t)", {"dist": "skewt", "o": 1}, marks=SLOW),
    ],
)
def test_errors_likelihood_and_criteria_are_archs(spec, keywords):
    from arch.data import nasdaq

    returns = 100 * np.log(nasdaq.load()["Adj Close"]).diff().dropna()
    ours, model = rc.models.create(spec).fit(returns), arch_model(returns, **keywords)
    robust, classic = (
        model.fit(disp="off", backcast=returns.var(ddof=0), cov_type=kind, tol=1e-12)
        for kind in ("robust", "classic")
    )
    table = ours.summary()
    assert list(ours.standard_errors.values()) == pytest.approx(robust.std_err.tolist(), rel=5e-3)
    assert table.classic_error.tolist() == pytest.approx(classic.std_err.tolist(), rel=5e-3)
    assert table.p_value.tolist() == pytest.approx(robust.pvalues.tolist(), abs=2e-3)
    assert not table.on_bound.any()
    theirs = (robust.loglikelihood, robust.aic, robust.bic)
    assert (ours.log_likelihood, ours.aic, ours.bic) == pytest.approx(theirs, abs=1e-3)


def test_the_benchmark_series_gives_the_published_errors(market_data):
    # The benchmark of Fiorentini, Calzolari and Panattoni. Its recursion starts from the mean
    # square about μ and ours from the variance, which shows in the fourth digit.
    fit = rc.models.create("garch").fit(pd.read_csv(market_data / "dem2gbp.csv").iloc[:, -1])
    classic, robust = (fit.summary()[name].tolist() for name in ("classic_error", "error"))
    assert classic == pytest.approx([0.00846212, 0.00285271, 0.0265228, 0.0335527], rel=2e-3)
    assert robust == pytest.approx([0.00918935, 0.00649319, 0.0535317, 0.0724614], rel=2e-3)
    assert (fit.log_likelihood, fit.aic) == pytest.approx((-1106.608, 2221.216), abs=5e-3)


def test_errors_follow_the_unit_of_the_returns(sp500):
    decimal, percent = (rc.models.create("garch(dist=t)").fit(k * sp500[:1500]) for k in (1, 100))
    assert percent.summary().z.tolist() == pytest.approx(decimal.summary().z.tolist(), rel=1e-3)
    assert decimal.log_likelihood - percent.log_likelihood == pytest.approx(1500 * np.log(100))


def test_an_estimate_on_a_bound_is_marked(sp500):
    table = rc.models.create("gjr_garch").fit(sp500).summary()
    assert (table.estimate["alpha"], table.index[table.on_bound].tolist()) == (0, ["alpha"])


def test_an_error_that_the_likelihood_does_not_determine_is_nan():
    table = rc.models.create("garch").fit(np.random.default_rng(3).normal(size=300)).summary()
    assert table.on_bound["alpha"]
    assert np.isnan(table.error["alpha"])


def test_the_likelihood_is_of_the_window_as_it_was_given(sp500):
    returns = sp500.to_numpy()[:500].copy()
    fit, twin = (rc.models.create("garch").fit(each) for each in (returns, returns.copy()))
    returns *= 2
    assert fit.log_likelihood == twin.log_likelihood


def test_returns_with_a_gap_are_refused_with_a_remedy(sp500):
    returns = sp500[:500].shift()
    with pytest.raises(rc.InputError, match="dropna"):
        rc.models.create("garch").fit(returns)
    assert np.isfinite(rc.models.create("garch").fit(returns.dropna()).aic)
