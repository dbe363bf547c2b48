import itertools

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.tsa.api import VAR

import riskcore as rc
from riskcore.testing import check
from riskcore_backtests.correlation_matrix import CorrelationMatrix
from riskcore_backtests.hurlin_tokpavi import HurlinTokpavi
from riskcore_backtests.multinomial import Multinomial

VARIANTS = ("pearson", "nass", "likelihood_ratio")
OF_HITS = [HurlinTokpavi(), HurlinTokpavi(1), CorrelationMatrix(), CorrelationMatrix(2)]
OF_HITS += [Multinomial(variant) for variant in VARIANTS]


def sample_of(depths, tails):
    hits = np.asarray(depths)[:, None] > np.arange(len(tails))
    return rc.Sample(len(hits), tails, {"multilevel_hits": hits.astype(float)})


def with_counts(counts, tails):
    return sample_of(np.repeat(np.arange(len(counts)), counts), tails)


def plain(test, sample):
    try:
        return test.statistic(sample)
    except rc.Undefined:
        return np.nan


@pytest.fixture(scope="module")
def three_levels():
    return sample_of(
        np.random.default_rng(0).choice(4, 500, p=[0.8, 0.1, 0.06, 0.04]), (0.2, 0.1, 0.04)
    )


@pytest.mark.parametrize(
    ("name", "value"), [("hurlin_tokpavi", 87.21768), ("correlation_matrix", 40.37170)]
)
def test_the_reference_sample_gives_the_known_statistic(reference, row_of, name, value):
    assert row_of(reference, name, n_sims=99).statistic == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    "test",
    [
        pytest.param(t, marks=[pytest.mark.slow] * (t == Multinomial("likelihood_ratio")))
        for t in OF_HITS
    ]
    + [Multinomial(variant, 4) for variant in VARIANTS]
    + [pytest.param(Multinomial(variant, 1), marks=pytest.mark.slow) for variant in VARIANTS],
    ids=repr,
)
def test_each_test_of_several_levels_conforms(test):
    check(test)


def test_hurlin_tokpavi_is_the_whiteness_test_of_statsmodels(three_levels):
    peer = VAR(np.array(three_levels.multilevel_hits)).fit(0).test_whiteness(4)
    statistic = HurlinTokpavi(4).statistic(three_levels)
    assert statistic == pytest.approx(peer.test_statistic)
    assert HurlinTokpavi(4).asymptotic(statistic, three_levels) == pytest.approx(peer.pvalue)


def test_correlation_matrix_is_bartletts_test_of_canonical_correlations(three_levels):
    hits = np.array(three_levels.multilevel_hits)
    wilks = np.prod(1 - CanCorr(hits[1:], hits[:-1]).cancorr ** 2)
    bartlett = -(499 - 1 - (3 + 3 + 1) / 2) * np.log(wilks)
    assert CorrelationMatrix().statistic(three_levels) == pytest.approx(bartlett)
    assert CorrelationMatrix().asymptotic(9.0, three_levels) == pytest.approx(stats.chi2.sf(9, 9))
    assert CorrelationMatrix(2).asymptotic(9.0, three_levels) is None


@pytest.mark.parametrize("test", [HurlinTokpavi(), CorrelationMatrix()], ids=repr)
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_correlations_are_undefined_unless_each_level_has_hits_of_its_own(test, depth):
    with pytest.raises(rc.Undefined, match="each level"):
        test.statistic(sample_of(depth * (np.arange(250) % 23 == 5), (0.05, 0.01)))


@pytest.mark.parametrize("test", OF_HITS, ids=repr)
@pytest.mark.parametrize("days", [1, 2, 5, 7, 12])
def test_the_twin_agrees_on_short_samples_even_where_levels_cross(test, days):
    hits = (np.random.default_rng(days).random((150, days, 2)) < [0.4, 0.2]).astype(float)
    batch = rc.SampleBatch(len(hits), days, (0.05, 0.01), {"multilevel_hits": hits})
    expected = [plain(test, sample) for sample in batch]
    assert test.statistic_batch(batch) == pytest.approx(expected, rel=1e-9, abs=1e-10, nan_ok=True)


