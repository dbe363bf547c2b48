"""From the cells of a table, long or wide, to a matrix of desks and scenarios for each day."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.text import counted, day_name
from riskcore_files.dates.reading import read_dates
from riskcore_files.options import Options
from riskcore_files.tables.grouping import desk_name, first_rows
from riskcore_files.tables.markers import are_codes, holds_losses, without_markers
from riskcore_files.tables.numbers import is_null, read_numbers
from riskcore_files.tables.table import SourceTable, quoted
from riskcore_validation.scenarios.days import TOTAL, ScenarioDay
from riskcore_validation.scenarios.layout import Layout


@attrs.frozen(eq=False)
class Labels:
    """The names of desks or scenarios. ``codes`` has one per row, or else one per column."""

    names: Sequence[str]
    codes: Array
    in_headers: bool

    def of(self, rows: Array, columns: int) -> Array:
        """Give the code of each cell of these rows, row by row."""
        if self.in_headers:
            return np.tile(self.codes, len(rows))
        return self.codes[rows].repeat(columns)


@attrs.frozen(eq=False)
class Cells:
    """The P&L of a table, with the date, desk and scenario of each number."""

    table: SourceTable
    layout: Layout
    dates: pd.DatetimeIndex | None
    date_codes: Array
    desks: Labels
    scenarios: Labels
    pnl: Array
    """A row per row of the table, and a column per column of P&L."""

    def days(self) -> Iterator[ScenarioDay]:
        """Yield the days, oldest first. On each, all desks must have the same scenarios."""
        codes = self.date_codes
        order = None if (codes[1:] >= codes[:-1]).all() else codes.argsort(kind="stable")
        starts = first_rows(codes if order is None else codes[order])
        for day, (start, stop) in enumerate(zip(starts, [*starts[1:], len(codes)], strict=True)):
            rows = np.arange(start, stop) if order is None else order[start:stop]
            yield self._day(None if self.dates is None else self.dates[day], rows)

    def _day(self, date: pd.Timestamp | None, rows: Array) -> ScenarioDay:
        columns, on = self.pnl.shape[1], "" if date is None else f" on {day_name(date)}"
        desk, scenario = self.desks.of(rows, columns), self.scenarios.of(rows, columns)
        pnl, cell = self.pnl[rows].ravel(), np.arange(len(rows) * columns)
        # In a wide table a blank says that the desk, or the scenario, is not part of that day.
        if (blank := np.isnan(pnl)).any():
            if self.layout.long or blank.all():
                row, column = divmod(int(blank.argmax()), columns)
                problem = ". Fill it in, or remove that scenario from all desks of the day."
                raise self.table.cell_error(rows[row], self.layout.values[column], problem)
            desk, scenario, pnl, cell = desk[~blank], scenario[~blank], pnl[~blank], cell[~blank]
        (desks, at_desk), (scenarios, at_scenario) = _compact(desk), _compact(scenario)
        if len(desks) * len(scenarios) > len(pnl):
            raise self._mismatch(desk, scenario, on)
        place = at_desk * len(scenarios) + at_scenario
        matrix = np.full(len(desks) * len(scenarios), np.nan)
        matrix[place] = pnl
        if len(matrix) < len(pnl) or np.isnan(matrix).any():
            twice = np.flatnonzero(place == np.bincount(place).argmax())[:2]
            one, other = self.table.rows[rows[cell[twice] // columns]]
            where = f"row {one}" if one == other else f"rows {one} and {other}"
            raise InputError(
                f"{self.table.name}, {where}: {quoted(self.desks.names[desk[twice[0]]])} has "
                f"scenario {quoted(self.scenarios.names[scenario[twice[0]]])} twice{on}. Keep one "
                "P&L for each date, desk and scenario: name each row's desk (--by), and add up "
                "the parts of one."
            )
        return ScenarioDay(date, desks, scenarios, matrix.reshape(len(desks), -1))

    def _mismatch(self, desk: Array, scenario: Array, on: str) -> InputError:
        pairs = pd.DataFrame({"desk": desk, "scenario": scenario}).drop_duplicates()
        sizes = pairs.desk.value_counts(sort=False)
        lacking = int(sizes.index[int(sizes.argmin())])
        own = pairs.scenario[pairs.desk == lacking]
        other, absent = pairs[~pairs.scenario.isin(own)].iloc[0]
        return self.table.error(
            f"the scenarios do not match across desks{on}: {quoted(self.desks.names[other])} has "
            f"{quoted(self.scenarios.names[absent])}, and "
            f"{quoted(self.desks.names[lacking])} does not. They have {sizes[other]:,} and "
            f"{counted(int(sizes[lacking]), 'scenario')}. Desks add up only scenario by scenario: "
            "export the same ones for all, or give each desk a file of its own."
        )


def read_cells(table: SourceTable, layout: Layout, options: Options, notices: list[str]) -> Cells:
    """Read the columns that the layout names."""
    titles = [table.title(column) for column in layout.values]
    nothing = np.broadcast_to(np.int16(0), len(table))
    dates, date_codes = None, nothing
    if layout.date is not None:
        dates, date_codes = _dates(table, layout.date, options.date_order, notices)
    if layout.desk is not None:
        desks = _column_labels(table, layout.desk, "desk")
    elif layout.scenario is not None and not layout.long:
        desks = _header_labels(titles)
    else:
        desks = Labels([TOTAL], nothing, in_headers=False)
    if layout.scenario is not None:
        scenarios = _column_labels(table, layout.scenario, "scenario")
    else:
        scenarios = _header_labels(titles)
    columns = []
    for column in layout.values:
        values = read_numbers(table, column, options.decimal, notices)
        # Among millions of amounts some equal a code by chance. Only an extreme one is suspect.
        if any(are_codes(end.reduce(values, keepdims=True)) for end in (np.fmin, np.fmax)):
            values = without_markers(table, column, values, notices)
        # A scenario's name says nothing of signs.
        positive = options.pnl_positive or ("gain" if scenarios.in_headers else None)
        losses = holds_losses(table, column, positive, notices)
        columns.append(0.0 - values if losses else values)
    pnl = columns[0][:, None] if len(columns) == 1 else np.column_stack(columns)
    return Cells(table, layout, dates, date_codes, desks, scenarios, pnl)


def _dates(
    table: SourceTable, column: int, order: str | None, notices: list[str]
) -> tuple[pd.DatetimeIndex, Array]:
    """Read each spelling once. Give the dates, ascending, and each row's place among them."""
    codes, cells = table.distinct(column)
    rows = table.rows[first_rows(codes)]
    spellings = SourceTable(
        table.name, table.headers, rows, lambda _: cells, from_1904=table.from_1904
    )
    # An engine may stamp each desk with the time at which its run ended.
    days = read_dates(spellings, column, order, notices).tz_localize(None).normalize()
    places, dates = pd.factorize(days, sort=True)
    return pd.DatetimeIndex(dates, name="date"), _small(places)[codes]


