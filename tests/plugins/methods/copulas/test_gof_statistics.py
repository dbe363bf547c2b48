"""The six statistics, against reference values and plain definitions."""

import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore_copulas.depfunc_weight import depfunc, depfunc_weight
from riskcore_copulas.squared_gap import monomial_gaps
from tests.dependence.doubles import Fgm, index_returns, ranks

FAMILIES = ("normal", "clayton", "gumbel")
THETAS = (0.9162630, 5.622510, 3.811255)
REFERENCE = {
    "cvm": (0.02882115, 0.1994783, 0.03140118),
    "ks": (0.4915275, 1.028295, 0.5733810),
    "rosenblatt": (0.09422693, 0.5857766, 0.1066494),
    "rosenblatt_empirical": (0.09203943, 0.5041586, 0.1179004),
    "weighted_rosenblatt(weights=[[1, 0, 0], [0, 0, 2]])": (0.1229438, 0.8423151, 0.1289048),
}
UNWEIGHTED = ("cvm", "ks", "rosenblatt", "rosenblatt_empirical", "ranked_rosenblatt")


@pytest.fixture(scope="module")
def indices():
    return index_returns()


def drawn(family, tau, n, seed=0, levels=None):
    points = rc.copulas.create(family).with_tau(tau).simulate(n, np.random.default_rng(seed))
    return ranks(np.floor(points * levels) if levels else points)


def share_below(points, at):
    return (points[None] <= at[:, None]).all(axis=2).mean(axis=1)


def statistic(test, points, fitted):
    return rc.copula_tests.create(test).statistic(rc.CopulaSample(points), fitted)


def plain_t3(points):
    n, d = points.shape
    pairs = (1 - np.maximum(points[None], points[:, None])).prod(axis=2).sum()
    return n / 3**d - (1 - points**2).prod(axis=1).sum() / 2 ** (d - 1) + pairs / n


def plain_supremum(points, copula):
    """Cₙ is constant on each cell, so compare it with C at the cell's lowest and highest corner."""
    x, y = (np.concatenate([[0], np.unique(column), [1]]) for column in points.T)
    u, v = np.meshgrid(x, y, indexing="ij")
    model = np.minimum(u, v)
    model[1:-1, 1:-1] = copula.cdf(u[1:-1, 1:-1], v[1:-1, 1:-1])
    steps = (points[:, 0] <= x[:-1, None]) * 1.0 @ (points[:, 1] <= y[:-1, None]).T / len(points)
    return max((steps - model[:-1, :-1]).max(), (model[1:, 1:] - steps).max())


def plain_statistic(test, points, fitted):
    moved = fitted.rosenblatt(points)
    gaps = share_below(points, points) - fitted.cdf_at(points)
    return {
        "cvm": (gaps**2).sum(),
        "ks": np.sqrt(len(points))
        * (plain_supremum(points, fitted) if points.shape[1] == 2 else abs(gaps).max()),
        "rosenblatt": plain_t3(moved),
        "rosenblatt_empirical": ((share_below(moved, moved) - moved.prod(axis=1)) ** 2).sum(),
        "ranked_rosenblatt": plain_t3(ranks(moved)),
    }[test]


def weight_at(weights, u, v):
    return np.polynomial.polynomial.polyval2d(u, v, np.array(weights))


def weights_of(spec, points, fitted):
    return rc.copula_tests.create(spec).prepared(rc.CopulaSample(points), fitted).weights


@pytest.mark.parametrize("test", REFERENCE)
@pytest.mark.parametrize("column", range(3), ids=FAMILIES)
def test_statistics_of_the_two_indices_match_the_reference(indices, test, column):
    result = rc.copula_gof(indices, FAMILIES[column], test, n_boot=1)
    assert result.copula.tau() == pytest.approx(0.7376192, abs=1e-7)
    assert result.copula.theta == pytest.approx(THETAS[column], rel=1e-6)
    assert result.statistic == pytest.approx(REFERENCE[test][column], rel=1e-6)


