import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from riskcore_quantiles.stable.law import StableLaw, integrated_cdf

ALPHAS = [0.5, 0.8, 0.999, 0.9999, 1, 1 + 1e-9, 1.0002, 1.01, 1.05, 1.3, 1.7, 1.99, 2 - 1e-7, 2]
BETAS = [-1, -0.999, -0.4, 0, 1e-3, 0.7, 1]
LOWER = [1e-100, 1e-15, 1e-7, 0.01, 0.3, 0.5]
PROBABILITIES = np.array([*LOWER, 0.8, 0.99, 1 - 1e-7])


def exponent(t, alpha, beta):
    """The logarithm of the S0 characteristic function, for t > 0."""
    if alpha == 1:
        return -t - 2j / np.pi * beta * t * np.log(t)
    tangent = 1 / np.tan(np.pi / 2 * (1 - alpha))
    return -(t**alpha) + 1j * beta * tangent * t * np.expm1((alpha - 1) * np.log(t))


def fourier_rule(end):
    """Gauss-Legendre nodes and weights on (0, end), crowded towards the cusp at 0."""
    edges = np.concatenate([np.geomspace(1e-60, 0.5, 150), np.arange(1, end + 0.25, 0.5)])
    nodes, weights = special.roots_legendre(20)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def quantiles_one_by_one(law, probabilities):
    return np.array([law.quantile(p) for p in probabilities])


def test_the_standard_law_gives_the_reference_var_and_es():
    law = StableLaw(1.7, 0)
    assert -law.quantile(0.01) == pytest.approx(5.151938, abs=5e-7)
    assert -law.tail_mean(0.01) == pytest.approx(11.471334, abs=5e-7)


@pytest.mark.parametrize(
    ("alpha", "beta", "peer"),
    [
        (2, 0, stats.norm(scale=2**0.5)),
        (2, 1, stats.norm(scale=2**0.5)),
        (1, 0, stats.cauchy()),
        (0.5, 1, stats.levy(loc=-1)),
        (1, 1, stats.landau()),
    ],
)
def test_the_law_equals_its_named_special_cases(alpha, beta, peer):
    law, x = StableLaw(alpha, beta), peer.ppf(PROBABILITIES)
    assert law.cdf(x) == pytest.approx(peer.cdf(x), rel=1e-8, abs=0)
    assert law.density(x) == pytest.approx(peer.pdf(x), rel=1e-8, abs=0)
    assert quantiles_one_by_one(law, PROBABILITIES) == pytest.approx(x, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("p", [1e-9, 0.01, 0.5, 0.9])
def test_light_left_tails_have_the_es_of_their_special_cases(p):
    normal = -(2**0.5) * stats.norm.pdf(stats.norm.ppf(p)) / p
    assert StableLaw(2, 0).tail_mean(p) == pytest.approx(normal, rel=1e-8)
    for alpha, peer in [(0.5, stats.levy(loc=-1)), (1, stats.landau())]:
        expected = integrate.quad(lambda s, peer=peer: 4 * s**3 * peer.ppf(p * s**4), 0, 1)[0]
        assert StableLaw(alpha, 1).tail_mean(p) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_cdf_and_density_equal_fourier_inversion(alpha):
    t, weights = fourier_rule(36 ** (1 / alpha))
    x = np.array([-12, -3, -1, -0.2, 0, 0.6, 2, 9])
    for beta in BETAS:
        waves = np.exp(exponent(t, alpha, beta) - 1j * np.outer(x, t))
        law = StableLaw(alpha, beta)
        assert law.cdf(x) == pytest.approx(0.5 - waves.imag @ (weights / t) / np.pi, abs=1e-9)
        assert law.density(x) == pytest.approx(waves.real @ weights / np.pi, abs=1e-9)


@pytest.mark.parametrize("alpha", [1.0001, 1.01, 1.049, 1.05, 1.3, 1.7, 1.99, 2 - 1e-7])
@pytest.mark.parametrize("beta", [-1, 0, 0.7, 1])
def test_es_equals_fourier_inversion(alpha, beta):
    # E|X − q| = (2/π) ∫ (1 − Re φ(t) exp(−itq))/t² dt, whose ends are integrated by hand.
    law, (t, weights) = StableLaw(alpha, beta), fourier_rule(40)
    for p in (0.025, 0.5, 0.9):
        q = law.quantile(p)
        middle = -np.expm1(exponent(t, alpha, beta) - 1j * t * q).real @ (weights / t**2)
        distance = 2 / np.pi * (1e-60 ** (alpha - 1) / (alpha - 1) + middle + 1 / 40)
        shortfall = (distance + q + beta * np.tan(np.pi * alpha / 2)) / 2
        assert law.tail_mean(p) == pytest.approx(q - shortfall / p, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.8, 0.999, 1.001, 1.3, 1.7, 1.999])
