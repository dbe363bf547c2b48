"""``riskcore scenarios``."""

from pathlib import Path
from typing import Annotated

import typer

import riskcore as rc
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import levels_of, option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_validation.scenarios import flags


@with_reading_flags
def scenarios(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Scenario vectors, long or wide.")],
    level: options.Levels = None,
    date: Annotated[
        str | None, option(metavar="YYYY-MM-DD", help="The day to show. By default the latest.")
    ] = None,
    quantile: flags.Quantile = "ceiling",
    shortfall: flags.Shortfall = "integral",
    stress_period: Annotated[
        bool, option("--stress-period", help="Find the firm's worst twelve months of scenarios.")
    ] = False,
    measure: flags.Measure = "var",
    days: flags.Days = None,
    by: Annotated[str | None, option(metavar="COLUMN", help="The desks' names.")] = None,
    scenario_column: flags.ScenarioColumn = None,
    pnl_column: flags.PnlColumn = None,
    pnl_positive: Annotated[
        str | None, option(metavar="gain|loss", help="What a positive P&L is.")
    ] = None,
    *,
    reading: Reading,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the whole table: .csv, .xlsx or .parquet.")
    ] = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Turn a risk engine's scenario vectors into VaR and ES.

    It gives each desk's and the firm's, with contributions and the benefit of diversification.
    To judge them against the P&L, use backtest --scenarios.
    """
    from riskcore_files.formats.writers.frames import write_frame

    output.check_outputs([out, report], [file])
    levels = levels_of(level, (0.99,) if stress_period else (0.975, 0.99))
    if stress_period and len(levels) > 1:
        raise rc.InputError("A stress period is found at one level. Give one --level.")
    if not stress_period and (measure != "var" or days is not None):
        raise rc.InputError("--measure and --days are for the search. Give --stress-period too.")
    vectors = rc.read_scenarios(
        file,
        by=by,
        scenario_column=scenario_column,
        pnl_column=pnl_column,
        pnl_positive=pnl_positive,
        quantile=quantile,
        shortfall=shortfall,
        **reading,
    )
    result: rc.StressPeriod | rc.ScenarioRisk
    if stress_period:
        result = vectors.stress_period(levels[0], date, measure=measure, days=days)
    else:
        result = vectors.risk(levels, date)
    if out:
        write_frame(result.to_frame(), out, "Scenarios")
    output.deliver(result, json, report)