@pytest.mark.parametrize("test", UNWEIGHTED)
@pytest.mark.parametrize("levels", [None, 3, 20])
@pytest.mark.parametrize("family", ["gumbel", "clayton(rotation=90)", "independence"])
def test_fast_statistics_equal_their_definitions(test, levels, family):
    points, fitted = drawn("normal", 0.3, 90, levels=levels), rc.copulas.create(family)
    expected = plain_statistic(test, points, fitted)
    assert statistic(test, points, fitted) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_pruning_never_loses_the_supremum(seed):
    rng = np.random.default_rng(seed)
    n, tau, family = rng.integers(10, 400), rng.uniform(-0.95, 0.95), ["frank", "normal"][seed % 2]
    points = drawn(family, tau, n, seed, levels=[None, None, 100][seed % 3])
    fitted = rc.copulas.create("frank").with_tau(tau)
    expected = np.sqrt(n) * plain_supremum(points, fitted)
    assert statistic("ks", points, fitted) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("test", UNWEIGHTED)
@pytest.mark.parametrize("model", ["independence", "vine(families=[clayton], method=itau)"])
def test_statistics_in_four_dimensions_equal_their_definitions(test, model):
    rng = np.random.default_rng(1)
    data = (rng.standard_normal((60, 4)) + rng.standard_normal((60, 1))).round(1)
    result = rc.copula_gof(data, model, test, n_boot=1)
    expected = plain_statistic(test, ranks(data), result.copula)
    assert result.statistic == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (6, 6), (4, 1)])
def test_the_weighted_closed_form_equals_the_integral(shape):
    rng = np.random.default_rng(2)
    points, weights = rng.random((14, 2)).round(1), rng.standard_normal(shape)
    # Gauss's rule is exact on each cell, where the integrand is a polynomial.
    nodes, masses = np.polynomial.legendre.leggauss(5)
    edges = np.linspace(0, 1, 11)[:-1, None]
    x, mass = (edges + (nodes + 1) / 20).ravel(), np.tile(masses / 20, 10)
    u, v = np.meshgrid(x, x, indexing="ij")
    gap = share_below(points, np.column_stack([u.ravel(), v.ravel()])).reshape(u.shape) - u * v
    expected = 14 * mass @ (gap**2 * weight_at(weights, u, v)) @ mass
    found = np.vdot(weights, monomial_gaps(points, weights.shape))
    assert found == pytest.approx(expected, rel=1e-10)


def test_depfunc_is_the_absolute_gap_on_the_grid():
    points = np.vstack([np.random.default_rng(3).random((40, 2)), [[0.2, 1.0], [0.04, 0.0]]])
    u, v = np.meshgrid(*[np.linspace(0, 1, 26)] * 2, indexing="ij")
    steps = share_below(points, np.column_stack([u.ravel(), v.ravel()])).reshape(26, 26)
    np.testing.assert_allclose(depfunc(points), abs(steps - u * v), atol=1e-15)


def test_the_weight_follows_the_median_depfunc_of_the_alternative():
    null = rc.copulas.create("clayton")
    samples = [drawn("gumbel", 0.4, 200, seed) for seed in range(400)]
    fits = [null.with_tau(stats.kendalltau(*points.T).statistic) for points in samples]
    median = np.median([depfunc(f.rosenblatt(p)) for f, p in zip(fits, samples, strict=True)], 0)
    weights = weights_of("weighted_rosenblatt(alternative=gumbel)", samples[0], null.with_tau(0.4))
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, 26)] * 2, indexing="ij"))
    terms = np.column_stack([u**a * v**b for a in range(6) for b in range(6 - a)])
    expected = terms @ np.linalg.lstsq(terms, median.ravel(), rcond=None)[0]
    # The two medians come from different samples.
    assert (weight_at(weights, u, v) - expected).std() < 0.1 * expected.std()
    assert (weight_at(weights, v, u) - expected).std() > 0.3 * expected.std()


def test_the_weight_is_cached_and_comes_out_the_same_when_built_again():
    arguments = "weighted_rosenblatt", drawn("normal", 0.3, 30), rc.copulas.create("clayton")
    depfunc_weight.cache_clear()
    first = weights_of(*arguments)
    assert weights_of(*arguments) == first
    assert depfunc_weight.cache_info().misses == 1
    depfunc_weight.cache_clear()
    assert weights_of(*arguments) == first


def test_the_weight_against_independence_does_not_depend_on_the_data():
    null = rc.copulas.create("independence")
    weak, strong = (drawn("normal", tau, 30) for tau in (0.0, 0.8))
    spec = "weighted_rosenblatt(alternative=clayton(rotation=90))"
    assert weights_of(spec, weak, null) == weights_of(spec, strong, null)


