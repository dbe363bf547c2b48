import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

import riskcore as rc
from riskcore.testing import check
from riskcore_backtests.eacd import Eacd
from riskcore_backtests.gamma import Gamma, _far_hazard
from riskcore_backtests.gmm_duration import GmmDuration, polynomials
from riskcore_backtests.haas import Haas
from riskcore_backtests.weibull import Weibull

TESTS = [
    Weibull(),
    Gamma(),
    Eacd(),
    Haas(),
    GmmDuration(),
    GmmDuration(variant="coverage"),
    GmmDuration(5, "independence"),
]


def sample_of(days, positions, p=0.05):
    return rc.Sample(days, p, {"hits": np.isin(np.arange(days), positions).astype(float)})


def spells_of(days, positions):
    """Pairs of a length and whether it is complete."""
    first = [(positions[0] + 1, False)] if positions[0] > 0 else []
    last = [(days - 1 - positions[-1], False)] if positions[-1] < days - 1 else []
    return first + [(gap, True) for gap in np.diff(positions)] + last


def random_positions(seed, days=250):
    rng = np.random.default_rng(seed)
    return np.sort(rng.choice(days, rng.integers(3, 20), replace=False))


def plain(test, sample):
    try:
        return test.statistic(sample)
    except rc.Undefined:
        return np.nan


@pytest.mark.parametrize(
    ("name", "value"),
    [("haas", 157.0230), ("weibull", 18.93903), ("gamma", 13.14419), ("eacd", 2.299758)],
)
def test_the_reference_sample_gives_the_known_statistic(reference, row_of, name, value):
    assert row_of(reference, name, 0.95, n_sims=99).statistic == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("test", TESTS, ids=repr)
@pytest.mark.slow
@pytest.mark.size
def test_each_duration_test_conforms(test):
    check(test)


@pytest.mark.parametrize(("test", "law"), [(Weibull(), stats.weibull_min), (Gamma(), stats.gamma)])
@pytest.mark.parametrize(
    "positions",
    [[0, 5, 90], [7, 30, 249], [0, 3, 249], [100, 101], [40, 90, 139, 190, 241]]
    + [random_positions(seed) for seed in range(3)],
)
def test_the_ratio_equals_that_of_the_censored_fits_of_scipy(test, law, positions):
    lengths, complete = map(np.array, zip(*spells_of(250, positions), strict=True))

    def search(function, start, args=(), disp=0):
        return optimize.fmin(function, start, args, 1e-8, 1e-11, 5000, 5000, disp=disp)

    data = stats.CensoredData.right_censored(lengths, ~complete)
    fitted = law(*law.fit(data, floc=0, optimizer=search))
    memoryless = stats.expon(scale=lengths.sum() / complete.sum())
    free, null = (
        each.logpdf(lengths[complete]).sum() + each.logsf(lengths[~complete]).sum()
        for each in (fitted, memoryless)
    )
    assert test.statistic(sample_of(250, positions)) == pytest.approx(2 * (free - null), rel=1e-6)


def test_the_continued_fraction_gives_the_gamma_hazard_in_the_far_tail():
    b, z = np.array([0.2, 3.0, 1e4]), np.array([600.0, 650.0, 13_500.0])
    expected = z * stats.gamma.pdf(z, b) / special.gammaincc(b, z)
    assert _far_hazard(b, z) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("test", [Weibull(), Gamma(), Eacd()], ids=repr)
def test_a_long_run_of_hits_before_a_long_calm_gives_a_finite_ratio(test):
    assert 0 <= test.statistic(sample_of(9000, np.arange(3000))) < np.inf


@pytest.mark.parametrize("name", ["weibull", "gamma"])
def test_evenly_spaced_hits_are_rejected_but_one_long_spell_is_not(with_hits, row_of, name):
    even = row_of(with_hits(250, range(19, 250, 20)), name, n_sims=199)
    assert (even.statistic, even.status) == (np.inf, "reject")
    assert row_of(with_hits(250, [10, 240]), name).status == "undefined"


