"""Reading scenario vectors."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from typing import Unpack

import attrs
import numpy as np
import pandas as pd

from riskcore.errors import InputError
from riskcore.frames import is_polars, to_pandas
from riskcore.text import counted, day_name
from riskcore_files.dates.reading import is_date, read_dates
from riskcore_files.forecasts.declared import split_days
from riskcore_files.formats.intake import Source
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options, Reading
from riskcore_files.tables import headers
from riskcore_files.tables.grouping import lookalikes
from riskcore_files.tables.table import SourceTable, quoted
from riskcore_validation.scenarios.cells import read_cells
from riskcore_validation.scenarios.conventions import Convention
from riskcore_validation.scenarios.days import ScenarioDay, is_total
from riskcore_validation.scenarios.layout import find_layout
from riskcore_validation.scenarios.vectors import ScenarioVectors


def read_scenarios(
    path: Source | pd.DataFrame,
    *,
    by: str | None = None,
    scenario_column: str | None = None,
    pnl_column: str | None = None,
    pnl_positive: str | None = None,
    quantile: str = "ceiling",
    shortfall: str = "integral",
    **reading: Unpack[Reading],
) -> ScenarioVectors:
    """Read the P&L that a risk engine gives each desk in each of its scenarios, day by day.

    A long table has the columns ``date``, ``desk``, ``scenario`` and ``pnl``. A wide one has a
    column per scenario, or a column per desk. One desk needs no name, and one day no date. On any
    day, all desks must have the same scenarios, and these are equally likely. A total among the
    desks is left out.

    Parameters
    ----------
    path : str, path, open file or DataFrame
        Delimited text, a workbook or Parquet, perhaps in gzip or zip.
    by : str, optional
        The column of desks' names.
    scenario_column : str, optional
        The column of scenarios' names, numbers or dates.
    pnl_column : str, optional
        The P&L of a long table.
    pnl_positive : {"gain", "loss"}, optional
        What a positive P&L is. By default a gain, unless the header says loss.
    quantile : str, default "ceiling"
        Which worst loss is VaR, of n scenarios at tail probability p. A fraction interpolates.
        ``ceiling`` or ``inverted_cdf`` is ⌈np⌉, ``floor`` is ⌊np⌋, and ``next`` is ⌊np⌋ + 1.
        ``midpoint`` or ``averaged_inverted_cdf`` lies halfway between ``ceiling`` and ``next``.
        ``interpolated`` or ``interpolated_inverted_cdf`` is np, ``hazen`` or ``matlab`` is np + ½,
        ``weibull`` or ``excel_exc`` is (n + 1)p, and ``linear`` or ``excel_inc`` is (n − 1)p + 1.
    shortfall : {"integral", "floor", "ceiling"}, default "integral"
        How many of the worst losses ES averages: np, with a share of the last, or ⌊np⌋, or ⌈np⌉.
    **reading
        As for ``read_prices``: ``member``, ``sheet``, ``encoding``, ``delimiter``, ``header_row``,
        ``decimal``, ``date_column``, ``date_order`` and ``na_values``.

    Returns
    -------
    ScenarioVectors

    Examples
    --------
    >>> import pandas as pd
    >>> import riskcore as rc
    >>> table = pd.DataFrame({"scenario": range(100), "Rates": range(-50, 50), "FX": 1.0})
    >>> rc.read_scenarios(table)
    <ScenarioVectors: 2 desks, 100 scenarios>
    """
    convention = Convention(quantile, shortfall)
    options = attrs.evolve(Options.of(read_scenarios, reading), pnl_positive=pnl_positive)
    if options.time_column is not None:
        raise InputError("Scenario vectors are read by day. Leave out --time-column.")
    if is_polars(path, "DataFrame", "LazyFrame"):
        path = to_pandas(path)
    table = (
        _of_frame(path, options) if isinstance(path, pd.DataFrame) else open_table(path, options)
    )
    notices = list(table.notices)
    layout = find_layout(table, by, scenario_column, pnl_column, options.date_column, notices)
    cells = read_cells(table, layout, options, notices)
    if pnl_positive is None and np.nanmin(cells.pnl) >= 0:
        raise table.error(
            "as read, no scenario has a loss. Give each scenario's P&L, not the value of the "
            "book. If it is that, say what a positive number is: --pnl-positive gain or loss."
        )
    desks, days = _without_totals(table, list(cells.desks.names), list(cells.days()), notices)
    notices += [*lookalikes(desks, "desks"), *_uneven(days)]
    scenarios = _as_dates(table, cells.scenarios.names, options.date_order)
    record = {**table.record, **attrs.asdict(convention)}
    if totals := [name for name in cells.desks.names if name not in desks]:
        record["total"] = totals[0]
    if layout.long and (horizon := split_days(table.headers[layout.values[0]])[1]):
        record["horizon"] = horizon
    if pnl_positive is not None:
        record["pnl_positive"] = pnl_positive
    return ScenarioVectors(tuple(desks), (*dict.fromkeys(notices),), record, days, scenarios)


def _of_frame(frame: pd.DataFrame, options: Options) -> SourceTable:
    from riskcore_files.formats.parquet import frame_table  # Arrow is slow to import.

    if frame.empty:
        raise InputError("The table of scenarios is empty. Give a row per desk and scenario.")
    table = frame_table(frame.rename(columns=day_name), "the table of scenarios")
    digest = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
    return attrs.evolve(table, record={"table_sha256": digest}, na_values=options.na_values)


def _without_totals(
    table: SourceTable, desks: list[str], days: list[ScenarioDay], notices: list[str]
) -> tuple[list[str], list[ScenarioDay]]:
    """Leave out a row that sums the desks, which would count each of them twice."""
    named = [code for code, name in enumerate(desks) if _may_be_total(name)]
    for code in reversed(named if len(desks) > 1 else []):
        if all(_is_sum(day, code) for day in days):
            notices.append(f"Left out {quoted(desks[code])}, which is the sum of the other desks.")
            days = [_without(day, code) for day in days]
            del desks[code]
        elif re.search(headers.TOTAL, headers.fold(desks[code])):
            raise table.error(
                f"{quoted(desks[code])} is not the sum of the other desks. If it is a desk, rename "
                "it. If it is a total, add the desks that are missing, or remove it."
            )
        else:
            notices.append(
                f"{quoted(desks[code])} is not the sum of the other desks, and was read as a desk."
            )
    if (unnamed := _closest_to_sum(days[-1])) is not None and all(
        _is_sum(day, unnamed) for day in days
    ):
        notices.append(f"Left out {quoted(desks[unnamed])}, which is the sum of the other desks.")
        days = [_without(day, unnamed) for day in days]
        del desks[unnamed]
    return desks, days


def _closest_to_sum(day: ScenarioDay) -> int | None:
    """A total may bear any name, such as the bank's. Of two equal desks neither is one."""
    if np.count_nonzero(day.pnl.any(axis=1)) < 3:
        return None
    return int(day.desks[np.abs(2 * day.pnl - day.pnl.sum(axis=0)).max(axis=1).argmin()])


