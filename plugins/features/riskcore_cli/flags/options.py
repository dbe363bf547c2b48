"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskcore.levels import parse_level


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    """Declare a flag."""
    return typer.Option(*names, metavar=metavar, help=help)


def levels_of(given: list[str] | None, default: tuple[float, ...]) -> tuple[float, ...]:
    """Read the levels of a repeatable flag, each of which may be a list with commas."""
    return tuple(parse_level(part) for text in given or () for part in text.split(",")) or default


Prices = Annotated[Path, typer.Argument(metavar="PRICES", help="A file of daily prices.")]
Column = Annotated[str | None, option(metavar="NAME", help="The column to read.")]
Returns = Annotated[bool, option("--returns", help="The file holds returns, not prices.")]
Kind = Annotated[
    str, option(metavar="log|simple|difference", help="The kind of return. Yields need difference.")
]
Dividends = Annotated[
    Path | None, option(metavar="FILE", help="Cash per share by ex-dividend date, to add.")
]
DividendsColumn = Annotated[
    str | None, option(metavar="NAME", help="The dividends in --dividends, or else in the prices.")
]
DividendsSheet = Annotated[str | None, option(metavar="NAME", help="The sheet of --dividends.")]
Start = Annotated[str | None, option(metavar="YYYY-MM-DD", help="The first return to use.")]
End = Annotated[str | None, option(metavar="YYYY-MM-DD", help="The last return to use.")]

Levels = Annotated[
    list[str] | None,
    option("--level", "-l", metavar="LEVEL", help="A level: 99, 99% or 0.99. Repeatable."),
]
Window = Annotated[int, option(metavar="DAYS", help="The returns that each fit uses.")]
Refit = Annotated[int, option(metavar="DAYS", help="The days between fits.")]
Expanding = Annotated[bool, option("--expanding", help="Let the window grow from --window days.")]
Exog = Annotated[
    Path | None, option(metavar="FILE", help="Dated features for the model, such as the VIX.")
]
ExogColumn = Annotated[
    str | None, option(metavar="NAME", help="The column of --exog, if no header is what is needed.")
]
ExogSheet = Annotated[str | None, option(metavar="NAME", help="The sheet of --exog.")]
Horizon = Annotated[int, option(metavar="DAYS", help="The days that one forecast covers.")]
Scaling = Annotated[str, option(metavar="simulation|sqrt", help="How to reach the horizon.")]
Paths = Annotated[int, option(metavar="N", help="Simulated paths for each forecast.")]
Value = Annotated[
    float | None, option(metavar="AMOUNT", help="The position's size, for results in money.")
]
Short = Annotated[bool, option("--short", help="The position is short.")]

Tests = Annotated[
    list[str] | None,
    option("--test", "-t", metavar="SPEC", help='A backtest to run, or "all". Repeatable.'),
]
Significance = Annotated[float, option(metavar="P", help="The chance of a false rejection.")]
Sims = Annotated[int, option(metavar="N", help="Draws for each simulated p-value.")]
Null = Annotated[
    str, option(metavar="auto|bernoulli", help="bernoulli: textbook null of independence.")
]
Seed = Annotated[int, option(metavar="N", help="The seed of all random draws.")]

Json = Annotated[bool, option("--json", help="Print one JSON document instead of a table.")]
Report = Annotated[Path | None, option(metavar="FILE", help="Write an HTML report with plots.")]
FailOnReject = Annotated[bool, option("--fail-on-reject", help="Exit with 1 on any rejection.")]
