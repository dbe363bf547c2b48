"""A table with columns for each desk."""

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

ROWS = ["2024-01-02,0.5,2,-3,4", "2024-01-03,-2.5,2.25,1,4.5", "2024-01-04,1.5,2,2,5"]
HEADER = "Date,Rates PnL,Rates VaR 99,FX PnL,FX VaR 99"


@pytest.fixture
def read(tmp_path):
    def read(header, rows=ROWS, by="header", **options):
        path = tmp_path / "wide.csv"
        path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return rc.read_forecasts(path, by=by, **options)

    return read


@pytest.mark.parametrize(
    ("header", "names", "options"),
    [
        (HEADER, ["Rates", "FX"], {}),
        ("Date,PnL_Rates,VaR_Rates,PnL_FX,VaR_FX", ["Rates", "FX"], {"level": 0.99}),
        ("Date,PnL_Rates,VaR_Rates_99,PnL_FX,VaR_99_FX", ["Rates", "FX"], {}),
        ("Date,P&L (Rates),VaR 99% (Rates),P&L (FX),VaR 99% (FX)", ["Rates", "FX"], {}),
        (",Rates,,FX,\nDate,PnL,VaR 99,PnL,VaR 99", ["Rates", "FX"], {}),
        ("Date,Rates,Rates,FX,FX\n,PnL,VaR 99,PnL,VaR 99", ["Rates", "FX"], {}),
        (",101,,102,\nDate,PnL,VaR 99,PnL,VaR 99", ["101", "102"], {}),
        ("Date,ES PnL,ES VaR 99,EUR/USD PnL,EUR/USD VaR 99", ["ES", "EUR/USD"], {}),
        ("Date,Desk 95 PnL,Desk 95 VaR,Desk PnL,Desk VaR", None, {"level": 0.99}),
        ("Date,PnL 95,VaR 95,PnL 2,VaR 2", ["95", "2"], {"level": 0.99}),
        ("Date,PnL A USD,VaR A USD,PnL A EUR,VaR A EUR", ["A USD", "A EUR"], {"level": 0.99}),
        ("Date,A Daily PnL,A Daily VaR 99,B PnL ($m),B VaR 99 ($m)", ["A", "B"], {}),
        ("Date,A Gain,A VaR 99,B Gain,B VaR 99", ["A", "B"], {"returns_column": "Gain"}),
    ],
)
def test_each_desk_gets_its_own_columns_or_the_table_is_refused(read, header, names, options):
    if names is None:
        with pytest.raises(rc.InputError, match='"Desk 95 VaR" could belong to "Desk" or to'):
            read(header, **options)
        return
    book = read(header, **options)
    assert (list(book), book.failed) == (names, {})
    first, second = book.values()
    assert first.to_frame().to_numpy().T.tolist() == [[0.5, -2.5, 1.5], [2, 2.25, 2]]
    assert second.to_frame().to_numpy().T.tolist() == [[-3, 1, 2], [4, 4.5, 5]]
    assert first.levels == second.levels == (0.99,)
    assert list(second.returns.index.day) == [2, 3, 4]


def test_columns_are_paired_by_name_and_not_by_place(read):
    book = read("Date,A PnL,B VaR 99,B PnL,A VaR 99")
    assert book["A"].var[0.99].tolist() == [4, 4.5, 5]


def test_a_desk_may_have_several_levels_es_and_hypothetical_pnl(read):
    header = "Date,A PnL,A Hypothetical PnL,A VaR 97.5,A ES 97.5,A VaR 99,Comment"
    book = read(header, ["2024-01-02,1,-1,2,3,2.5,x", "2024-01-03,-1,2,2,3,2.5,y"])
    assert (book["A"].levels, list(book["A"].es)) == ((0.975, 0.99), [0.975])
    assert book["A"].extras["hypothetical"].tolist() == [-1, 2]
    assert 'Left out, for belonging to no desk: "Comment".' in book.notices


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [1, 0, 3, 2]])
def test_desks_may_start_late_and_end_early(read, order):
    rows = ["2024-01-01,,,1,4", *ROWS[:2], "2024-01-04,1.5,2,,"]
    book = read(HEADER, [rows[i] for i in order])
    assert [list(desk.returns.index.day) for desk in book.values()] == [[2, 3, 4], [1, 2, 3]]
    assert "Left out 1 empty row after the desk's last value." in book["FX"].notices


def test_an_empty_day_within_a_desks_life_is_a_gap_that_costs_that_desk(read):
    rows = [ROWS[0], "2024-01-03,,,1,4.5", ROWS[2]]
    assert 'desk "Rates", row 3: column "PnL" is empty' in read(HEADER, rows).failed["Rates"]
    assert read(HEADER, rows, missing="exception")["Rates"].record["missing_days"] == [1]


def test_desks_side_by_side_keep_their_own_dates(read):
    rows = ["2024-01-02,1,2,2024-02-05,3,4", "2024-01-03,-1,2,2024-02-06,-3,4", ",,,2024-02-07,1,4"]
    book = read("A,,,B,,\nDate,PnL,VaR 99,Date,PnL,VaR 99", rows)
    assert [list(desk.returns.index.day) for desk in book.values()] == [[2, 3], [5, 6, 7]]
    with pytest.raises(rc.InputError, match="dates"):
        read("Date,A PnL,A VaR 99,Date.1,B PnL,B VaR 99", rows)


def test_half_a_pair_is_listed_as_failed(read):
    book = read("Date,Rates PnL,Rates VaR 99,FX PnL,Fx VaR 99")
    assert list(book) == ["Rates"]
    assert "has no VaR column" in book.failed["FX"]
    assert "has no P&L column" in book.failed["Fx"]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("Date,Rates PnL,Rates VaR 99,PnL,VaR 99", {}, '"PnL" names no desk'),
        ("Date,A PnL,A VaR 99,A P&L,A VaR 95", {}, "several columns could be meant"),
        ("Date,a,b,c,d", {}, "no desk has both"),
        (HEADER, {"var_column": "3"}, "cannot be picked by number"),
        (HEADER, {"by": None}, "name 2 desks: to judge each on its own, give --by header"),
    ],
)
def test_what_cannot_be_paired_is_refused(read, header, options, message):
    with pytest.raises(rc.InputError, match=message):
        read(header, **options)


def test_a_column_named_header_is_the_column_of_desks(read):
    assert list(read("Date,header,PnL,VaR 99", ["2024-01-02,A,1,2", "2024-01-02,B,1,2"])) == [
        "A",
        "B",
    ]


def test_a_saved_file_of_many_series_needs_no_by(tmp_path):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (60, 2)), columns=["a", "b"])
    rc.Pipeline("ewma", window=50).forecast_many(returns).to_file(tmp_path / "out.csv")
    assert list(rc.read_forecasts(tmp_path / "out.csv")) == ["a", "b"]
