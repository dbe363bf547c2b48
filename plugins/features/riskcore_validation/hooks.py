"""The commands of this package."""

import typer

import riskcore as rc


@rc.hookimpl
def riskcore_commands() -> dict[str, typer.Typer]:
    return {}
