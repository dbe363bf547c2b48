"""Checking returns, and settling their kind: log, simple, differences or money."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from riskcore.errors import InputError
from riskcore.forecasting.quality.checks import checked
from riskcore.forecasting.series import Series, as_series, notices_of
from riskcore.forecasting.tags import FORMER_KIND, MADE_AS
from riskcore.registry.parameters import check_choice
from riskcore.text import place

FORECAST_KINDS = ("log", "simple", "pnl", "difference")

# Half of all daily moves above 10% is no traded asset: the returns are in percent or in money.
_LARGEST_DECIMAL_MOVE = 0.1
_LARGEST_PERCENT_MOVE = 10
_LARGEST_INTEREST = 0.01
_NAMES_MONEY = re.compile(r"(?<![a-z])[ah]?(pnl|p ?[&/] ?l|pl|profit|guv|pyg|wynik)(?![a-z])", re.I)


def as_returns(data: object, kind: str | None) -> Series:
    """Copy and check returns. ``attrs`` of the copy say what kind they are, or are taken for."""
    series = checked(as_series(data, "returns"), "return")
    if kind is None and "kind" not in series.attrs and _is_money(series):
        kind = "pnl"
        notices = [
            f"A typical day moves {typical_move(series):,.6g}, so the series was taken as profit "
            "and loss. VaR and ES are in its own units."
        ]
    else:
        kind, notices = kind_of(series.attrs, kind)
    series.attrs |= {"kind": kind, "notices": (*notices_of(series), *notices)}
    if kind == "simple":
        _check_simple(series)
    return series


def kind_of(tags: Mapping[Any, Any], given: str | None) -> tuple[str, list[str]]:
    """Take the kind that is given, or else the tag, or else ``log``. Tell of a tag that lapsed."""
    kind = tags.get("kind") if given is None else given
    if kind is not None:
        return check_choice("kind", kind, FORECAST_KINDS), []
    if (former := tags.get(FORMER_KIND, "log")) == "log":
        return "log", []
    return "log", [
        f'The returns were made with kind="{former}" and then changed, so their kind is not known, '
        f'and was taken to be log. If it is still the same, say kind="{former}".'
    ]


def typical_move(returns: Series) -> float:
    """The median size of the returns other than zero."""
    moves = np.abs(returns.to_numpy())
    return float(np.median(moves[moves > 0])) if moves.any() else 0.0


def is_decimal(returns: Series) -> bool:
    """Tell returns in which 0.01 is 1% from percent and money."""
    moves = np.abs(returns.to_numpy())
    return bool(2 * np.count_nonzero(moves > _LARGEST_DECIMAL_MOVE) <= np.count_nonzero(moves))


def _is_money(series: Series) -> bool:
    if is_decimal(series):
        return False
    named = bool(_NAMES_MONEY.search(str(series.name)))
    return named or typical_move(series) > _LARGEST_PERCENT_MOVE


def _check_simple(returns: Series) -> None:
    values = returns.to_numpy()
    if values.min() > -1 or not (bad := values <= (-1 if is_decimal(returns) else -100)).any():
        return
    row = int(bad.argmax())
    raise InputError(
        f"The simple return at {place(returns.index, row)} is {values[row]:g}, a loss of "
        f"everything or more. Correct or drop such rows ({int(bad.sum()):,} in all). If the "
        "returns are in percent, divide them by 100."
    )


def check_returns(returns: Series) -> None:
    """Refuse a series from which no risk can be estimated. One without a loss gets a notice."""
    low, high = returns.min(), returns.max()
    # Returns of prices that grow at a steady rate differ only by rounding error.
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        raise InputError(
            f"The returns are constant (all {low:g}), so they have no risk to estimate. "
            "Check that this is the right column."
        )
    if low < 0 or MADE_AS in returns.attrs:
        return
    never = f"None of the {len(returns):,} returns is negative ({low:g} to {high:g})"
    if high > _LARGEST_INTEREST:
        raise InputError(
            f"{never}, so they look like prices. Convert them with rc.to_returns(prices); on the "
            "command line, leave out --returns. If they are interest in percent, divide by 100."
        )
    notice = f"{never}, as for a deposit. If they are prices or lost their signs, VaR is wrong."
    returns.attrs["notices"] = (*notices_of(returns), notice)
