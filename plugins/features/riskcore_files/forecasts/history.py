"""From the rows of a table to one history of forecasts."""

from collections.abc import Callable, Collection, Mapping

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.quality import consistency
from riskcore.forecasting.quality.checks import quality_checks
from riskcore.forecasting.quality.consistency import never_negative
from riskcore.forecasting.quality.mismatch import mismatches
from riskcore.forecasting.series import Index, Series
from riskcore.levels import ByLevel, percent
from riskcore.notices import Notice
from riskcore.text import counted, day_name
from riskcore_files.dates.reading import read_dates
from riskcore_files.dates.rows import on_local_days
from riskcore_files.dates.time_column import find_time_column, with_times
from riskcore_files.dates.timeline import find_date_column, in_order
from riskcore_files.forecasts import gaps
from riskcore_files.forecasts.columns import (
    HYPOTHETICAL,
    RISK_THEORETICAL,
    STRESSED_VAR,
    ChosenColumns,
    ColumnRequest,
    flag_of,
    select_columns,
    stressed_var_column,
    without_empty,
)
from riskcore_files.forecasts.declared import split_days, unit_notices
from riskcore_files.forecasts.period import with_lost_days
from riskcore_files.forecasts.remarks import RemarkColumns, own_remarks, with_waivers
from riskcore_files.forecasts.saved import Saved
from riskcore_files.options import Options
from riskcore_files.tables.markers import holds_losses, refuse_forecast_codes, without_markers
from riskcore_files.tables.numbers import read_numbers
from riskcore_files.tables.one_series import check_no_totals
from riskcore_files.tables.table import SourceTable, quoted


@attrs.frozen(eq=False)
class SharedColumns:
    """What a long table settles for all its desks, with the dates of one desk's rows."""

    selection: ChosenColumns
    marks: Mapping[int, str]
    dated: int | None
    dates: pd.DatetimeIndex | None


def read_history(
    table: SourceTable,
    request: ColumnRequest,
    missing: str | None,
    options: Options,
    settled: SharedColumns | None = None,
) -> Forecasts:
    """Convert a table, or one desk's part of it, with the horizon and sign that the user gives."""
    forecasts = _converted(table, request, missing, options, settled)
    saved = Saved.find(table)
    if request.horizon not in (None, forecasts.horizon):
        if saved:
            raise table.error(
                f"--horizon is {request.horizon}, but the file was saved with a horizon of "
                f"{forecasts.horizon}. Leave out --horizon."
            )
        forecasts = forecasts._replace(horizon=request.horizon)
    if request.pnl_positive is not None:
        return forecasts._replace(record={**forecasts.record, "pnl_positive": request.pnl_positive})
    if not saved:
        _refuse_unsigned(table, forecasts)
    return forecasts


def _refuse_unsigned(table: SourceTable, forecasts: Forecasts) -> None:
    further = [role for role in (HYPOTHETICAL, RISK_THEORETICAL) if role in forecasts.extras]
    outcomes = {"return": forecasts.returns} | {role: forecasts.extras[role] for role in further}
    for role, pnl in outcomes.items():
        # One value throughout has not lost its signs: it is stale, which a notice says.
        if never_negative(pnl) and pnl.min() < pnl.max():
            raise table.error(
                f"as read, column {quoted(forecasts.record['columns'][role])} has no loss in "
                f"{pnl.count():,} days, so no VaR could fail. If the P&L has lost its signs, "
                "restore them. If not, say what a positive number is: --pnl-positive gain, or "
                "--pnl-positive loss."
            )


