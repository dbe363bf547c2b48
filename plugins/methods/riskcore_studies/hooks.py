"""The hooks of this package. It is imported at every start, so it stays light."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import riskcore as rc


def reproduce(
    name: Annotated[
        str | None,
        typer.Argument(help="A work or one of its tables, such as malecka2016-3.9."),
    ] = None,
    prices: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Daily prices, for a table of market data. Repeatable."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The printed series that each file stands for."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The column of prices: one for all files, or one each."),
    ] = None,
    exog: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The VIX, for the tables that use it.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use fewer replications, for a rough comparison.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="The seed of all simulations.")] = 0,
    *,
    reading: dict[str, Any],
) -> "rc.Summary":
    """Set a published table beside ours. Without a name, list the tables."""
    from riskcore_studies import catalogue
    from riskcore_studies.price_files import Files
    from riskcore_studies.reproduction import Request

    files = Files(tuple(prices or ()), tuple(series or ()), tuple(column or ()), exog, reading)
    if name is not None:
        return catalogue.run(name, Request(quick, seed), files)
    if files != Files():
        raise rc.InputError(
            "Name the work or table that the files are for. See: riskcore reproduce"
        )
    return catalogue.listing()


@rc.hookimpl
def riskcore_commands() -> dict[str, Callable[..., Any]]:
    return {"reproduce": reproduce}
