from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.diagnostic import acorr_ljungbox

import riskcore as rc
from riskcore.testing import check

STATISTICS = {
    "binomial": 60,
    "z": 1.450953,
    "tuff": 0.3153363,
    "wald": 1.773050,
    "lagrange": 2.105263,
    "pearson": 22.14362,
    "dq": 43.37141,
    "dq_logit": 26.42768,
    "ljung_box": 46.73636,
    "runs": 97,
    "spectral_cvm": 2.616716,
    "spectral_ks": 2.469888,
    "spectral_kuiper": 2.494022,
}
SPECS = [
    *STATISTICS,
    "box_pierce",
    *(f"{name}(alternative={side})" for name in ("binomial", "z") for side in ("greater", "less")),
    "dq(regressors=var)",
    "dq(lags=0, regressors=returns)",
    "dq(lags=2, regressors=[var, returns, squared_returns, vix])",
    "dq_logit(lags=1)",
]


@pytest.mark.parametrize(("name", "value"), STATISTICS.items())
def test_statistics_on_the_sp500_equal_the_reference_values(reference, row_of, name, value):
    assert row_of(reference, name, 0.95, n_sims=99).statistic == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(("name", "value"), [("binomial", 0.1465471), ("runs", 9.074616e-05)])
def test_exact_p_values_on_the_sp500_equal_the_reference_values(reference, row_of, name, value):
    row = row_of(reference, name, 0.95)
    assert (row.method, row.p_value) == ("exact", pytest.approx(value, rel=1e-5))


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.slow
@pytest.mark.size
def test_the_hit_tests_conform(spec):
    check(spec)


@pytest.mark.parametrize("days", [1, 2, 5])
def test_very_short_samples_give_a_p_value_or_a_reason(with_hits, days):
    for hits in ([], [0], [days - 1], range(days)):
        specs = [spec for spec in SPECS if "vix" not in spec]
        for row in rc.backtest(with_hits(days, hits), specs, n_sims=99).to_frame().itertuples():
            if row.status == "undefined":
                assert row.note.startswith("needs"), row
            else:
                assert 0 < row.p_value <= 1, row
                assert hits or row.status == "pass", row


@pytest.mark.parametrize("side", ["two_sided", "greater", "less"])
@pytest.mark.parametrize("hits", [0, 5, 12, 13, 21, 250])
def test_binomial_equals_that_of_scipy(with_hits, row_of, hits, side):
    row = row_of(with_hits(250, range(hits), 0.95), f"binomial(alternative={side})")
    expected = stats.binomtest(hits, 250, 0.05, side.replace("_", "-")).pvalue
    assert row.p_value == pytest.approx(expected, rel=1e-9)


def test_z_takes_the_tails_that_its_alternative_names(with_hits, row_of):
    forecasts, law, z = with_hits(200, range(15), 0.95), stats.binom(200, 0.05), 5 / np.sqrt(9.5)
    for side, expected in {
        "two_sided": (law.sf(14) + law.cdf(5), 2 * stats.norm.sf(z)),
        "greater": (law.sf(14), stats.norm.sf(z)),
        "less": (law.cdf(15), stats.norm.cdf(z)),
    }.items():
        row = row_of(forecasts, f"z(alternative={side})")
        assert (row.p_value, row.p_asymptotic) == pytest.approx(expected)


def test_tuff_equals_the_figure_in_matlabs_manual(with_hits, row_of):
    row = row_of(with_hits(1043, [57, 300], 0.95), "tuff")
    assert row.statistic == pytest.approx(1.7354, abs=5e-5)


@pytest.mark.parametrize("name", ["tuff", "wald"])
def test_no_hits_leave_tuff_and_wald_undefined(with_hits, row_of, name):
    assert row_of(with_hits(250, []), name).status == "undefined"


@pytest.mark.parametrize("name", ["tuff", "wald", "lagrange", "pearson", "runs"])
@pytest.mark.parametrize("null", ["auto", "bernoulli"])
def test_exact_p_values_equal_a_sum_over_all_sequences(with_hits, row_of, name, null):
    test, days, p = rc.backtests.create(name), 9, 0.2
    sign, fixed = -1 if name == "runs" else 1, null == "auto" and test.question == "independence"
    values, weights = [], []
    for hits in map(np.array, product([0.0, 1.0], repeat=days)):
        try:
            values.append(sign * test.statistic(rc.Sample(days, p, {"hits": hits})))
        except rc.Undefined:
            continue
        weights.append(hits.sum() == 4 if fixed else np.where(hits, p, 1 - p).prod())
    for positions in list(combinations(range(days), 4))[::25]:
        row = row_of(with_hits(days, positions, 1 - p), name, null=null)
        extreme = np.array(values) >= sign * row.statistic - 1e-9
        assert row.p_value == pytest.approx(np.average(extreme, weights=weights))


def test_pearson_equals_that_of_scipy(reference, row_of):
    peer = stats.chi2_contingency([[891, 48], [48, 12]], correction=False)
    row = row_of(reference, "pearson", 0.95)
    assert (row.statistic, row.p_asymptotic) == pytest.approx((peer.statistic, peer.pvalue))


def test_the_normal_limit_of_runs_equals_that_of_statsmodels(reference, row_of):
    z, _ = runstest_1samp(reference.hits[0.95].to_numpy(float), 0.5, correction=False)
    assert row_of(reference, "runs", 0.95).p_asymptotic == pytest.approx(stats.norm.cdf(z))


@pytest.mark.parametrize(("name", "prefix"), [("ljung_box", "lb"), ("box_pierce", "bp")])
@pytest.mark.parametrize("lags", [1, 5, 20])
def test_portmanteau_tests_equal_those_of_statsmodels(reference, row_of, name, prefix, lags):
    peer = acorr_ljungbox(reference.hits[0.95].astype(float), [lags], boxpierce=True).iloc[0]
    row = row_of(reference, f"{name}(lags={lags})", 0.95, n_sims=99)
    expected = peer[f"{prefix}_stat"], peer[f"{prefix}_pvalue"]
    assert (row.statistic, row.p_asymptotic) == pytest.approx(expected, rel=1e-9, abs=0)
