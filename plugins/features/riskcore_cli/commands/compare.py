"""``riskcore compare``."""

from functools import partial
from typing import Annotated, Any

import riskcore as rc
from riskcore.levels import DEFAULT_LEVELS
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import many, series


@with_reading_flags
def compare(
    prices: options.Prices,
    model: Annotated[
        list[str] | None,
        option("--model", "-m", metavar="SPEC", help="A model. Repeatable; by default, thirteen."),
    ] = None,
    level: options.Levels = None,
    window: options.Window = 1000,
    refit: options.Refit = 1,
    expanding: options.Expanding = False,
    exog: options.Exog = None,
    exog_column: options.ExogColumn = None,
    exog_sheet: options.ExogSheet = None,
    horizon: options.Horizon = 1,
    scaling: options.Scaling = "simulation",
    n_paths: options.Paths = 20_000,
    value: options.Value = None,
    short: options.Short = False,
    loss: Annotated[
        str | None, option(metavar="SPEC", help="The loss to rank by, such as quantile.")
    ] = None,
    linex_a: Annotated[
        float | None, option(metavar="A", help="The Linex loss's asymmetry.")
    ] = None,
    test: options.Tests = None,
    significance: options.Significance = 0.05,
    n_sims: options.Sims = 999,
    seed: options.Seed = 0,
    start: options.Start = None,
    end: options.End = None,
    column: many.Columns = None,
    all_columns: many.AllColumns = False,
    by: many.By = None,
    returns: options.Returns = False,
    kind: options.Kind = "log",
    dividends: options.Dividends = None,
    dividends_column: options.DividendsColumn = None,
    dividends_sheet: options.DividendsSheet = None,
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
    fail_on_reject: options.FailOnReject = False,
) -> None:
    """Roll models through prices, backtest and rank them.

    The level is 99% unless --level says otherwise. With many series (--all-columns, --by or
    several --column), the models are compared on each, and summed up across them. To rank
    models of a portfolio, see riskcore portfolio --compare.
    """
    from riskcore import defaults
    from riskcore.registry.blame import surviving

    levels = options.levels_of(level, DEFAULT_LEVELS)
    output.check_outputs([report], [prices, exog, dividends])
    # Refuse a bad spec before any file is read.
    build = partial(rc.Pipeline, window=window, refit=refit)
    try:
        pipelines, _ = surviving(build, model or defaults.STANDARD_MODELS)
    except rc.InputError:
        _check_not_joint(model or [])
        raise
    cash = series.SecondFile(dividends, dividends_column, dividends_sheet)
    chosen = (column or [], all_columns, by)
    request = many.SeriesRequest(prices, *chosen, returns, kind, start, end, reading, cash)
    data: Any  # one series, or a Panel of many
    data, features = request.read(pipelines, series.SecondFile(exog, exog_column, exog_sheet))
    with series.about(prices):
        comparison = rc.compare(
            data,
            model or None,
            levels,
            window=window,
            refit=refit,
            expanding=expanding,
            exog=features,
            horizon=horizon,
            scaling=scaling,
            n_paths=n_paths,
            value=value,
            short=short,
            loss=loss,
            linex_a=linex_a,
            tests=test or None,
            significance=significance,
            n_sims=n_sims,
            seed=seed,
        )
    output.deliver(comparison, json, report)
    many.exit_if_failed(getattr(comparison, "failed", {}), prices)
    verdicts = comparison.to_frame()[["status", "own_status"]]
    output.exit_if(fail_on_reject and "reject" in verdicts.to_numpy())


def _check_not_joint(specs: list[str]) -> None:
    for spec in specs:
        if spec.rpartition("/")[2].partition("(")[0].strip() in rc.joint_models:
            raise rc.InputError(
                f"{spec} joins the assets of a portfolio. To rank it, use riskcore portfolio "
                f'with --compare "{spec}".'
            ) from None