def _converted(
    table: SourceTable,
    request: ColumnRequest,
    missing: str | None,
    options: Options,
    settled: SharedColumns | None = None,
) -> Forecasts:
    """Turn a table, or the rows of one desk taken from it, into forecasts."""
    notices = list(table.notices)
    saved = Saved.find(table)
    marks = settled.marks if settled else {}
    as_saved = saved is not None and request == ColumnRequest(
        levels=request.levels, extras=request.extras
    )
    selection = (
        settled.selection
        if settled
        else select_columns(table, request, notices, keep_empty=saved is not None)
    )
    if saved:
        selection = saved.own(selection)
    timeline, lost = None, np.empty(0, "M8[D]")
    if request.period:
        # Rows are cut before their figures are read, so a fault outside the period is none.
        numeric = [*selection.required, *selection.optional]
        dates, dated = _labels(table, saved, numeric, options, settled, notices)
        kept, lost = request.period.select(table, dates, selection.outcomes, notices)
        assert dates is not None
        saved = saved and Saved(table.take(kept), table)
        table, timeline = table.take(kept), (dates[kept], dated)
    values = {
        column: read_numbers(
            table, column, marks.get(column, options.decimal), notices, infinite=infinite
        )
        for columns, infinite in ((selection.optional, as_saved), (selection.required, False))
        for column in columns
    }
    if not saved:
        # In a book, what the user names need not be there for every desk.
        named = not settled and (request.levels or request.var or request.returns)
        needed = selection.required if named else ()
        empty = [c for c, own in values.items() if c not in needed and np.isnan(own).all()]
        selection = without_empty(table, selection, empty, notices)
        values = {c: values[c] for c in (*selection.optional, *selection.required)}
        for column in selection.var.values():
            refuse_forecast_codes(table, column, values[column], " and --missing.")
        for figure in (*selection.es.values(), selection.pit, selection.sigma):
            if figure is not None:
                refuse_forecast_codes(table, figure, values[figure])
        for column in selection.outcomes:
            values[column] = without_markers(table, column, values[column], notices)
    if not as_saved:
        notices.extend([] if settled else columns_notices(table, selection, request))
        for column in selection.outcomes:
            if holds_losses(table, column, request.pnl_positive, []):
                values[column] = 0.0 - values[column]
        notices.extend(_optional_gaps(table, values, selection))
    # A blank in a lone row, as in a file of today's figures, says nothing of its column.
    lone = len(table) == 1 and missing == "exception"
    gap = _gaps(table, values, selection.required if saved else selection.counted, lone)
    # A saved file marks its days without P&L or VaR. Its hypothetical P&L keeps its gaps unmarked.
    unexplained = gap & ~saved.marked(options) if saved else gap
    if saved and missing == "drop":
        gap = _gaps(table, values, selection.counted)

    labels, dated = timeline or _labels(table, saved, values, options, settled, notices)
    order = np.arange(len(table))
    if dated is not None:
        assert isinstance(labels, pd.DatetimeIndex)
        order = in_order(table, labels, values, notices)
        labels = saved.as_written(labels) if saved else labels
    if labels is None and not saved:
        check_no_totals(table, selection.returns, values[selection.returns], notices)
    if missing is None and unexplained.any():
        raise _gap_error(table, values, selection, unexplained, order[-1])
    record: dict[str, object] = {**table.record, **request.period.record}
    if selection.no_actual_pnl:
        record["no_actual_pnl"] = True
    if missing == "drop" and gap[order].any():
        dropped, order = order[gap[order]], order[~gap[order]]
        record["dropped_days"] = dropped.size
        if dated is not None and labels is not None:
            record["dropped_dates"] = tuple(map(day_name, labels[dropped]))
        told = (
            f"Dropped {counted(dropped.size, 'day')} without P&L or VaR, "
            f"first row {table.rows[dropped.min()]}."
        )
        if HYPOTHETICAL in selection.extras:
            told += (
                " An exception of either P&L on such a day is not counted. The FRTB rules count "
                "the day itself: --missing exception."
            )
        notices.append(Notice(told, gaps.DROPPED))
    index = pd.RangeIndex(len(order)) if labels is None else labels[order]
    forecasts = _assembled({c: v[order] for c, v in values.items()}, index, selection)
    forecasts = forecasts._replace(horizon=saved.horizon if saved else request.horizon or 1)
    if not as_saved:
        try:
            forecasts = _checked(forecasts, request.var_positive)
        except InputError as error:
            raise table.error(str(error)) from None
    if not saved:
        notices.extend(quality_checks(forecasts.returns, "P&L"))
    hypothetical = forecasts.extras.get(HYPOTHETICAL)
    if hypothetical is not None and (rows := table.rows[order[hypothetical.isna()]]).size:
        notices.append(
            f"Counted {counted(rows.size, 'day')} without hypothetical P&L among its exceptions, "
            f"first row {rows.min()}."
        )
    columns = ({} if dated is None else {"date": table.title(dated)}) | selection.titles(table)
    forecasts = forecasts._replace(
        notices=(*notices, *forecasts.notices, *gaps.notice(forecasts)),
        record={**record, "columns": columns},
    )
    if not saved or request.stressed_var:
        forecasts = _with_stressed_var(table, request, forecasts, order, options)
    if saved:
        forecasts = saved.restore(forecasts, order, options)
        # The checks may repeat what the file has on record.
        forecasts = forecasts._replace(notices=(*dict.fromkeys(forecasts.notices),))
    if written := RemarkColumns.of(table, request.comment, request.waiver):
        remarks = tuple(own_remarks(table, written, forecasts, order))
        told = f"Read waivers from {table.listing(written.waivers)} (--waiver-column)."
        forecasts = forecasts._replace(
            notices=(*forecasts.notices, *([told] if written.waivers else [])),
            record={**forecasts.record, "remarks": remarks},
        )
    forecasts = with_lost_days(table, forecasts, lost, missing)
    if request.waivers:
        forecasts = with_waivers(forecasts, request.waivers)
    return forecasts._replace(record={**forecasts.record, **gaps.positions(forecasts)})


