import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, special, stats

import riskcore as rc

TAILS = (rc.expected_shortfall, rc.tail_conditional_expectation, rc.worst_conditional_expectation)


class Law(rc.Distribution):
    def __init__(self, quantile):
        self.function = quantile

    def quantile(self, p):
        return self.function(p)


def step(p):
    return lambda u: (u <= p) / p


@pytest.mark.parametrize("level", ["0.5", "0.6", "0.75", "0.8", "0.9", "0.99"])
@pytest.mark.parametrize("n", [1, 4, 7, 10])
@pytest.mark.parametrize("spread", [2, 1000])
def test_a_sample_meets_each_definition_by_brute_force(level, n, spread):
    x = np.random.default_rng(n).integers(-spread, spread, n).tolist()
    p, level = 1 - Fraction(level), float(level)
    q = min(v for v in x if Fraction(sum(u <= v for u in x), n) >= p)
    cvar = min(Fraction(sum(max(s - v, 0) for v in x), n) / p - s for s in x)
    events = (a for k in range(1, n + 1) if Fraction(k, n) > p for a in combinations(x, k))
    assert rc.value_at_risk(x, level) == -q
    assert rc.value_at_risk(x, level, relative=True) == pytest.approx(np.mean(x) - q)
    assert [measure(x, level) for measure in TAILS] == pytest.approx(
        [float(cvar), -np.mean([v for v in x if v <= q]), -min(sum(a) / len(a) for a in events)]
    )
    assert rc.spectral_risk(x, step(float(p))) == pytest.approx(float(cvar), abs=1e-9)


def test_a_sample_gives_the_figures_of_historical_simulation(sp500):
    x, prediction = sp500.iloc[-1000:], rc.Pipeline("historical").predict(sp500, 0.99)
    for measure, expected in ((rc.value_at_risk, 0.0274866), (rc.expected_shortfall, 0.0344440)):
        assert measure(x, 0.99) == pytest.approx(expected, abs=5e-8)
    for measure in (rc.value_at_risk, *TAILS):
        assert measure(prediction, 0.99) == pytest.approx(measure(x[::-1], 0.99))
        assert measure(prediction.distribution, 0.99) == measure(prediction, 0.99)


@pytest.mark.parametrize(("aversion", "expected"), [(1, 0.2781), (5, 1.0816), (25, 1.9549)])
def test_the_exponential_spectrum_gives_the_normal_reference_values(aversion, expected):
    def weighted(x):
        return -x * stats.norm.pdf(x) * aversion * math.exp(-aversion * special.ndtr(x))

    exact = integrate.quad(weighted, -12, 12)[0] / -math.expm1(-aversion)
    assert rc.spectral_risk(rc.Normal(), aversion) == pytest.approx(exact, rel=1e-7)
    assert exact == pytest.approx(expected, abs=5e-5)


def test_the_tail_measures_agree_for_a_continuous_law():
    law = Law(lambda p: 3 + 2 * special.ndtri(p))
    expected = 2 * stats.norm.pdf(special.ndtri(0.01)) / 0.01 - 3
    assert [measure(law, 0.99) for measure in TAILS] == pytest.approx([expected] * 3)
    assert rc.spectral_risk(law, step(0.01)) == pytest.approx(expected)
    assert rc.value_at_risk(law, 0.99, relative=True) == pytest.approx(2 * special.ndtri(0.99))


def test_a_law_of_many_steps_gives_what_its_sample_gives(sp500):
    x = np.sort(sp500.to_numpy()[-500:].round(3))
    law = Law(rc.Empirical(x).quantile)
    law.tail_mean = rc.Empirical(x).tail_mean
    assert rc.spectral_risk(law, 5) == pytest.approx(rc.spectral_risk(x, 5), rel=1e-7)
    assert rc.tail_conditional_expectation(law, 0.9) == pytest.approx(-x[x <= x[49]].mean())
    with pytest.raises(rc.Undefined, match="atom"):
        rc.worst_conditional_expectation(law, 0.9)


