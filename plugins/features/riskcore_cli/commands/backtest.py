"""``riskcore backtest``."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import riskcore as rc
from riskcore.levels import parse_level
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags

if TYPE_CHECKING:
    from riskcore.backtesting.comparison.result import Comparison


@with_reading_flags
def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="P&L or returns, with VaR.")],
    level: Annotated[
        list[str] | None,
        option("--level", "-l", metavar="LEVEL", help="VaR's level. Repeatable."),
    ] = None,
    by: Annotated[
        str | None,
        option(metavar="COLUMN|header", help="Where a table of many desks has their names."),
    ] = None,
    horizon: Annotated[
        int | None, option(metavar="N", help="The days that each row's P&L and VaR cover.")
    ] = None,
    test: options.Tests = None,
    significance: options.Significance = 0.05,
    n_sims: options.Sims = 9999,
    seed: options.Seed = 0,
    null: Annotated[
        str, option(metavar="auto|bernoulli", help="bernoulli: textbook null of independence.")
    ] = "auto",
    returns_column: Annotated[str | None, option(metavar="NAME", help="P&L or returns.")] = None,
    var_column: Annotated[
        list[str] | None,
        option(metavar="NAME", help="VaR. Repeat it for more levels, or to rank models."),
    ] = None,
    es_column: Annotated[list[str] | None, option(metavar="NAME", help="ES. Repeatable.")] = None,
    pit_column: Annotated[str | None, option(metavar="NAME", help="PIT values.")] = None,
    sigma_column: Annotated[str | None, option(metavar="NAME", help="Volatility.")] = None,
    hypothetical_column: Annotated[
        str | None, option(metavar="NAME", help="Hypothetical P&L.")
    ] = None,
    risk_theoretical_column: Annotated[
        str | None, option(metavar="NAME", help="Risk-theoretical P&L.")
    ] = None,
    extra_column: Annotated[
        list[str] | None, option(metavar="NAME", help="A column that a test needs. Repeatable.")
    ] = None,
    missing: Annotated[
        str | None, option(metavar="drop|exception", help="What a day without P&L or VaR is.")
    ] = None,
    pnl_positive: Annotated[
        str | None, option(metavar="gain|loss", help="What a positive P&L is.")
    ] = None,
    var_positive: Annotated[
        str | None, option(metavar="gain|loss", help="What a positive VaR or ES is.")
    ] = None,
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
    fail_on_reject: options.FailOnReject = False,
) -> None:
    """Judge forecasts made elsewhere, or by forecast --out."""
    from riskcore.forecasting.many.book import Book
    from riskcore_files.forecasts.reading import BY_VAR

    output.check_outputs([report], [file])
    forecasts = rc.read_forecasts(
        file,
        [parse_level(text) for text in level] if level else None,
        by=by,
        returns_column=returns_column,
        var_column=var_column,
        es_column=es_column,
        pit_column=pit_column,
        sigma_column=sigma_column,
        hypothetical_column=hypothetical_column,
        risk_theoretical_column=risk_theoretical_column,
        extra_columns=extra_column or (),
        missing=missing,
        pnl_positive=pnl_positive,
        var_positive=var_positive,
        horizon=horizon,
        **reading,
    )
    if by is None and isinstance(forecasts, Book) and forecasts.record["by"] == BY_VAR:
        if null != "auto":
            raise rc.InputError("Rival models are ranked under the default null. Leave out --null.")
        ranked = _rank(forecasts, test, significance=significance, n_sims=n_sims, seed=seed)
        output.deliver(ranked, json, report)
        output.exit_if(fail_on_reject and any(own.rejected for own in ranked.reports.values()))
        return
    result = rc.backtest(
        forecasts, test or None, significance=significance, n_sims=n_sims, seed=seed, null=null
    )
    output.deliver(result, json, report)
    if failed := getattr(result, "failed", None):
        # Status 2 with or without --fail-on-reject: a desk that was not judged has not passed.
        raise rc.InputError(
            f"{len(failed):,} of the desks in {file} could not be judged. The output says why."
        )
    output.exit_if(fail_on_reject and result.rejected)


def _rank(
    models: Mapping[str, "rc.Forecasts"], tests: list[str] | None, **settings: Any
) -> "Comparison":
    import attrs

    first = next(iter(models.values()))
    ranked = rc.compare(
        first.returns.dropna(), models, first.levels, tests=tests or None, **settings
    )
    unseen = [
        f"[{name}] It is rejected by a rule or on another P&L, which the ranking does not show. "
        "Backtest this column alone to see which."
        for name, own in ranked.reports.items()
        if own.rejected and all(verdict.status != "reject" for verdict in own.verdict.values())
    ]
    return attrs.evolve(ranked, notices=(*ranked.notices, *unseen))
