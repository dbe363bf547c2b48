"""What people wrote of exceptions: comments and waivers, in the desks' file or in one apart.

They go into a history's record under ``remarks``, by date, so that they survive a slice.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import HYPOTHETICAL, Forecasts
from riskcore.levels import parse_level
from riskcore.notices import Notice
from riskcore.text import counted, day_name
from riskcore_files.forecasts.side_table import SideTable
from riskcore_files.formats.intake import Source
from riskcore_files.formats.writers.marks import from_text
from riskcore_files.options import Options
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null
from riskcore_files.tables.table import SourceTable

Remark = dict[str, Any]
"""``date``, ``comment`` and ``waiver``, and ``level`` or ``pnl_kind`` if it holds for one only."""

_NO = {"no", "n", "false", "0", "00", "none", "notwaived", "nie", "nein", "non", "falsch", "faux"}
_NO |= {"falsz", "falso", "pending", "requested", "rejected", "refused", "denied"}
_YES = {"yes", "y", "true", "1", "10", "x", "waived", "tak", "ja", "oui", "si", "wahr", "vrai"}
_YES |= {"prawda", "verdadero"}
_NO_REASON = "no reason given"
_KINDS = {"actual": "actual", "apl": "actual", HYPOTHETICAL: HYPOTHETICAL, "hpl": HYPOTHETICAL}


@attrs.frozen
class RemarkColumns:
    comments: Sequence[int]
    waivers: Sequence[int]
    """Each holds a yes or no, or a reason."""

    @classmethod
    def of(
        cls, table: SourceTable, comment: str | None = None, waiver: str | None = None
    ) -> "RemarkColumns":
        named = {
            role: table.find(name, f"--{role}-column")
            for role, name in (("comment", comment), ("waiver", waiver))
            if name is not None
        }
        free = [column for column in table.columns if column not in named.values()]
        comments, waivers = (
            [named[role]]
            if role in named
            else [column for column in free if headers.means(table.headers[column], meaning)]
            for role, meaning in (("comment", headers.COMMENT), ("waiver", headers.WAIVER))
        )
        return cls(comments, waivers)

    def __bool__(self) -> bool:
        return bool(self.comments or self.waivers)

    def read(self, table: SourceTable, rows: Array) -> Iterator[tuple[str, str]]:
        """Give each row's comment, and the reason if it is waived."""
        columns = [*self.comments, *self.waivers]
        for cells in zip(*(table.at(column, rows) for column in columns), strict=True):
            texts = ["" if is_null(cell) else from_text(cell).strip() for cell in cells]
            comment = "; ".join(filter(None, texts[: len(self.comments)]))
            marks = [text for text in texts[len(self.comments) :] if text]
            if not marks or any(headers.key(mark) in _NO for mark in marks):
                yield comment, ""
            else:
                reasons = "; ".join(mark for mark in marks if headers.key(mark) not in _YES)
                yield comment, reasons or comment or _NO_REASON


@attrs.frozen(eq=False)
class Waivers:
    """A file of waivers and comments, such as a register that someone has filled in."""

    record: Mapping[str, str]
    _by_desk: Mapping[str, Sequence[Remark]]
    """Those of all desks are under no name."""
    _desk: str | None = None

    @classmethod
    def read(cls, path: Source, options: Options) -> "Waivers":
        side = SideTable.read(path, options)
        table = side.table
        keys = [headers.key(header) for header in table.headers]
        found = RemarkColumns.of(table)
        reasons = [column for column, key in enumerate(keys) if key == "reason"]
        if not (columns := attrs.evolve(found, waivers=[*found.waivers, *reasons])).waivers:
            raise table.error('there is no column of reasons. Head one "Waiver".')
        by_desk = defaultdict(list)
        for row, (comment, waiver) in enumerate(columns.read(table, np.arange(len(table)))):
            if waiver and not side.desks[row] and any(side.desks):
                raise table.error(f"row {table.rows[row]} waives for no desk. Name the desk there.")
            if comment or waiver:
                remark = {"date": day_name(side.dates[row]), "comment": comment, "waiver": waiver}
                by_desk[side.desks[row]].append(remark | _scope(table, keys, row))
        return cls(table.record, dict(by_desk))

    @property
    def desks(self) -> Collection[str]:
        return self._by_desk.keys() - {""}

    def of_desk(self, name: str) -> "Waivers":
        return attrs.evolve(self, desk=name)

    @property
    def remarks(self) -> list[Remark]:
        if self._desk is None and len(self.desks) > 1:
            raise InputError(
                f"{self.record['file']} has the waivers of {len(self.desks):,} desks, and one "
                "history is judged. Give --by, or keep only this desk's rows."
            )
        names = self._by_desk if self._desk is None else dict.fromkeys(["", self._desk])
        return [remark for name in names for remark in self._by_desk.get(name, ())]


