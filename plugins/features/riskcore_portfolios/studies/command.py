"""``riskcore copula-study``."""

from typing import Annotated

import riskcore as rc
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option


def copula_study(
    null: Annotated[list[str], option(metavar="SPEC", help="A family to test. Repeatable.")],
    truth: Annotated[
        list[str] | None,
        option(metavar="SPEC", help="A family to draw from, by default each null. Repeatable."),
    ] = None,
    test: Annotated[
        list[str] | None,
        option("--test", "-t", metavar="SPEC", help="A copula test, by default cvm. Repeatable."),
    ] = None,
    days: Annotated[
        list[int] | None,
        option("--n", "-n", metavar="DAYS", help="A length, by default 250. Repeatable."),
    ] = None,
    tau: Annotated[
        list[float] | None,
        option("--tau", metavar="TAU", help="The truth's tau, by default 0.4. Repeatable."),
    ] = None,
    replications: Annotated[int, option(metavar="N", help="Samples per cell.")] = 1000,
    n_boot: Annotated[int, option(metavar="N", help="Draws of each bootstrap.")] = 1000,
    bootstrap: Annotated[
        str, option(metavar="shared|full", help="full: every sample has its own draws.")
    ] = "shared",
    method: Annotated[str, option(metavar="itau|mpl", help="How to fit the null.")] = "itau",
    significance: options.Significance = 0.05,
    seed: options.Seed = 0,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Measure the size and power of copula tests by simulation."""
    from riskcore import defaults

    output.check_outputs([report])
    result = rc.copula_study(
        test or rc.copula_tests.create(defaults.COPULA_TEST),
        null,
        truth or null,
        days or 250,
        tau or 0.4,
        replications,
        n_boot=n_boot,
        significance=significance,
        method=method,
        seed=seed,
        bootstrap=bootstrap,
    )
    output.deliver(result, json, report)
