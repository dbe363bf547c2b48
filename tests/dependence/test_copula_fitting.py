import json

import attrs
import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

import riskcore as rc
from riskcore.dependence.fitting import standard_errors
from riskcore.dependence.fitting.standard_errors import Differences
from riskcore.errors import Undefined
from riskcore_copulas.clayton import Clayton
from tests.dependence.doubles import Fgm, index_returns, ranks

METHODS = ["mpl", "itau", "ifm", "ml"]


@attrs.frozen
class NarrowPeak(Fgm):
    """Its likelihood is flat but for a peak near 0.9, which only a start there can find."""

    def log_density(self, u, v):
        strength = np.exp(-(((self.theta - 0.9) / 0.01) ** 2))
        return np.log1p(strength * (1 - 2 * u) * (1 - 2 * v))


@pytest.fixture(scope="module")
def indices():
    return index_returns()


def sample(spec, n=500, seed=0, law=stats.t(5)):  # noqa: B008
    return law.ppf(rc.copulas.create(spec).simulate(n, np.random.default_rng(seed)))


@pytest.mark.parametrize(
    ("family", "theta"), [("normal", 0.9162630), ("clayton", 5.622510), ("gumbel", 3.811255)]
)
def test_inverting_tau_gives_the_reference_thetas(indices, family, theta):
    assert rc.fit_copula(indices, family, "itau").copula.theta == pytest.approx(theta, rel=2e-7)


@pytest.mark.parametrize("method", ["mpl", "itau"])
@pytest.mark.parametrize(
    ("family", "rotation"),
    [("normal", 0), ("student", 0), ("frank", 0)]
    + [(name, turn) for name in ("clayton", "gumbel", "joe") for turn in (0, 90, 180, 270)],
)
def test_estimates_and_aic_are_pyvinecopulibs(family, rotation, method):
    spec = f"{family}(rotation={rotation})"
    pair = sample(spec)
    kind = getattr(pv.BicopFamily, {"normal": "gaussian"}.get(family, family))
    peer = pv.Bicop(family=kind, rotation=rotation)
    controls = pv.FitControlsBicop(parametric_method={"mpl": "mle"}.get(method, method))
    points = np.asfortranarray(ranks(pair))
    peer.fit(points, controls=controls)
    fit = rc.fit_copula(pair, spec, method)
    assert list(fit.params.values()) == pytest.approx(peer.parameters.ravel(), rel=1e-3)
    assert fit.aic == pytest.approx(peer.aic(points), abs=0.01)


@pytest.mark.parametrize("method", ["ifm", "ml"])
def test_a_normal_copula_on_normal_margins_is_the_bivariate_normal(method):
    pair = sample("normal(theta=0.7)", 4000, law=stats.norm(3, 2))
    fit, r = rc.fit_copula(pair, "normal", method, margins="normal"), np.corrcoef(pair.T)[0, 1]
    (m1, m2), (s1, s2), root = pair.mean(axis=0), pair.std(axis=0), np.sqrt(4000)
    table = fit.to_frame()
    assert table.estimate.tolist() == pytest.approx([r, m1, s1, m2, s2], rel=1e-5)
    errors = np.array([1 - r**2, s1, s1 / 2**0.5, s2, s2 / 2**0.5]) / root
    tolerance = 1e-3 if method == "ml" else 0.05
    assert table.standard_error.tolist() == pytest.approx(errors, rel=tolerance)
    expected = stats.multivariate_normal([0, 0], [[1, r], [r, 1]]).logpdf(stats.zscore(pair)).sum()
    assert fit.aic == pytest.approx(10 - 2 * expected)


def test_ifm_has_scipys_t_margins_and_ml_climbs_from_there():
    pair = sample("gumbel")
    staged, joint = (rc.fit_copula(pair, "gumbel", method) for method in ("ifm", "ml"))
    nu, location, scale = stats.t.fit(pair[:, 0])
    assert staged.to_frame().estimate[1:4].tolist() == pytest.approx(
        [location, scale, nu], abs=2e-3
    )
    estimates = joint.to_frame().estimate.to_numpy()[1:].reshape(2, 3)
    law = stats.t(estimates[:, 2], estimates[:, 0], estimates[:, 1])
    expected = law.logpdf(pair).sum() + joint.copula.log_density(*law.cdf(pair).T).sum()
    assert joint.log_likelihood == pytest.approx(expected + 500 * np.log(pair.std(axis=0)).sum())
    assert joint.log_likelihood > staged.log_likelihood


