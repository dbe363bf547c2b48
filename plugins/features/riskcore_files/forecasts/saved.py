"""The columns that ``write_forecasts`` adds to a table of P&L and VaR, and reading them back."""

import json
import re
from functools import cached_property
from itertools import count
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.returns import FORECAST_KINDS
from riskcore.forecasting.series import Index
from riskcore.levels import percent
from riskcore_files.forecasts import gaps
from riskcore_files.forecasts.columns import HYPOTHETICAL, ChosenColumns
from riskcore_files.formats.writers.marks import as_text, as_typed_text, from_text
from riskcore_files.options import Options
from riskcore_files.tables.numbers import is_null, read_numbers
from riskcore_files.tables.table import SourceTable, quoted

VERSION = 1
SERIES = "series"
FORMAT = "riskcore_format"
NAME = "riskcore_name"
KIND = "riskcore_kind"
HORIZON = "riskcore_horizon"
INDEX = "riskcore_index"
MISSING = "riskcore_missing"
DETAILS = "riskcore_details"
EXTRA, PARAM = "extra_", "param_"
POSITIONS = {"missing_days": MISSING, "missing_var_days": f"{MISSING}_var"}
"""The keys of a record that list days by position, and the columns that mark those days."""
CONTINUED = "&"
"""Starts each piece of the details after the first, so that none starts like a formula."""

_TIME_TYPE = re.compile(r"datetime64\[[mun]?s(, [\w/+:-]+)?\]|period\[[\w-]+\]")


def spaced(header: str) -> str:
    """Give a header as readers see it: with single spaces, and none at its ends."""
    return " ".join(header.split())


def details_column(number: int) -> str:
    """Name the column of a piece of the details, counted from 1."""
    return DETAILS if number == 1 else f"{DETAILS}_{number}"


def time_type(name: str) -> Any:
    """Return the pandas type of dates that has this name, or None."""
    try:
        return pd.api.types.pandas_dtype(name) if _TIME_TYPE.fullmatch(name) else None
    except (TypeError, ValueError, KeyError):
        return None


