"""Reading a portfolio's holdings by date, from a wide or a long table."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.notices import listing
from riskcore_files.dates.rows import Dating
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null, is_number, read_numbers
from riskcore_files.tables.row_names import counts_rows
from riskcore_files.tables.table import SourceTable, quoted

_WEIGHT = re.compile(r"(portfolio|target|net)?(weights?|wgt|share|allocation)(pct)?|waga|gewicht")
_MONEY = re.compile(r"(net|market|mkt|position)*(value|exposure|notional|amount)|mv|wartosc|wert")
_POSITION = re.compile(r"positions?|holdings?")
_QUANTITY = re.compile(r"(no|num|numberof)?(shares|units|contracts|lots)(held)?|quantity|qty")
GROUP = re.compile(r"(gics)?(group|sector|industry|assetclass|strategy|desk|country|region)")
_NO_NUMBER = ". Give a number, or 0 for none."
_SIDES = {"long": 1, "l": 1, "buy": 1, "short": -1, "s": -1, "sell": -1}
# Weights add up to no more than the first, ignoring signs, and money to no less than the second.
_MOST_LEVERAGE, _LEAST_MONEY = 10, 1000


@attrs.frozen(eq=False)
class HoldingsFile:
    """``held`` has a row per date and a column per asset, or is by asset if there are no dates."""

    held: pd.DataFrame | dict[str, float]
    in_money: bool
    groups: dict[str, str] | None
    notices: list[str]
    record: dict[str, str]


def read_holdings(
    path: Path, assets: Sequence[str], unit: str | None, options: Options
) -> HoldingsFile:
    """Read a column per asset, or a row per date and asset. The ``assets`` tell which it is."""
    table = _open(path, options)
    names, notices = AssetNames(assets), list(table.notices)
    wide = [column for column in table.columns if names.knows(table.headers[column])]
    named = None if wide else _names_column(table, names)
    dating = Dating(table, options, wide if named is None else [named])
    timing = {dating.column, dating.time_column}
    free = [c for c in table.columns if c not in (*timing, named) and _is_filled(table, c)]
    dates = dating.of(np.ones(len(table), bool))
    notices += dating.notices
    if named is None:
        used = [c for c in free if c in wide or any(map(is_number, table.cells(c)))]
        frame, groups = _wide(table, used or wide, dates, names, options, notices), None
        unit = _unit(table, used, None, frame, unit, notices)
    else:
        amount = _amount_column(table, free, unit)
        side = next((c for c in free if _holds_sides(table, c)), None)
        group = next((c for c in free if headers.means(table.headers[c], GROUP)), None)
        used = [column for column in (amount, side, group) if column is not None]
        values = _signed(table, amount, side, options, notices)
        owners = [names.of(cell) for cell in table.cells(named)]
        frame = _long(table, named, owners, dates, values)
        groups = None if group is None else groups_in(table, owners, group, dates, notices)
        unit = _unit(table, [amount], table.headers[amount], frame, unit, notices)
    if rest := [column for column in free if column not in used]:
        notices.append(f"Left out {table.listing(rest)}.")
    frame = frame / 100 if unit == "percent" else frame
    frame.attrs = {"files": dict(table.record)}
    held = frame if dates is not None else {str(n): float(v) for n, v in frame.iloc[0].items()}
    said = [f"{table.name}: {notice}" for notice in dict.fromkeys(notices)]
    return HoldingsFile(held, unit == "money", groups, said, dict(table.record))


class AssetNames:
    """The assets' names, which a file may spell in another case."""

    def __init__(self, assets: Sequence[str]) -> None:
        folded = [headers.fold(asset) for asset in assets]
        self.assets, self._known = assets, set(assets)
        self._folded = {f: a for f, a in zip(folded, assets, strict=True) if folded.count(f) == 1}

    @property
    def none_named(self) -> str:
        return f"no cell names an asset. Name them as the prices do: {listing(self.assets)}."

    def of(self, text: str) -> str:
        name = text.strip()
        return name if name in self._known else self._folded.get(headers.fold(name), name)

    def knows(self, text: str) -> bool:
        return self.of(text) in self._known


def _open(path: Path, options: Options) -> SourceTable:
    table = open_table(path, options)
    blank = np.logical_and.reduce(
        [np.char.strip(table.cells(c).astype(str)) == "" for c in table.columns]
    )
    return table.take(~blank)


def _is_filled(table: SourceTable, column: int) -> bool:
    return any(cell.strip() for cell in table.scan(column)) and bool(
        table.headers[column] or not counts_rows(table, column)
    )


def _names_column(table: SourceTable, names: AssetNames) -> int:
    known = [sum(map(names.knows, table.distinct(column)[1])) for column in table.columns]
    if not any(known):
        raise table.error(names.none_named)
    return int(np.argmax(known))


