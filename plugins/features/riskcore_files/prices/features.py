"""Finding the columns that methods name: beside the prices, or in a file of features."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.errors import InputError
from riskcore.forecasting.series import Series, is_dated, notices_of
from riskcore.notices import Notice
from riskcore_files.options import Options
from riskcore_files.prices import bars
from riskcore_files.prices.bars import BARS
from riskcore_files.prices.panel import read_long
from riskcore_files.prices.reading import VALUES, Located, locate
from riskcore_files.tables import headers
from riskcore_files.tables.markers import without_markers
from riskcore_files.tables.table import SourceTable, quoted

# The rank correlation of an asset's returns with the changes in its own closes, and in its highs.
_LEAST_CORRELATION = {"close": 0.8, "high": 0.3}

_Headers = Mapping[int, str]


@attrs.define(eq=False)
class FeatureFile:
    """The file of --exog. If it has the column ``by`` too, each series has its own rows."""

    table: SourceTable
    column: str | None
    options: Options
    by: str | None = None
    _read: dict[str | None, Any] = attrs.Factory(dict)

    def read(self, column: str | None) -> Any:
        """Read a column, or the default one, once for all series."""
        if column not in self._read:
            quantity = attrs.evolve(VALUES, flag=self.options.flag("column"))
            if self.is_long:
                whole = (self.table, str(self.by), column, quantity, self.options)
                self._read[column] = read_long(*whole, lambda found: found)
            else:
                self._read[column] = locate(self.table, column, quantity, self.options)
        return self._read[column]

    def located(self, column: str | None, series: Any) -> Located:
        """Give a series its part of a column."""
        if isinstance(found := self.read(column), Located):
            return found
        if series not in found.series:
            absent = f"{self.table.name}: there are no rows of {quoted(str(series))}. Add them."
            raise InputError(found.failed.get(series, absent))
        own: Located = found.series[series]
        return own

    @property
    def is_long(self) -> bool:
        return self.by is not None and bool(_headed(dict(enumerate(self.table.headers)), self.by))


@attrs.frozen
class FeatureRequest:
    """The columns that a run's methods need, those that they use if present, and where to look."""

    needs: Sequence[str] = ()
    optional: Sequence[str] = ()
    file: FeatureFile | None = None
    of_prices: bool = True

    def read(self, place: Located, returns: Series, name: Any = None) -> tuple[Any, list[str]]:
        """Give one series' ``exog``, or None, and notices. An optional column raises no error."""
        if not (self.needs or self.optional or self.file):
            return None, []
        if (rows := place.series.index.isin(returns.index)).any():
            # What lies outside --start and --end is not read, so a fault there is none.
            place = attrs.evolve(place, series=place.series[rows], rows=place.rows[rows])
        search = _Search(self, place, returns, name)
        search.find_lone_part()
        search.find_bars()
        search.find_others()
        found = search.found
        if self.file is None:
            return found or None, search.notices
        if not found:  # An estimator that names no column still gets the file's one series.
            return self.file.located(self.file.column, name).series, search.notices
        if not search.used_file:
            search.notices.append("--exog was not used: no method takes a column from it.")
        elif len(found) == 1:
            ((label, only),) = found.items()
            return only.rename(label), search.notices
        return found, search.notices


