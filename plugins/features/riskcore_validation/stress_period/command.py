"""``riskcore stress-period``."""

from typing import Annotated

import riskcore as rc
from riskcore.levels import parse_level
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import series
from riskcore_validation.scenarios import flags


@with_reading_flags
def stress_period(
    prices: options.Prices,
    level: Annotated[str, option("--level", "-l", metavar="LEVEL", help="VaR's level.")] = "99",
    measure: flags.Measure = "var",
    days: flags.Days = None,
    value: options.Value = None,
    short: options.Short = False,
    quantile: flags.Quantile = "ceiling",
    shortfall: flags.Shortfall = "integral",
    column: options.Column = None,
    returns: options.Returns = False,
    kind: options.Kind = "log",
    start: options.Start = None,
    end: options.End = None,
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Find a history's worst twelve months, for stressed VaR and ES.

    For a book's scenario vectors, use scenarios --stress-period.
    """
    output.check_outputs([report], [prices])
    no_dividends = series.SecondFile(None, None, None)
    _, data = series.read(prices, column, returns, kind, reading, no_dividends)
    with series.about(prices):
        worst = rc.stress_period(
            series.between(data, start, end),
            parse_level(level),
            measure=measure,
            days=days,
            value=value,
            short=short,
            quantile=quantile,
            shortfall=shortfall,
        )
    output.deliver(worst, json, report)
