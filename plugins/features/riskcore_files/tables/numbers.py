"""Reading a column of numbers exactly, with one decimal mark for the whole column."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from riskcore.arrays import Array
from riskcore_files.tables.table import SourceTable, Stored

if TYPE_CHECKING:
    from riskcore_files.formats.arrow_text import Text

_NULL = re.compile(
    r"|[-–—.?]+|null|none|nil|nan|nat|missing|brak|<na>|\\n|n[./]?[adv]\.?|[kb][./] ?[ad]\.?"
    r"|#(n/a.*|na|nv|n/d!?|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_CURRENCY = re.compile(
    r"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[€£¥₹₩₽]|zł|Kč|kr\.?"
    r"|USD|EUR|GBP|PLN|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|CZK|HUF|CNY|HKD|INR|BRL|MXN|ZAR|SGD"
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("\xa0\u202f\u2009\u2007", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {"’": "'"}
    | {chr(0xFEE0 + ord(narrow)): narrow for narrow in "0123456789.,+-%()"}
)
_NUMBER = re.compile(
    r"(?P<before>[-+(]?) *(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?|inf(?:inity)?)"
    r"(?:e(?P<power>[-+]?[0-9]+))? *(?P<percent>%?) *(?P<after>[-)]?) *(?P<late>%?)",
    re.IGNORECASE,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_GROUPED = r"[1-9]\d{{0,2}}(?:([{0}' ])\d{{3}}(?:\1\d{{3}})*|(?:,\d\d)+{0}\d{{3}})"
_DIGITS = {
    ".": re.compile(rf"(?:\d*|{_GROUPED.format(',')})(?:\.\d*)?|inf"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?|inf"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {mark: str.maketrans(mark, ".", f"{other}' ") for mark, other in (".,", ",.")}
_OTHER = {".": ",", ",": "."}
_BARE = re.compile(r" *[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)? *")
_CODE = re.compile(r"(?:[^\W\d]|[*#/. -]){1,20}")
_LONGEST = 400
_SAMPLE, _SAMPLED_CELLS = 200, 20_000
# Each column of a wide table may ask, and the answer is the same.
_marks_in: WeakKeyDictionary[SourceTable, list[str]] = WeakKeyDictionary()


class _Number(NamedTuple):
    sign: str
    digits: str
    power: int
    unit: str
    marks: str
    """The decimal marks under which the digits are well formed."""
    stored: bool = False
    """Then ``digits`` is the whole number as Python writes it, and shows nothing of the mark."""


def is_null(cell: str) -> bool:
    """Tell whether a cell says that there is no value."""
    return bool(_NULL.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    return bool(len(cell) <= _LONGEST and _BARE.fullmatch(cell)) or _parse(cell) is not None


def read_numbers(
    table: SourceTable,
    column: int,
    decimal: str | None,
    notices: list[str],
    *,
    infinite: bool = False,
) -> Array:
    """Return a column as the nearest floats, with NaN where a cell is null."""
    typed = table.typed(column)
    if isinstance(typed, np.ndarray):
        values = typed
    elif (quick := _quick(table, column, decimal)) is not None:
        values = quick
    else:
        values = _careful(table, column, decimal, notices)
    if table.na_values:
        codes = [float(c.replace(",", ".")) for c in table.na_values if _BARE.fullmatch(c)]
        values = np.where(np.isin(values, codes), np.nan, values)
    if not infinite and np.isinf(values).any():
        position = int(np.isinf(values).argmax())
        raise table.cell_error(position, column, ", which is not finite. Correct or empty it.")
    return values


def decimal_mark(table: SourceTable, column: int) -> str:
    """Decide a column's decimal mark from those of its cells that are numbers."""
    if isinstance(table.typed(column), np.ndarray):
        return "."  # No cell will be parsed.
    cells = _cells(table, column)
    if Stored in set(map(type, cells)):
        cells = np.array(["" if isinstance(cell, Stored) else cell for cell in cells], object)
    text = "".join(cells)
    present = [mark for mark in ".," if mark in text]
    if text.isascii() and len(present) < 2:
        marks = (number.marks for number in map(_parse, cells) if number)
        if not present or present[0] in marks:
            return "".join(present) or "."
    parsed = {cell: _parse(cell) for cell in set(cells)}
    return _decimal_mark(table, column, {p: n for p, c in enumerate(cells) if (n := parsed[c])})


