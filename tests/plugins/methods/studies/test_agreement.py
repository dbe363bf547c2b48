import numpy as np
import pytest
from scipy import stats

from riskcore_studies.agreement import Effort, agrees, tolerance

ENDLESS = Effort(10**15)


def test_without_simulation_error_only_rounding_is_allowed():
    assert agrees("0.50", ENDLESS, 0.5049, ENDLESS)
    assert not agrees("0.50", ENDLESS, 0.5051, ENDLESS)
    assert not agrees("0.500", ENDLESS, 0.5049, ENDLESS)


def test_the_tolerance_counts_both_simulations():
    expected = 0.005 + 3 * np.sqrt(0.25 / 10_000 + 0.25 / 1000)
    assert tolerance("0.50", Effort(10_000), 0.5, Effort(1000)) == pytest.approx(expected)


def test_a_rate_of_one_still_has_an_error():
    effort = Effort(1000, 1999)
    assert effort.variance(1.0) == effort.variance(0.0) == 0
    assert agrees("0.99", Effort(10_000), 1.0, effort)
    assert not agrees("0.90", Effort(10_000), 1.0, effort)


def shifted_normal_powers(shift, effort, studies, rng):
    critical = np.quantile(rng.standard_normal((studies, effort.null_draws)), 0.95, axis=1)
    return rng.binomial(effort.replications, stats.norm.sf(critical - shift)) / effort.replications


@pytest.mark.parametrize("shift", [0.0, 1.6, 3.0])
def test_the_variance_is_that_of_repeated_studies_with_a_shared_null(shift):
    effort = Effort(10_000, 1999)
    rates = shifted_normal_powers(shift, effort, 2000, np.random.default_rng(0))
    assert effort.variance(rates.mean()) == pytest.approx(rates.var(), rel=0.12)
    assert Effort(10_000).variance(rates.mean()) < rates.var() / 3


def test_two_studies_of_one_power_nearly_always_agree_and_of_two_powers_do_not():
    effort, rng = Effort(1000, 999), np.random.default_rng(1)
    printed, same, other = (shifted_normal_powers(s, effort, 1000, rng) for s in (1.6, 1.6, 2.3))

    def share(rates):
        pairs = zip(printed, rates, strict=True)
        return np.mean([agrees(f"{theirs:.2f}", effort, ours, effort) for theirs, ours in pairs])

    assert share(same) > 0.99
    assert share(other) < 0.05
