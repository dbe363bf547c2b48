"""``riskcore rules``."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

import riskcore as rc
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import assets

Prices = Annotated[
    list[Path],
    typer.Argument(metavar="PRICES...", help="A price file per asset, or one with a column each."),
]


@with_reading_flags
def rules(
    files: Prices,
    rule: Annotated[
        list[str] | None,
        option("--rule", "-r", metavar="SPEC", help='A rule, or "standard" for 106. Repeatable.'),
    ] = None,
    cost: Annotated[
        float, option(metavar="SHARE", help="The cost of a trade, per unit traded.")
    ] = 0.0005,
    risk_free: Annotated[
        float, option(metavar="RATE", help="The yearly interest on idle cash, such as 0.02.")
    ] = 0.0,
    split: Annotated[
        str | None,
        option(
            metavar="YYYY-MM-DD", help="The first day out of sample. Each sample is tested too."
        ),
    ] = None,
    group: Annotated[
        list[str] | None, option(metavar="NAME=A,B", help="A group of assets. Repeatable.")
    ] = None,
    bars: Annotated[
        list[int] | None, option(metavar="MINUTES", help="A bar length to trade at. Repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, option(metavar="NAME", help="The exchange's; by default, America/New_York.")
    ] = None,
    opens: Annotated[
        str | None, option("--open", metavar="HH:MM", help="The open; by default, 09:30.")
    ] = None,
    closes: Annotated[
        str | None, option("--close", metavar="HH:MM", help="The close; by default, 16:00.")
    ] = None,
    stamps: Annotated[
        str | None, option(metavar="local|utc", help="The clock of times without a zone.")
    ] = None,
    marks: Annotated[
        str | None, option(metavar="start|end", help="The end of its minute that a time marks.")
    ] = None,
    drop: Annotated[
        str | None, option(metavar="open|close|both", help="The bars to leave out of each day.")
    ] = None,
    periods_per_year: Annotated[
        float | None, option(metavar="N", help="Rows in a year, for files traded as they are.")
    ] = None,
    regimes: Annotated[
        bool, option("--regimes", help="Also judge in low, medium and high volatility.")
    ] = False,
    regime_window: Annotated[
        int | None,
        option(metavar="DAYS", help="As --regimes, with volatility over so many days, not 50."),
    ] = None,
    regime_cutoffs: Annotated[
        str | None,
        option(metavar="LOW,HIGH", help="As --regimes, parted at these daily volatilities."),
    ] = None,
    regime_model: Annotated[
        str | None, option(metavar="SPEC", help="Also judge in the regimes of this model.")
    ] = None,
    test: Annotated[
        str, option("--test", "-t", metavar="SPEC", help="The test for data snooping.")
    ] = "step_spa",
    n_boot: Annotated[int, option(metavar="N", help="Bootstrap draws for each test.")] = 1000,
    block: Annotated[
        float | None, option(metavar="BARS", help="The mean block length; by default, estimated.")
    ] = None,
    significance: options.Significance = 0.05,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the rules' simple net returns.")
    ] = None,
    start: Annotated[str | None, option(metavar="YYYY-MM-DD", help="The first day to use.")] = None,
    end: Annotated[str | None, option(metavar="YYYY-MM-DD", help="The last day to use.")] = None,
    column: assets.Columns = None,
    volume_column: Annotated[
        str | None, option(metavar="NAME", help="The column of volumes, with --bars.")
    ] = None,
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Rank trading rules beside buy-and-hold, corrected for data snooping.

    Several assets make an equally weighted portfolio. Minute prices need --bars.
    """
    from riskcore_files.formats.intake import Pipes
    from riskcore_files.options import Options
    from riskcore_trading.study import prices
    from riskcore_trading.study.export import write_returns
    from riskcore_trading.study.study import study_rules

    lengths = sorted(set(bars or ()))
    session = _given(timezone=timezone, open=opens, close=closes, stamps=stamps, marks=marks)
    bar_options = session | _given(drop=drop)
    _check_bar_flags(lengths, bar_options | _given(volume_column=volume_column), periods_per_year)
    _check_out(out, lengths)
    model = _regime_model(regimes, regime_window, regime_cutoffs, regime_model)
    output.check_outputs([out, report], files)
    start, end, split = _day("--start", start), _day("--end", end), _day("--split", split)
    file_options = Options(**reading)
    pipes = Pipes()
    with pipes.kept():
        series, notices = prices.read_each_price(files, column or (), file_options)
    series, profiles = prices.between(series, start, end), {}
    intraday = prices.is_intraday(series)
    if lengths and not intraday:
        raise rc.InputError("--bars needs several prices a day, and these have one. Leave it out.")
    if lengths:
        tables = {f"{n} min": prices.as_bars(series, n, bar_options, notices) for n in lengths}
        with pipes.kept():
            profiles = prices.day_profiles(
                series, files, volume_column, file_options, lengths, session
            )
    elif intraday and periods_per_year is None:
        raise rc.InputError(
            "There are several prices a day. Give a bar length, such as --bars 30, or trade every "
            "row and say how many make a year with --periods-per-year."
        )
    else:
        tables = {"as read": prices.as_read(series, notices)}
    source = {"assets": {name: one.attrs["files"] for name, one in series.items()}}
    study = study_rules(
        tables,
        rule or "standard",
        cost,
        risk_free,
        split=split,
        groups=_groups(group or ()),
        periods_per_year=periods_per_year,
        regime_model=model,
        test=test,
        n_boot=n_boot,
        block=block,
        significance=significance,
        seed=seed,
        time_of_day=profiles,
        notices=notices,
        source=source | _given(start=start, end=end, bars=bar_options or None),
    )
    if out:
        write_returns(study, out)
    output.deliver(study, json, report)
    if out:
        stderr.say(f"Returns: {out}. Read one with --returns --kind simple --column RULE.")


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _check_bar_flags(lengths: list[int], flags: dict[str, Any], per_year: float | None) -> None:
    if flags and not lengths:
        flag = next(iter(flags)).replace("_", "-")
        raise rc.InputError(f"--{flag} applies to bars only. Give --bars too, or leave it out.")
    if lengths and per_year is not None:
        raise rc.InputError("--bars sets the periods per year. Leave out --periods-per-year.")
    if lengths and lengths[0] < 1:
        raise rc.InputError(f"--bars {lengths[0]} is not valid: give minutes, such as 30.")


