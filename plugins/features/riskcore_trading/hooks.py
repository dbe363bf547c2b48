"""The commands of this package."""

import typer

import riskcore as rc
from riskcore_cli.assembly import as_command
from riskcore_cli.flags.workers import with_worker_flags
from riskcore_trading.study.command import rules


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {
        "rules": as_command(with_worker_flags(rules)),
    }