def test_multinomial_pearson_is_the_chi_squared_test_of_scipy(reference, row_of):
    row, peer = (
        row_of(reference, "multinomial(variant=pearson)"),
        stats.chisquare([940, 31, 29], [950, 40, 10]),
    )
    assert (row.statistic, row.p_asymptotic) == pytest.approx(tuple(peer), rel=1e-9, abs=0)
    assert row.details == {"observed": [940, 31, 29], "expected": [950, 40, 10]}


def test_nass_has_the_mean_and_variance_of_its_chi_squared_law():
    sample = with_counts([30, 0, 0, 0], (0.1, 0.05, 0.01))
    values, chances = (part[:-1] for part in Multinomial().exact(sample, False))
    mean = values @ chances
    assert (values - mean) ** 2 @ chances == pytest.approx(2 * mean)
    assert Multinomial().asymptotic(4.0, sample) == pytest.approx(stats.chi2.sf(4, mean))


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_exact_p_value_equals_a_sum_over_all_tables(row_of, variant):
    test, tails, chances = Multinomial(variant), (0.2, 0.1, 0.05), [0.8, 0.1, 0.05, 0.05]
    returns = -np.repeat([0.5, 1.5, 2.5, 3.5], [4, 1, 2, 1])
    row = row_of(rc.Forecasts(returns, {0.8: 1.0, 0.9: 2.0, 0.95: 3.0}), test)
    expected = sum(
        stats.multinomial.pmf(counts, 8, chances)
        for counts in itertools.product(range(9), repeat=4)
        if sum(counts) == 8 and test.statistic(with_counts(counts, tails)) > row.statistic - 1e-8
    )
    assert (row.method, row.p_value) == ("exact", pytest.approx(expected))


@pytest.mark.parametrize(
    "counts",
    [
        [240, 3, 2, 1, 4],
        [249, 0, 1, 0, 0],
        [248, 0, 0, 1, 1],
        [0, 5, 0, 9, 0],
        [1, 0, 0, 1, 248],
        [245, 5, 0, 0, 0],
        [245, 0, 0, 0, 5],
        [250, 0, 0, 0, 0],
    ],
)
def test_the_likelihood_ratio_equals_that_of_a_direct_search(counts):
    tails, seen = (0.025, 0.01875, 0.0125, 0.00625), np.flatnonzero(counts)

    def loss(x):
        cuts = stats.norm.cdf(x[0] + np.exp(x[1]) * (stats.norm.ppf(tails) + 2))
        cells = -np.diff(np.r_[1, cuts, 0])
        return -np.array(counts)[seen] @ np.log(np.maximum(cells[seen], 1e-300))

    options = {"initial_simplex": [[-2, 0], [-1, 0], [-2, -1]]}
    best = optimize.minimize(loss, [-2, 0], method="Nelder-Mead", tol=1e-10, options=options).fun
    statistic = Multinomial("likelihood_ratio").statistic(with_counts(counts, tails))
    assert statistic == pytest.approx(2 * (loss([-2, 0]) - best), rel=1e-6)


def test_the_likelihood_ratio_at_one_level_is_that_of_kupiec(reference, row_of):
    ours, kupiec = (
        row_of(reference, test, 0.95, n_sims=99)
        for test in (Multinomial("likelihood_ratio", 1), "kupiec")
    )
    assert (ours.statistic, ours.p_asymptotic) == pytest.approx((1.984221, kupiec.p_asymptotic))


@pytest.mark.parametrize("variant", VARIANTS)
def test_levels_from_the_pit_count_as_var_at_those_levels(reference, row_of, variant):
    var = {
        level: reference.sigma * stats.norm.ppf(level) for level in (0.95, 0.9625, 0.975, 0.9875)
    }
    from_var = row_of(rc.Forecasts(reference.returns, var), Multinomial(variant), n_sims=99)
    from_pit = row_of(reference, Multinomial(variant, 4), 0.95, n_sims=99)
    assert from_pit.statistic == pytest.approx(from_var.statistic)
    assert from_pit.details == from_var.details


def test_a_pit_on_a_cut_is_not_beyond_it():
    sample = rc.Sample(4, 0.05, {"pit": np.array([0.05, 0.0375, 0.025, 0.0125])})
    outcome = Multinomial(n_levels=4).assess(0.0, sample, 99, np.random.default_rng(0))
    assert outcome.details["observed"] == [1, 1, 1, 1, 0]