def sure_numbers(text: "Text", table: SourceTable, decimal: str | None) -> Array | None:
    """Convert a column of bare numbers and nulls whose decimal mark is beyond doubt, or give None.

    ``table`` holds the other columns, which may have to settle the mark.
    """
    from riskcore_files.formats import arrow_text  # Arrow is slow to import.

    first = text[:8].to_pylist()
    if not all(_BARE.fullmatch(cell) or is_null(cell) for cell in first):
        return None
    for mark in decimal or (",." if "," in "".join(first) else ".,"):
        if (values := arrow_text.bare_numbers(text, mark, is_null)) is not None:
            break
    else:
        return None
    if decimal or any(_proves(cell, mark) for cell in first):
        return values
    known = ~np.isnan(values)
    marked = arrow_text.holding(text, mark) & known
    if not marked.any():
        return values
    whole = not arrow_text.every(text.filter(known & ~marked), r"^ *[-+]?0([eE].*)? *$")
    thousands = whole and not arrow_text.every(text.filter(marked), r"[1-9] *$")
    if _mark_from_context(table, {mark}, thousands) == mark:
        return values
    return None if arrow_text.every(text.filter(marked), f"^ *{_EITHER.pattern} *$") else values


def _cells(table: SourceTable, column: int) -> Array:
    """Give a column's cells, with those emptied that stand for a missing value."""
    cells = table.cells(column)
    if not (codes := set(table.na_values)):
        return cells
    return np.array(["" if cell.strip() in codes else cell for cell in cells], object)


def _proves(cell: str, mark: str) -> bool:
    return mark in cell and not is_null(cell) and not _EITHER.fullmatch(cell.strip())


def _quick(table: SourceTable, column: int, decimal: str | None) -> Array | None:
    import pyarrow as pa

    cells = _cells(table, column)
    if Stored in (kinds := set(map(type, cells))):
        return cells.astype(float) if len(kinds) == 1 else None
    try:
        text = pa.chunked_array([pa.array(cells, pa.large_string())])
    except UnicodeError:
        return None
    return sure_numbers(text, table, decimal)


def _careful(table: SourceTable, column: int, decimal: str | None, notices: list[str]) -> Array:
    numbers = {}
    for position, cell in enumerate(_cells(table, column)):
        if number := _parse(cell):
            numbers[position] = number
        elif not is_null(cell):
            remedy = "Correct or empty it."
            if _CODE.fullmatch(cell.strip()) and any(map(is_number, table.scan(column))):
                remedy += f' If it marks a missing value, give --na-value "{cell.strip()}".'
            raise table.cell_error(position, column, f", which is not a number. {remedy}")
    mark = decimal or _decimal_mark(table, column, numbers)
    values = np.full(len(table), np.nan)
    for position, number in numbers.items():
        if number.stored:
            values[position] = float(number.digits)
            continue
        if mark not in number.marks:
            problem = f', which is not a number with the decimal mark "{mark}".'
            raise table.cell_error(position, column, f"{problem} Correct it, or set --decimal.")
        # Shifting the exponent, unlike dividing by 100, rounds only once.
        power = "" if number.digits == "inf" else f"e{number.power - 2 * (number.unit == '%')}"
        values[position] = float(number.sign + number.digits.translate(_PLAIN[mark]) + power)
    units = {n.unit: p for p, n in reversed(numbers.items()) if values[p] != 0}
    if "%" not in units:
        units.pop("", None)
    if len(units) > 1:
        problem = ", in another unit than the rows above. Use one unit throughout."
        raise table.cell_error(max(units.values()), column, problem)
    if "%" in units:
        notices.append(f"The percentages in {table.label(column)} were read as fractions.")
    return values


