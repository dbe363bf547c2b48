import json

import attrs
import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.dependence import ranks
from riskcore.dependence.gof import bootstrap

UNWEIGHTED = ["cvm", "ks", "rosenblatt", "rosenblatt_empirical", "ranked_rosenblatt"]
TESTS = [*UNWEIGHTED, "weighted_rosenblatt"]
TIES = {
    "five values": lambda x: np.floor(5 * x),
    "twenty values": lambda x: np.floor(20 * x),
    "40% zeros": lambda x: np.where(abs(x - 0.5) < 0.2, 0, x - 0.5),
}


def member(family, tau):
    return rc.copulas.create(family).with_tau(tau)


def drawn(family, tau, n):
    return member(family, tau).simulate(n, np.random.default_rng(0))


def common_factor(n, dimension, rng):
    return rng.standard_normal((n, dimension)) + rng.standard_normal((n, 1))


@pytest.mark.parametrize("decimals", [0, 1, 12])
@pytest.mark.parametrize("dimension", [2, 3])
def test_rank_statistics_equal_scipys_and_plain_counts(decimals, dimension):
    values = common_factor(150, dimension, np.random.default_rng(0)).round(decimals)
    sample, expected = rc.CopulaSample.ranked(values), stats.rankdata(values, axis=0) / 151
    np.testing.assert_array_equal(sample.points, expected)
    np.testing.assert_array_equal(ranks.pseudo_observations(values), expected)
    assert sample.tau == pytest.approx(stats.kendalltau(*values.T[:2]).statistic)
    np.testing.assert_allclose(sample.empirical, (values <= values[:, None]).all(axis=2).mean(1))


def test_the_bootstrap_equals_a_plain_loop():
    data, family, n = drawn("clayton", 0.1, 40), rc.copulas.create("clayton"), 40

    def fit_and_judge(values):
        points = stats.rankdata(values, axis=0) / (n + 1)
        fitted = family.with_tau(stats.kendalltau(*points.T).statistic)
        empirical = (points <= points[:, None]).all(axis=2).mean(axis=1)
        return fitted, ((empirical - fitted.cdf(*points.T)) ** 2).sum()

    fitted, observed = fit_and_judge(data)
    samples = fitted.simulate(50 * n, np.random.default_rng(7)).reshape(50, n, 2)
    draws = np.array([fit_and_judge(sample)[1] for sample in samples])
    result = rc.copula_gof(data, "clayton", n_boot=50, seed=7)
    np.testing.assert_allclose(result.draws, draws)
    assert result.p_value == (1 + (draws >= observed).sum()) / 51


def test_each_draw_has_the_observed_ties():
    points = ranks.pseudo_observations(drawn("normal", 0.5, 50).round(1))
    for sample in bootstrap.resamples(member("normal", 0.5), points, 5, np.random.default_rng(0)):
        np.testing.assert_array_equal(np.sort(sample.points, axis=0), np.sort(points, axis=0))
        assert sample.tau == pytest.approx(stats.kendalltau(*sample.points.T).statistic)


def test_draws_with_heavy_ties_have_the_observed_tau_on_average():
    @attrs.frozen
    class Tau(rc.CopulaTest):
        name = "tau"

        def statistic(self, sample, fitted):
            return sample.tau

    result = rc.copula_gof(np.floor(5 * drawn("gumbel", 0.5, 400)), "gumbel", Tau(), 300)
    assert result.statistic > 0.53
    assert result.draws.mean() == pytest.approx(result.statistic, abs=0.01)


def test_ties_with_the_statistic_and_undefined_draws_count_as_extreme():
    draws = np.array([[0.1], [0.3 - 1e-14], [np.nan], [0.5]])
    assert bootstrap.p_values(np.array([0.3]), draws) == 4 / 5
    assert bootstrap.p_values(np.array([np.inf]), draws) == 2 / 5


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_negative_dependence_rejects_a_family_that_cannot_reach_it(test, family):
    result = rc.copula_gof(drawn("normal", -0.5, 80), family, test, 39)
    assert result.p_value == 1 / 40
    assert "cannot reach" in result.notices[0]


@pytest.mark.parametrize("test", UNWEIGHTED)
def test_independence_is_rejected_in_three_dimensions(test):
    data = common_factor(100, 3, np.random.default_rng(0))
    assert rc.copula_gof(data, "independence", test, 19).p_value == 0.05


def test_a_vine_of_the_wrong_family_is_rejected():
    data = common_factor(400, 3, np.random.default_rng(0))
    vine = "vine(families=[clayton], rotations=false, method=itau)"
    assert rc.copula_gof(data, vine, "rosenblatt", 39).p_value == 1 / 40


def test_heavy_ties_in_a_vine_get_a_notice_but_not_against_independence():
    data = common_factor(60, 3, np.random.default_rng(0)).round()
    assert "approximate" in rc.copula_gof(data, "normal", "rosenblatt", 1).notices[-1]
    assert "approximate" not in rc.copula_gof(data, "independence", "rosenblatt", 1).notices[-1]


def test_the_weighted_test_refuses_more_than_a_pair():
    with pytest.raises(rc.InputError, match="pair of series only"):
        rc.copula_gof(common_factor(30, 3, np.random.default_rng(0)), "normal", TESTS[-1])


def test_the_result_has_a_page_and_strict_json():
    result = rc.copula_gof(drawn("normal", 0.4, 50), "frank", n_boot=19, method="mpl")
    assert f"{result.p_value:.4f}" in result.to_html()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["record"]["method"] == "mpl"


def rejection_rates(samples, model, names, rng):
    """With 19 draws a valid bootstrap rejects at 5% exactly as often as with any more."""
    tests = [rc.copula_tests.create(name) for name in names]
    points = map(ranks.pseudo_observations, samples)
    ready = (bootstrap.prepare(each, model, tests, "itau", rng) for each in points)
    results = [bootstrap.p_values(one.statistics, one.null.draws(19, rng)) for one in ready]
    rates = np.mean([p_values <= 0.05 for p_values in results], axis=0)
    print(dict(zip(names, rates.round(3).tolist(), strict=True)))
    return rates, np.sqrt(0.05 * 0.95 / len(results))


@pytest.mark.slow
@pytest.mark.parametrize("ties", TIES)
def test_heavy_ties_inflate_no_size_but_that_of_ks_which_stays_under_ten_percent(ties):
    rng, truth = np.random.default_rng(0), member("gumbel", 0.5)
    samples = [TIES[ties](truth.simulate(150, rng)) for _ in range(500)]
    rates, error = rejection_rates(samples, truth, TESTS, rng)
    # Ties can make the tests conservative, and ks somewhat liberal, as the manual says.
    limits = [0.10 if test == "ks" else 0.05 + 3 * error for test in TESTS]
    assert (rates < limits).all()
    assert rates.mean() > 0.02


@pytest.mark.slow
@pytest.mark.size
def test_the_rosenblatt_tests_hold_their_size_for_a_vine():
    rng = np.random.default_rng(0)
    vine = rc.joint_models.create("vine(families=[normal], rotations=false, method=itau)")
    samples = [common_factor(60, 3, rng) for _ in range(300)]
    rates, error = rejection_rates(samples, vine, UNWEIGHTED[2:], rng)
    assert abs(rates - 0.05).max() < 3 * error
