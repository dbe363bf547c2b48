"""Reading delimited text as a table, and finding the character that parts its cells."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import attrs

from riskcore.errors import InputError
from riskcore.size_limits import check_limit
from riskcore_files.formats.decoding import occurrences, to_utf8
from riskcore_files.formats.lines import WHOLE, check_lengths, check_widths, lines_of, rows_of
from riskcore_files.options import Options
from riskcore_files.tables.layout import find_layout, is_value
from riskcore_files.tables.numbers import is_number
from riskcore_files.tables.row_names import delimiter_of_row_names
from riskcore_files.tables.table import SourceTable

_LINES, _PARSED, _CHARACTERS = 200, 30, 2_000
_NAMES = {"\t": "tab", " ": "space"}
_MARKUP = (b"<!doctype", b"<html", b"<?xml", b"<table", b'{"', b"[{", b"{\n", b"[\n")
_DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,;\t]*\n', re.IGNORECASE)
_MOST_TITLES = 1_000


def text_table(data: bytes, name: str, options: Options, *, quick: bool = True) -> SourceTable:
    """Decode delimited text, and find its delimiter, header and data.

    Without ``quick``, every row goes through the csv module, and the result is the same.
    """
    data, notices = to_utf8(data, name, options.encoding)
    if data[:200].lstrip().lower().startswith(_MARKUP):
        raise InputError(
            f"{name} holds HTML, XML or JSON, not delimited text. Save the data as CSV."
        )
    lines = occurrences(data, b"\n")
    check_limit("rows", lines - (options.header_row or _MOST_TITLES), name)
    check_lengths(data, name)
    delimiter = options.delimiter
    if declared := _DECLARED.match(next(lines_of(data))):
        delimiter, data = delimiter or declared[1], data[data.index(b"\n") :]
    if options.header_row in (None, 1) and (found := delimiter_of_row_names(data, delimiter)):
        delimiter, data = found, b'""' + found.encode() + data.lstrip(b" ")
        notices += ("The header is one name short, so the first column was read as R's row names.",)
    if delimiter is None:
        below_titles = islice(
            lines_of(data), min(max((options.header_row or 0) - 1, 0), lines), None
        )
        delimiter, guessed = find_delimiter(below_titles, options.decimal)
        notices += guessed
    check_widths(data, name, delimiter)
    try:
        layout = find_layout(rows_of(data, name, delimiter), name, options.header_row)
    except InputError as error:
        if options.delimiter and delimiter.encode() not in data:
            raise InputError(f"{error} No line holds --delimiter {shown(delimiter)}.") from None
        raise
    check_limit("rows", lines - layout.first_row + 1, name)
    check_limit("columns", len(layout.headers), name)
    table = None
    if quick:
        from riskcore_files.formats.grid import grid_table  # Arrow is slow to import.

        table = grid_table(data, lines, name, delimiter, layout, options.decimal)
    if table is None:
        table = layout.table(name, rows_of(data, name, delimiter))
    return attrs.evolve(table, delimiter=delimiter, notices=notices + table.notices)


def find_delimiter(text: Iterable[str], decimal: str | None) -> tuple[str, tuple[str, ...]]:
    """Choose from the first lines, with a notice if another choice was plausible too."""
    sample = islice((line for line in text if line.strip()), _LINES)
    lines = [re.sub(r'"[^"]*"', "0", line)[:_CHARACTERS].strip(" \n") for line in sample]
    data = [line for line in lines if re.search(r"\d", line)]
    # The comma comes last, to lose a tie: it also occurs within the numbers of other files.
    common = [d for d in "\t;|," if sum(d in line for line in data) > len(data) / 2]
    if len(common) > 1:
        values = {
            d: sum(is_value(c) for line in data[-_PARSED:] for c in line.split(d)) for d in common
        }
        best = max(values, key=values.__getitem__)
        rivals = [d for d in common if d != best and values[d] and _rivals(d, best, lines)]
        if rivals:
            notice = f"Cells were split at {shown(best)}, though {shown(rivals[0])} would fit too"
            return best, (f"{notice} (--delimiter).",)
        common = [best]
    if common and common != [","]:
        return common[0], ()
    mostly_numbers = sum(map(is_number, data)) > len(data) / 2
    if common and not mostly_numbers:
        return ",", ()
    if common:
        # 0,25 is one number if the header above it is one cell.
        first = next((row for row, line in enumerate(lines) if is_number(line)), 0)
        if first or decimal:
            one_cell = "," not in lines[first - 1] if first else decimal == ","
            return WHOLE if one_cell else ",", ()
        notice = 'Cells were split at "," (--delimiter). If each line is one number with a decimal'
        return ",", (f'{notice} comma, give --decimal ",".',)
    widths = Counter(len(line.split()) for line in lines)
    if len(widths) != 1 or 1 in widths:
        return WHOLE, ()
    if not mostly_numbers:
        return " ", ()
    return WHOLE, ("Each line was read as one number, though space would split it (--delimiter).",)


def shown(delimiter: str) -> str:
    """Write a delimiter as ``--delimiter`` takes it."""
    return _NAMES.get(delimiter, f'"{delimiter}"')


def _rivals(other: str, best: str, lines: Sequence[str]) -> bool:
    """Tell whether another delimiter cuts the header and the rows evenly, and not within values."""
    start = next((i for i, line in enumerate(lines) if any(map(is_value, line.split(best)))), 0)
    rows = [line for line in lines[start:][:_PARSED] if any(map(is_value, line.split(best)))]
    even = len({line.count(other) for line in (lines[max(start - 1, 0)], *rows)}) == 1
    cells = (cell for line in rows for cell in line.split(best))
    return even and any(other in cell and not is_value(cell) for cell in cells)
