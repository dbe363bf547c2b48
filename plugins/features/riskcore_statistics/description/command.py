"""``riskcore describe``."""

from pathlib import Path
from typing import Annotated

import typer

import riskcore as rc
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import features, series


@with_reading_flags
def describe(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices or returns.")],
    model: Annotated[
        str, option("--model", "-m", metavar="SPEC", help="The model that filters the returns.")
    ] = "garch",
    exog: options.Exog = None,
    exog_column: options.ExogColumn = None,
    exog_sheet: options.ExogSheet = None,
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
    output.check_outputs([report], [file, exog, dividends])
    pipeline = rc.Pipeline(model)  # a wrong spec is no fault of the file, so is refused first
    if kind == "simple":  # The returns are shown as they are, even those of -1 or less.
        reading = {**reading, "kind": "log"}
    second = series.SecondFile(exog, exog_column, exog_sheet)
    wanted = features.request_of([pipeline], second, reading, returns)
    cash = series.SecondFile(dividends, dividends_column, dividends_sheet)
    prices, data, place = series.read_located(file, column, returns, kind, reading, cash)
    columns = series.exog_of(data, place, wanted)
    with series.about(file):
        description = rc.describe(data, model, prices=prices, exog=columns)
    output.deliver(description, json, report)
