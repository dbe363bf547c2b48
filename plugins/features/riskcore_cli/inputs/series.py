"""Reading the returns that a command works on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

import riskcore as rc
from riskcore.errors import SettingError
from riskcore.registry.parameters import check_choice
from riskcore_cli.flags.reading import Reading, for_second_file

if TYPE_CHECKING:
    from riskcore.forecasting.series import Series
    from riskcore_files.prices.features import FeatureRequest
    from riskcore_files.prices.reading import Located


@attrs.frozen
class SecondFile:
    """Where the dividends or the exogenous series are, as far as flags say."""

    path: Path | None
    column: str | None
    sheet: str | None


def read(
    path: Path,
    column: str | None,
    holds_returns: bool,
    kind: str,
    reading: Reading,
    dividends: SecondFile,
) -> tuple[Series | None, Series]:
    """Return the prices, if the file has them, and the returns, which are named after the file."""
    return read_located(path, column, holds_returns, kind, reading, dividends)[:2]


def read_located(
    path: Path,
    column: str | None,
    holds_returns: bool,
    kind: str,
    reading: Reading,
    dividends: SecondFile,
) -> tuple[Series | None, Series, Located]:
    """As ``read``, with the place in the file beside which features may stand."""
    from riskcore.text import counted, place
    from riskcore_files.formats.source import open_table
    from riskcore_files.options import Options
    from riskcore_files.prices.dividends import with_dividends
    from riskcore_files.prices.reading import PRICES, RETURNS, locate
    from riskcore_files.prices.returns import KINDS

    check_choice("--kind", kind, KINDS)
    if kind == "difference" and (dividends.path or dividends.column):
        raise rc.InputError("Dividends need log or simple returns. Leave out --kind difference.")
    if dividends.sheet is not None and dividends.path is None:
        raise rc.InputError("--dividends-sheet needs the workbook: give --dividends FILE too.")
    own = Options(**reading)
    if not holds_returns:
        table = None
        if dividends.path is not None:
            options = Options(**for_second_file(reading, dividends.sheet), role="dividends")
            table = open_table(dividends.path, options)
        whole = open_table(path, own)
        found = locate(whole, column, PRICES, own)
        prices, cash = with_dividends(whole, found.series, column, table, dividends.column, own)
        with about(path):
            returns = rc.to_returns(prices, kind, cash)
    elif dividends.path is None and dividends.column is None:
        found = locate(open_table(path, own), column, RETURNS, own)
        prices, returns = None, found.series
        if kind == "simple" and (ruinous := (returns <= -1).to_numpy()).any():
            returns.attrs["notices"] += (
                f"A simple return cannot be -1 or less, but is on {counted(ruinous.sum(), 'day')}, "
                f"first {place(returns.index, int(ruinous.argmax()))}. The figures include them. "
                "Check for percentages, money, or a code for a missing value (--na-value).",
            )
    else:
        raise rc.InputError(
            "Dividends are added to prices, and --returns says that the file has none. "
            "Give a file of prices, or leave out --dividends and --dividends-column."
        )
    returns.name = f"{returns.attrs['files']['file']}, {returns.name}"
    return prices, returns, found


def between(returns: Series, start: str | None, end: str | None) -> Series:
    """Keep the returns from one date to another, both included."""
    if start is None and end is None:
        return returns
    if returns.index.dtype.kind != "M":
        raise rc.InputError("--start and --end need a file with dates. Name them: --date-column.")
    first, last = span(start, end)
    kept = returns.loc[first:last]
    if kept.empty:
        raise rc.InputError("No return lies between --start and --end. Check the two dates.")
    notice = f"Used {len(kept):,} of {len(returns):,} returns, as --start and --end say."
    kept.attrs = {**returns.attrs, "notices": (*returns.attrs.get("notices", ()), notice)}
    return kept


def span(start: str | None, end: str | None) -> tuple[str | None, str | None]:
    """Check --start and --end."""
    try:
        first, last = (day and date.fromisoformat(day).isoformat() for day in (start, end))
    except ValueError as error:
        raise rc.InputError(f"--start and --end take dates such as 2018-12-31: {error}.") from None
    return first, last


def exog_of(returns: Series, place: Located, wanted: FeatureRequest, name: Any = None) -> Any:
    """Read a series' features, or None. What there is to say joins the notices of the returns."""
    exog, notices = wanted.read(place, returns, name)
    returns.attrs["notices"] = (*returns.attrs.get("notices", ()), *notices)
    return exog


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Name the file in any error that its data cause."""
    from riskcore_files.formats.intake import STANDARD_INPUT, STANDARD_NAMES

    try:
        yield
    except SettingError:
        raise
    except rc.InputError as error:
        name = STANDARD_INPUT if str(path) in STANDARD_NAMES else path
        raise rc.InputError(f"{name}: {error}") from error
