"""``riskcore study``."""

from pathlib import Path
from typing import Annotated

import riskcore as rc
from riskcore.levels import DEFAULT_LEVELS
from riskcore_cli import output, stderr
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option


def study(
    test: options.Tests = None,
    process: Annotated[
        list[str] | None,
        option("--process", "-p", metavar="SPEC", help="A process. Repeatable."),
    ] = None,
    days: Annotated[
        list[int] | None, option("--n", "-n", metavar="DAYS", help="A length. Repeatable.")
    ] = None,
    level: options.Levels = None,
    replications: Annotated[int, option(metavar="N", help="Samples per cell.")] = 10_000,
    p_values: Annotated[
        str, option(metavar="finite_sample|asymptotic", help="The p-values to study.")
    ] = "finite_sample",
    null: options.Null = "auto",
    ties: Annotated[
        str, option(metavar="conservative|random", help="random: Dufour's test, of exact size.")
    ] = "conservative",
    significance: options.Significance = 0.05,
    n_sims: options.Sims = 9999,
    seed: options.Seed = 0,
    latex: Annotated[Path | None, option(metavar="FILE", help="Write a LaTeX table.")] = None,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Measure the size and power of backtests by simulation.

    Without flags it measures the default tests on 250 days of a correct 99% model.
    """
    output.check_outputs([latex, report])
    result = rc.study(
        test or None,
        process or None,
        days or 250,
        options.levels_of(level, DEFAULT_LEVELS),
        replications,
        significance=significance,
        n_sims=n_sims,
        seed=seed,
        null=null,
        ties=ties,
        p_values=p_values,
    )
    if latex:
        result.to_latex(latex)
    output.deliver(result, json, report)
    if latex:
        stderr.say(f"Table: {latex}")
