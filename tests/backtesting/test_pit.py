import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.backtesting.pit import prepare


def test_a_loss_that_a_pipeline_ruled_out_counts_for_more_than_one_it_allowed():
    returns, p_values = np.random.default_rng(6).standard_normal(1250), []
    for loss in (3, 5, 50):
        returns[-1] = -loss
        forecasts = rc.Pipeline("pot").forecast(returns)
        p_values.append((verdict := rc.backtest(forecasts, []).verdict[0.99]).p_value)
    assert forecasts.pit.iloc[-1] == 0
    assert p_values[0] > p_values[1] >= p_values[2]
    assert verdict.faults == ("shortfall",)


def test_a_rank_of_0_is_half_a_step_however_far_the_next_value_seen_is():
    ranks = np.r_[0, np.random.default_rng(0).integers(30, 501, size=249)]
    assert prepare(rc.Forecasts(np.zeros(250), {0.99: 1.0}, pit=ranks / 500)).values[0] == 0.001


def test_a_hit_whose_pit_is_0_stays_in_the_tail():
    forecasts = rc.Forecasts([0.0, -50.0, 1.0], {0.99: 2.0}, pit=[0.5, 0, 0.8])
    assert prepare(forecasts).values[1] == 0.005


@pytest.mark.parametrize("decimals", [4, 17])
@pytest.mark.parametrize(("shift", "divisor"), [(0.5, 251), (0, 250), (1, 252)])
def test_the_grid_of_a_pit_made_of_ranks_is_found(shift, divisor, decimals):
    ranks = np.random.default_rng(0).integers(251, size=250)
    pit = ((ranks + shift) / divisor).round(decimals)
    grid = prepare(rc.Forecasts(np.zeros(250), {0.99: 1.0}, pit=pit)).grid
    # k/(n + 2) cannot be told from a grid that also holds 0 and 1.
    inner = grid[1:-1] if divisor == 252 else grid
    assert inner[1:-1] == pytest.approx((np.arange(1, 250) + shift) / divisor, abs=1e-4)


def test_a_continuous_pit_has_no_grid(reference):
    assert prepare(reference).grid is None


def test_historical_simulation_is_not_rejected_for_having_a_discrete_pit(row_of):
    rng, pipeline = np.random.default_rng(0), rc.Pipeline("historical", window=250)
    histories = (pipeline.forecast(rng.standard_normal(4280)) for _ in range(40))
    rows = [row_of(forecasts, "berkowitz_tail", n_sims=999) for forecasts in histories]
    assert sum(row.status == "reject" for row in rows) <= 4
    assert sum(row.p_asymptotic <= 0.05 for row in rows) > 15
    assert "grid of 251 values" in rows[0].note


def test_the_pit_of_the_loss_is_refused_and_a_shifted_pit_gets_a_notice():
    returns = np.random.default_rng(0).standard_normal(1000)
    with pytest.raises(rc.InputError, match="give 1 − PIT"):
        rc.Forecasts(returns, {0.99: 2.326}, pit=stats.norm.cdf(-returns))
    shifted = rc.Forecasts(returns, {0.99: 2.326}, pit=np.roll(stats.norm.cdf(returns), 1))
    assert "aligned" in shifted.notices[0]