def _may_be_total(name: str) -> bool:
    return is_total(name) or bool(re.fullmatch(rf"({headers.TOTAL}|all)(pn?l)?", headers.key(name)))


def _is_sum(day: ScenarioDay, code: int) -> bool:
    own = day.desks == code
    if not own.any():
        return True
    gap = np.abs(day.pnl[own][0] - day.pnl[~own].sum(axis=0)).max()
    # Each amount may have been rounded.
    return bool(not own.all() and gap <= 1e-3 * np.abs(day.pnl).max(axis=1).sum())


def _without(day: ScenarioDay, code: int) -> ScenarioDay:
    kept = day.desks != code
    return attrs.evolve(day, desks=(day.desks - (day.desks > code))[kept], pnl=day.pnl[kept])


def _uneven(days: Sequence[ScenarioDay]) -> list[str]:
    """An export that was cut short has fewer scenarios than the others."""
    usual = Counter(len(day.scenarios) for day in days).most_common(1)[0][0]
    if not (odd := [day for day in days if len(day.scenarios) != usual]):
        return []
    fewest = min(odd, key=lambda day: len(day.scenarios))
    return [
        f"Most days have {usual:,} scenarios, and {counted(len(odd), 'day')} another number, such "
        f"as {len(fewest.scenarios):,} on {day_name(fewest.date)}. Each day's own were used."
    ]


def _as_dates(table: SourceTable, names: Sequence[str], order: str | None) -> "pd.Index[str]":
    """Give the scenarios' names as dates if they all are."""
    labels = pd.Index(names, name="scenario")
    if not all(map(is_date, names)):
        return labels
    cells = np.array(names, object)
    column = SourceTable(table.name, ["scenario"], np.arange(len(names)), lambda _: cells)
    try:
        dates = read_dates(column, 0, order, [])
    except InputError:  # They still serve as names. The search for a stress period asks for dates.
        return labels
    return dates.tz_localize(None).rename("scenario")  # type: ignore[return-value]
