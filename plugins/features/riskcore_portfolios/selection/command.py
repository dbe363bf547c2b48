"""``riskcore copula``."""

from typing import Annotated, Any

import riskcore as rc
from riskcore_cli import output
from riskcore_cli.flags import options
from riskcore_cli.flags.options import option
from riskcore_cli.flags.reading import Reading, with_reading_flags
from riskcore_cli.inputs import assets, features, series

_DEFAULT_MODEL = "riskcore_models.garch(mean=ar1)"


@with_reading_flags
def copula(
    files: assets.Files,
    model: Annotated[
        str | None,
        option("--model", "-m", metavar="SPEC", help="The filter; by default, garch(mean=ar1)."),
    ] = None,
    no_filter: Annotated[bool, option("--no-filter", help="Rank the returns as they are.")] = False,
    family: Annotated[
        list[str] | None,
        option("--family", "-f", metavar="SPEC", help="A family. Repeatable; by default, six."),
    ] = None,
    no_rotations: Annotated[
        bool, option("--no-rotations", help="Try each family only as it is named.")
    ] = False,
    by: Annotated[
        str, option(metavar="SPEC", help="How to choose: aic, p_value, tournament or a plugin.")
    ] = "aic",
    test: Annotated[
        str | None, option("--test", "-t", metavar="SPEC", help="The test of fit; by default, cvm.")
    ] = None,
    n_boot: Annotated[
        int, option(metavar="N", help="Bootstrap draws for each p-value; 0 for no tests.")
    ] = 199,
    method: Annotated[
        str | None,
        option(metavar="mpl|itau", help="How to fit; by default, mpl, with itau in the tests."),
    ] = None,
    window: Annotated[
        int | None, option(metavar="DAYS", help="Also choose in rolling windows of this length.")
    ] = None,
    step: Annotated[
        int | None, option(metavar="DAYS", help="The days between windows; by default, --window.")
    ] = None,
    exog: options.Exog = None,
    exog_column: options.ExogColumn = None,
    exog_sheet: options.ExogSheet = None,
    significance: options.Significance = 0.05,
    seed: options.Seed = 0,
    start: options.Start = None,
    end: options.End = None,
    column: assets.Columns = None,
    returns: options.Returns = False,
    kind: options.Kind = "log",
    *,
    reading: Reading,
    json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Fit, test and select copula families for each pair of series."""
    from riskcore import defaults
    from riskcore_portfolios.selection.pairs import select_pairs

    if no_filter and model is not None:
        raise rc.InputError("--model names a filter, and --no-filter asks for none. Drop one.")
    output.check_outputs([report], [*files, exog])
    if no_filter and exog is not None:
        raise rc.InputError("--exog is for the filter, and --no-filter asks for none. Drop one.")
    spec = None if no_filter else _DEFAULT_MODEL if model is None else model
    pipelines = [] if spec is None else [rc.Pipeline(spec)]
    data: Any = assets.read_assets(files, column, returns, kind, reading)
    data = series.between(data, start, end)
    second = series.SecondFile(exog, exog_column, exog_sheet)
    selections = select_pairs(
        data,
        spec,
        features.of_assets(pipelines, files, column, data, returns, second, reading),
        families=family or None,
        by=by,
        rotations=not no_rotations,
        method=method,
        test=defaults.COPULA_TEST if test is None else test,
        n_boot=n_boot,
        significance=significance,
        seed=seed,
        window=window,
        step=step,
    )
    output.deliver(selections, json, report)
