"""The forms with regressors, lags or another centre, against their equations written out."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import riskcore as rc

FORMS = [
    "dq_logit(lags=2, regressors=[var, squared_returns])",
    "eacd(regressors=[var, returns])",
    "berkowitz_general(regressors=[sigma, squared_returns])",
    "berkowitz_general(regressors=var)",
    "es_regression(regressors=[es, squared_returns])",
    "es_regression(regressors=es, tested=slopes)",
    "es_regression(tested=constant)",
    "berkowitz_tail(lags=1)",
    "berkowitz_tail(regressors=[var, squared_returns])",
    "hurlin_tokpavi(centre=p)",
]


@pytest.fixture(scope="module")
def days(reference):
    """The reference sample at 95%, with VaR in percent and yesterday's return."""
    frame = reference.to_frame().rename(columns={"var_0.95": "v", "es_0.95": "es", "return": "r"})
    return frame.assign(
        hit=(frame.r < -frame.v).astype(float),
        z=stats.norm.ppf(frame.pit),
        v=100 * frame.v,
        before=100 * frame.r.shift(),
    )


@pytest.fixture(scope="module")
def row(reference, row_of):
    return lambda spec, level=0.95: row_of(reference, spec, level, n_sims=19)


def best_of(loss, starts):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 9000}
    return -min(
        optimize.minimize(loss, x, method="Nelder-Mead", options=options).fun for x in starts
    )


def test_dq_logit_with_regressors_is_statsmodels_logit(days, row):
    x = np.column_stack([days.hit.shift(1), days.hit.shift(2), days.v, days.before**2])[2:]
    fit = sm.Logit(days.hit[2:].to_numpy(), sm.add_constant(x)).fit(disp=0)
    expected = 2 * (fit.llf - stats.bernoulli.logpmf(days.hit[2:], 0.05).sum())
    got = row(FORMS[0])
    assert (got.statistic, got.p_asymptotic) == pytest.approx(
        (expected, stats.chi2.sf(expected, 5))
    )


def test_eacd_with_regressors_maximises_its_likelihood(days, row):
    hits = np.flatnonzero(days.hit)
    spells = np.diff(hits + 1, prepend=0, append=len(days))
    x = days[["v", "before"]].to_numpy()[hits + 1]

    def loss(values):
        mean = (np.exp(values[0]) + values[1] ** 2 * spells[:-1]) * np.exp(x @ values[2:])
        return np.log(mean[:-1]).sum() + (spells[1:] / mean).sum()

    null = -loss(np.array([np.log(spells[1:].sum() / (len(hits) - 1)), 0, 0, 0]))
    expected = 2 * (best_of(loss, [[2.5, 0.1, 0, 0], [1, 0.8, 0.3, 0.1]]) - null)
    got = row(FORMS[1])
    assert got.statistic == pytest.approx(expected, abs=1e-5)
    assert got.p_asymptotic == pytest.approx(stats.chi2.sf(got.statistic, [2, 3]).mean())


def test_berkowitz_general_with_regressors_is_least_squares(days, row):
    x = np.column_stack([days.z.shift(), days.z.shift() ** 2, days.v])[1:]
    fit = sm.OLS(days.z[1:].to_numpy(), sm.add_constant(x)).fit()
    expected = 2 * (fit.llf - stats.norm.logpdf(days.z[1:]).sum())
    got = row(FORMS[3])
    assert (got.statistic, got.p_asymptotic) == pytest.approx(
        (expected, stats.chi2.sf(expected, 5))
    )


@pytest.mark.parametrize(
    ("tested", "rows"), [("all", [0, 1, 2]), ("slopes", [1, 2]), ("constant", [0])]
)
def test_es_regression_is_statsmodels_f_test(days, row, tested, rows):
    hits = days[days.hit == 1].dropna()
    fit = sm.OLS(-hits.r - hits.es, sm.add_constant(hits[["before", "es"]])).fit()
    expected = fit.f_test(np.eye(3)[rows])
    got = row(f"es_regression(regressors=es, tested={tested})")
    assert (got.statistic, got.p_asymptotic) == pytest.approx((expected.fvalue, expected.pvalue))


