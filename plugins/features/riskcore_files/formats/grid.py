"""The quick way through delimited text whose rows all have the same number of cells.

Arrow cuts the text. Whatever it might read otherwise than the csv module and ``Layout.table`` do
is declined, and left to them.
"""

import csv
import re
from functools import cache

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.formats.arrow_text import Text, iso_dates, longest, which
from riskcore_files.formats.lines import WHOLE, long_lines, offset_of, rows_of
from riskcore_files.tables.layout import Layout, filled
from riskcore_files.tables.numbers import sure_numbers
from riskcore_files.tables.table import SourceTable, Typed

_MOST_NOTES, _NEAR = 200, 10_000
# Arrow takes no NUL as a delimiter. Should this one occur, the rows are uneven and are declined.
_ARROW_WHOLE = "\x01"


def grid_table(
    data: bytes, lines: int, name: str, delimiter: str, layout: Layout, decimal: str | None
) -> SourceTable | None:
    """Return what ``layout.table`` would make of all the lines, or None if they are irregular."""
    start = offset_of(data, layout.first_row)
    last = _last_data_line(data, start, delimiter, layout)
    if last is None or not delimiter.isascii():
        return None
    begin, end, count = last
    rows = np.arange(layout.first_row, lines - data.count(b"\n", end) + 1)
    columns = _cut(data, start, end, delimiter, count)
    # If the counts differ, some cell spans lines.
    if columns is None or len(columns[0]) != len(rows) or not _fits(columns, layout):
        return None
    if not _same_dialect(data, start, delimiter, columns):
        return None
    try:
        ending = layout.table(name, rows_of(data[begin:], name, delimiter, int(rows[-1])))
    except InputError:
        return None
    if ending.rows.tolist() != [rows[-1]]:
        return None
    first = layout.value_columns[0]
    dates = iso_dates(columns[first])
    # A date on every row leaves no room for an empty row or a header.
    dated = dates is not None and not (layout.written or layout.headers)[first][:1].isdigit()
    if (dropped := [] if dated else _not_data(columns, layout)) is None:
        return None
    if dropped:
        kept = np.ones(len(rows), bool)
        kept[dropped] = False
        mask, rows, dates = pa.array(kept), rows[kept], None
        columns = [column.filter(mask) for column in columns]
    empty = pa.chunked_array([pa.repeat("", len(rows))]) if count < len(layout.headers) else None
    source = _GridColumns([*columns, *[empty] * (len(layout.headers) - count)])
    table = SourceTable(
        name,
        layout.headers,
        rows,
        source.cells,
        delimiter,
        ending.notices,
        pick=source.pick,
        coded=source.coded,
        captions=layout.captions,
    )

    @cache
    def typed(column: int) -> Typed:
        text = source.text[column]
        found = dates if column == first and dates is not None else iso_dates(text)
        if found is not None:
            return found
        if (values := sure_numbers(text, table, decimal)) is not None:
            values.flags.writeable = False  # Every caller gets this same array.
        return values

    return attrs.evolve(table, typed=typed)


@attrs.frozen(eq=False)
class _GridColumns:
    """Arrow's columns as Python's strings, without the leading spaces that the csv module skips."""

    text: list[Text]

    def cells(self, column: int) -> Array:
        return _strings(self.text[column])

    def pick(self, column: int, positions: Array) -> Array:
        if not positions.size:
            return np.empty(0, object)
        # Arrow joins all the chunks for each take, so cut first, or else join them once.
        low, high = int(positions.min()), int(positions.max())
        if high - low > _NEAR and self.text[column].num_chunks > 1:
            self.text[column] = pa.chunked_array([self.text[column].combine_chunks()])
        return _strings(self.text[column][low : high + 1].take(positions - low))

    def coded(self, column: int) -> tuple[Array, Array]:
        encoded = self.text[column].dictionary_encode().combine_chunks()
        merged, cells = pd.factorize(_strings(encoded.dictionary))
        return merged[encoded.indices.to_numpy()], cells


def _strings(text: Text) -> Array:
    return np.asarray(pc.ascii_ltrim(text, " ").to_numpy(zero_copy_only=False))


