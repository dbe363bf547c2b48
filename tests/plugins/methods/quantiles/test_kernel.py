import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import riskcore as rc
from riskcore.testing import check
from riskcore_quantiles.kernel import Kernel
from riskcore_quantiles.kernel.bandwidths import cross_validation
from riskcore_quantiles.kernel.shapes import SHAPES

VARIANTS = [(k, adaptive) for k in ("gaussian", "epanechnikov") for adaptive in (False, True)]
FURTHER = [(k, adaptive) for k in ("biweight", "triangular") for adaptive in (False, True)]
SLOW = [pytest.param(*variant, marks=pytest.mark.slow) for variant in FURTHER]
variants = pytest.mark.parametrize(("kernel", "adaptive"), VARIANTS + SLOW)
samples = pytest.mark.parametrize("sample", ["calm", "crisis", "thin", "outlier", "short"])
BUMPS = {
    "gaussian": stats.norm(),
    "epanechnikov": stats.beta(2, 2, loc=-1, scale=2),
    "biweight": stats.beta(3, 3, loc=-1, scale=2),
    "triangular": stats.triang(0.5, loc=-1, scale=2),
}


@pytest.fixture(scope="module")
def windows(sp500):
    last = sp500.to_numpy()[-1000:]
    return {
        "calm": last,
        "crisis": sp500[:"2009-03"].to_numpy()[-1000:],
        "thin": np.where(np.arange(400) % 5, 0, last[:400].round(3)),
        "outlier": np.append(last[:299], -0.9),
        "short": last[:20],
    }


def fit(x, *arguments, **parameters):
    return Kernel(*arguments, **parameters).fit(np.asarray(x, float), rc.Context((0.99,)))


def plain_bandwidth(x, kernel):
    n, pairs = len(x), x[:, None] - x

    def psi(r, g):
        terms = special.eval_hermitenorm(r, pairs / g) * stats.norm.pdf(pairs / g)
        return terms.mean() / g ** (r + 1)

    psi8 = 105 / (32 * np.sqrt(np.pi) * x.std(ddof=1) ** 9)
    psi6 = psi(6, (30 / (np.sqrt(2 * np.pi) * psi8 * n)) ** (1 / 9))
    psi4 = psi(4, (-6 / (np.sqrt(2 * np.pi) * psi6 * n)) ** (1 / 7))
    bump = BUMPS[kernel]
    return (bump.expect(bump.pdf) / (bump.var() ** 2 * psi4 * n)) ** 0.2


def plain_widths(x, kernel, h, adaptive, c=0.5):
    pilot = BUMPS[kernel].pdf((x[:, None] - x) / h).mean(axis=1)
    return h * (pilot / stats.gmean(pilot)) ** (-c * adaptive)


@pytest.mark.parametrize(
    ("adaptive", "var", "es"), [(False, 0.0270721, 0.0344945), (True, 0.0276751, 0.0362549)]
)
def test_the_last_sp500_window_has_the_reference_figures(sp500, adaptive, var, es):
    prediction = rc.Pipeline(f"kernel(adaptive={adaptive})").predict(sp500, [0.99])
    bandwidth = prediction.extras["bandwidth"] * sp500.iloc[-1000:].std()
    assert bandwidth == pytest.approx(0.00117688, abs=5e-9)
    assert (prediction.var[0.99], prediction.es[0.99]) == pytest.approx((var, es), abs=5e-8)


@pytest.mark.parametrize(
    ("stock", "fixed", "adaptive"),
    [
        ("PEKAO", 0.0360, 0.0354),
        ("PZU", 0.0232, 0.0228),
        ("KGHM", 0.0444, 0.0438),  # as printed
        ("KGHM", 0.0444, 0.0437),  # the reference value for these prices
        ("PKNORLEN", 0.0337, 0.0331),
        ("PKOBP", 0.0336, 0.0332),
    ],
)
def test_czyzyckis_tables_4_and_5_are_reproduced(market_data, stock, fixed, adaptive):
    prices = rc.read_prices(market_data / f"gpw_{stock}.mst")[:"2013-09-30"]
    returns = rc.to_returns(prices, kind="simple")
    for spec, expected in (("kernel", fixed), ("kernel(adaptive=True)", adaptive)):
        var = rc.Pipeline(spec).in_sample(returns, [0.95]).var[0.95]
        assert var.to_numpy() == pytest.approx(expected, abs=1e-4)


