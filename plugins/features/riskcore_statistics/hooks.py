"""The commands of this package."""

import typer

import riskcore as rc
from riskcore_cli.assembly import as_command
from riskcore_statistics.description.command import describe


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {
        "describe": as_command(describe),
    }
