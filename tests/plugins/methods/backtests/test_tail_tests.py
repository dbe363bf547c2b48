import numpy as np
import pytest
from scipy import optimize, stats

import riskcore as rc


def with_pit(pit):
    return rc.Forecasts(stats.norm.ppf(pit), {0.99: stats.norm.ppf(0.99)}, pit=pit)


@pytest.mark.parametrize(
    "tail",
    [[0.004], [0.0099], [1e-90], [1e-30, 0.003, 0.009], [0.005, 0.005], [0.001] * 40 + [1e-5]],
)
def test_berkowitz_tail_finds_the_maximum_that_a_general_optimiser_does(row_of, tail):
    z, cut, censored = stats.norm.ppf(tail), stats.norm.ppf(0.01), 250 - len(tail)

    def deviance(theta):
        law = stats.norm(theta[0] * np.exp(theta[1]) + cut, np.exp(theta[1]))
        return -2 * (law.logpdf(z).sum() + censored * law.logsf(cut))

    best = optimize.minimize(deviance, [2, 0], method="Nelder-Mead", tol=1e-10)
    row = row_of(with_pit(np.r_[tail, np.full(censored, 0.5)]), "berkowitz_tail", n_sims=19)
    assert row.statistic == pytest.approx(deviance([-cut, 0]) - best.fun, rel=1e-7)


def test_berkowitz_tail_without_a_tail_value_has_its_closed_form(row_of):
    row = row_of(with_pit(np.linspace(0.1, 0.9, 250)), "berkowitz_tail")
    assert row.statistic == pytest.approx(-500 * np.log(0.99))
    assert row.status == "pass"


def with_losses(losses):
    return rc.Forecasts(np.r_[-np.array(losses), np.zeros(200)], {0.99: 1.0}, {0.99: 1.5})


def test_mcneil_frey_is_undefined_under_three_hits(row_of):
    row = row_of(with_losses([5.0, 6.0]), "mcneil_frey")
    assert (row.status, row.note) == ("undefined", "needs at least three losses in the tail")


def test_mcneil_frey_counts_resamples_without_variance_as_extreme(row_of):
    # 3 of the 27 resamples of three values repeat one value, and no other is as extreme as this.
    row = row_of(with_losses([50.0, 50.1, 50.3]), "mcneil_frey")
    assert row.p_value == pytest.approx(1 / 9, abs=0.01)
    assert (row.method, row.status) == ("bootstrap", "pass")


def test_mcneil_frey_does_not_reject_a_cautious_es(row_of):
    assert row_of(with_losses(np.linspace(1.01, 1.3, 30)), "mcneil_frey").p_value > 0.99


def test_mcneil_frey_is_a_t_statistic_of_the_unscaled_residuals_without_sigma(row_of):
    losses = np.array([1.2, 1.9, 2.4, 1.4, 3.0])
    row = row_of(with_losses(losses), "mcneil_frey")
    assert row.statistic == pytest.approx(stats.ttest_1samp(1.5 - losses, 0).statistic)
    assert "not scaled" in row.note
