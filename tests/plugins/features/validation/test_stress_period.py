import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc


@pytest.fixture(scope="module")
def crisis(sp500):
    return sp500["2007":"2010"]


@pytest.mark.parametrize(("measure", "level"), [("var", 0.99), ("es", 0.975)])
def test_the_worst_period_is_that_of_brute_force(crisis, measure, level):
    worst = rc.stress_period(crisis, level, measure=measure)
    tried = {}
    for end in crisis["2008":].index:
        losses = -np.sort(crisis[crisis.index > end - pd.DateOffset(years=1)][:end])
        beyond = round(len(losses) * (1 - level), 9)
        whole = int(np.ceil(beyond)) - 1
        es = (losses[:whole].sum() + (beyond - whole) * losses[whole]) / beyond
        tried[end] = (losses[whole], es) if measure == "var" else (es, losses[whole])
    end = max(tried, key=tried.get)
    assert worst.end == end
    assert sorted((worst.var, worst.es)) == pytest.approx(sorted(tried[end]))
    assert worst.var == rc.value_at_risk(crisis[worst.start : worst.end], level)


def test_a_short_position_in_money_is_worst_when_prices_rise(crisis):
    worst = rc.stress_period(crisis, value=1e6, short=True, days=250)
    gains = np.expm1(crisis).rolling(250).apply(lambda days: np.sort(days)[-3], raw=True)
    assert worst.var == pytest.approx(1e6 * gains.max())


def test_a_history_without_dates_or_under_a_year_is_told(crisis):
    assert "taken as 250 rows" in rc.stress_period(crisis.to_numpy()).notices[-1]
    with pytest.raises(rc.InputError, match="under twelve months"):
        rc.stress_period(crisis[:200])
    assert len(rc.stress_period(crisis[:200], days=200).to_frame()) == 1


def test_periods_that_lie_mostly_in_a_hole_are_left_out(crisis):
    worst = rc.stress_period(crisis.drop(crisis["2007-12":"2008-09"].index))
    assert worst.to_frame().days.min() > 100
    assert "under half the usual days" in worst.notices[-1]


def test_vectors_are_searched_for_the_firm_and_desks_measured_there(crisis):
    calm = pd.Series(crisis.to_numpy()[::-1] / 10, crisis.index)
    table = pd.DataFrame({"scenario": crisis.index, "A": crisis.array, "B": calm.array})
    worst, firm = rc.read_scenarios(table[::-1]).stress_period(), rc.stress_period(crisis + calm)
    assert (worst.start, worst.end, worst.var) == (firm.start, firm.end, firm.var)
    assert worst.desks["var"]["B"] == rc.value_at_risk(calm[worst.start : worst.end], 0.99)
    with pytest.raises(rc.InputError, match="not named by their dates"):
        rc.read_scenarios(table.assign(scenario=range(len(table)))).stress_period()


def test_both_commands_find_the_same_period(cli, crisis):
    crisis.rename("Return").to_csv("returns.csv")
    crisis.rename("pnl").rename_axis("scenario").to_csv("vector.csv")
    one = json.loads(cli("stress-period", "returns.csv", "--returns", "--json").out)
    other = json.loads(cli("scenarios", "vector.csv", "--stress-period", "--json").out)
    assert one["results"] == other["results"]
    assert f"{one['start']} to {one['end']}" in cli("stress-period", "returns.csv", "--returns").out
