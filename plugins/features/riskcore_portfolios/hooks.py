"""The commands of this package."""

import typer

import riskcore as rc
from riskcore_cli.assembly import as_command
from riskcore_cli.flags.workers import with_worker_flags
from riskcore_portfolios.portfolio.command import portfolio
from riskcore_portfolios.selection.command import copula
from riskcore_portfolios.studies.command import copula_study


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {
        "portfolio": as_command(with_worker_flags(portfolio)),
        "copula": as_command(with_worker_flags(copula)),
        "copula-study": as_command(with_worker_flags(copula_study)),
    }