@samples
@variants
def test_the_shortcuts_agree_with_sums_over_all_pairs(windows, sample, kernel, adaptive):
    x = np.sort(windows[sample])
    law = fit(x, kernel, adaptive=adaptive)
    widths = plain_widths(x, kernel, plain_bandwidth(x, kernel), adaptive)
    assert law.widths == pytest.approx(widths, rel=1e-7)
    for p in (1e-7, 0.0123, 0.0517, 0.403, 0.977, 1 - 1e-7):
        root = optimize.brentq(
            lambda at, p=p: BUMPS[kernel].cdf((at - x) / widths).mean() - p, -9, 9, xtol=1e-14
        )
        assert law.quantile(p) == pytest.approx(root, rel=1e-6)


@pytest.mark.parametrize("bandwidth", [1e-4, 0.02, 3])
@pytest.mark.parametrize("kernel", BUMPS)
def test_a_given_bandwidth_is_in_standard_deviations(windows, kernel, bandwidth):
    x = np.sort(windows["calm"])
    expected = plain_widths(x, kernel, bandwidth * x.std(ddof=1), adaptive=True)
    assert fit(x, kernel, bandwidth, adaptive=True).widths == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("c", [0, 0.2, 1])
@pytest.mark.parametrize("adaptive", [False, True])
def test_the_sensitivity_is_the_exponent_of_equation_10(windows, c, adaptive):
    x = np.sort(windows["outlier"])
    law = fit(x, bandwidth=0.3, adaptive=adaptive, sensitivity=c)
    assert law.widths == pytest.approx(plain_widths(x, "gaussian", 0.3 * x.std(ddof=1), True, c))


@pytest.mark.parametrize("kernel", BUMPS)
def test_cross_validation_minimises_the_integrated_square_less_the_left_out_fit(windows, kernel):
    x, bump = np.sort(windows["calm"][:30] / windows["calm"][:30].std(ddof=1)), BUMPS[kernel]
    tried = plain_bandwidth(x, kernel) * np.geomspace(1 / 8, 4, 81)

    def score(h):
        grid = np.linspace(x[0] - 5 * h, x[-1] + 5 * h, 4001)
        density = bump.pdf((grid[:, None] - x) / h).mean(axis=1) / h
        left_out = (bump.pdf((x[:, None] - x) / h).sum(axis=1) - bump.pdf(0)) / (29 * h)
        return integrate.simpson(density**2, x=grid) - 2 * left_out.mean()

    scores = cross_validation(x, SHAPES[kernel], tried)
    assert scores[::10] == pytest.approx([score(h) for h in tried[::10]], abs=2e-5)
    assert fit(5 * x, kernel, "cv").bandwidth == pytest.approx(tried[scores.argmin()])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_cross_validated_bandwidth_is_within_a_step_of_statsmodels(windows):
    from statsmodels.nonparametric.kernel_density import KDEMultivariate

    x = windows["calm"][-150:] / windows["calm"][-150:].std(ddof=1)
    peer = KDEMultivariate(x, "c", bw="cv_ls").bw[0]
    assert fit(x, bandwidth="cv").bandwidth == pytest.approx(peer, rel=0.03)


@pytest.mark.parametrize("kernel", BUMPS)
def test_unchanged_prices_do_not_drive_cross_validation_to_zero(windows, kernel):
    x = windows["calm"]
    stale = fit(np.where(np.arange(1000) % 12, x, 0), kernel, "cv")
    assert 0.5 < stale.bandwidth / fit(x, kernel, "cv").bandwidth < 2
    assert not stale.notices


def test_cross_validation_without_a_minimum_gives_way_to_the_plug_in(windows):
    bunched = windows["calm"] * np.where(np.arange(1000) % 5, 1, 1e-6)
    law = fit(bunched, bandwidth="cv")
    assert "no minimum" in law.notices[0]
    assert law.bandwidth == fit(bunched).bandwidth


def test_density_and_cdf_are_those_of_scipys_estimate(windows):
    law, peer = fit(windows["calm"], bandwidth=0.3), stats.gaussian_kde(windows["calm"], 0.3)
    grid = np.linspace(-0.05, 0.05, 601)
    assert law.density(grid) == pytest.approx(peer(grid), rel=1e-9)
    assert law.cdf(grid) == pytest.approx([peer.integrate_box_1d(-1, at) for at in grid])


