"""Which days and desks a backtest on scenario vectors judges."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

# The third is a holiday in New York.
DAYS = pd.bdate_range("2024-01-11", periods=6)
HOLIDAY, DESKS, N = DAYS[2], ["Rates", "FX", "Credit"], 100
CUBE = np.random.default_rng(0).normal(0, 1000, (len(DAYS), len(DESKS), N)).round()


def table(values, *more):
    names = ["date", "desk", "scenario"][: 2 + len(more)]
    index = pd.MultiIndex.from_product([DAYS, DESKS, *more], names=names)
    return pd.Series(values.ravel(), index, name="pnl").reset_index()


VECTORS = table(CUBE, range(N))
PNL = table(np.random.default_rng(1).normal(0, 300, CUBE.shape[:2]).round())
FIRM_VAR = -CUBE.sum(axis=1).min(axis=1)


def without(rows, days, desks=("FX",)):
    return rows[~(rows.date.isin(days) & rows.desk.isin(desks))]


def with_sum(rows, name):
    keys = list(rows.columns.drop(["desk", "pnl"]))
    return pd.concat([rows, rows.groupby(keys, as_index=False).pnl.sum().assign(desk=name)])


def read(pnl, **keywords):
    text = pnl.assign(**{"VaR 99%": 5000.0}).to_csv(index=False)
    return rc.read_forecasts(io.StringIO(text), by="desk", **keywords)


def judged(vectors, pnl, applies_to=None, **keywords):
    own = read(pnl, **keywords)
    missing = keywords.get("missing")
    return rc.read_scenarios(vectors).forecasts(own, applies_to=applies_to, missing=missing)


def gaps(forecasts):
    return list(forecasts.returns.index[(forecasts.returns + forecasts.var[0.99]).isna()])


@pytest.mark.parametrize(
    ("name", "keywords"), [("Acme", {}), ("Acme", {"total": "Acme"}), ("Total P&L", {})]
)
def test_a_total_of_any_name_is_not_counted_twice(name, keywords):
    book = judged(with_sum(VECTORS, name), with_sum(PNL, name), **keywords)
    assert (list(book), book.record["total"]) == ([*DESKS, name], name)
    np.testing.assert_array_equal(book[name].var[0.99], FIRM_VAR)


def test_two_equal_desks_are_no_total_and_a_declared_total_must_add_up():
    twins = table(CUBE[:, [0, 0, 1]] * [[1], [1], [0]], range(N))
    assert rc.read_scenarios(twins).desks == tuple(DESKS)
    with pytest.raises(rc.InputError, match="not the sum"):
        judged(VECTORS, PNL, total="FX")


def test_a_calendar_tells_a_vector_on_a_holiday_from_a_lost_pnl():
    pnl = without(PNL, [HOLIDAY], DESKS)
    with pytest.raises(rc.InputError, match="give --calendar"):
        judged(VECTORS, pnl)
    book = judged(VECTORS, without(pnl, [DAYS[4]]), calendar="NYSE", missing="exception")
    assert [gaps(desk) for desk in book.values()] == [[], [DAYS[4]], [], [DAYS[4]]]
    assert HOLIDAY not in book["Total"].returns.index


def test_a_weekends_vector_needs_no_pnl():
    saturday = VECTORS[VECTORS.date == DAYS[0]].assign(date=pd.Timestamp("2024-01-13"))
    assert judged(pd.concat([VECTORS, saturday]), PNL)["Total"].returns.index.equals(DAYS)


@pytest.mark.parametrize("applies_to", ["same_day", "next_day"])
def test_a_lost_or_dropped_pnl_is_no_holiday(applies_to):
    book = judged(VECTORS, without(PNL, [HOLIDAY]), applies_to, missing="exception")
    assert gaps(book["FX"]) == gaps(book["Total"]) == [HOLIDAY]
    blank = PNL.assign(pnl=PNL.pnl.mask((PNL.date == HOLIDAY) & (PNL.desk == "FX")))
    desk = judged(without(VECTORS, [HOLIDAY]), blank, applies_to, missing="drop")["FX"]
    assert desk.record["dropped_dates"][0] == "2024-01-15"
    assert sum("Dropped" in notice for notice in desk.notices) == 1


@pytest.mark.parametrize("calendar", [None, "ECB"])
def test_a_desk_that_lacks_the_last_day_has_a_gap_there(calendar):
    for vectors, pnl in ((without(VECTORS, DAYS[-1:]), PNL), (VECTORS, without(PNL, DAYS[-1:]))):
        book = judged(vectors, pnl, missing="exception", calendar=calendar)
        assert gaps(book["FX"]) == gaps(book["Total"]) == [DAYS[-1]]


def test_the_firms_own_pnl_holds_when_a_desks_is_lost():
    book = judged(VECTORS, without(with_sum(PNL, "Total"), [HOLIDAY]), missing="exception")
    assert (gaps(book["FX"]), gaps(book["Total"])) == ([HOLIDAY], [])


def test_a_desks_holiday_gives_the_firm_no_exception_under_next_day():
    vectors = without(VECTORS, [HOLIDAY]).copy()
    past = pd.bdate_range(end=DAYS[-1], periods=N + len(DAYS) - 1)
    vectors["scenario"] = past[vectors.scenario + DAYS.get_indexer(vectors.date)]
    firm = judged(vectors, without(PNL, [HOLIDAY]))["Total"]
    assert firm.returns.index.equals(DAYS[1:])
    back = CUBE[2, 0, :-1] + CUBE[1, 1, 1:] + CUBE[2, 2, :-1]
    np.testing.assert_array_equal(firm.var[0.99], [*FIRM_VAR[:2], -back.min(), *FIRM_VAR[3:5]])


def test_numbered_scenarios_of_two_days_are_not_added():
    vectors, pnl = without(VECTORS, [HOLIDAY]), without(PNL, [HOLIDAY])
    assert gaps(judged(vectors, pnl, "next_day", missing="exception")["Total"]) == [DAYS[3]]


def test_a_desk_that_opens_after_the_date_costs_the_firm_nothing():
    book = judged(without(VECTORS, DAYS[:4]), without(PNL, DAYS[:4]), as_of="2024-01-15")
    assert (list(book), book.failed) == (["Rates", "Credit", "Total"], {})
    assert not any("no vector" in notice for notice in book.notices)


def test_nothing_is_said_of_a_var_that_is_not_judged():
    pnl = PNL[PNL.desk == "FX"].assign(**{"VaR 99%": [np.nan, *[5e7] * 5]})
    own = rc.read_forecasts(io.StringIO(pnl.to_csv(index=False)), missing="exception")
    desk = rc.read_scenarios(VECTORS).forecasts({"FX": own})["FX"]
    assert (len(own.notices), desk.notices) == (3, own.notices[:1])


def test_one_history_is_said_to_be_taken_for_the_firm():
    book = rc.read_scenarios(VECTORS).forecasts(pd.Series(-1.0, DAYS))
    assert "taken as the whole firm's" in book.notices[0]


def test_ten_day_vectors_are_not_set_against_one_days_pnl():
    vectors = VECTORS.rename(columns={"pnl": "10-day P&L"})
    with pytest.raises(rc.InputError, match="--horizon 10"):
        judged(vectors, PNL)
    assert judged(vectors, PNL, horizon=10)["Total"].horizon == 10
    vectors["scenario"] = pd.bdate_range("2020-01-01", periods=N)[vectors.scenario]
    assert "VaR over 10 days is" in rc.read_scenarios(vectors).stress_period(days=N).to_html()


def test_weights_and_currencies_are_not_passed_over():
    with pytest.raises(rc.InputError, match="unequal weights"):
        rc.read_scenarios(VECTORS.assign(weight=0.99**VECTORS.scenario))
    wide = VECTORS.pivot(index=["date", "scenario"], columns="desk", values="pnl")
    assert set(rc.read_scenarios(wide.assign(Probability=0.01).reset_index()).desks) == set(DESKS)
    mixed = VECTORS.assign(Currency=np.where(VECTORS.desk == "FX", "USD", "EUR"))
    assert "2 currencies" in rc.read_scenarios(mixed).notices[0]


def test_the_firm_keeps_its_name_and_its_waivers(cli, tmp_path):
    VECTORS.to_csv("v.csv", index=False)
    with_sum(PNL.assign(pnl=PNL.pnl.mask(PNL.date == HOLIDAY, -9e3)), "Bank").to_csv("pnl.csv")
    waivers = {"date": "2024-01-15", "desk": ["Bank", "Rate"], "waiver": "Agreed"}
    pd.DataFrame(waivers).to_csv("w.csv", index=False)
    flags = "--by desk --scenarios v.csv -l 99 -t traffic_light --waivers w.csv --json"
    result = json.loads(cli("backtest", "pnl.csv", *flags.split()).out)
    assert [row["series"] for row in result["exceptions"] if row["waived"]] == ["Bank"]
    assert any('not used: "Rate"' in notice for notice in result["notices"])


@pytest.mark.slow
def test_the_first_page_says_where_var_came_from():
    report = rc.backtest(judged(VECTORS, PNL), ["traffic_light"])
    assert "VaR and ES are of the scenario vectors" in report.to_html()