def _regime_model(wanted: bool, window: int | None, cutoffs: str | None, spec: str | None) -> Any:
    from riskcore_trading.regimes.labels import DEFAULT_MODEL

    own = _given(window=window, cutoffs=cutoffs)
    if not own:
        return DEFAULT_MODEL if wanted and spec is None else spec
    if spec is not None:
        raise rc.InputError(
            f"--regime-{next(iter(own))} belongs to the default model. Leave out --regime-model, "
            'or give its parameters in the spec: "volatility_terciles(window=20)".'
        )
    if window is not None and window < 2:
        raise rc.InputError(f"--regime-window {window} is not valid: give 2 days or more.")
    try:
        if cutoffs is not None:
            own["cutoffs"] = [float(part) for part in cutoffs.strip("[]() ").split(",")]
        return rc.regime_models[DEFAULT_MODEL](**own)
    except ValueError:
        raise rc.InputError(
            f'--regime-cutoffs "{cutoffs}" is not valid: give two rising standard deviations of '
            "daily returns, as decimals, such as --regime-cutoffs 0.0135,0.0211."
        ) from None


def _check_out(out: Path | None, lengths: list[int]) -> None:
    from riskcore_files.formats.writers.formats import check_suffix

    if out:
        check_suffix(out)
    if out and len(lengths) > 1:
        raise rc.InputError("--out writes the returns of one bar length. Give --bars once.")


def _day(flag: str, text: str | None) -> str | None:
    try:
        return None if text is None else date.fromisoformat(text).isoformat()
    except ValueError:
        raise rc.InputError(f'{flag} takes a date such as 2018-12-31, not "{text}".') from None


def _groups(texts: Sequence[str]) -> dict[str, list[str]] | None:
    groups: dict[str, list[str]] = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.partition("="))
        members = [member.strip() for member in listed.split(",")]
        if not (name and all(members)):
            raise rc.InputError(f'--group "{text}" is not valid. Write it as --group oil=BP,Shell.')
        if name in groups:
            raise rc.InputError(f'Two groups are named "{name}". Give each its own name.')
        groups[name] = members
    return groups or None
