"""``riskcore forecast``."""

from pathlib import Path
from typing import Annotated, Any

import riskcore as rc
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import many, series


@with_reading_flags
def forecast(
    prices: options.Prices,
    model: Annotated[
        str, option("--model", "-m", metavar="SPEC", help="The model and estimator.")
    ] = "gjr_garch(dist=t)+pot",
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
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the rolling history, for backtest.")
    ] = None,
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
) -> None:
    """Forecast VaR and ES for tomorrow, or for the next days.

    The levels are 97.5% and 99% unless --level says otherwise. The report also backtests the
    model's history. For many series, give --all-columns, --by or several --column.
    """
    from riskcore.forecasting.many.panel import Panel
    from riskcore_files.forecasts.export import check_suffix, write_forecasts

    levels = options.levels_of(level, (0.975, 0.99))
    output.check_outputs([out, report], [prices, exog, dividends])
    if out:
        check_suffix(out)
    pipeline = rc.Pipeline(model, window=window, refit=refit, expanding=expanding)
    cash = series.SecondFile(dividends, dividends_column, dividends_sheet)
    chosen = (column or [], all_columns, by)
    request = many.SeriesRequest(prices, *chosen, returns, kind, start, end, reading, cash)
    data, features = request.read([pipeline], series.SecondFile(exog, exog_column, exog_sheet))
    keywords: dict[str, Any] = {
        "exog": features,
        "horizon": horizon,
        "scaling": scaling,
        "n_paths": n_paths,
        "seed": seed,
        "value": value,
        "short": short,
    }
    if isinstance(data, Panel):
        from riskcore_cli.commands.forecast_many import forecast_many

        forecast_many(pipeline, data, {"levels": levels, **keywords}, prices, out, json, report)
        return
    with series.about(prices):
        history = pipeline.forecast(data, levels, **keywords) if out or report else None
        prediction = (history and history.prediction) or pipeline.predict(data, levels, **keywords)
    if history and out:
        write_forecasts(history, out)
    page = rc.backtest(history, seed=seed) if history and report else None
    output.deliver(
        prediction, json, report, page=page, notices=history.notices if history else None
    )
    if out:
        stderr.say(f"History: {out}")