def _column_labels(table: SourceTable, column: int, noun: str) -> Labels:
    codes, cells = table.distinct(column)
    places, names = pd.factorize(np.array(list(map(desk_name, cells)), object))
    # "NA" may be North America, but names no scenario.
    if blank := [
        i for i, c in enumerate(cells) if not c.strip() or (noun != "desk" and is_null(c))
    ]:
        row = int(first_rows(codes)[blank[0]])
        raise table.cell_error(row, column, f". Give each row its {noun}.")
    return Labels(list(names), _small(places)[codes], in_headers=False)


def _header_labels(titles: Sequence[str]) -> Labels:
    places, names = pd.factorize(np.array(list(map(desk_name, titles)), object))
    return Labels(list(names), places, in_headers=True)


def _small(codes: Array) -> Array:
    """Numpy sorts small integers by radix, and there is a code for each of millions of rows."""
    return codes.astype(np.int16 if codes.max() < 2**15 else np.int32)


def _compact(codes: Array) -> tuple[Array, Array]:
    """Give the codes in use, ascending, and the place of each entry among them."""
    low = int(codes.min())
    shifted = codes.astype(np.intp) - low
    used = np.bincount(shifted) > 0
    return np.flatnonzero(used) + low, (np.cumsum(used) - 1)[shifted]
