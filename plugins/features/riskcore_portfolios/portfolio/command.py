"""``riskcore portfolio``."""

import re
from pathlib import Path
from typing import Annotated, Any

import riskcore as rc
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, for_second_file, with_reading_flags
from riskcore_cli.inputs import assets, series

_DEFAULT_MARGIN = "riskcore_models.garch(mean=ar1)"
_WEIGHT = re.compile(
    r"(?:(?P<name>.+)=)?\s*(?P<number>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)\s*(?P<percent>%)?"
)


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
        str, option(metavar="SPEC", help="A joint model, or a family for a vine of it.")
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
    level: options.Levels = None,
    window: options.Window = 500,
    refit: options.Refit = 50,
    n_paths: options.Paths = 20_000,
    value: Annotated[
        float | None, option(metavar="AMOUNT", help="The portfolio's value, for results in money.")
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the rolling history, for backtest.")
    ] = None,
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
    """Forecast a portfolio's VaR and ES through a copula, and backtest them.

    The weights are equal and the levels are 97.5% and 99%, unless flags say otherwise.
    """
    from riskcore.registry.parameters import check_choice
    from riskcore_files.forecasts.export import check_suffix, write_forecasts
    from riskcore_portfolios.portfolio.report import backtest_portfolio

    levels = options.levels_of(level, (0.975, 0.99))
    if kind == "difference":
        raise rc.InputError(
            "--kind difference does not suit a portfolio, whose weights are shares of its value. "
            "Add up the profit and loss of the positions, and give that to riskcore forecast."
        )
    check_choice("--kind", kind, ("log", "simple"))
    output.check_outputs([out, report], [*files, _file_of(weight)])
    if out:
        check_suffix(out)
    margins = model or [_DEFAULT_MARGIN]
    held = rc.Portfolio(
        margins if len(margins) > 1 else margins[0],
        copula,
        _weights(weight, reading),
        window,
        refit,
    )
    if not returns:  # Without a kind, the reader does not advise --kind difference.
        reading = {**reading, "kind": None}
    frame: Any = assets.read_assets(files, column, returns, kind if returns else "simple", reading)
    frame = series.between(frame, start, end)
    history = held.forecast(frame, levels, n_paths=n_paths, seed=seed, value=value)
    if out:
        write_forecasts(history, out)
    result = backtest_portfolio(history, seed)
    output.deliver(result, json, report)
    if out:
        stderr.say(f"History: {out}")
    output.exit_if(fail_on_reject and result.rejected)


def _file_of(weights: list[str] | None) -> Path | None:
    if not weights or len(weights) > 1 or _WEIGHT.fullmatch(weights[0].strip()):
        return None
    path = Path(weights[0])
    return path if path.suffix[1:].isalpha() or path.is_file() else None


def _weights(given: list[str] | None, reading: Reading) -> list[float] | dict[str, float] | None:
    if not given:
        return None
    if path := _file_of(given):
        from riskcore_files.options import Options
        from riskcore_files.prices.weights import read_weights

        return read_weights(path, Options(**for_second_file(reading, None)))
    names, shares = zip(*map(_weight, given), strict=True)
    if not any(names):
        return list(shares)
    if not all(names) or len(set(names)) < len(names):
        raise rc.InputError(
            "Give --weight once for each asset: all as NAME=SHARE, or all as SHARE in the order "
            "of the assets."
        )
    return dict(zip(names, shares, strict=True))


def _weight(text: str) -> tuple[str, float]:
    # Commas do not separate weights, since "0,5" is one half in much of the world.
    if not (match := _WEIGHT.fullmatch(text.strip())):
        raise rc.InputError(
            f"--weight {text!r} is not valid. Write 0.4, 40% or NAME=0.4, with a decimal point, "
            "and repeat --weight for each asset, or name a file of weights."
        )
    return (match["name"] or "").strip(), float(match["number"]) / (100 if match["percent"] else 1)
