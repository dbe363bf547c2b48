import pandas as pd
import pytest

import riskcore as rc

HEADER = "Desk,Date,PnL,VaR 97.5,VaR 99\n"
GOOD = "A,2024-01-02,1.5,2,3\nA,2024-01-03,-1.5,2,3\nA,2024-01-04,0.5,2,3\n"


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ("B,2024-01-02,oops,2,3\n", 'row 5: column "PnL" is "oops"'),
        ("B,2024-01-02,,2,3\nB,2024-01-03,1,2,3\n", "--missing exception"),
        ("B,2024-02-31,1,2,3\n", "not a date"),
        ("B,soon,1,2,3\n", "not a date"),
        ("B,2024-01-02,1,2,3\nB,2024-01-02,2,2,3\n", "is repeated"),
        ("B,2024-01-02,1,3,2\n", "levels cross"),
        ("B,2024-01-02,1,2,3\nB,2024-01-03,1,-2,-3\n", "sign is unclear"),
        ('B,2024-01-02,"1,5",2,3\n', "decimal mark"),
    ],
)
def test_bad_data_cost_their_own_desk_only(saved_as, rows, why):
    book = rc.read_forecasts(saved_as(HEADER + GOOD + rows), by="desk")
    assert {name: list(desk.returns) for name, desk in book.items()} == {"A": [1.5, -1.5, 0.5]}
    assert why in book.failed["B"]


def test_names_stay_text_and_nameless_rows_are_reported(saved_as):
    names = ["007", "7", "NA", "=x", "<b>", "$a$"]
    rows = "".join(GOOD.replace("A", name) for name in [*names, ""])
    book = rc.read_forecasts(saved_as(HEADER + rows), by="desk")
    assert (list(book), list(book.failed)) == (names, [""])


def test_a_no_break_space_does_not_split_a_desk(saved_as):
    rows = GOOD.replace("A", "FX\xa0Spot ", 1).replace("A", "FX Spot")
    assert len(rc.read_forecasts(saved_as(HEADER + rows), by="desk")["FX Spot"]) == 3


@pytest.mark.parametrize("year", ["2024", "24"])
def test_one_desk_settles_date_order_and_decimal_mark_for_all(saved_as, year):
    text = "Desk;Date;PnL;VaR\nA;13/01/Y;1;2\nA;30/01/Y;1,5;2\nA;01/02/Y;1,5;2\nB;01/02/Y;1,250;2\n"
    book = rc.read_forecasts(saved_as(text.replace("Y", year)), 0.99, by="desk")
    assert {str(day.date()): pnl for day, pnl in book["B"].returns.items()} == {"2024-02-01": 1.25}


def test_an_ambiguous_file_is_an_error(saved_as):
    with pytest.raises(rc.InputError, match="--date-order"):
        rc.read_forecasts(saved_as(HEADER + "A,01/02/2024,1,2,3\nB,01/02/2024,1,2,3\n"), by="desk")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Unit" + HEADER[4:] + GOOD + GOOD.replace("A", "B").replace(".5", ".6"), "Unit"),
        ("Desk,PnL,VaR 99\nA,1,2\nB,-1,2\n", "Desk"),
    ],
)
def test_a_long_table_without_by_suggests_it(saved_as, text, column):
    with pytest.raises(rc.InputError, match=f'--by "{column}"'):
        rc.read_forecasts(saved_as(text))


@pytest.mark.parametrize(
    "header", ["APL,HPL,RTPL", "Actual P&L,Hypothetical P&L (USD),Risk-theoretical P&L"]
)
def test_the_three_kinds_of_pnl_are_told_apart(saved_as, header):
    desk = rc.read_forecasts(saved_as(f"{header},VaR\n1,2,3,4\n"), 0.99)
    assert desk.returns[0] == 1
    assert desk.extras.iloc[0].to_dict() == {"hypothetical": 2, "risk_theoretical": 3}


def test_further_pnl_columns_can_be_named(saved_as):
    path = saved_as("PnL,x,y,VaR\n1,2,3,4\n")
    desk = rc.read_forecasts(path, 0.99, hypothetical_column="y", risk_theoretical_column="x")
    assert desk.extras.iloc[0].to_dict() == {"hypothetical": 3, "risk_theoretical": 2}


def test_a_lone_hypothetical_pnl_is_the_pnl(saved_as):
    desk = rc.read_forecasts(saved_as("HPL,VaR\n1,4\n"), 0.99)
    assert (desk.returns[0], list(desk.extras)) == (1, [])


def test_a_gap_in_the_hypothetical_pnl_needs_a_policy(saved_as):
    path = saved_as("APL,HPL,VaR 99\n1,2,4\n1,,4\n-1,2,4\n")
    with pytest.raises(rc.InputError, match='row 3: column "HPL" is empty'):
        rc.read_forecasts(path)
    assert len(rc.read_forecasts(path, missing="drop")) == 2
    assert not rc.read_forecasts(path, missing="exception").hits[0.99].any()


@pytest.mark.parametrize("by", ["Desk", "header"])
def test_a_desk_that_ends_early_is_named_as_stale(tmp_path, by):
    days = pd.bdate_range("2024-01-01", "2024-03-29", name="Date")
    lives = {"Live": days, "Late": days[:-3], "Weekly": days[:-5:5], "Stopped": days[:23]}
    desks = {name: pd.DataFrame({"PnL": -1.0, "VaR": 2.0}, own) for name, own in lives.items()}
    table = pd.concat(desks, names=["Desk"])
    if by == "header":
        table = table.unstack("Desk").sort_index()
        table.columns = [f"{desk} {what}" for what, desk in table.columns]
    table.to_csv(tmp_path / "book.csv")
    book = rc.read_forecasts(tmp_path / "book.csv", 0.99, by=by, missing="drop")
    assert 'runs to 2024-03-29, but "Stopped" ends on 2024-01-31. Such' in book.notices[-1]
