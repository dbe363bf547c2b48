"""The flags of the commands that read VaR and ES off scenarios."""

from typing import Annotated

from riskcore_cli.flags.options import option

Quantile = Annotated[
    str,
    option(
        metavar="NAME",
        help="Which worst loss is VaR: ceiling, floor, next, midpoint, interpolated, hazen or "
        "matlab, weibull or excel_exc, linear or excel_inc.",
    ),
]
Shortfall = Annotated[
    str, option(metavar="integral|floor|ceiling", help="How many of the worst losses ES averages.")
]
ScenarioColumn = Annotated[str | None, option(metavar="NAME", help="The vectors' scenarios.")]
PnlColumn = Annotated[str | None, option(metavar="NAME", help="The P&L of long vectors.")]
Measure = Annotated[str, option(metavar="var|es", help="What is highest in the stress period.")]
Days = Annotated[
    int | None, option(metavar="N", help="The stress period's length, if not twelve months.")
]
