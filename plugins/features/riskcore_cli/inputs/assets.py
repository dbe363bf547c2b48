"""Reading the returns of several assets that a command works on."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import riskcore as rc
from riskcore.registry.parameters import check_choice
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading

if TYPE_CHECKING:
    import pandas as pd

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="A price file per asset, or one with a column each."),
]
Columns = Annotated[
    list[str] | None, option("--column", metavar="NAME", help="A column to read. Repeatable.")
]

_RETURNS_DROPPED = (
    "The returns of dropped days were not added to the next day's. After a day dropped in between, "
    "the assets' returns may span different periods. Files of prices avoid this."
)


def read_assets(
    paths: Sequence[Path],
    columns: Sequence[str] | None,
    holds_returns: bool,
    kind: str,
    reading: Reading,
    *,
    all_days: bool = False,
) -> pd.DataFrame:
    """Return a column of returns per asset, with ``kind``, ``notices`` and ``assets`` in attrs.

    Prices are joined before returns are taken, so that each row's returns span the same period.
    With ``all_days`` no day is dropped, and a return is NaN where its asset has no price.
    """
    from riskcore.dependence.observations import LEAST_ROWS
    from riskcore.forecasting.tags import MADE_AS
    from riskcore_files.options import Options
    from riskcore_files.prices.assets import read_each
    from riskcore_files.prices.calendars import on_all_days, on_common_days
    from riskcore_files.prices.reading import PRICES, RETURNS
    from riskcore_files.prices.returns import KINDS

    check_choice("--kind", kind, KINDS)
    options = Options(**reading)
    series, notices = read_each(paths, columns or (), RETURNS if holds_returns else PRICES, options)
    join = on_all_days if all_days else on_common_days
    joined, dropped = join(series, LEAST_ROWS + (not holds_returns))
    if holds_returns and any(len(one) > len(joined) for one in series.values()):
        dropped.append(_RETURNS_DROPPED)
    joined.attrs = {"notices": ()}  # The reader has checked each series.
    returns = joined if holds_returns else rc.to_returns(joined, kind).dropna(how="all")
    files = {name: one.attrs["files"] for name, one in series.items()}
    returns.attrs = {"kind": kind, "notices": (*notices, *dropped), "assets": files}
    if not holds_returns:
        returns.attrs[MADE_AS] = kind
    return returns
