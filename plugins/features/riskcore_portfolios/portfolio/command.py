"""``riskcore portfolio``."""

from pathlib import Path
from typing import Annotated, Any

import riskcore as rc
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import assets, features, series
from riskcore_portfolios.portfolio import flags

_DEFAULT_MARGIN = "riskcore_models.garch(mean=ar1)"


@with_reading_flags
def portfolio(
    files: assets.Files,
    model: Annotated[
        list[str] | None,
        option(
            "--model",
            "-m",
            metavar="SPEC",
            help="The margin: once for all assets, or once for each. Default: garch(mean=ar1).",
        ),
    ] = None,
    copula: Annotated[
        str, option(metavar="SPEC", help="A joint model, such as empirical or dcc, or a family.")
    ] = "vine",
    weight: Annotated[
        list[str] | None,
        option(
            "--weight",
            "--weights",
            metavar="[NAME=]SHARE",
            help="Once for each asset: 0.4 or 40%, negative if short. Or a file of them.",
        ),
    ] = None,
    holdings: flags.Holdings = None,
    holdings_in: flags.HoldingsIn = None,
    common_days: flags.CommonDays = False,
    groups: flags.Groups = None,
    what_if: flags.WhatIf = None,
    shock: flags.Shock = None,
    replay: flags.Replay = None,
    compare: flags.Compare = None,
    level: options.Levels = None,
    window: options.Window = 500,
    refit: options.Refit = 50,
    exog: options.Exog = None,
    exog_column: options.ExogColumn = None,
    exog_sheet: options.ExogSheet = None,
    horizon: options.Horizon = 1,
    scaling: options.Scaling = "simulation",
    n_paths: options.Paths = 20_000,
    value: Annotated[
        float | None, option(metavar="AMOUNT", help="The portfolio's value, for results in money.")
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the rolling history, for backtest.")
    ] = None,
    scenarios_out: flags.ScenariosOut = None,
    contributions_out: flags.ContributionsOut = None,
    start: options.Start = None,
    end: options.End = None,
    column: assets.Columns = None,
    returns: options.Returns = False,
    kind: Annotated[
        str, option(metavar="log|simple", help="With --returns, the kind that the files hold.")
    ] = "log",
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
    fail_on_reject: options.FailOnReject = False,
) -> None:
    """Forecast a portfolio's VaR and ES through a joint model, and backtest them.

    The weights are equal and the levels are 97.5% and 99%, unless flags say otherwise. For more
    than a few dozen assets, give --copula empirical or --copula dcc.
    """
    from riskcore_files.formats.writers.formats import check_suffix
    from riskcore_portfolios.portfolio import export
    from riskcore_portfolios.portfolio.report import backtest_portfolio

    levels = options.levels_of(level, (0.975, 0.99))
    flags.check_kind(kind)
    outputs = {
        "--out": out,
        "--scenarios-out": scenarios_out,
        "--contributions-out": contributions_out,
    }
    if compare:
        flags.check_unused({"--what-if": what_if, "--shock": shock, "--replay": replay, **outputs})
    held = flags.Held(weight, holdings, holdings_in, groups, reading)
    inputs = [*files, *held.files, flags.file_of(what_if), exog]
    output.check_outputs([*outputs.values(), report], inputs)
    for path in filter(None, outputs.values()):
        check_suffix(path)
    # A bad spec is refused before any file is read.
    entrants = [(model or [_DEFAULT_MARGIN], copula)]
    entrants += [flags.entrant(text, entrants[0][0]) for text in compare or ()]
    specs = [(each if len(each) > 1 else each[0], joint) for each, joint in entrants]
    for spec in specs:
        rc.Portfolio(*spec, None, window, refit)
    shocks, spans = flags.shocks_of(shock), [flags.span_of(text) for text in replay or ()]
    if not returns:  # Without a kind, the reader does not advise --kind difference.
        reading = {**reading, "kind": None}
    source = (files, column, returns, kind if returns else "simple", reading)
    frame: Any = assets.read_assets(*source, all_days=holdings is not None and not common_days)
    frame = series.between(frame, start, end)
    terms = held.keywords(frame)
    books = [rc.Portfolio(*spec, window=window, refit=refit, **terms) for spec in specs]
    pipelines = [rc.Pipeline(margin) for margins, _ in entrants for margin in margins]
    second = series.SecondFile(exog, exog_column, exog_sheet)
    settings: dict[str, Any] = {
        "exog": features.of_assets(pipelines, files, column, frame, returns, second, reading),
        **{"horizon": horizon, "scaling": scaling, "n_paths": n_paths, "seed": seed},
        "value": value,
    }
    if compare:
        ranking = rc.compare(frame, books, levels, **settings)
        output.deliver(ranking, json, report)
        verdicts = ranking.to_frame()[["status", "own_status"]]
        return output.exit_if(fail_on_reject and "reject" in verdicts.to_numpy())
    others = held.what_if(what_if, frame, books[0].positions is not None)
    flags.check_shocked(shocks, frame)
    flags.check_replayed(spans, frame)
    history = books[0].forecast(frame, levels, **settings)
    tomorrow = export.prediction_of(history)
    stresses = [tomorrow.stress(shocks)] if shocks else []
    stresses += [tomorrow.stress(start=first, end=last) for first, last in spans]
    changed = tomorrow.with_weights(others(tomorrow.weights)) if others else None
    written = export.write(history, out, scenarios_out, contributions_out)
    result = backtest_portfolio(history, seed, changed, stresses)
    output.deliver(result, json, report)
    for line in written:
        stderr.say(line)
    return output.exit_if(fail_on_reject and result.rejected)