def test_a_spectrum_may_be_unbounded_at_zero():
    x, power = np.array([-3.0, 1, 2, 5]), lambda p: 0.2 * p**-0.8
    assert rc.spectral_risk(x, power) == pytest.approx(-x @ np.diff(np.linspace(0, 1, 5) ** 0.2))
    assert rc.spectral_risk(Law(math.log), lambda p: 0.5 * p**-0.5) == pytest.approx(2, rel=1e-6)


def test_a_tail_that_cannot_be_summed_accurately_is_undefined():
    with pytest.raises(rc.Undefined, match="too far out"):
        rc.spectral_risk(Law(math.log), lambda p: 0.2 * p**-0.8)


@pytest.mark.parametrize("xi", [0.3, 0.9, 0.99])
def test_a_pareto_tail_with_a_mean_has_its_closed_form(xi):
    law = Law(lambda p: -(p**-xi))
    law.tail_mean = lambda p: -(p**-xi) / (1 - xi)
    expected = 5**xi * special.gammainc(1 - xi, 5) * special.gamma(1 - xi) / -math.expm1(-5)
    assert rc.spectral_risk(law, 5) == pytest.approx(expected, rel=1e-6)


def test_a_spectrum_can_make_a_finite_mean_infinite():
    assert rc.spectral_risk(Law(lambda p: -(p**-0.5)), lambda p: 0.5 * p**-0.5) == math.inf


def test_a_cauchy_law_has_no_finite_measure_but_var():
    law = Law(lambda p: -1 / math.tan(math.pi * p))
    assert rc.value_at_risk(law, 0.99) == pytest.approx(stats.cauchy.ppf(0.99))
    for measure in TAILS:
        with pytest.raises(rc.Undefined):
            measure(law, 0.99)
    law.tail_mean = lambda p: -math.inf
    assert {measure(law, 0.99) for measure in TAILS} == {math.inf}
    assert rc.spectral_risk(law, step(0.05)) == math.inf
    with pytest.raises(rc.Undefined, match="gains"):
        rc.spectral_risk(law, 25)
    with pytest.raises(rc.Undefined):
        rc.value_at_risk(law, 0.99, relative=True)


def test_simulated_paths_do_not_hide_an_infinite_shortfall():
    x = np.random.default_rng(0).standard_t(0.5, 1000) * 1e-4
    prediction = rc.Pipeline("pot(method=mle)").predict(x, horizon=2, n_paths=2000)
    assert {measure(prediction, 0.95) for measure in TAILS} == {math.inf}
    assert rc.spectral_risk(prediction, 5) == math.inf


@pytest.mark.parametrize(
    ("spectrum", "message"),
    [
        (lambda p: 3 - 4 * p, "negative at p = 0.7501"),
        (lambda p: 0.5 if p < 0.5 else 1.5, "increases from 0.5 at p = 0.4999 to 1.5 at p = 0.5"),
        (lambda p: 1 - p, "integrates to 0.5 "),
        (lambda p: 1 / p, "integrates to inf"),
        (lambda p: math.nan, "is nan"),
        (lambda: 1, "fails at p"),
        (0, "risk aversion above 0"),
        ("25", "risk aversion above 0"),
    ],
)
def test_an_inadmissible_spectrum_is_refused_with_its_fault(spectrum, message):
    with pytest.raises(rc.InputError, match=message):
        rc.spectral_risk([-1, 1], spectrum)


@pytest.mark.parametrize(("x", "level"), [([], 0.99), ([1, math.nan], 0.99), ([1, -1], 0.01)])
def test_a_bad_sample_or_level_is_refused(x, level):
    with pytest.raises(rc.InputError):
        rc.value_at_risk(x, level)


def test_a_predictions_mean_only_shifts_its_spectral_risk():
    x = np.random.default_rng(0).standard_t(3, 1000) / 100 + 0.001
    prediction, power = rc.Pipeline("constant(dist=t)").predict(x), lambda p: 0.5 * p**-0.5
    standardised = rc.spectral_risk(prediction.distribution.law, power)
    expected = prediction.sigma * standardised - prediction.mean
    assert rc.spectral_risk(prediction, power) == pytest.approx(expected, rel=1e-12)
