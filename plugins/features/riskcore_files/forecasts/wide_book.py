"""Reading a wide table of many desks. A fault in one desk's columns costs that desk only."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.text import counted
from riskcore_files.dates.reading import read_dates
from riskcore_files.dates.time_column import find_time_column, with_times
from riskcore_files.dates.timeline import find_date_column
from riskcore_files.forecasts.book import read_desks
from riskcore_files.forecasts.columns import ColumnRequest, role_of, select_columns
from riskcore_files.forecasts.history import SharedColumns, columns_notices, read_history
from riskcore_files.options import Options
from riskcore_files.tables.headers import fold
from riskcore_files.tables.numbers import decimal_mark, is_null
from riskcore_files.tables.table import SourceTable, quoted

_WORD = re.compile(r"[^\s_|:/.\-–]+")
_IN_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_EDGES = " _|:/.-–"
_MOST_WORDS = 16
BY_HEADER = "header"


class Part(NamedTuple):
    """A header without its desk's name, and what that says the column holds."""

    header: str
    role: str


@attrs.frozen
class Pairing:
    desks: dict[str, dict[int, Part]]
    """Each desk's columns, in the order of the file. All have P&L and VaR."""
    unpaired: dict[str, str]
    """The desks that have only one of the two, and the message for each."""
    unused: list[int]


def pair_columns(table: SourceTable, request: ColumnRequest) -> Pairing:
    """Find the names that have both P&L and VaR. Refuse a header that fits two of them."""
    role = cache(partial(role_of, request=request))
    readings = [dict(_readings(header, role)) for header in table.headers]
    named: dict[str, dict[int, Part]] = defaultdict(dict)
    for column, found in enumerate(readings):
        for name, part in found.items():
            named[name][column] = part
    desks = _distinct({name: parts for name, parts in named.items() if _is_pair(parts)})
    # In "PnL Rates USD" and "PnL Rates EUR", "Rates" is only what two desks have in common.
    for name, parts in list(desks.items()):
        twice = sum(part.role == "returns" for part in parts.values()) > 1
        if twice and all(sum(other in desks for other in readings[c]) > 1 for c in parts):
            del desks[name]
    unpaired, unused = {}, []
    for column, found in enumerate(readings):
        owners = [name for name in found if name in desks]
        if len(owners) > 1:
            raise table.error(
                f"{table.label(column)} could belong to {quoted(owners[0])} or to "
                f"{quoted(owners[1])}. Rename one of these desks."
            )
        if owners:
            continue
        if role(table.headers[column]) in ("returns", "var"):
            raise table.error(
                f'{table.label(column)} names no desk. Head each column like "Rates PnL" and '
                '"Rates VaR 99", or for a row per desk and day give --by COLUMN.'
            )
        if halves := [name for name, part in found.items() if part.role in ("returns", "var")]:
            name = min(halves, key=len)
            lacking = "P&L" if found[name].role == "var" else "VaR"
            problem = f"{table.label(column)} has no {lacking} column with the same desk's name"
            unpaired[name] = f"{table.name}: {problem}. Add one, or correct the header."
        else:
            unused.append(column)
    return Pairing(dict(sorted(desks.items(), key=lambda desk: min(desk[1]))), unpaired, unused)


def _readings(header: str, role: Callable[[str], str | None]) -> Iterator[tuple[str, Part]]:
    """Yield each run of words that can be a desk's name, because the rest is a known header."""
    header = unicodedata.normalize("NFC", header)
    words = list(_WORD.finditer(header))
    for first, last in combinations_with_replacement(words if len(words) <= _MOST_WORDS else [], 2):
        before, after = header[: first.start()].strip(_EDGES), header[last.end() :].strip(_EDGES)
        if (rest := f"{before} {after}".strip()) and (found := role(rest)):
            name = " ".join(header[first.start() : last.end()].split())
            if bracketed := _IN_BRACKETS.fullmatch(name):
                name = (bracketed[1] or bracketed[2] or "").strip()
            if name:
                yield name, Part(rest, found)


def _is_pair(parts: dict[int, Part]) -> bool:
    roles = {part.role for part in parts.values()}
    return "var" in roles and not roles.isdisjoint(("returns", "hypothetical"))


def _distinct(desks: dict[str, dict[int, Part]]) -> dict[str, dict[int, Part]]:
    """Of names that read the same columns alike, as "FX" and "FX Daily" may, keep the shortest."""
    kept: dict[tuple[tuple[int, str], ...], str] = {}
    for name in sorted(desks, key=len):
        kept.setdefault(tuple((column, part.role) for column, part in desks[name].items()), name)
    return {name: desks[name] for name in kept.values()}


def is_by_header(table: SourceTable, by: object) -> bool:
    """Tell whether ``by`` asks for a wide table. A column of that name comes first."""
    return fold(str(by)) == BY_HEADER and BY_HEADER not in map(fold, table.headers)


