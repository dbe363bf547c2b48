"""``riskcore allocate``, which runs any allocator, Acme's or another's."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import riskcore as rc
from acme_risk.allocators import allocators


def allocate(
    prices: Annotated[list[Path], typer.Argument(help="A file of daily prices for each asset.")],
    allocator: Annotated[str, typer.Option(help="An allocator's spec.")] = "inverse_volatility",
    *,
    reading: dict[str, Any],
) -> "rc.Summary":
    """Share capital among assets."""
    import pandas as pd

    method = allocators.create(allocator)
    series = [rc.read_prices(path, **reading) for path in prices]
    returns = pd.concat(series, axis=1, join="inner").pct_change().iloc[1:]
    if len(returns) < 2:
        raise rc.InputError("The files share fewer than three days. Give prices of one period.")
    weights = method.weights(returns.to_numpy())
    return rc.Summary(
        title=f"Weights by {allocator}",
        table=pd.DataFrame({"asset": [path.stem for path in prices], "weight": weights}),
        conclusion=[f"The files share {len(returns):,} daily returns."],
        notices=[notice for each in series for notice in each.attrs["notices"]],
        record={"allocator": allocator},
    )


@rc.hookimpl
def riskcore_commands() -> dict[str, Callable[..., Any]]:
    return {"allocate": allocate}
