"""The commands of this package."""

import typer

import riskcore as rc
from riskcore_cli.assembly import as_command
from riskcore_cli.flags.workers import with_worker_flags
from riskcore_validation.backtest.command import backtest
from riskcore_validation.monitor.command import monitor
from riskcore_validation.scenarios.command import scenarios
from riskcore_validation.stress_period.command import stress_period
from riskcore_validation.verify.command import verify


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {
        "backtest": as_command(with_worker_flags(backtest)),
        "monitor": as_command(monitor),
        "scenarios": as_command(scenarios),
        "stress-period": as_command(stress_period),
        "verify": as_command(with_worker_flags(verify)),
    }