def wide_advice(table: SourceTable, request: ColumnRequest) -> str | None:
    """Point to ``--by header`` if the headers name several desks."""
    try:
        desks = pair_columns(table, request).desks
    except InputError:
        return None
    if len(desks) < 2:
        return None
    return f"The headers name {len(desks):,} desks: to judge each on its own, give --by header."


def wide_book(
    table: SourceTable, request: ColumnRequest, missing: str | None, options: Options
) -> Book:
    """Pair the columns and read the dates once, then read each desk."""
    if numbers := [name for _, name in request.names if name.strip().isdecimal()]:
        raise table.error(
            f"with --by header, a column cannot be picked by number ({numbers[0]}). Give the part "
            "of the headers that all desks share."
        )
    notices, pairing = list(table.notices), pair_columns(table, request)
    if not pairing.desks:
        raise table.error(
            f"no desk has both P&L and VaR among {table.listing()}. Head the columns like "
            '"Rates PnL" and "Rates VaR 99", or give the words that stand for these with '
            "--returns-column and --var-column."
        )
    dated = dates = timed = None
    if not all(map(_own_date, pairing.desks.values())):
        taken = set(table.columns).difference(pairing.unused)
        dated = find_date_column(table, options.date_column, taken, notices)
        # Times have a column that no desk has, so the others need not be searched.
        shared = _view(table, pairing.unused, [table.headers[c] for c in pairing.unused])
        at = None if dated is None else pairing.unused.index(dated)
        time = options.time_column and table.title(table.find(options.time_column, "--time-column"))
        if (found := find_time_column(shared, at, time)) is not None:
            timed = pairing.unused[found]
        if at is not None:
            dates = read_dates(shared, at, options.date_order, notices).rename("date")
            dates = with_times(shared, at, dates, time, notices)
    if left_out := [column for column in pairing.unused if column not in (dated, timed)]:
        notices.append(f"Left out, for belonging to no desk: {table.listing(left_out)}.")

    def read(name: str) -> Forecasts:
        if name not in pairing.desks:
            raise InputError(pairing.unpaired[name])
        parts = pairing.desks[name]
        columns, headers = list(parts), [part.header for part in parts.values()]
        days = None if _own_date(parts) else dates
        if dated is not None and days is not None:
            columns, headers = [*columns, dated], [*headers, table.title(dated)]
        own = attrs.evolve(
            _view(table, columns, headers), name=f"{table.name}, desk {quoted(name)}"
        )
        noted: list[str] = []
        selection = select_columns(own, request, noted)
        numeric = [*selection.required, *selection.optional]
        noted += columns_notices(own, selection, request)
        marks = {c: options.decimal or decimal_mark(table, columns[c]) for c in numeric}
        lived = _lifetime(own, numeric, days, noted)
        if days is None:
            date_at = find_date_column(own, None, numeric, noted) if _own_date(parts) else None
            settled = SharedColumns(selection, marks, date_at, None)
        else:
            settled = SharedColumns(selection, marks, len(parts), days[lived])
        own = attrs.evolve(own.take(lived), notices=tuple(noted))
        alone = attrs.evolve(options, date_column=None, time_column=None)
        forecasts = read_history(own, request.of_desk(name), missing, alone, settled)
        return forecasts._replace(name=name)

    names = [*pairing.desks, *pairing.unpaired]
    return read_desks(names, read, request, notices, {**table.record, "by": BY_HEADER})


def _own_date(parts: dict[int, Part]) -> bool:
    return any(part.role == "date" for part in parts.values())


def _view(table: SourceTable, columns: Sequence[int], headers: Sequence[str]) -> SourceTable:
    """Keep some columns, under other headers."""
    return attrs.evolve(
        table,
        headers=headers,
        cells=lambda column: table.cells(columns[column]),
        typed=lambda column: table.typed(columns[column]),
        pick=table.pick and (lambda column, some: table.at(columns[column], some)),
        coded=None,
    )


def _lifetime(
    table: SourceTable, columns: Sequence[int], dates: pd.DatetimeIndex | None, notices: list[str]
) -> Array:
    """Mark the rows from a desk's first value to its last. An empty day between them is a gap."""
    present = np.any([_present(table, column) for column in columns], axis=0)
    if not present.any():
        raise table.error("its columns are empty. Fill them in, or remove them.")
    when = np.arange(len(table)) if dates is None else dates.values
    early, late = when < when[present].min(), when > when[present].max()
    for rows, where in ((early, "before the desk's first"), (late, "after the desk's last")):
        if rows.any():
            notices.append(f"Left out {counted(int(rows.sum()), 'empty row')} {where} value.")
    return np.asarray(~(early | late))


def _present(table: SourceTable, column: int) -> Array:
    if isinstance(typed := table.typed(column), np.ndarray):
        return np.asarray(~np.isnan(typed))
    return np.array([not is_null(cell) for cell in table.cells(column)], bool)
