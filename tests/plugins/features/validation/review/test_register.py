import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

QUICK = ("-t", "kupiec", "--n-sims", 999)
DAYS = ["2018-02-05", "2018-03-01", "2018-05-02", "2018-08-01", "2018-10-10"]


def rows(frame, *columns):
    return [tuple(row) for row in frame.assign(date=frame.date.astype(str))[list(columns)].values]


def test_each_level_and_pnl_has_its_own_rows(desk, judged):
    table = desk(["2018-02-05"], ["2017-06-01"])
    table.loc["2018-03-01", "APL"], table.loc["2018-03-02", "APL"] = -100, -80
    register = judged(table).exceptions
    assert rows(register, "date", "level", "pnl_kind", "loss", "var", "excess", "multiple") == [
        ("2017-06-01", 0.99, "hypothetical", 150, 100, 50, 1.5),
        ("2017-06-01", 0.975, "hypothetical", 150, 80, 70, 1.875),
        ("2018-02-05", 0.99, "actual", 150, 100, 50, 1.5),
        ("2018-02-05", 0.975, "actual", 150, 80, 70, 1.875),
        ("2018-03-01", 0.975, "actual", 100, 80, 20, 1.25),
    ]


def test_a_day_without_var_is_listed_with_its_gain_and_no_invented_loss(desk, judged):
    table = desk()
    table.loc["2018-03-14", ["APL", "HPL", "VaR 99%"]] = 30, 31, np.nan
    register = judged(table, missing="exception").exceptions
    assert rows(register, "level", "loss", "missing") == [(0.99, -30, True), (0.99, -31, True)]
    assert register[["var", "excess", "multiple"]].isna().all(axis=None)


def test_a_hypothetical_pnl_that_stands_alone_is_not_called_actual(desk, judged):
    report = judged(desk([], DAYS[:1]).drop(columns="APL"))
    assert list(report.exceptions.pnl_kind) == ["hypothetical"] * 2
    assert report.periods("year").actual_exceptions.isna().all()


@pytest.mark.parametrize(
    ("columns", "waiver"),
    [
        ({"Waiver": "Booking error"}, "Booking error"),
        ({"Waived": "Yes"}, "Sell-off"),
        ({"Waived": "TRUE", "Waiver reason": "Booking error"}, "Booking error"),
        ({"Waived": "no", "Waiver reason": "Booking error"}, ""),
        ({"Waived": "FALSE"}, ""),
        ({"Waiver": "Pending"}, ""),
        ({"Waiver": "n/a"}, ""),
    ],
)
def test_comments_and_waivers_are_carried_from_rows_in_any_order(desk, read, columns, waiver):
    table = desk(DAYS[:2])
    for header, cell in {"Comment": "Sell-off", **columns}.items():
        table[header] = pd.Series({pd.Timestamp(DAYS[0]): cell})
    forecasts = read(table.iloc[::-1], level=0.99).loc["2018"]
    register = rc.backtest(forecasts, []).exceptions
    expected = [("Sell-off", waiver, bool(waiver)), ("", "", False)]
    assert rows(register, "comment", "waiver", "waived") == expected


