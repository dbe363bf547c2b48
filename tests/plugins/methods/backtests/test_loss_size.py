import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.testing import check


def with_losses(losses, law, level=0.975):
    var = law.ppf(level)
    es = law.expect(lb=var, conditional=True)
    return rc.Forecasts(np.r_[-np.array(losses), np.zeros(50)], {level: var}, {level: es}), var, es


def test_it_conforms():
    check("loss_size")


def test_the_statistic_is_one_minus_z1(reference, row_of):
    z1 = row_of(reference, "acerbi_szekely(variant=z1)", n_sims=19).statistic
    assert row_of(reference, "loss_size").statistic == pytest.approx(1 - z1)


def test_under_a_normal_forecast_the_sum_of_the_excesses_is_gamma(row_of):
    forecasts, var, es = with_losses([2.1, 2.9, 3.4], stats.norm())
    expected = stats.gamma.sf(2.1 + 2.9 + 3.4 - 3 * var, 3, scale=es - var)
    assert row_of(forecasts, "loss_size", n_sims=200_000).p_value == pytest.approx(expected, 0.03)


def test_under_a_t_forecast_one_excess_is_pareto_with_the_ts_variance(row_of):
    law = stats.t(5)
    forecasts, var, es = with_losses([6.0], law)
    variance = law.expect(lambda x: (x - es) ** 2, lb=var, conditional=True)
    shape = (1 - (es - var) ** 2 / variance) / 2 + 0.02
    expected = stats.genpareto.sf(6 - var, shape, scale=(es - var) * (1 - shape))
    assert row_of(forecasts, "loss_size", n_sims=200_000).p_value == pytest.approx(expected, 0.03)


def test_a_day_whose_es_is_0_does_not_switch_the_test_off(row_of):
    figures = {0.99: np.r_[0, np.ones(9)]}
    row = row_of(rc.Forecasts([-1, -5, *[0] * 8], figures, figures), "loss_size")
    assert (row.statistic, row.status) == (5, "reject")
    assert row.note.endswith("not positive: 1")


def test_the_floor_of_berkowitz_tail_is_a_pit_raised_to_it(reference, row_of):
    raised = reference._replace(pit=reference.pit.clip(lower=1e-4))
    ours = row_of(reference, "berkowitz_tail(floor=0.0001)", n_sims=19).statistic
    assert ours == pytest.approx(row_of(raised, "berkowitz_tail", n_sims=19).statistic)
    assert ours < row_of(reference, "berkowitz_tail", n_sims=19).statistic
