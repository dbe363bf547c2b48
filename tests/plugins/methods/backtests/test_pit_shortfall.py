from itertools import permutations

import numpy as np
import pytest
import vetted.es
from scipy import integrate, optimize, stats

import riskcore as rc

KERNELS = {
    "uniform": stats.beta(1, 1),
    "linear_up": stats.beta(2, 1),
    "linear_down": stats.beta(1, 2),
    "epanechnikov": stats.beta(2, 2),
    "arcsine": stats.beta(0.5, 0.5),
}


def statistic(spec, pit, p=0.05):
    return rc.backtests.create(spec).statistic(rc.Sample(len(pit), p, {"pit": np.asarray(pit)}))


def test_wong_gives_the_known_saddlepoint_p_value(reference, row_of):
    row = row_of(reference, "wong", 0.95, n_sims=199)
    assert row.p_asymptotic == pytest.approx(9.427269e-24, rel=1e-5, abs=0)
    assert (row.p_value, row.method) == (1 / 200, "monte_carlo")
    z, cut = stats.norm.ppf(reference.pit), stats.norm.ppf(0.05)
    assert row.details == pytest.approx(
        {"tail_mean": z[z < cut].mean(), "expected_tail_mean": stats.truncnorm.mean(-np.inf, cut)}
    )


@pytest.mark.parametrize("mean", [-4.0, -2.2, -2.06, -1.9, -1.76, -1.72])
@pytest.mark.parametrize("count", [1, 7])
def test_wong_follows_the_printed_formula_where_that_is_stable(mean, count):
    q = stats.norm.ppf(0.05)

    def tilted(s):
        return stats.truncnorm(-np.inf, q - s, loc=s)

    s = optimize.brentq(lambda s: tilted(s).mean() - mean, -10, 20, xtol=1e-14)
    cumulant = s * s / 2 + stats.norm.logcdf(q - s) - np.log(0.05)
    xi = np.sign(s) * np.sqrt(2 * count * (s * mean - cumulant))
    eta = s * np.sqrt(count * tilted(s).var())
    expected = stats.norm.cdf(xi) - stats.norm.pdf(xi) * (1 / eta - 1 / xi)
    score = statistic("wong", np.full(count, stats.norm.cdf(mean)))
    assert score == pytest.approx(stats.norm.ppf(expected), abs=1e-6)


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-9, 1e-7])
def test_wong_has_the_known_limit_at_a_saddlepoint_of_zero(offset):
    mean, skewness = stats.truncnorm.stats(-np.inf, stats.norm.ppf(0.05), moments="ms")
    score = statistic("wong", np.full(4, stats.norm.cdf(mean + offset)))
    limit = 0.5 + skewness / (6 * np.sqrt(2 * np.pi * 4))
    assert stats.norm.cdf(score) == pytest.approx(limit, abs=1e-6)


def test_wong_on_one_value_is_near_the_exact_law_from_the_least_pit_to_the_edge():
    shares = np.r_[np.geomspace(1e-306, 0.5, 40), 1 - np.geomspace(0.4, 1e-10, 20)]
    scores = [statistic("wong", [0.05 * share]) for share in shares]
    # The approximation itself is off by 0.025 at the median of a single value.
    assert scores == pytest.approx(stats.norm.ppf(shares), abs=0.03)
    assert scores[-1] < statistic("wong", [np.nextafter(0.05, 0)]) < np.inf


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_du_escanciano_matches_vetted(reference, row_of, level):
    peer = vetted.es.du_escanciano(reference.pit, 1 - level, lags=3)
    mean = row_of(reference, "du_escanciano", level, n_sims=19)
    clusters = row_of(reference, "du_escanciano(conditional=True, lags=3)", level, n_sims=19)
    assert (mean.statistic, mean.p_asymptotic, clusters.statistic, clusters.p_asymptotic) == (
        pytest.approx(
            (
                peer.statistic,
                2 * peer.p_value,
                peer.detail["conditional_statistic"],
                peer.detail["p_conditional"],
            ),
            rel=1e-8,
            abs=0,
        )
    )


def test_an_empty_tail_is_not_taken_for_clustering():
    with pytest.raises(rc.Undefined, match="two PIT values in the tail"):
        statistic("du_escanciano(conditional=True)", np.linspace(0.1, 0.9, 250))


@pytest.mark.parametrize("kernels", [*permutations(KERNELS, 1), *permutations(KERNELS, 2)])
def test_gordy_mcneil_has_the_moments_that_quadrature_gives(kernels):
    def scores(pit):
        return np.array([KERNELS[k].cdf((1 - pit - 0.9) / 0.09) for k in kernels])

    # The substitution smooths the arcsine kernel at both ends of the window.
    angles = np.linspace(0, np.pi, 2001)
    inside, density = scores(0.055 + 0.045 * np.cos(angles)), 0.045 * np.sin(angles)
    mu = 0.01 + integrate.simpson(inside * density, x=angles)
    second = 0.01 + integrate.simpson(inside * inside[:, None] * density, x=angles)
    pit = np.random.default_rng(0).random(300) ** 1.3
    gap, covariance = scores(pit).mean(axis=1) - mu, second - np.outer(mu, mu)
    squared = 300 * gap @ np.linalg.solve(covariance, gap)
    names = ", ".join(map("=".join, zip(("kernel", "second_kernel"), kernels, strict=False)))
    value = statistic(f"gordy_mcneil({names}, low_level=0.9, high_level=0.99)", pit)
    assert value == pytest.approx(squared if len(gap) == 2 else np.sign(gap[0]) * squared**0.5)


def test_the_uniform_kernel_on_the_whole_tail_is_du_escanciano(reference):
    spectral = statistic("gordy_mcneil(low_level=0.95, high_level=1.0)", reference.pit)
    assert spectral == pytest.approx(statistic("du_escanciano", reference.pit))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("low_level=0.999", "not below high_level"),
        ("low_level=0.05", "at least 0.5"),
        ("second_kernel=uniform", "repeats the first kernel"),
        ("kernel=normal", "epanechnikov"),
    ],
)
def test_gordy_mcneil_refuses_a_bad_window_or_kernel(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.backtests.create(f"gordy_mcneil({arguments})")
