"""The commands of this package."""

import typer

import riskcore as rc
from riskcore_cli.assembly import as_command
from riskcore_cli.commands import compare, demo, forecast, study
from riskcore_cli.flags.workers import with_worker_flags
from riskcore_cli.plugins import listing


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {
        "demo": as_command(with_worker_flags(demo.demo)),
        "compare": as_command(with_worker_flags(compare.compare)),
        "forecast": as_command(with_worker_flags(forecast.forecast)),
        "study": as_command(with_worker_flags(study.study)),
        "plugins": listing.app,
    }
