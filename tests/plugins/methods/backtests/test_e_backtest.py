import numpy as np
import pytest
from scipy import stats

import riskcore as rc


def plain_process(losses, var, es, p, betting):
    if betting == "grem":
        return sum(plain_process(losses, var, es, p, each) for each in ("gree", "grel")) / 2

    def e_value(loss, day):
        if es is None:
            return (loss > var[day]) / p
        idle = es[day] == var[day]
        excess = np.maximum(loss - var[day], 0) / np.where(idle, 1, es[day] - var[day])
        return np.where(idle, loss > var[day], excess) / p

    factors = [1.0]
    for day in range(1, len(losses)):
        past = e_value(losses[:day], np.arange(day) if betting == "gree" else day) - 1
        stake = np.clip(past.sum() / (past**2).sum(), 0, 0.5)
        factors.append(1 - stake + stake * e_value(losses[day], day))
    return np.cumprod(factors)


@pytest.mark.parametrize("betting", ["gree", "grel", "grem"])
@pytest.mark.parametrize("measure", ["es", "var"])
def test_the_process_is_that_of_a_plain_loop(reference, row_of, measure, betting):
    es = reference.es[0.99].to_numpy() if measure == "es" else None
    losses, var = -reference.returns.to_numpy(), reference.var[0.99].to_numpy()
    process = plain_process(losses, var, es, 0.01, betting)
    row = row_of(reference, f"e_backtest(measure={measure}, betting={betting}, threshold=5)", 0.99)
    assert (row.p_value, row.method) == (pytest.approx(1 / process.max()), "exact")
    assert row.details["e_value"] == pytest.approx(process[-1])
    alarm = reference.returns.index[np.flatnonzero(process >= 5)[0]]
    assert str(row.details["alarm_day"])[:10] == str(alarm)[:10]
    assert "e-value of 5" in row.note


def test_after_a_first_hit_each_further_one_multiplies_by_a_known_factor(with_hits, row_of):
    # The stake after nothing but hits is 99 / 99², so a hit doubles the e-value.
    row = row_of(with_hits(7, range(7)), "e_backtest")
    assert row.details == {"e_value": pytest.approx(64), "alarm_day": 5}
    assert "VaR alone" in row.note


def test_without_hits_nothing_is_staked(with_hits, row_of):
    row = row_of(with_hits(250, []), "e_backtest")
    assert (row.p_value, row.details) == (1, {"e_value": pytest.approx(1), "alarm_day": None})


def test_an_e_value_beyond_floating_point_still_rejects(with_hits, row_of):
    row = row_of(with_hits(2000, range(2000)), "e_backtest")
    assert (row.statistic, row.status) == (pytest.approx(1999 * np.log(2)), "reject")


def test_a_day_whose_es_equals_its_var_is_a_bet_on_var(row_of):
    forecasts = rc.Forecasts([-2.0, -2.0, -9.0], {0.99: 1.0}, {0.99: [2.0, 2.0, 1.0]})
    row = row_of(forecasts, "e_backtest")
    assert row.details["e_value"] == pytest.approx(4)
    assert "1 of 3 days" in row.note


@pytest.mark.parametrize("betting", ["gree", "grel", "grem"])
def test_many_hits_reject_though_es_equals_var_on_most_days(row_of, betting):
    losses, var = np.random.default_rng(0).normal(0, 2, 300), np.full(300, 1.96)
    es = np.where(np.arange(300) % 50 == 0, 2.338, var)
    row = row_of(rc.Forecasts(-losses, {0.975: var}, {0.975: es}), f"e_backtest(betting={betting})")
    process = plain_process(losses, var, es, 0.025, betting)
    assert (row.status, row.statistic) == ("reject", pytest.approx(np.log(process.max())))


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("measure", ["es", "var"])
def test_looking_every_day_keeps_the_size_and_still_catches_a_low_forecast(measure):
    paths, days, p = 1000, 1000, 0.025
    shocks = np.random.default_rng(0).standard_t(4, (paths, days))
    variance = np.ones((paths, days))
    for day in range(1, days):
        variance[:, day] = 0.05 + (0.85 + 0.05 * shocks[:, day - 1] ** 2) * variance[:, day - 1]
    sigma, q = np.sqrt(variance), stats.t.isf(p, 4)
    forecasts = {"var": sigma * q, "es": sigma * stats.t.pdf(q, 4) * (4 + q**2) / (3 * p)}
    test = rc.backtests.create(f"e_backtest(measure={measure})")

    def alarms(scale):
        batch = rc.SampleBatch(paths, days, p, {"returns": scale * sigma * shocks, **forecasts})
        return np.mean(test.statistic_batch(batch) >= np.log(20))

    assert alarms(1.0) <= 0.05
    assert alarms(1.5) > 0.9