def _parse(cell: str) -> _Number | None:
    if isinstance(cell, Stored):
        return None if cell == "nan" else _Number("", cell, 0, "", ".,", stored=True)
    text = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    if len(text) > _LONGEST and ("e" in text[:-_LONGEST].lower() or not _BARE.fullmatch(text)):
        return None
    # Spreadsheets mark a number that is kept as text with ' or ="...".
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    unit = ""
    if not (match := _NUMBER.fullmatch(text)) and (currency := _CURRENCY.search(text)):
        before, unit, after = text[: currency.start()], currency[0], text[currency.end() :]
        if (before + after).strip() == "-":  # Zero, in Excel's accounting format.
            match = _NUMBER.fullmatch("0")
        elif not (re.search(r"\d", before) and re.search(r"\d", after)):
            match = _NUMBER.fullmatch((before + after).strip())
    if not match or (sign := _SIGNS.get(match["before"] + match["after"])) is None:
        return None
    digits = "inf" if match["digits"].isalpha() else match["digits"]
    marks = "".join(mark for mark, form in _DIGITS.items() if form.fullmatch(digits))
    if match["power"] and _EITHER.fullmatch(digits):
        marks = digits[-4]
    unit = match["percent"] or match["late"] or unit
    return _Number(sign, digits, int(match["power"] or 0), unit, marks) if marks else None


def _decimal_mark(table: SourceTable, column: int, numbers: dict[int, _Number]) -> str:
    """Decide whether 1,234 is about one or about a thousand: by its column, else by the others."""
    numbers = {position: number for position, number in numbers.items() if not number.stored}
    doubtful = {p: n.digits for p, n in numbers.items() if _EITHER.fullmatch(n.digits)}
    proven = _proven_marks(numbers.values())
    used = {digits[-4] for digits in doubtful.values()}
    if proven:
        mark = proven[0]
        # One stray 12,5 among many 12.345 must not turn all of those into thousands.
        grouped = any(n.marks == mark and _OTHER[mark] in n.digits for n in numbers.values())
        if len(proven) > 1 or grouped or _OTHER[mark] not in used:
            return mark
    elif not doubtful:
        return "."
    else:
        # 987 beside 1.200 is how thousands look: a decimal 1.200 would stand beside 987.000.
        whole = any(n.digits.isdigit() and n.digits != "0" for n in numbers.values())
        padded = any(digits.endswith("0") for digits in doubtful.values())
        if settled := _mark_from_context(table, used, whole and padded):
            return settled
    position = next(p for p, digits in doubtful.items() if digits[-4] not in proven)
    problem = ", where the mark may set off decimals or thousands."
    remedy = 'Give the decimal mark: --decimal "." or --decimal ",".'
    raise table.cell_error(position, column, f"{problem} {remedy}")


def _mark_from_context(table: SourceTable, used: set[str], like_thousands: bool) -> str | None:
    """Settle a column that holds only the likes of 1,234, by the first rows of all columns."""
    if (elsewhere := _marks_in.get(table)) is None:
        count = min(_SAMPLE, max(10, _SAMPLED_CELLS // len(table.columns)))
        cells = (cell for other in table.columns for cell in table.head(other, count))
        elsewhere = _marks_in[table] = _proven_marks(filter(None, map(_parse, cells)))
    if elsewhere:
        return elsewhere[0] if len(elsewhere) == 1 else None
    return "." if used == {"."} and table.delimiter == "," and not like_thousands else None


def _proven_marks(numbers: Iterable[_Number]) -> list[str]:
    """List the decimal marks that some number needs, the most needed first."""
    needed = [number.marks for number in numbers if len(number.marks) == 1]
    return sorted(dict.fromkeys(needed), key=needed.count, reverse=True)
