"""Which columns of a table hold the dates, desks, scenarios and P&L."""

import re
from collections import Counter

import attrs

from riskcore_files.dates.reading import is_date
from riskcore_files.dates.timeline import find_date_column, sample_cells
from riskcore_files.forecasts.columns import ColumnRequest, role_of
from riskcore_files.forecasts.declared import split_days
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_number
from riskcore_files.tables.table import SourceTable

_SCENARIO = re.compile(
    r"(scenario|scen|simulation|sim|szenario|scenariusz|escenario|path|trial)"
    r"(id|no|nr|num|number|name|index|date|day)?|(historical|hist|shock)(date|day)"
)
_PNL = re.compile(r"((scenario|simulated|sim)?(pnl|pl|pandl|loss))(value|amount)?|value|amount")
_ROW_NUMBERS = re.compile(r"|unnamed\d+|index|row|no")
_WEIGHT = re.compile(r"(scenario|age|decay)?(weights?|prob|probability|likelihood)")
_CURRENCY = re.compile(r"(pnl|pl|reporting)?(currency|ccy)(code)?")
_FEWEST_SCENARIOS = 10


@attrs.frozen
class Layout:
    """A column that is None is not in the table.

    The table is long if it has one column of ``values``. Otherwise their headers name the
    scenarios or, if those have a column, the desks.
    """

    date: int | None
    desk: int | None
    scenario: int | None
    values: list[int]
    long: bool


def find_layout(
    table: SourceTable,
    by: str | None,
    scenario_column: str | None,
    pnl_column: str | None,
    date_column: str | None,
    notices: list[str],
) -> Layout:
    """Take the columns that are named, and find the others by their headers."""
    named = {
        flag: table.find(name, flag)
        for flag, name in (
            ("--by", by),
            ("--scenario-column", scenario_column),
            ("--pnl-column", pnl_column),
        )
        if name is not None
    }
    if len(set(named.values())) < len(named):
        raise table.error(f"one column is named twice among {', '.join(named)}. Change one.")

    def column_of(flag: str, *meanings: re.Pattern[str]) -> int | None:
        if flag in named:
            return named[flag]
        free = (column for column in table.columns if column not in named.values())
        titles = {column: split_days(table.headers[column])[0] for column in free}
        found = [c for c, title in titles.items() if any(headers.means(title, m) for m in meanings)]
        if len(found) > 1:
            raise table.error(f"{table.listing(found)} all fit {flag}. Name one with it.")
        return found[0] if found else None

    desk, scenario = column_of("--by", headers.DESK), column_of("--scenario-column", _SCENARIO)
    pnl = None
    if scenario is not None or pnl_column is not None:
        pnl = column_of("--pnl-column", _PNL, headers.PNL, headers.LOSS)
    taken = [column for column in (desk, scenario, pnl) if column is not None]
    date = _date_column(table, date_column, taken)
    free = [column for column in table.columns if column not in (*taken, date)]
    free = _without_weights(table, free)
    notices += _currencies(table, free)
    if pnl is not None and scenario is not None:
        if desk is None and (texts := [c for c in free if _varies_as_text(table, c)]):
            raise table.error(
                f"cannot tell whether {table.label(texts[0])} names the desks. If it does, give "
                f"--by {table.listing(texts[:1])}. If not, remove it."
            )
        return Layout(date, desk, scenario, [pnl], long=True)
    values = _wide_columns(table, free, of_scenarios=scenario is None)
    least = _FEWEST_SCENARIOS if scenario is None else 1
    if pnl is not None or len(values) < least or None not in (desk, scenario):
        raise table.error(
            f"cannot tell where the scenarios are. The columns are {table.listing()}. Give a long "
            "table of date, desk, scenario and P&L, or a column per scenario, or a column per "
            "desk. Name columns with --by, --scenario-column and --pnl-column."
        )
    unused = [column for column in free if column not in values]
    if desk is None and scenario is None:
        texts = [column for column in unused if _varies_as_text(table, column)]
        if len(texts) == 1:
            desk = texts[0]
            unused.remove(desk)
            notices.append(f"The desks' names are from {table.label(desk)} (--by).")
    if unused:
        what = "scenarios" if scenario is None else "desks"
        notices.append(f"Left out, for not being {what}: {table.listing(unused)}.")
    return Layout(date, desk, scenario, values, long=False)


def _without_weights(table: SourceTable, free: list[int]) -> list[int]:
    weights = [column for column in free if headers.means(table.headers[column], _WEIGHT)]
    if unequal := [column for column in weights if len(table.distinct(column)[1]) > 1]:
        raise table.error(
            f"{table.label(unequal[0])} gives the scenarios unequal weights, and riskcore takes "
            "them as equally likely. To have those figures, remove the column. If it is a desk, "
            "rename it."
        )
    return [column for column in free if column not in weights]


def _currencies(table: SourceTable, free: list[int]) -> list[str]:
    return [
        f"There are {len(names):,} currencies in {table.label(column)}. The amounts were added as "
        "they are: unless they are all in one, convert them."
        for column in free
        if headers.means(table.headers[column], _CURRENCY)
        and len(names := table.distinct(column)[1]) > 1
    ]


def _date_column(table: SourceTable, named: str | None, taken: list[int]) -> int | None:
    """Vectors of one day need no date, and a column of P&L must not be taken for one."""
    free = [column for column in table.columns if column not in taken]
    if named is not None or any(headers.means(table.headers[c], headers.DATE) for c in free):
        return find_date_column(table, named, taken, [])
    for column in free:
        cells = sample_cells(table, column)
        spelt = headers.means(table.headers[column], headers.PERHAPS_DATE)
        if cells and all(is_date(cell) and (spelt or not is_number(cell)) for cell in cells):
            return column
    return None


def _wide_columns(table: SourceTable, free: list[int], *, of_scenarios: bool) -> list[int]:
    """Keep the columns of P&L. One that holds an engine's own VaR is no scenario, and no desk."""
    shapes = {column: _shape(table.headers[column]) for column in free}
    if of_scenarios and free:
        shape, count = Counter(shapes.values()).most_common(1)[0]
        if "#" in shape and count > len(free) / 2:
            return [column for column in free if shapes[column] == shape]
    return [
        column
        for column in free
        if not headers.means(table.headers[column], _ROW_NUMBERS)
        and role_of(table.headers[column], ColumnRequest()) not in ("var", "es")
        and _holds_numbers(table, column)
    ]


def _shape(header: str) -> str:
    """Reduce ``S17`` and ``S250`` to the same text, and likewise all dates."""
    return "#" if is_date(header) else re.sub(r"\d+", "#", headers.fold(header))


def _holds_numbers(table: SourceTable, column: int) -> bool:
    cells = sample_cells(table, column)
    return sum(map(is_number, cells)) > len(cells) / 2


def _varies_as_text(table: SourceTable, column: int) -> bool:
    return not _holds_numbers(table, column) and len(table.distinct(column)[1]) > 1