def _with_stressed_var(
    table: SourceTable, request: ColumnRequest, forecasts: Forecasts, order: Array, options: Options
) -> Forecasts:
    """No test needs this column, so unless the user names it, a fault in it is only a notice."""
    if (column := stressed_var_column(table, request)) is None:
        return forecasts
    notices = [f"Read stressed VaR from {table.listing([column])} ({flag_of(STRESSED_VAR)})."]
    try:
        values = read_numbers(table, column, options.decimal, notices)[order]
        if (values < 0).any() and (values > 0).any():
            raise table.error(f"{table.label(column)} has both signs. Give it as a positive loss.")
    except InputError as error:
        if request.stressed_var:
            raise
        return forecasts._replace(notices=(*forecasts.notices, f"Left out stressed VaR: {error}"))
    columns = {**forecasts.record["columns"], STRESSED_VAR: table.title(column)}
    days = split_days(table.headers[column])[1] or 1
    return forecasts._replace(
        extras=forecasts.extras.assign(**{STRESSED_VAR: np.abs(values)}),
        notices=(*forecasts.notices, *notices),
        record={**forecasts.record, "columns": columns, "stressed_var_days": days},
    )


def _labels(
    table: SourceTable,
    saved: Saved | None,
    numeric: Collection[int],
    options: Options,
    settled: SharedColumns | None,
    notices: list[str],
) -> "tuple[Index | None, int | None]":
    """Return each row's label, and the column of dates."""
    if saved and options.date_column is None and (labels := saved.day_labels()) is not None:
        if labels.dtype.kind == "i" and not labels.is_monotonic_increasing:
            notices.append('The numbers in column "day" do not ascend. Rows were kept in order.')
        return labels, None
    if settled:
        dated, dates = settled.dated, settled.dates
    else:
        dated, dates = find_date_column(table, options.date_column, numeric, notices), None
    if dated is None:
        find_time_column(table, dated, options.time_column)  # Refuses times without dates.
        return None, None
    if dates is None:
        dates = read_dates(table, dated, options.date_order, notices).rename("date")
        dates = with_times(table, dated, dates, options.time_column, notices)
    if not saved:
        dates = on_local_days(table, dated, dates, options, notices)
    return dates, dated


def _gaps(
    table: SourceTable, values: Mapping[int, Array], columns: list[int], lone: bool = False
) -> Array:
    gap = np.asarray(np.isnan([values[column] for column in columns]).any(axis=0))
    if gap.all() and not lone:
        raise table.error(
            f"no row has a number in each of {table.listing(columns)}. "
            "Check --returns-column and --var-column."
        )
    return gap


def _gap_error(
    table: SourceTable,
    values: Mapping[int, Array],
    selection: ChosenColumns,
    gap: Array,
    latest: int,
) -> InputError:
    row = int(gap.argmax())
    absent = [column for column in selection.counted if np.isnan(values[column][row])]
    others = f" {gap.sum():,} rows lack P&L or VaR." if gap.sum() > 1 else ""
    remedy = "Fill it in, or pass --missing exception or --missing drop."
    if not others and row == latest and set(absent) <= set(selection.outcomes):
        remedy = (
            "This is the latest day. If its P&L is not known yet, pass --missing drop to leave "
            "it out; --missing exception would count it as an exception."
        )
    return table.cell_error(row, absent[0], f".{others} {remedy}")