def _scope(table: SourceTable, keys: list[str], row: int) -> Remark:
    """Read the level and the kind of P&L that a row is for, where it names them."""
    scope: Remark = {}
    for column, key in enumerate(keys):
        if key not in ("level", "pnlkind") or is_null(cell := table.at(column, np.array([row]))[0]):
            continue
        try:
            if key == "level":
                scope["level"] = parse_level(cell.replace(",", "."))
            else:
                scope["pnl_kind"] = _KINDS[headers.key(cell)]
        except (InputError, KeyError):
            wanted = "a level such as 0.99" if key == "level" else '"actual" or "hypothetical"'
            raise table.cell_error(row, column, f". Give {wanted}, or leave it empty.") from None
    return scope


def exceptions_of(forecasts: Forecasts) -> dict[tuple[float, str], tuple[Array, Array, Array]]:
    """By level and kind of P&L, give the P&L, the VaR and the marks of the exceptions.

    A day without P&L or VaR is one, as the regulatory rules count it.
    """
    first = HYPOTHETICAL if forecasts.record.get("no_actual_pnl") else "actual"
    pnls = {first: forecasts.returns.to_numpy()}
    if HYPOTHETICAL in forecasts.extras:
        pnls[HYPOTHETICAL] = forecasts.extras[HYPOTHETICAL].to_numpy()
    found = {}
    for level in reversed(forecasts.levels):
        var = forecasts.var[level].to_numpy()
        for kind, pnl in pnls.items():
            found[level, kind] = pnl, var, ~(pnl >= -var)
    return found


def holds_for(remark: Mapping[str, Any], level: float, kind: str) -> bool:
    return bool(remark.get("level", level) == level and remark.get("pnl_kind", kind) == kind)


def own_remarks(
    table: SourceTable, columns: RemarkColumns, forecasts: Forecasts, order: Array
) -> list[Remark]:
    """Read what the desk's own rows say of its exceptions. ``order`` gives each day's row."""
    marks = [marked for _, _, marked in exceptions_of(forecasts).values()]
    # Until there is a VaR, any day may turn out to be an exception.
    days = np.flatnonzero(np.any(marks, axis=0)) if marks else np.arange(len(forecasts))
    written = zip(forecasts.returns.index[days], columns.read(table, order[days]), strict=True)
    return [
        {"date": day_name(day), "comment": comment, "waiver": waiver}
        for day, (comment, waiver) in written
        if comment or waiver
    ]


def with_waivers(forecasts: Forecasts, waivers: Waivers) -> Forecasts:
    """Add the remarks of a file apart, and tell of a waiver in the period that fits nothing."""
    record, notices = {**forecasts.record, "waivers": waivers.record}, forecasts.notices
    if not (remarks := waivers.remarks):
        return forecasts._replace(record=record)
    index = forecasts.returns.index
    if index.dtype.kind != "M":
        raise InputError("--waivers needs dates in the desks' file. Name them: --date-column.")
    dates = {
        key: set(map(day_name, index[marked]))
        for key, (_, _, marked) in exceptions_of(forecasts).items()
    }
    fitting, idle = [], []
    for remark in remarks:
        if any(remark["date"] in own and holds_for(remark, *key) for key, own in dates.items()):
            fitting.append(remark)
        elif remark["waiver"] and day_name(index[0]) <= remark["date"] <= day_name(index[-1]):
            idle += [remark["date"]] if remark.get("level") in (None, *forecasts.levels) else []
    if idle:
        told = (
            f"{waivers.record['file']} waives {counted(len(idle), 'exception')} that did not "
            f"happen, first on {min(idle)}. Check the date, the level and the kind of P&L."
        )
        notices = (*notices, Notice(told, "idle_waiver"))
    if fitting:
        record["remarks"] = (*record.get("remarks", ()), *fitting)
    return forecasts._replace(record=record, notices=notices)
