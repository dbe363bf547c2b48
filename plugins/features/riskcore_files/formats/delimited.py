"""Reading delimited text as a table."""

import re
from itertools import islice

import attrs

from riskcore.errors import InputError
from riskcore.size_limits import check_limit
from riskcore_files.formats.decoding import occurrences, to_utf8
from riskcore_files.formats.delimiter import find_delimiter, shown
from riskcore_files.formats.lines import check_lengths, check_widths, lines_of, rows_of
from riskcore_files.options import Options
from riskcore_files.tables.layout import find_layout
from riskcore_files.tables.row_names import delimiter_of_row_names
from riskcore_files.tables.table import SourceTable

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
