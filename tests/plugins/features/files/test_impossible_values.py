"""Values that cannot be what the column holds, and the remedies that the errors give."""

import re
from io import StringIO

import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2024-01-01", periods=40)


def dated(values, header="Close"):
    rows = (f"{day.date()},{value}\n" for day, value in zip(DAYS, values, strict=False))
    return StringIO(f"Date,{header}\n{''.join(rows)}")


@pytest.mark.parametrize("levels", [[3, 2, -37, 4, 5], [3, 1, 0, -1, -2, -3, -2, -4, -1, -2]])
def test_a_level_below_zero_is_read_as_the_error_advises(levels):
    with pytest.raises(rc.InputError, match=r"row 4: .*--kind difference") as error:
        rc.read_prices(dated(levels))
    assert "--returns" not in str(error.value)
    assert rc.read_prices(dated(levels), kind="difference").tolist() == levels


@pytest.mark.parametrize("fault", [-37, 0, "halted", "inf"])
def test_a_fault_outside_the_span_is_no_error(fault):
    prices = [*range(100, 105), fault, *range(106, 140)]
    later = rc.read_prices(dated(prices), span=("2024-01-10", None))
    assert later.tolist() == prices[6:]
    assert "before --start, for a fault there" in later.attrs["notices"][0]
    assert "--end" not in later.attrs["notices"][0]
    assert rc.read_prices(dated(prices), span=(None, "2024-01-05")).tolist() == prices[:5]
    with pytest.raises(rc.InputError, match="row 7"):
        rc.read_prices(dated(prices), span=("2024-01-08", "2024-01-08"))


def test_the_fault_that_is_named_lies_within_the_span():
    with pytest.raises(rc.InputError, match="row 6"):
        rc.read_prices(dated([-1, 2, 3, 4, -5, 6]), span=("2024-01-04", None))


RETURNS = [0.01, -0.02, 0.015, -0.01, 0.02]


def advised(error):
    return re.findall(r'--na-value "?([^" ]*[^". ])', str(error.value))


@pytest.mark.parametrize("kind", ["log", "simple", "difference"])
@pytest.mark.parametrize("codes", [[-66, "-99.0"], [-44, -55, -77, -88], [-99999], [9999], ["ERR"]])
def test_a_code_is_refused_by_row_until_it_counts_as_missing(codes, kind):
    cells = [*RETURNS, *codes, 0.03]
    with pytest.raises(rc.InputError, match=r"row 7: .*missing value") as error:
        rc.read_returns(dated(cells, "RET"), kind=kind)
    read = rc.read_returns(dated(cells, "RET"), kind=kind, na_values=advised(error))
    assert read.tolist() == [*RETURNS, 0.03]


@pytest.mark.parametrize("loss", [-1, -1.5])
def test_only_a_simple_return_cannot_reach_minus_one(loss):
    with pytest.raises(rc.InputError, match=r"row 7: .*above -1"):
        rc.read_returns(dated([*RETURNS, loss]), kind="simple")
    assert rc.read_returns(dated([*RETURNS, loss]), kind="log").iloc[-1] == loss


def test_a_number_like_a_code_among_its_kind_is_kept_without_a_word():
    read = rc.read_returns(dated([120, -66, -99, 999, -310], "PnL"))
    assert (read.tolist(), read.attrs["notices"]) == ([120, -66, -99, 999, -310], ())


@pytest.mark.parametrize("code", [0, -99, -999.99])
def test_a_code_among_prices_is_dropped_as_the_error_advises(code):
    with pytest.raises(rc.InputError, match="row 3") as error:
        rc.read_prices(dated([5, code, 6]))
    assert rc.read_prices(dated([5, code, 6]), na_values=advised(error)).tolist() == [5, 6]


CRSP = (
    "PERMNO,date,TICKER,PRC,RET\n1,20240102,C,10,C\n1,20240103,C,-10.5,0.05\n"
    "1,20240104,C,0,-99.0\n1,20240105,C,,B\n1,20240108,C,12.6,0.2\n"
)


def test_crsp_files_are_read_by_their_own_conventions():
    assert rc.read_returns(StringIO(CRSP), kind="simple").tolist() == [0.05, 0.2]
    prices = rc.read_prices(StringIO(CRSP), "PRC")
    assert prices.tolist() == [10, 10.5, 12.6]
    assert "bid and ask" in prices.attrs["notices"][0]


def test_codes_apply_to_forecasts_and_leave_names_alone():
    text = "Desk;Date;PnL;VaR 99\nC;2024-01-02;-1,5;2\nC;2024-01-03;C;2\nC;2024-01-04;1;-7,00\n"
    book = rc.read_forecasts(StringIO(text), by="Desk", missing="drop", na_values=["C", -7])
    assert book["C"].returns.tolist() == [-1.5]
