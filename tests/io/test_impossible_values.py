"""Values that cannot be what the column holds, and the remedies that the errors give."""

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