def _optional_gaps(
    table: SourceTable, values: Mapping[int, Array], selection: ChosenColumns
) -> list[str]:
    """Report gaps in the other columns. Dropping those days could hide a hit from VaR tests."""
    complete = ~np.isnan([values[column] for column in selection.required]).any(axis=0)
    return [
        f"There is no value in {table.label(column)} on {counted(rows.size, 'row')}, first row "
        f"{rows[0]}, so tests that need it run on the other days."
        for column in selection.optional
        if column not in selection.counted
        and (rows := table.rows[np.isnan(values[column]) & complete]).size
    ]


def columns_notices(
    table: SourceTable, selection: ChosenColumns, request: ColumnRequest
) -> list[str]:
    """Say which column was read as what, with the flag for each, and what the headers declare."""
    further = {"hypothetical P&L": HYPOTHETICAL, "risk-theoretical P&L": RISK_THEORETICAL}
    single = {
        "PIT": (selection.pit, "pit"),
        "sigma": (selection.sigma, "sigma"),
        **{what: (selection.extras.get(role), role) for what, role in further.items()},
    }
    used = [f"P&L from {table.listing([selection.returns])} ({flag_of('returns')})"]
    for what, by_level in (("VaR", selection.var), ("ES", selection.es)):
        if by_level:
            levels = ", ".join(map(percent, by_level))
            flags = flag_of(what.lower()) + (", --level" if what == "VaR" else "")
            used.append(f"{what} from {table.listing(by_level.values())} at {levels} ({flags})")
    used += [
        f"{what} from {table.listing([column])} ({flag_of(role)})"
        for what, (column, role) in single.items()
        if column is not None
    ]
    notices = [f"Read {'; '.join(used)}."]
    for column in selection.outcomes:
        holds_losses(table, column, request.pnl_positive, notices)
    amounts = [*selection.outcomes, *selection.var.values(), *selection.es.values()]
    return [*notices, *unit_notices(table, amounts)]


def _assembled(values: Mapping[int, Array], index: Index, selection: ChosenColumns) -> Forecasts:
    """Put the columns together as they are."""
    series = {column: pd.Series(own, index, copy=False) for column, own in values.items()}
    return Forecasts._assemble(
        returns=series[selection.returns],
        var=ByLevel({level: series[column] for level, column in selection.var.items()}),
        es=ByLevel({level: series[column] for level, column in selection.es.items()}),
        pit=None if selection.pit is None else series[selection.pit],
        sigma=None if selection.sigma is None else series[selection.sigma],
        extras=pd.DataFrame({name: values[c] for name, c in selection.extras.items()}, index),
        kind=None,
        horizon=1,
        name=None,
        notices=(),
        record={},
    )


def _without_gaps(series: Series) -> Series:
    return series.dropna() if np.isnan(series.to_numpy()).any() else series


def _checked(raw: Forecasts, var_positive: str | None) -> Forecasts:
    """Apply the checks and the sign rule of ``Forecasts`` to the values that are present."""
    notices: list[str] = []

    def present(series: Series, check: Callable[[consistency.Columns, Array], Series]) -> Series:
        known = _without_gaps(series)
        if known.empty:
            return series
        columns = consistency.Columns(
            known, labelled=False, notices=notices, positive=var_positive, flag=" (--var-positive)"
        )
        result = check(columns, known.to_numpy())
        return result if known is series else result.reindex(series.index)

    def losses(by_level: ByLevel[Series], measure: str) -> ByLevel[Series]:
        def at(level: float) -> Series:
            return present(by_level[level], lambda c, v: c.losses({level: v}, measure)[level])

        return ByLevel({level: at(level) for level in by_level})

    var, es = losses(raw.var, "VaR"), losses(raw.es, "ES")
    returns = _without_gaps(raw.returns)
    consistency.check_losses(returns, var, es)
    # Only the names of the extras can be at fault.
    if set(raw.extras) - {HYPOTHETICAL, RISK_THEORETICAL}:
        consistency.Columns(returns, labelled=False).extras(dict.fromkeys(raw.extras, 0.0))
    pit = None if raw.pit is None else present(raw.pit, consistency.Columns.pit)
    if pit is not None:
        consistency.Columns(raw.returns, labelled=False, notices=notices).check_pit(pit, var)
    return raw._replace(
        var=var,
        es=es,
        pit=pit,
        sigma=None if raw.sigma is None else present(raw.sigma, consistency.Columns.sigma),
        notices=(*notices, *(mismatches(raw.returns, var, raw.horizon) if var else ())),
    )