def test_a_wide_table_and_a_saved_file_keep_the_comments(desk, read):
    table = desk(DAYS[:1])[["APL", "VaR 99%"]].assign(Comment="Why")
    wide = table.add_prefix("Rates ").join(table.assign(Comment="Other").add_prefix("FX "))
    read(wide, by="header").to_file("saved.csv")
    register = rc.backtest(rc.read_forecasts("saved.csv", start="2018-01-01"), []).exceptions
    assert rows(register, "series", "comment") == [("Rates", "Why"), ("FX", "Other")]


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
def test_a_register_with_a_reason_filled_in_waives_that_row_alone(cli, desk, name):
    desks = {"=Rates": desk(DAYS, DAYS[:4]).assign(Comment="=1+1"), "FX": desk(DAYS)}
    pd.concat(desks, names=["Desk"]).to_csv("d.csv")
    command = ("backtest", "d.csv", "--by", "desk", *QUICK, "--periods", "year", "--json")
    before = json.loads(cli(*command, "--out", name).out)
    register = pd.read_csv(name) if name == "r.csv" else pd.read_excel(name, engine="calamine")
    assert (len(register), register.comment[0]) == (len(before["exceptions"]), "'=1+1")
    register["waiver"] = ["Booking error", *[""] * (len(register) - 1)]
    register.to_csv("w.csv", index=False, sep=";", decimal=",")
    after = json.loads(cli(*command, "--waivers", "w.csv").out)
    (waived,) = (row for row in after["exceptions"] if row["waived"])
    assert waived == before["exceptions"][0] | {"waived": True, "waiver": "Booking error"}
    keys = ("series", "exceptions", "zone", "exceptions_after_waivers", "multiplier_after_waivers")
    years = [row for row in after["periods"] if (row["period"], row["level"]) == ("2018", 0.99)]
    expected = [["=Rates", 5, "amber", 4, 3.0], ["FX", 5, "amber", 5, 3.4]]
    assert [[row[key] for key in keys] for row in years] == expected
    assert after["summary"] == before["summary"]


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx", "r.parquet"])
def test_a_register_without_exceptions_has_its_headers(cli, desk, name):
    desk().to_csv("d.csv")
    assert cli("backtest", "d.csv", *QUICK, "--out", name).code == 0
    readers = {"r.csv": pd.read_csv, "r.parquet": pd.read_parquet}
    table = readers[name](name) if name in readers else pd.read_excel(name, engine="calamine")
    assert (len(table), list(table)[-3:]) == (0, ["data_missing", "waiver", "comment"])


def test_waiving_a_missing_day_restores_eligibility_and_leaves_attribution_alone(desk, judged):
    days = pd.bdate_range("2018-03-01", periods=13, freq="7B")
    table = desk([], days[:12])
    table.loc[days[12], "HPL"] = np.nan
    Path("w.csv").write_text(f"Date,Level,Reason\n{days[12].date()},99%,Feed was down\n")
    year = judged(table, missing="exception", waivers="w.csv").periods("year").iloc[-2:]
    assert rows(year, "exceptions", "exceptions_after_waivers") == [(13, 12), (13, 13)]
    assert rows(year, "eligible", "eligible_after_waivers", "ks")[0] == (False, True, 0)


def test_a_waiver_that_fits_nothing_is_named(desk, read):
    Path("w.csv").write_text("Date,Desk,Waiver\n2018-02-06,A,Typo\n2018-02-05,B,Gone\n")
    book = read({"A": desk(DAYS)}, waivers="w.csv")
    assert "2018-02-06" in book["A"].notices[-1]
    assert '"B"' in book.notices[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Comment\n2018-02-05,Why\n", 'Head one "Waiver"'),
        ("Date,pnl_kind,Waiver\n2018-02-05,dirty,Why\n", "row 2"),
        ("Date,Desk,Waiver\n2018-02-05,A,Why\n2018-02-05,B,Why\n", "Give --by"),
        ("Date,Desk,Waiver\n2018-02-05,A,Why\n2018-03-01,,Why\n", "row 3 waives for no desk"),
    ],
)
def test_a_file_of_waivers_that_is_unclear_is_refused(desk, read, text, message):
    Path("w.csv").write_text(text)
    with pytest.raises(rc.InputError, match=message):
        read(desk(DAYS), waivers="w.csv")


def test_the_register_never_replaces_the_waivers(cli, desk):
    desk().to_csv("d.csv")
    Path("w.csv").write_text("Date,Waiver\n2018-02-05,Why\n")
    assert cli("backtest", "d.csv", "--waivers", "w.csv", "--out", "w.csv").code == 2
    assert "Why" in Path("w.csv").read_text()