def test_eacd_finds_the_highest_point_of_a_fine_grid():
    share = special.expit(np.r_[-40, np.linspace(-14, 10, 4000), 40])[:, None]
    for seed in range(300):
        positions = random_positions(seed)
        lengths, complete = map(np.array, zip(*spells_of(250, positions), strict=True))
        means = 1 - share + share * lengths[:-1]
        means *= (lengths[1:] / means).sum(axis=1, keepdims=True) / complete[1:].sum()
        likelihood = -(complete[1:] * np.log(means) + lengths[1:] / means).sum(axis=1)
        expected = 2 * (likelihood.max() - likelihood[0])
        assert Eacd().statistic(sample_of(250, positions)) == pytest.approx(expected, abs=1e-4)


def test_the_limit_of_eacd_has_half_its_mass_at_zero():
    sample = sample_of(250, [3, 9])
    assert Eacd().asymptotic(0.0, sample) == 1
    assert Eacd().asymptotic(stats.chi2.isf(0.1, 1), sample) == pytest.approx(0.05)


def test_haas_with_one_hit_is_the_tuff_of_the_matlab_manual():
    assert Haas().statistic(sample_of(100, [57])) == pytest.approx(1.7354, abs=5e-5)


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.5])
def test_the_polynomials_are_orthonormal_under_the_geometric_law(rate):
    d = np.arange(1.0, 200 / rate)
    values = np.array([np.ones(len(d)), *polynomials(d, rate, 6)])
    assert (values * stats.geom.pmf(d, rate)) @ values.T == pytest.approx(np.eye(7), abs=1e-9)


def test_gmm_coverage_is_the_squared_z_score_of_the_mean_wait():
    waits = np.array([4, 30, 1, 61])
    z = (waits.mean() - stats.geom.mean(0.05)) / (stats.geom.std(0.05) / 2)
    statistic = GmmDuration(variant="coverage").statistic(sample_of(250, waits.cumsum() - 1))
    assert statistic == pytest.approx(z**2)


@pytest.mark.parametrize(
    ("test", "rate", "freedom"),
    [(GmmDuration(2), 0.05, 2), (GmmDuration(2, "independence"), 0.2, 1)],
)
def test_gmm_has_the_mean_of_its_limit_and_independence_allows_any_rate(test, rate, freedom):
    hits = (np.random.default_rng(0).random((2000, 3000)) < rate).astype(float)
    batch = rc.SampleBatch(2000, 3000, 0.05, {"hits": hits})
    assert test.statistic_batch(batch).mean() == pytest.approx(freedom, rel=0.12)
    assert test.asymptotic(3.0, next(iter(batch))) == pytest.approx(stats.chi2.sf(3, freedom))


@pytest.mark.parametrize(("moments", "variant"), [(3, "coverage"), (1, "independence")])
def test_gmm_refuses_moments_that_its_variant_cannot_use(moments, variant):
    with pytest.raises(rc.InputError, match=f"moments={moments}.*variant={variant}"):
        GmmDuration(moments, variant)


@pytest.mark.parametrize("test", TESTS, ids=repr)
@pytest.mark.parametrize("days", [1, 2, 5, 7])
def test_the_twin_agrees_on_every_short_sample(test, days):
    hits = np.array(list(itertools.product([0.0, 1.0], repeat=days)))
    batch = rc.SampleBatch(len(hits), days, 0.05, {"hits": hits})
    with np.errstate(all="ignore"):
        twin = test.statistic_batch(batch)
    expected = [plain(test, sample) for sample in batch]
    assert twin == pytest.approx(expected, rel=1e-9, abs=1e-11, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "sizes"),
    [
        (Haas(), (0.106, 0.182)),
        (Weibull(), (0.076, 0.098)),
        (Gamma(), (0.071, 0.112)),
    ],
    ids=repr,
)
def test_the_textbook_p_values_have_their_known_sizes(test, sizes):
    study = rc.study(
        [test], "bernoulli", n=[250, 1000], level=0.95, replications=10_000, p_values="asymptotic"
    )
    assert list(study.to_frame().rejection_rate) == pytest.approx(sizes, abs=0.012)


@pytest.mark.slow
@pytest.mark.parametrize(("days", "size"), [(250, 0.007), (1000, 0.013)])
def test_eacd_has_its_known_size_under_the_printed_chi_squared_law(days, size):
    hits = (np.random.default_rng(0).random((10_000, days)) < 0.05).astype(float)
    values = Eacd().statistic_batch(rc.SampleBatch(10_000, days, 0.05, {"hits": hits}))
    assert (values > stats.chi2.isf(0.05, 1)).mean() == pytest.approx(size, abs=0.004)