@attrs.frozen
class Saved:
    """A table that ``write_forecasts`` made, though perhaps cut or saved again since."""

    table: SourceTable
    whole: SourceTable | None = None
    """The table that this one was cut from, whose first and last rows hold the details."""

    @classmethod
    def find(cls, table: SourceTable) -> "Saved | None":
        """Recognise the format by its version column, and refuse a version that is not known."""
        saved = cls(table)
        if saved._column(FORMAT) is None:
            return None
        if (version := saved._whole(FORMAT)) != VERSION:
            raise table.error(
                f"the file is in format {version}, and this riskcore reads format {VERSION}. "
                "Upgrade riskcore."
            )
        return saved

    @staticmethod
    def series_column(table: SourceTable) -> int | None:
        """Find the column of names in a file of many series, without reading any cell."""
        saved = Saved(table)
        return None if saved._column(FORMAT) is None else saved._column(SERIES)

    def own(self, selection: ChosenColumns) -> ChosenColumns:
        """Add the extras, and leave out the columns that only other series in the file have."""
        var = {level: c for level, c in selection.var.items() if not self._lacks(c)}
        if not var:
            lacking = self.table.listing(selection.var.values())
            raise self.table.error(f"this series has no {lacking}. Give another --level, or none.")
        extras = {name: c for name, c in selection.extras.items() if not self._lacks(c)}
        return attrs.evolve(
            selection,
            var=var,
            es={level: c for level, c in selection.es.items() if not self._lacks(c)},
            pit=None if self._lacks(selection.pit) else selection.pit,
            sigma=None if self._lacks(selection.sigma) else selection.sigma,
            extras=self._prefixed(EXTRA) | extras,
        )

    @property
    def horizon(self) -> int:
        return self._whole(HORIZON)

    @property
    def has_day_labels(self) -> bool:
        return self._column("day") is not None

    def day_labels(self) -> "Index | None":
        """Return the labels of rows that have no dates."""
        column = self._column("day")
        if column is None:
            return None
        if self._constant(INDEX) == "text":
            return pd.Index([from_text(cell) for cell in self.table.cells(column)])
        cells = self.table.cells(column)
        if all(re.fullmatch(r"-?[0-9]{1,19}", cell) for cell in cells):
            # Read as floats, those above 2**53 would lose their last digits.
            exact = pd.Index([int(cell) for cell in cells])
            if exact.is_unique:
                return exact
        days = read_numbers(self.table, column, None, [])
        if (bad := (days != np.round(days)) | pd.Index(days).duplicated()).any():
            problem = ", but each row needs a whole number of its own. Correct or remove the row."
            raise self.table.cell_error(int(bad.argmax()), column, problem)
        return pd.Index(days.astype(np.int64))

    def as_written(self, dates: pd.DatetimeIndex) -> Index:
        """Give dates their time zone and resolution again."""
        kind = time_type(self._constant(INDEX))
        try:
            if isinstance(kind, pd.PeriodDtype):
                return pd.PeriodIndex(dates, dtype=kind)
            if isinstance(kind, pd.DatetimeTZDtype):
                if dates.tz is None:
                    dates = dates.tz_localize(kind.tz, ambiguous=np.ones(len(dates), bool))
                return dates.tz_convert(kind.tz).as_unit(kind.unit)
            return dates if kind is None or dates.tz else dates.astype(kind)
        except ValueError as error:
            raise self.table.error(f"the dates do not fit column {INDEX}: {error}") from None

    def marked(self, options: Options, header: str = MISSING) -> Array:
        """Tell which rows were written as lacking P&L or VaR."""
        if (column := self._column(header)) is None:
            return np.zeros(len(self.table), bool)
        return np.asarray(read_numbers(self.table, column, options.decimal, []) == 1)

    def restore(self, forecasts: Forecasts, order: Array, options: Options) -> Forecasts:
        """Add all that is not P&L, VaR, ES, PIT, sigma or an extra. ``order`` lists the rows."""

        def numbers(column: int) -> Array:
            taken: Array = read_numbers(self.table, column, options.decimal, [], infinite=True)
            return taken[order]

        self._check_signs(forecasts)
        if (kind := self._constant(KIND) or None) not in (*FORECAST_KINDS, None):
            raise self.table.error(
                f"{KIND} is {quoted(kind or '')}. Use one of {', '.join(FORECAST_KINDS)}."
            )
        details, notices = self._details
        record = dict(details.get("record", {}))
        # Files that were saved without this key show it by their columns.
        titles = record.get("columns")
        if isinstance(titles, dict) and titles.get("return", "") == titles.get(HYPOTHETICAL):
            record["no_actual_pnl"] = True
        if origin := {key: record[key] for key in forecasts.record if key in record}:
            record.setdefault("origin", origin)
        record |= forecasts.record
        params = {name: numbers(column) for name, column in self._prefixed(PARAM).items()}
        index = forecasts.returns.index
        marks = (self.marked(options, header)[order] for header in POSITIONS.values())
        forecasts = gaps.without_stand_ins(forecasts, *marks)
        return forecasts._replace(
            returns=forecasts.returns.rename(details.get("series")),
            params=pd.DataFrame(params, index) if params or "pipeline" in record else None,
            name=from_text(self._constant(NAME, exact=True)) or None,
            kind=kind,
            notices=(*details.get("notices", ()), *notices, *forecasts.notices),
            record=record,
        )

    def _check_signs(self, forecasts: Forecasts) -> None:
        # The figures are taken as written, so the usual change of sign does not happen.
        for level, var in forecasts.var.items():
            if level >= 0.9 and len(var) >= 20 and (var < 0).all():
                raise self.table.error(
                    f"VaR at {percent(level)} is negative throughout, but this format holds "
                    f"losses as positive numbers. Change the sign, or remove column {FORMAT}."
                )

    @cached_property
    def _details(self) -> tuple[dict[str, Any], list[str]]:
        if self.whole is not None:
            return Saved(self.whole)._details
        text = ""
        for number in count(1):
            if not (piece := self._constant(details_column(number), exact=True)):
                break
            text += piece.removeprefix(CONTINUED)
        try:
            details = _frozen(json.loads(text))
            whole = (
                isinstance(details["record"], dict)
                and isinstance(details["series"], str | int | float | tuple | None)
                and all(isinstance(notice, str) for notice in details["notices"])
                and all(isinstance(header, str) for header in details.get("columns", ()))
            )
            days = int(details["days"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            whole = False
        if not whole:
            return {}, [f"Column {DETAILS} is empty or damaged, so notices and record are lost."]
        if days != len(self.table):
            return details, [
                f"The file was written with {days:,} days and has {len(self.table):,}."
            ]
        return details, []

    def _column(self, name: str) -> int | None:
        return next((c for c in self.table.columns if self.table.headers[c].lower() == name), None)

    def _prefixed(self, prefix: str) -> dict[str, int]:
        """Find the columns whose headers start so, under the rest of their exact names."""
        listed = {header: place for place, header in enumerate(self._written)}
        found = [
            (listed.get(spaced(header), len(listed)), column, header)
            for column, header in enumerate(self.table.headers)
            if header.lower().startswith(prefix) and not self._lacks(column)
        ]
        return {
            self._written.get(spaced(header), from_text(header))[len(prefix) :]: column
            for _, column, header in sorted(found)
        }

    @cached_property
    def _written(self) -> dict[str, str]:
        """The columns that the details list, by the headers that a reader sees for them."""
        columns = self._details[0].get("columns", ())
        return {spaced(mark(name)): name for name in columns for mark in (as_text, as_typed_text)}

    def _lacks(self, column: int | None) -> bool:
        """Tell whether a column is empty because it belongs to other series in the file."""
        if column is None or not self._written:
            return False
        own = spaced(self.table.headers[column]) in self._written
        return not own and all(map(is_null, self.table.cells(column)))

    def _constant(self, name: str, *, exact: bool = False) -> str:
        """Return the one value that a column holds on all rows where it is not empty.

        An ``exact`` value keeps its spaces, and may be a word such as NA.
        """
        if (column := self._column(name)) is None:
            return ""
        cells = self.table.cells(column)
        values = [cell for cell in dict.fromkeys(cells) if (cell if exact else not is_null(cell))]
        if len({value.strip() for value in values}) > 1:
            problem = ", unlike the rows above. Keep the forecasts of one run in a file."
            raise self.table.cell_error(list(cells).index(values[1]), column, problem)
        value = str(values[0]) if values else ""
        return value if exact else value.strip()

    def _whole(self, name: str) -> int:
        text = self._constant(name)
        if not (match := re.fullmatch(r"([1-9][0-9]{0,8})([.,]0*)?", text)):
            raise self.table.error(
                f"column {name} must hold a whole number, but has {quoted(text)}. Restore it."
            )
        return int(match[1])


def _frozen(value: Any) -> Any:
    """Turn JSON's lists back into the tuples that records hold."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