@pytest.mark.parametrize("beta", [-0.99, 0, 0.5, 1])
def test_both_far_tails_equal_the_tail_expansion(alpha, beta):
    skew, n = beta * np.tan(np.pi * alpha / 2), np.arange(1, 25)
    angle = np.pi * alpha / 2 + np.arctan(skew)
    terms = (-1) ** (n + 1) * special.gamma(n * alpha) / special.factorial(n) * np.sin(n * angle)
    for y in (1e4, 1e9, 1e40):
        parts = terms * (np.hypot(1, skew) / y**alpha) ** n / np.pi
        x, mirror = y - skew, StableLaw(alpha, -beta)
        assert mirror.cdf(-x) == pytest.approx(parts.sum(), rel=1e-8, abs=0)
        density = StableLaw(alpha, beta).density(x)
        assert density == pytest.approx(parts @ n * alpha / y, rel=1e-8, abs=0)
        if alpha > 1:
            mean = -x - y * parts @ (1 / (n * alpha - 1)) / parts.sum()
            assert mirror.tail_mean(parts.sum()) == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("alpha", [0.7, 1.001, 1.4, 1.95])
def test_a_light_tail_gives_the_laplace_transform(alpha):
    # At s = 6 the transform draws on probabilities as small as 1e-14.
    s, x = 6, np.linspace(-20, 8, 5601)
    tangent = np.tan(np.pi * alpha / 2)
    expected = np.exp(s * tangent - s**alpha / np.cos(np.pi * alpha / 2))
    transform = np.trapezoid(s * np.exp(-s * x) * StableLaw(alpha, 1).cdf(x), x)
    assert transform == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("alpha", "beta"), [(0.7, -0.4), (1, 0.5), (1.2, -1), (1.8, 0.6)])
def test_the_body_equals_scipys_law_with_the_s1_parameters(alpha, beta):
    law, x = StableLaw(alpha, beta, 2.5, 0.3), np.array([-8, -1, 2, 9.0])
    peer = {"alpha": alpha, "beta": beta, "loc": law.location, "scale": 2.5}
    assert law.cdf(x) == pytest.approx(stats.levy_stable.cdf(x, **peer), abs=1e-8)
    assert law.density(x) == pytest.approx(stats.levy_stable.pdf(x, **peer), abs=1e-8)


@pytest.mark.parametrize("alpha", [0.3, *ALPHAS])
def test_quantiles_invert_the_cdf_and_the_table_agrees(alpha):
    many = np.sort([*(np.arange(2000) + 0.5) / 2000, 1e-12, 1 - 1e-12])
    for beta in BETAS:
        law = StableLaw(alpha, beta)
        x = quantiles_one_by_one(law, PROBABILITIES[1:])
        assert law.cdf(x) == pytest.approx(PROBABILITIES[1:], rel=1e-7, abs=0)
        table = law.quantiles(many)
        assert (np.diff(table) > 0).all()
        exact = quantiles_one_by_one(law, many[::87])
        assert table[::87] == pytest.approx(exact, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(1.05, 1), (1.2, -1), (1.6, 0.3), (1.999, 0.99)])
def test_the_two_routes_to_es_agree(alpha, beta):
    law = StableLaw(alpha, beta)
    for p in (1e-7, 0.01, 0.5, 0.99):
        q = law.quantile(p)
        plain = q - integrated_cdf(q, law.alpha, law.beta) / p
        assert law.tail_mean(p) == pytest.approx(plain, rel=1e-8)


@pytest.mark.parametrize("alpha", [0.4, 1])
def test_a_heavy_left_tail_has_no_mean_up_to_alpha_one(alpha):
    assert StableLaw(alpha, 0.999).tail_mean(0.01) == -np.inf


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5, 2])
def test_ends_shapes_and_missing_values_are_kept(alpha):
    law = StableLaw(alpha, 0.3, 2.0, 1.0)
    x = np.array([[-np.inf, np.nan, np.inf]])
    np.testing.assert_array_equal(law.cdf(x), [[0, np.nan, 1]])
    np.testing.assert_array_equal(law.density(x), [[0, np.nan, 0]])
    assert law.quantiles(np.array([0.0, 1.0])).tolist() == [-np.inf, np.inf]
    assert np.ndim(law.cdf(0.0)) == 0
    assert pickle.loads(pickle.dumps(law)) == law
