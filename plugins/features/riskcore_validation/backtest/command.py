"""``riskcore backtest``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import riskcore as rc
from riskcore.registry.parameters import check_choice
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_validation.flags import SIDE_FILES, DeskReading, input_files, with_desk_flags
from riskcore_validation.scenarios import flags as scenario_flags


@with_desk_flags
def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="P&L or returns, with VaR.")],
    *,
    reading: DeskReading,
    scenarios: Annotated[
        Path | None, option(metavar="FILE", help="Take VaR, ES and PIT from scenario vectors.")
    ] = None,
    applies_to: Annotated[
        str | None, option(metavar="same_day|next_day", help="Whose P&L a vector forecasts.")
    ] = None,
    quantile: scenario_flags.Quantile = "ceiling",
    shortfall: scenario_flags.Shortfall = "integral",
    scenario_column: scenario_flags.ScenarioColumn = None,
    pnl_column: scenario_flags.PnlColumn = None,
    scenarios_sheet: Annotated[
        str | None, option(metavar="NAME", help="The sheet of --scenarios.")
    ] = None,
    model: Annotated[
        list[str] | None,
        option(
            "--model", "-m", metavar="SPEC", help="A challenger to rank beside VaR. Repeatable."
        ),
    ] = None,
    window: Annotated[
        int | None, option(metavar="DAYS", help="The P&L that a challenger is fitted to: 250 days.")
    ] = None,
    test: options.Tests = None,
    significance: options.Significance = 0.05,
    n_sims: options.Sims = 9999,
    seed: options.Seed = 0,
    null: options.Null = "auto",
    no_fdr: Annotated[
        bool, option("--no-fdr", help="Judge each desk alone, not allowing for their number.")
    ] = False,
    periods: Annotated[
        str | None, option(metavar="month|quarter|year", help="Add the standing at each one's end.")
    ] = None,
    unit: Annotated[
        str | None, option(metavar="TEXT", help='The unit of money, such as "EUR thousands".')
    ] = None,
    out: Annotated[
        Path | None, option(metavar="FILE", help="Write the exceptions: .csv, .xlsx or .parquet.")
    ] = None,
    json: options.Json = False,
    report: options.Report = None,
    fail_on_reject: options.FailOnReject = False,
) -> None:
    """Judge forecasts made elsewhere, or by forecast --out."""
    import attrs

    from riskcore_files.formats.writers.formats import check_suffix
    from riskcore_validation.backtest import challengers
    from riskcore_validation.backtest.scenarios import read_with_vectors
    from riskcore_validation.periods import FREQUENCIES, period_ends

    output.check_outputs([report, out], [*input_files(file, reading), scenarios])
    if out:
        check_suffix(out)
    if periods is not None:
        check_choice("--periods", periods, tuple(FREQUENCIES))
    if window is not None and not model:
        raise rc.InputError("--window is for a challenger. Give one with -m, or leave it out.")
    of_vectors = {
        "applies_to": applies_to,
        "quantile": None if quantile == "ceiling" else quantile,
        "shortfall": None if shortfall == "integral" else shortfall,
        "scenario_column": scenario_column,
        "pnl_column": pnl_column,
        "scenarios_sheet": scenarios_sheet,
    }
    of_vectors = {name: value for name, value in of_vectors.items() if value is not None}
    if scenarios:
        read = read_with_vectors(file, reading, scenarios, of_vectors)
    elif of_vectors:
        raise rc.InputError(
            f"--{next(iter(of_vectors)).replace('_', '-')} is for scenario vectors. Give "
            "--scenarios FILE, or leave it out. The P&L's own column is --returns-column."
        )
    else:
        read = rc.read_forecasts(file, **reading)
    settings: dict[str, Any] = {"significance": significance, "n_sims": n_sims, "seed": seed}
    if model or "rivals" in read.record:
        unused = {
            "--null": null != "auto",
            "--periods": periods,
            "--no-fdr": no_fdr,
            "--unit": unit,
        }
        if flag := next((flag for flag, given in unused.items() if given), None):
            raise rc.InputError(f"{flag} does not apply to a ranking of models. Leave out {flag}.")
        result: Any = challengers.rank(read, model or [], window, test or None, settings)
        rejected = fail_on_reject and challengers.rejects_own(read, bool(model), result, settings)
    else:
        for history in read.values() if isinstance(read, Mapping) else [read]:
            if periods:
                period_ends(history, periods)  # Without dates it fails, before the long part.
        result = rc.backtest(read, test or None, null=null, fdr=not no_fdr, **settings)
        rejected = fail_on_reject and result.rejected
    asked = {"periods": periods, "unit": unit, "reading": _without_paths(reading)}
    record = {**result.record, **{key: value for key, value in asked.items() if value}}
    if out:
        _write_register(read, out)
    output.deliver(attrs.evolve(result, record=record), json, report)
    if out:
        stderr.say(f"Register: {out}")
    if failed := getattr(result, "failed", None):
        # Status 2 with or without --fail-on-reject: a desk that was not judged has not passed.
        raise rc.InputError(
            f"{len(failed):,} of the desks in {file} could not be judged. The output says why."
        )
    output.exit_if(rejected)


def _without_paths(reading: DeskReading) -> DeskReading:
    return {k: Path(value).name if k in SIDE_FILES else value for k, value in reading.items()}


def _write_register(read: "rc.Forecasts | rc.Book", path: Path) -> None:
    from riskcore_validation.register import register_of, register_of_book, write_register

    if not isinstance(read, Mapping):
        return write_register(register_of(read), path)
    register = register_of_book(read)
    if "rivals" in read.record:
        keys = register.pop("series").tolist()
        register.insert(0, "model", [read[key].name for key in keys])
        if isinstance(next(iter(read)), tuple):
            register.insert(0, "series", [desk for desk, _ in keys])
    return write_register(register, path)
