"""Reading the features that a command's models name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import riskcore as rc
from riskcore_cli.flags.reading import Reading, for_second_file

if TYPE_CHECKING:
    import pandas as pd

    from riskcore_cli.inputs.series import SecondFile
    from riskcore_files.prices.features import FeatureRequest


def request_of(
    pipelines: Iterable[rc.Pipeline],
    exog: SecondFile,
    reading: Reading,
    holds_returns: bool,
    by: str | None = None,
) -> FeatureRequest:
    """Collect what the pipelines name, and open the file of --exog."""
    from riskcore_files.formats.source import open_table
    from riskcore_files.options import Options
    from riskcore_files.prices.features import FeatureFile, FeatureRequest

    models = list(pipelines)
    needs = list(dict.fromkeys(name for model in models for name in model.needs))
    optional = dict.fromkeys(n for model in models for n in model.optional if n not in needs)
    file = None
    if exog.path is not None:
        options = Options(**for_second_file(reading, exog.sheet), role="exog")
        file = FeatureFile(open_table(exog.path, options), exog.column, options, by)
        if exog.column is not None or not (needs or optional):
            # A fault of this file would otherwise be reported as one of each series.
            file.read(exog.column)
    elif exog.column is not None or exog.sheet is not None:
        raise rc.InputError("--exog-column and --exog-sheet need a file: give --exog FILE too.")
    return FeatureRequest(needs, list(optional), file, not holds_returns)


def of_assets(
    pipelines: Iterable[rc.Pipeline],
    paths: Sequence[Path],
    columns: Sequence[str] | None,
    returns: pd.DataFrame,
    holds_returns: bool,
    exog: SecondFile,
    reading: Reading,
) -> dict[Any, Any] | None:
    """Give the ``exog`` of each asset that ``read_assets`` read, and extend their notices."""
    from riskcore.notices import merged
    from riskcore_files.formats.source import open_table
    from riskcore_files.options import Options
    from riskcore_files.prices.assets import asset_columns
    from riskcore_files.prices.reading import PRICES, RETURNS, column_readers, find_column, locate

    request = request_of(pipelines, exog, reading, holds_returns)
    if not (request.needs or request.optional or request.file):
        return None
    if piped := [path for path in paths if not path.is_file()]:
        reason = f"{piped[0]} is a pipe, and the assets' features are read from files."
        if request.needs or request.file:
            raise rc.InputError(f"{reason} Save it as one.")
        returns.attrs["notices"] += (f"Went on without {', '.join(request.optional)}: {reason}",)
        return None
    options, quantity = Options(**reading), RETURNS if holds_returns else PRICES
    named: list[Any] = list(columns or ())
    if len(paths) == 1:
        table = open_table(paths[0], options)
        chosen = [find_column(table, name, quantity) for name in named]
        readers = column_readers(table, chosen or asset_columns(table, options), quantity, options)
        places = (read() for read in readers)
    else:
        named = named if len(named) > 1 else (named or [None]) * len(paths)
        tables = (open_table(path, options) for path in paths)
        places = (locate(t, n, quantity, options) for t, n in zip(tables, named, strict=True))
    bare, found, notices = returns.copy(deep=False), {}, {}
    bare.attrs = {}
    for name, place in zip(bare, places, strict=True):
        found[name], notices[name] = request.read(place, bare[name].dropna(), name)
    returns.attrs["notices"] += tuple(merged(notices))
    return {name: own for name, own in found.items() if own is not None} or None