def _last_data_line(
    data: bytes, start: int, delimiter: str, layout: Layout
) -> tuple[int, int, int] | None:
    """Find the start, the end and the number of cells of the line above any notes."""
    end = len(data)
    for _ in range(_MOST_NOTES):
        if end <= start:
            break
        begin = data.rfind(b"\n", 0, end - 1) + 1
        try:
            _, cells = next(rows_of(data[begin:end], "", delimiter))
            if len(layout.table("", [(layout.first_row, cells)])):
                return None if "\n" in cells[-1] else (begin, end, len(cells))
        except InputError:
            break
        end = begin
    return None


def _same_dialect(data: bytes, start: int, delimiter: str, columns: list[Text]) -> bool:
    """Rule out the spaces that the csv module skips, where that changes more than a margin."""
    if delimiter == WHOLE and _ARROW_WHOLE.encode() in data:
        return False
    if data.find(b" ", start) < 0:
        return True
    if data.startswith((b" ", b'" '), start):
        return False
    if delimiter == " " and (data.find(b"  ", start) >= 0 or data.find(b"\n ", start) >= 0):
        return False
    if data.find(b'"', start) < 0:
        return True
    if not any(pc.any(pc.starts_with(column, " ")).as_py() for column in columns):
        return True
    # A space just inside or just before an opening quote. A literal first makes the search quick.
    edge = re.escape(delimiter.encode()) + b"\n"
    return not re.compile(rb'"(?:(?<=[%b]") |(?<=[%b ] "))' % (edge, edge)).search(data, start)


def _cut(data: bytes, start: int, end: int, delimiter: str, count: int) -> list[Text] | None:
    names = [str(column) for column in range(count)]
    kind = pa.string() if end < 2**31 else pa.large_string()
    # A block costs something for each column, so wide tables need large ones.
    block = min(max(2**20, count * 2**13), 2**28)
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:end]),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=_ARROW_WHOLE if delimiter == WHOLE else delimiter,
                newlines_in_values=data.find(b'"', start, end) >= 0,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, kind), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return None
    most = csv.field_size_limit()
    if any(long_lines(data, most)) and max(map(longest, columns)) > most:
        return None
    return list(columns)


def _fits(columns: list[Text], layout: Layout) -> bool:
    """Tell whether the rows reach the values, and any cells beyond the header are empty."""
    width = len(layout.headers)
    named = max((c + 1 for c, header in enumerate(layout.headers) if header), default=width)
    beyond = columns[named:] if len(columns) > width else []
    return layout.value_columns[0] < min(width, len(columns)) and not any(map(longest, beyond))


def _not_data(columns: list[Text], layout: Layout) -> list[int] | None:
    """Find the empty rows and the repeated headers. None if another table may follow."""
    first = layout.value_columns[0]
    text, header = columns[first], (layout.written or layout.headers)[first]
    # In ASCII, these bounds enclose what starts with a minus, a point, a slash or a digit.
    suspect = pc.or_(pc.less(text, "-"), pc.greater_equal(text, ":"))
    if "-" <= header < ":":
        suspect = pc.or_(suspect, pc.starts_with(text, header[0]))
    positions = which(suspect)
    if positions.size:
        text = text.take(positions)
        suspect = pc.invert(pc.match_substring_regex(text, "[0-9]"))
        if header:
            suspect = pc.or_(suspect, pc.match_substring(text, header.split()[0]))
        positions = positions[which(suspect)]
    if not positions.size:
        return []
    rows = list(zip(*(column.take(positions).to_pylist() for column in columns), strict=True))
    for position, cells in zip(positions.tolist(), rows, strict=True):
        if layout.may_head(cells):
            near = (max(position - 1, 0), min(position + 1, len(columns[0]) - 1))
            before, after = ([column[at].as_py() for column in columns] for at in near)
            if not (layout.turns_page(before, cells, after) and layout.is_data(after)):
                return None
    # In a file of one column, an empty line is how a missing value looks.
    return [
        position
        for position, cells in zip(positions.tolist(), rows, strict=True)
        if (len(layout.headers) > 1 and not filled(cells)) or layout.is_header(cells)
    ]