def _wide(
    table: SourceTable,
    columns: Sequence[int],
    dates: pd.DatetimeIndex | None,
    names: AssetNames,
    options: Options,
    notices: list[str],
) -> pd.DataFrame:
    if dates is None and len(table) != 1:
        raise table.error("there are several rows and no dates. Add a column headed date.")
    if dates is not None and dates.has_duplicates:
        row = table.rows[dates.duplicated().argmax()]
        raise table.error(f"row {row} repeats a date. Keep one row for each.")
    titles = [names.of(table.title(column)) for column in columns]
    if twice := [title for title in titles if titles.count(title) > 1]:
        raise table.error(f"two columns are named {quoted(twice[0])}. Keep one.")
    values = [read_numbers(table, column, options.decimal, notices) for column in columns]
    for column, own in zip(columns, values, strict=True):
        rows = np.flatnonzero(np.isnan(own))
        for row, cell in zip(rows.tolist(), table.at(column, rows), strict=True):
            if cell.strip(" -–—") not in ("", *table.na_values):  # such as #REF!
                raise table.cell_error(row, column, _NO_NUMBER)
    frame = pd.DataFrame(np.column_stack(values), dates, titles)
    return frame.fillna(0.0) if dates is None else frame


def _long(
    table: SourceTable,
    named: int,
    owners: Sequence[str],
    dates: pd.DatetimeIndex | None,
    values: Array,
) -> pd.DataFrame:
    keys = pd.MultiIndex.from_arrays(
        [np.zeros(len(table)) if dates is None else dates, list(owners)]
    )
    if (bad := keys.duplicated() | (np.array(owners) == "")).any():
        once = "one row" if dates is None else "one row for each date"
        raise table.cell_error(
            int(bad.argmax()), named, f". Give each asset {once}, with its name."
        )
    return pd.Series(values, keys).unstack().rename_axis(index=None, columns=None)


def _amount_column(table: SourceTable, free: Sequence[int], unit: str | None) -> int:
    numeric = [column for column in free if any(map(is_number, table.cells(column)))]

    def meaning(*meanings: headers.Meaning) -> list[int]:
        return [c for c in numeric if any(headers.means(table.headers[c], m) for m in meanings)]

    asked = {None: (_WEIGHT, _MONEY), "money": (_MONEY,)}.get(unit, (_WEIGHT,))
    counts = meaning(_QUANTITY)
    found = meaning(*asked) or meaning(_POSITION) or [c for c in numeric if c not in counts]
    if counts and not meaning(*asked):
        raise table.error(
            f"{table.label(counts[0])} counts shares. Multiply them by their prices, and head "
            "that column value."
        )
    if len(found) != 1:
        raise table.error(
            f"cannot tell the holdings from {table.listing(found or free)}. Head one column weight "
            "or value. If there are both, choose with --holdings-in."
        )
    return found[0]


def _holds_sides(table: SourceTable, column: int) -> bool:
    return all(cell.strip().lower() in _SIDES for cell in table.scan(column))


def _signed(
    table: SourceTable, column: int, side: int | None, options: Options, notices: list[str]
) -> Array:
    values = read_numbers(table, column, options.decimal, notices)
    if (missing := np.isnan(values)).any():
        raise table.cell_error(int(missing.argmax()), column, _NO_NUMBER)
    if side is None:
        return values
    signs = np.array([_SIDES[cell.strip().lower()] for cell in table.cells(side)])
    if (wrong := (values < 0) & (signs > 0)).any():
        problem = f", and {table.label(side)} says long. Correct one of them."
        raise table.cell_error(int(wrong.argmax()), column, problem)
    notices.append(f"The signs were taken from {table.label(side)}.")
    return np.asarray(signs * np.abs(values))


def groups_in(
    table: SourceTable,
    owners: Sequence[str],
    column: int,
    dates: pd.DatetimeIndex | None,
    notices: list[str],
) -> dict[str, str]:
    """Give the group in a column for the asset that owns each row."""
    groups: dict[str, str] = {}
    cells = [" ".join(cell.split()) for cell in table.cells(column)]
    for row in range(len(table)) if dates is None else np.argsort(dates, kind="stable").tolist():
        if is_null(cells[row]) and not cells[row].isalpha():  # NA may be North America
            continue
        if groups.get(owners[row], cells[row]) != cells[row]:
            if dates is None:
                raise table.cell_error(row, column, ", the asset's second group. Give it one.")
            notices.append("An asset that changes its group counts in its last throughout.")
        groups[owners[row]] = cells[row]
    return groups


def _unit(
    table: SourceTable,
    columns: Sequence[int],
    header: str | None,
    frame: pd.DataFrame,
    given: str | None,
    notices: list[str],
) -> str:
    """Tell weights from money. Percent signs in cells have been read already."""
    marked = any("%" in cell for column in columns for cell in table.cells(column))
    if marked and given == "money":
        raise table.error("the holdings have percent signs, so are not money. Drop --holdings-in.")
    if marked or given:
        return "weights" if marked else str(given)
    if header and ("%" in header or headers.key(header).endswith("pct")):
        return "percent"
    gross = float(frame.abs().sum(axis=1).max())
    are_weights = bool(header and headers.means(header, _WEIGHT))
    if gross <= _MOST_LEVERAGE:
        unit = "weights"
    elif gross >= _LEAST_MONEY and not are_weights:
        unit = "money"
    else:
        raise table.error(
            f"the holdings add up to {gross:,.6g}, ignoring signs, so their unit is unclear. Give "
            "--holdings-in weights, percent or money."
        )
    if not (are_weights or (unit == "money" and header and headers.means(header, _MONEY))):
        read = (
            "shares of the portfolio's value"
            if unit == "weights"
            else "money, not numbers of shares"
        )
        notices.append(f"The holdings were read as {read} (--holdings-in).")
    return unit
