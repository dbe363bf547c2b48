"""``riskcore describe``."""

from pathlib import Path
from typing import Annotated

import typer

import riskcore as rc
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import series


@with_reading_flags
def describe(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices or returns.")],
    model: Annotated[
        str, option("--model", "-m", metavar="SPEC", help="The model that filters the returns.")
    ] = "garch",
    column: options.Column = None,
    returns: options.Returns = False,
    kind: options.Kind = "log",
    dividends: options.Dividends = None,
    dividends_column: options.DividendsColumn = None,
    dividends_sheet: options.DividendsSheet = None,
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Show what was read, and the statistics of the returns.

    The report adds fitted densities, QQ plots, volatility and autocorrelations.
    """
    output.check_outputs([report], [file, dividends])
    rc.Pipeline(model)  # a wrong spec is no fault of the file, so is refused before it is named
    cash = series.SecondFile(dividends, dividends_column, dividends_sheet)
    prices, data = series.read(file, column, returns, kind, reading, cash)
    with series.about(file):
        description = rc.describe(data, model, prices=prices)
    output.deliver(description, json, report)