@pytest.mark.parametrize("further", [0, 1])
def test_berkowitz_tail_with_a_lag_maximises_the_censored_likelihood(days, row, further):
    z, cut = days.z.to_numpy(), stats.norm.ppf(0.05)
    tail, var = z[1:] < cut, days.v.to_numpy()[1:]

    def loss(values):
        mu, rho, sigma = values[0], values[1], np.exp(values[2])
        mean = mu + rho * (z[:-1] - mu) + values[3:].sum() * var
        inside = stats.norm.logpdf(z[1:][tail], mean[tail], sigma).sum()
        return -inside - stats.norm.logsf(cut, mean[~tail], sigma).sum()

    expected = 2 * (best_of(loss, [[1, 0.2, 0.5] + [0.1] * further]) + loss(np.zeros(3)))
    got = row(f"berkowitz_tail(lags=1, regressors=[{'var' * further}])")
    assert got.statistic == pytest.approx(expected)
    assert got.p_asymptotic == pytest.approx(stats.chi2.sf(expected, 3 + further), rel=1e-4, abs=0)


def test_es_regression_says_when_too_few_hits_inflate_its_statistic(reference, row, row_of):
    edge = -np.sort(reference.returns)[3]
    cautious = rc.Forecasts(reference.returns, {0.95: edge}, {0.95: 1.25 * edge})
    assert "n − k = 1" in row_of(cautious, "es_regression", n_sims=19).note
    assert "n − k" not in row("es_regression").note


def test_berkowitz_tail_with_a_lag_at_its_edges():
    def statistic(pit):
        test = rc.backtests.create("berkowitz_tail(lags=1)")
        return test.statistic(rc.Sample(len(pit), 0.01, {"pit": pit}))

    pit = np.random.default_rng(0).uniform(0.1, 0.9, 100)
    assert statistic(pit) == pytest.approx(-2 * 99 * np.log(0.99))
    pit[50:52] = 0.99, 0.001  # The one tail value follows the highest of all.
    assert statistic(pit) == np.inf


def test_hurlin_tokpavi_centred_on_p_is_as_printed(reference, row):
    x = np.column_stack([hits - (1 - level) for level, hits in reference.hits.items()])
    scale = np.diag(1 / np.sqrt((x**2).sum(axis=0)))
    r = [scale @ x[h:].T @ x[: len(x) - h] @ scale for h in range(6)]
    inverse = np.linalg.inv(r[0])
    expected = len(x) * sum(np.trace(each.T @ inverse @ each @ inverse) for each in r[1:])
    assert row("hurlin_tokpavi(centre=p)", None).statistic == pytest.approx(expected)


@pytest.mark.parametrize("name", ["dq_logit", "berkowitz_general", "berkowitz_tail"])
def test_a_constant_regressor_adds_nothing(reference, row_of, name):
    flat = rc.Forecasts(reference.returns, {0.95: 0.015}, pit=reference.pit)
    plain, added = (row_of(flat, spec, n_sims=19) for spec in (name, f"{name}(regressors=var)"))
    assert (added.statistic, added.p_asymptotic) == pytest.approx(
        (plain.statistic, plain.p_asymptotic)
    )


@pytest.mark.parametrize("spec", [*FORMS[:6], FORMS[8]])
def test_regressors_may_be_in_any_unit_and_earn_a_note(reference, row, row_of, spec):
    var, es = ({0.95: 1e8 * each[0.95]} for each in (reference.var, reference.es))
    money = rc.Forecasts(1e8 * reference.returns, var, es, reference.pit, 1e8 * reference.sigma)
    got = row_of(money, spec, n_sims=19)
    assert got.statistic == pytest.approx(row(spec, None).statistic)
    assert "approximate" in got.note


@pytest.mark.parametrize("spec", ["es_regression(regressors=returns)", "eacd(regressors=hits)"])
def test_a_regressor_that_cannot_serve_is_refused(spec):
    with pytest.raises(rc.InputError, match="lags"):
        rc.backtests.create(spec)


@pytest.mark.slow
@pytest.mark.parametrize("spec", FORMS)
def test_each_form_conforms(spec):
    rc.testing.check(rc.backtests.create(spec))