def test_the_rank_correction_gives_the_normal_scores_variance():
    # With known margins the error would be smaller, by a factor of √(1 + ρ²) = 1.28.
    fit = rc.fit_copula(sample("normal(theta=0.8)", 50_000), "normal")
    expected = (1 - fit.copula.theta**2) / np.sqrt(50_000)
    assert fit.standard_errors["theta"] == pytest.approx(expected, rel=0.03)


def test_the_rank_correction_equals_its_double_sum_with_ties():
    pair = sample("normal", 200).round(1)
    fit, u = rc.fit_copula(pair, "normal"), ranks(pair)
    r, z = fit.copula.theta, stats.norm.ppf(u)

    def score(r):
        return (r * (1 - r**2) - r * (z**2).sum(1) + (1 + r**2) * z.prod(1)) / (1 - r**2) ** 2

    cross = ((1 + r**2) * z[:, ::-1] - 2 * r * z) / (1 - r**2) ** 2 / stats.norm.pdf(z)
    weights = (1 + np.sign(u[None] - u[:, None])) / 2
    effects = score(r) + (weights * cross).mean(axis=1).sum(axis=1)
    information = (score(r - 1e-6) - score(r + 1e-6)).mean() / 2e-6
    expected = effects.std(ddof=1) / information / np.sqrt(200)
    assert fit.standard_errors["theta"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("decimals", [12, 0])
def test_the_error_of_inverted_tau_is_the_jackknifes(decimals):
    pair = sample("clayton", 300).round(decimals)
    taus = np.array([stats.kendalltau(*np.delete(pair, i, 0).T).statistic for i in range(300)])
    expected = np.sqrt(299 * np.var(2 * taus / (1 - taus)))
    fit = rc.fit_copula(pair, "clayton", "itau")
    assert fit.standard_errors["theta"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_standard_errors_match_the_spread_over_samples(method):
    pairs = (sample("clayton", seed=seed, law=stats.norm) for seed in range(400))
    law = {} if method in ("mpl", "itau") else {"margins": "normal"}
    tables = [rc.fit_copula(pair, "clayton", method, **law).to_frame() for pair in pairs]
    spread = np.std([table.estimate for table in tables], axis=0)
    errors = np.mean([table.standard_error for table in tables], axis=0)
    assert errors == pytest.approx(spread, rel=0.11)  # three times the spread's own error


@pytest.mark.parametrize("method", METHODS)
def test_results_are_free_of_units(indices, method):
    one, other = (
        rc.fit_copula(x, "gumbel", method) for x in (indices, indices * [1e9, 1e-6] + [5e9, 0])
    )
    assert dict(other.params) == pytest.approx(dict(one.params), rel=1e-5)
    assert dict(other.standard_errors) == pytest.approx(dict(one.standard_errors), rel=1e-3)
    assert other.aic == pytest.approx(one.aic, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_rotation_fits_reflected_data_as_its_base_fits_the_data(indices, method):
    base = rc.fit_copula(indices, "clayton", method)
    turned = rc.fit_copula(indices * [-1, 1], "clayton(rotation=90)", method)
    assert turned.copula.theta == pytest.approx(base.copula.theta, rel=1e-5)
    assert dict(turned.standard_errors) == pytest.approx(dict(base.standard_errors), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_negative_dependence_gives_independence_a_notice_and_no_error(family, method):
    fit = rc.fit_copula(sample("normal(theta=-0.5)"), family, method)
    assert fit.copula.tau() == pytest.approx(0, abs=1e-6)
    assert np.isnan(fit.standard_errors["theta"])
    assert "cannot reach" in fit.notices[0]
    assert "theta is on a bound" in fit.notices[1]
    assert json.loads(json.dumps(fit.to_dict()))["results"][0]["standard_error"] is None


@pytest.mark.parametrize("method", METHODS)
def test_a_nu_on_its_bound_leaves_the_error_of_theta(method):
    angle, area = np.random.default_rng(0).random((2, 500))
    disc = np.sqrt(area) * [np.cos(2 * np.pi * angle), np.sin(2 * np.pi * angle)]
    light = disc.T @ [[1, 0.3], [0.3, 1]]
    fit = rc.fit_copula(light, "student", method)
    assert np.isnan(fit.standard_errors["nu"])
    assert 0 < fit.standard_errors["theta"] < 0.05
    assert "nu is on a bound" in fit.notices[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_family_of_three_functions_is_fitted_by_every_method(method):
    fit = rc.fit_copula(sample(Fgm(0.4), 2000), Fgm(), method)
    # Near independence the information is 1/9.
    assert fit.standard_errors["theta"] == pytest.approx(3 / np.sqrt(2000), rel=0.1)
    assert fit.copula.theta == pytest.approx(0.4, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_theta_given_is_not_held_fixed(indices, method):
    far, usual = (rc.fit_copula(indices, f, method) for f in ("clayton(theta=90)", "clayton"))
    assert far.copula.theta == pytest.approx(usual.copula.theta, rel=1e-5)


def test_a_start_leads_to_a_peak_that_the_search_misses():
    pair = sample(Fgm(0.6), 1000)
    best = rc.fit_copula(pair, Fgm()).log_likelihood
    assert rc.fit_copula(pair, NarrowPeak(0.912)).log_likelihood == pytest.approx(best)


def test_an_estimate_near_a_bound_keeps_its_error_with_a_warning():
    fit = rc.fit_copula(sample("clayton(theta=0.1)", 200), "clayton")
    assert 0 < fit.copula.theta < 2 * fit.standard_errors["theta"]
    assert "rough guide" in fit.notices[0]


def test_independence_has_no_parameters_and_an_aic_of_zero(indices):
    fit = rc.fit_copula(indices, "independence")
    assert (dict(fit.standard_errors), fit.aic, fit.to_dict()["results"]) == ({}, 0, [])
    assert "tau of 0.000" in fit.to_html()


@pytest.mark.parametrize(("sign", "why"), [(-1, "still rises"), (1, "does not fall")])
def test_a_point_that_is_no_maximum_has_no_standard_errors(sign, why):
    around = Differences.at(np.array([1.0]), np.array([[-5.0, 5.0]]))
    with pytest.raises(Undefined, match=why):
        standard_errors.full_likelihood(lambda x: sign * x**2 * np.ones(50), around)


def test_a_day_beyond_a_normal_margin_gets_a_notice():
    pair = sample("normal")
    pair[7, 0] = 100
    fit = rc.fit_copula(pair, "normal", "ifm", margins="normal")
    assert "gives 1 day a tail probability under 1e-10" in fit.notices[0]


def test_margins_that_a_rank_method_ignores_get_a_notice(indices):
    assert "was not used" in rc.fit_copula(indices, "normal", margins="normal").notices[0]


def test_a_t_margin_refuses_a_series_that_mostly_stands_still():
    pair = sample("normal")
    pair[:300, 1] = 0
    with pytest.raises(rc.InputError, match="one value on half"):
        rc.fit_copula(pair, "normal", "ifm")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "vine"}, "joint model"),
        ({"family": "normal", "method": "mle"}, "mpl or itau or ifm or ml"),
        ({"family": "normal", "margins": "cauchy"}, "t or normal"),
    ],
)
def test_bad_arguments_are_refused(indices, arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.fit_copula(indices, **arguments)


def test_the_json_recreates_the_copula(indices):
    fit = rc.fit_copula(indices, "gumbel(rotation=180)", "ifm")
    document = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert rc.copulas.create(document["copula"]) == fit.copula
    assert [row["series"] for row in document["results"]] == [None] + 3 * ["sp500"] + 3 * ["nasdaq"]


def test_a_page_shows_the_names_of_series_as_text(indices):
    page = rc.fit_copula(indices.set_axis(["<b>$a_$", "c"], axis=1), "normal", "ifm").to_html()
    assert "margin of &lt;b&gt;$a_$" in page
    assert "<b>$a_$" not in page


def test_the_page_of_a_test_of_fit_shows_its_p_value():
    assert "0.0100" in rc.copula_gof(sample("gumbel"), "clayton", n_boot=99).to_html()


@attrs.frozen
class Summed(Clayton):
    name = "summed"

    def log_density(self, u, v):
        return super().log_density(u, v).mean(keepdims=True)


@pytest.mark.parametrize("method", ["mpl", "itau", "ifm", "ml"])
def test_a_fit_refuses_a_log_density_of_another_shape(method):
    pair = Clayton().simulate(50, np.random.default_rng(0))
    with pytest.raises(rc.PluginError, match=r"summed.*has shape \(1,\), not \(50,\)"):
        rc.fit_copula(pair, Summed(), method)