@attrs.define
class _Search:
    request: FeatureRequest
    place: Located
    returns: Series
    name: Any
    found: dict[str, Series] = attrs.Factory(dict)
    notices: list[str] = attrs.Factory(list)
    used_file: bool = False

    def find_lone_part(self) -> None:
        """Where all that is needed is a close, say, --exog may be given for it, as the VIX is."""
        needs, file = self.request.needs, self.request.file
        if file is None or len(needs) != 1 or (part := needs[0]) not in BARS:
            return
        own = bars.parts_beside(self.place, of_prices=self.request.of_prices)
        if file.column is not None:
            self.found[part] = self._from_file(part, file, file.column)
        elif part in own & bars.parts_among(file.table):
            raise InputError(
                f'The model needs the column "{part}", and both {self.place.table.name} and '
                f"{file.table.name} have one. For the first, leave out --exog. For the second, "
                "give its header as --exog-column."
            )

    def find_bars(self) -> None:
        """Read all parts from one file, so that they are on one basis."""
        needs = {part for part in BARS if part in self.request.needs and part not in self.found}
        parts = needs | {part for part in BARS if part in self.request.optional}
        if not parts:
            return
        own = bars.parts_beside(self.place, of_prices=self.request.of_prices)
        file = self.request.file
        other = bars.parts_among(file.table) if file else set()
        lacking = not needs <= own or not parts & own & {"high", "low"}
        if lacking and len(parts & other) > len(parts & own):
            read, present = self._bars_of_file, other
        else:
            read, present = self._own_bars, own
        # A fault in a part that is only optional costs that part, and the open goes first.
        tries = [needs | parts & present, needs | parts & present - {"open"}, needs]
        fault: InputError | None = None
        for chosen in dict.fromkeys(map(frozenset, tries)):
            try:
                self.found |= read(chosen) if chosen else {}
            except InputError as error:
                if chosen == needs:
                    raise
                fault = error
                continue
            if fault:
                self._left_out([part for part in BARS if part in tries[0] - chosen], fault)
            return

    def find_others(self) -> None:
        request, file = self.request, self.request.file
        names = [name for name in (*request.needs, *request.optional) if name not in BARS]
        in_file = dict(enumerate(file.table.headers)) if file else {}
        beside = bars.own_headers(self.place) if names else {}
        stand_in = self._stand_in(names, in_file, beside)
        for name in names:
            if file and name == stand_in:
                self._try(name, self._from_file, file, file.column)
            elif file and (columns := _headed(in_file, name)):
                self._try(name, self._from_file, file, in_file[columns[0]])
            elif columns := _headed(beside, name):
                self._try(name, self._from_beside, columns)
            elif name in request.needs:
                tables = [self.place.table, *([file.table] if file else [])]
                has = ", and ".join(f"{table.name} has {table.listing()}" for table in tables)
                raise InputError(
                    f'The model needs a column "{name}", but {has}. Add one with that header, to '
                    "the prices or to a file of --exog."
                )

    def _stand_in(self, names: list[str], in_file: _Headers, beside: _Headers) -> str | None:
        """Find the one name for which the file's own series stands, whatever its header."""
        if (file := self.request.file) is None:
            return None
        if file.column is not None and len(names) == 1:
            return names[0]
        # Among columns that go by their headers, a close is not meant unless a flag says so.
        if file.column is None and (self.used_file or any(_headed(in_file, n) for n in names)):
            return None
        open_ = [n for n in names if n in self.request.needs and not _headed(in_file, n)]
        if len(open_) > 1:
            open_ = [name for name in open_ if not _headed(beside, name)]
        return open_[0] if len(open_) == 1 else None

    def _try(self, name: str, read: Callable[..., Series], *where: Any) -> None:
        try:
            self.found[name] = read(name, *where)
        except InputError as error:
            if name in self.request.needs:
                raise
            self._left_out([name], error)

    def _left_out(self, names: list[str], fault: InputError) -> None:
        listed = ", ".join(map(quoted, names))
        self.notices.append(Notice(f"Went on without {listed}. {fault}", "feature_left_out"))

    def _from_file(self, name: str, file: FeatureFile, column: str | None) -> Series:
        found, self.used_file = file.located(column, self.name), True
        if not _headed({0: str(found.series.name)}, name):
            where = f"{found.table.label(found.column)} of {file.table.record['file']}"
            self.notices.append(f'Read "{name}" from {where} (--exog-column).')
        return found.series

    def _from_beside(self, name: str, columns: list[int]) -> Series:
        table, said = self.place.table, list[str]()
        if len(columns) > 1:
            raise table.error(f'{table.listing(columns)} could each be "{name}". Keep one.')
        if len(bars.own_headers(self.place)) == len(table.headers):
            dates = [c for c in table.columns if headers.means(table.headers[c], headers.DATE)]
            if len(dates) > 1 and self.place.options.date_column is None:
                raise table.error(
                    f'there are several columns of dates, so those of "{name}" are in doubt. Give '
                    "it in a file of its own, with --exog."
                )
        values = bars.numbers_beside(self.place, columns[0], said)
        values = without_markers(table.take(self.place.rows), columns[0], values, said)
        self.notices += said
        return pd.Series(values, self.place.series.index, name=name)

    def _own_bars(self, parts: frozenset[str]) -> dict[str, Series]:
        said: list[str] = []
        found = _as_series(self.place, parts, said, self.request.of_prices)
        self.notices += said
        return found

    def _bars_of_file(self, parts: frozenset[str]) -> dict[str, Series]:
        file, said = self.request.file, list[str]()
        assert file is not None
        guide, column = bars.guide_among(file.table)
        place = file.located(file.table.headers[column], self.name)
        found = _as_series(place, parts, said, guide == "close")
        if guide in _LEAST_CORRELATION and not _moves_with(place.series, self.returns, guide):
            raise file.table.error(
                f"{file.table.label(column)} does not move with the returns, so these bars are "
                "of another series or other days. Give the series' own."
            )
        self.notices += [f"exog: {notice}" for notice in (*notices_of(place.series), *said)]
        self.used_file = True
        return found


def _as_series(
    place: Located, parts: frozenset[str], notices: list[str], of_prices: bool
) -> dict[str, Series]:
    found = {}
    for part, values in bars.bars_beside(place, parts, notices, of_prices=of_prices).items():
        found[part] = pd.Series(values, place.series.index, name=part)
        found[part].attrs["notices"] = ()  # The closes have been checked for jumps and gaps.
    return found


def _headed(names: _Headers, name: str) -> list[int]:
    """Find the columns that have this header: as it is spelt, or by its letters, or its meaning."""
    rules: list[Callable[[str], bool]] = [
        lambda header: headers.fold(header) == headers.fold(name),
        lambda header: headers.key(header) == headers.key(name) != "",
        lambda header: name == "volume" and headers.means(header, headers.VOLUME),
    ]
    found = ([column for column, header in names.items() if fits(header)] for fits in rules)
    return next(filter(None, found), [])


def _moves_with(prices: Series, returns: Series, guide: str) -> bool:
    if is_dated(prices.index) != is_dated(returns.index):
        return False
    if not is_dated(prices.index):
        if len(prices) != len(returns):
            return False
        prices = prices.set_axis(returns.index)
    changes = prices.diff() / prices.shift().abs()
    try:
        pair = pd.DataFrame({"changes": changes, "returns": returns}).dropna().rank()
    except TypeError:  # only one has a time zone
        return False
    if len(pair) < 3:
        return False
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(pair.to_numpy().T)[0, 1] >= _LEAST_CORRELATION[guide])