@pytest.mark.parametrize(("kernel", "adaptive"), VARIANTS + FURTHER)
def test_cdf_and_es_are_integrals_of_the_density(windows, kernel, adaptive):
    law = pickle.loads(pickle.dumps(fit(windows["calm"], kernel, adaptive=adaptive)))
    grid = np.linspace(-0.12, law.quantile(0.025), 8001)
    density = law.density(grid)
    assert integrate.simpson(density, x=grid) == pytest.approx(0.025, rel=1e-5)
    assert law.cdf(grid[-1]) == pytest.approx(0.025, rel=1e-9)
    mean = integrate.simpson(grid * density, x=grid) / 0.025
    assert law.tail_mean(0.025) == pytest.approx(mean, rel=1e-5)


@samples
@variants
@pytest.mark.parametrize("bandwidth", [None, 0.01, 2])
@pytest.mark.parametrize("step", [10, pytest.param(1, marks=pytest.mark.slow)])
def test_many_quantiles_agree_with_single_ones(windows, sample, kernel, adaptive, bandwidth, step):
    law = fit(windows[sample], kernel, bandwidth, adaptive)
    p = np.append(np.random.default_rng(0).random(1500), [1e-12, 0.01, 0.05, 1 - 1e-12])
    rows = np.r_[0:1500:step, 1500:1504]
    single = np.array([law.quantile(u) for u in p[rows]])
    assert law.cdf(single) == pytest.approx(p[rows], rel=1e-6)
    near_zero = 1e-5 * windows[sample].std()
    assert law.quantiles(p)[rows] == pytest.approx(single, rel=1e-4, abs=near_zero)


def test_a_quantile_in_a_gap_is_its_start_or_for_the_gaussian_its_middle():
    x = np.repeat([-1.0, 1.0], [7, 93])  # 100 × 0.07 is just above 7 in floating point
    edge = -1 + 0.1 * x.std(ddof=1)
    assert fit(x, "epanechnikov", 0.1).quantile(0.07) == pytest.approx(edge, abs=1e-9)
    assert fit([-1, -1, 1, 1], bandwidth=0.05).quantile(0.5) == pytest.approx(0, abs=1e-9)


@variants
def test_a_long_sample_gives_the_true_quantile(kernel, adaptive):
    true = stats.t(5)
    law = fit(true.rvs(200_000, random_state=0), kernel, adaptive=adaptive)
    assert law.quantile(0.01) == pytest.approx(true.ppf(0.01), rel=0.02)
    es = true.expect(ub=true.ppf(0.025), conditional=True)
    assert law.tail_mean(0.025) == pytest.approx(es, rel=0.02)


def test_thin_and_short_windows_get_a_notice(windows):
    assert not fit(windows["calm"]).notices
    assert "are equal" in fit(windows["thin"]).notices[0]
    assert not fit(windows["thin"], bandwidth=0.3).notices
    assert "too few for the 99% level" in fit(windows["short"]).notices[0]


def test_equal_residuals_have_no_fit():
    with pytest.raises(rc.Undefined, match="all equal"):
        fit(np.full(100, 0.1))


@pytest.mark.parametrize(
    "parameters",
    [
        {"bandwidth": 0},
        {"bandwidth": "lscv"},
        {"kernel": "box"},
        {"adaptive": "no"},
        {"sensitivity": -1},
    ],
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(rc.InputError, match=next(iter(parameters))):
        Kernel(**parameters)


@variants
@pytest.mark.parametrize("bandwidth", [None, 0.3])
@pytest.mark.parametrize("model", ["constant", pytest.param("garch", marks=pytest.mark.slow)])
def test_it_conforms(model, kernel, adaptive, bandwidth):
    check(rc.Pipeline(model, Kernel(kernel, bandwidth, adaptive)))


@pytest.mark.parametrize(
    "kernel", ["gaussian", *(pytest.param(k, marks=pytest.mark.slow) for k in list(BUMPS)[1:])]
)
def test_it_conforms_with_cross_validation_and_full_sensitivity(kernel):
    check(rc.Pipeline("constant", Kernel(kernel, "cv", sensitivity=1)))