def test_a_third_partys_family_serves_as_null_and_as_alternative():
    data, weighted = drawn("clayton", 0.7, 60), rc.copula_tests["weighted_rosenblatt"]
    assert rc.copula_gof(data, Fgm(), weighted(), n_boot=19).p_value == 0.05
    assert rc.copula_gof(data, "independence", weighted(Fgm()), n_boot=19).p_value == 0.05


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("weights=[1, 2]", "rows of numbers"),
        ("weights=[[1, 2], [3]]", "rows of numbers"),
        ("weights=[[1e999]]", "rows of numbers"),
        ("weights=[[0]]", "positive on average"),
        ("weights=[[1, -3]]", "positive on average"),
        ("weights=[[1]], alternative=gumbel", "not both"),
        ("alternative=gumbell", "gumbel"),
    ],
)
def test_bad_weights_and_alternatives_are_refused(parameters, message):
    with pytest.raises(rc.InputError, match=message):
        rc.copula_tests.create(f"weighted_rosenblatt({parameters})")


def test_an_alternative_of_the_other_sign_is_rotated():
    pair = rc.copulas.create("frank").with_tau(-0.4).simulate(60, np.random.default_rng(0))
    named, turned, none = (
        rc.copula_gof(pair, "normal", f"weighted_rosenblatt(alternative={rival})", 1).statistic
        for rival in ("gumbel", "gumbel(rotation=90)", "independence")
    )
    assert named == turned != none


def test_the_method_reaches_a_vine_of_one_family():
    data = np.random.default_rng(0).multivariate_normal([0] * 3, 1 + np.eye(3), 60)
    assert rc.copula_gof(data, "clayton", "rosenblatt", 1, method="itau").copula.method == "itau"


def test_returns_on_different_calendars_are_sent_back_to_their_prices():
    data = np.random.default_rng(0).standard_normal((60, 2))
    data[7, 1] = np.nan
    with pytest.raises(rc.InputError, match="join the prices before taking returns"):
        rc.copula_gof(data, "normal")


def test_a_mapping_of_series_keeps_their_kind_of_return():
    prices = np.exp(np.random.default_rng(0).normal(0, 0.02, (2, 101)).cumsum(axis=1))
    simple = {name: rc.to_returns(row, "simple") for name, row in zip("ab", prices, strict=True)}
    portfolio = rc.Portfolio("constant", "normal", window=100)
    assert portfolio.predict(simple).var[0.99] == portfolio.predict(simple, kind="simple").var[0.99]


SELECTING_VINE = "vine(method=itau, families=[normal, clayton, gumbel, frank])"


def test_the_bootstrap_of_a_vine_selects_anew_on_each_draw_as_a_plain_loop_does():
    data = np.random.default_rng(0).multivariate_normal([0] * 3, 1 + np.eye(3), 100)
    vine, test = rc.joint_models.create(SELECTING_VINE), rc.copula_tests.create("ranked_rosenblatt")
    result = rc.copula_gof(data, vine, test, 5, seed=7)
    samples = result.copula.simulate(500, np.random.default_rng((7, 0))).reshape(5, 100, 3)
    fits = [(points, vine.fit(points)) for points in map(ranks, samples)]
    expected = [test.statistic(rc.CopulaSample(points), fitted) for points, fitted in fits]
    assert result.draws == pytest.approx(expected, rel=1e-12)
    assert len({tuple(fitted.to_frame().family) for _, fitted in fits}) > 1


@pytest.mark.slow
def test_a_vine_that_selects_its_families_is_conservative_on_normal_data():
    """On 100 days most pairs get another family, under which the statistic tends to be larger.

    The draws come from those families. On 1,782 other samples the test rejected 3.1% at 5%.
    """
    rng, count = np.random.default_rng(0), 600
    samples = (rng.multivariate_normal([0] * 3, 1 + np.eye(3), 100) for _ in range(count))
    p_values = np.array(
        [
            rc.copula_gof(x, SELECTING_VINE, "ranked_rosenblatt", 19, seed=i).p_value
            for i, x in enumerate(samples)
        ]
    )
    # Each bound has a binomial chance of at most 0.5%: 9 rejections at 3.1%, and 45 at 5%.
    least, most = stats.binom.ppf([0.005, 0.995], count, [0.031, 0.05])
    assert least <= np.sum(p_values <= 0.05) <= most
    assert np.mean(p_values <= 0.25) <= 0.25
