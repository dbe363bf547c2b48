"""Lines and rows of UTF-8 text in which every line ends in ``\\n``."""

import csv
import re
from collections.abc import Iterator
from io import BytesIO
from itertools import islice

from riskcore.errors import InputError
from riskcore.size_limits import check_limit, current
from riskcore_files.formats.decoding import occurrences
from riskcore_files.tables.layout import Row, is_value

# Text never holds this character, so as a delimiter it keeps each line whole.
WHOLE = "\0"
_LONGEST_LINE = 2**24
_SHORT_LINE = 10_000


def lines_of(data: bytes) -> Iterator[str]:
    return map(bytes.decode, BytesIO(data))


def offset_of(data: bytes, number: int) -> int:
    """Locate the start of a line, counted from 1."""
    return sum(map(len, islice(BytesIO(data), number - 1)))


def long_lines(data: bytes, length: int) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each line over this length, striding over the others."""
    start = 0
    while start + length < len(data):
        end = data.rfind(b"\n", start, start + length + 1)
        if end < 0:
            yield start, (end := data.index(b"\n", start))
        start = end + 1


def check_lengths(data: bytes, name: str) -> None:
    """Refuse a line so long that merely looking for its delimiter would fill the memory."""
    most = max(_LONGEST_LINE, 100 * current().columns)
    for start, end in long_lines(data, most):
        row = _row_name(data, start, name)
        check_limit("columns", max(data.count(d, start, end) for d in b",;\t|") + 1, row)
        raise InputError(
            f"{row} is longer than {most:,} bytes. Check that the file is a table with a line "
            "for each row."
        )


def check_widths(data: bytes, name: str, delimiter: str) -> None:
    """Refuse a long line with too many cells before it is cut. Short ones do no harm."""
    most, mark = current().columns, delimiter.encode()
    for start, end in long_lines(data, max(most - 1, _SHORT_LINE)):
        if occurrences(data, mark[:1], start, end) >= most:
            line = re.sub(rb'"[^"]*"', b"0", data[start:end])
            line = re.sub(rb" +", b" ", line.strip()) if delimiter == " " else line
            if (count := line.count(mark) + 1) > most:
                check_limit("columns", count, _row_name(data, start, name))


def rows_of(data: bytes, name: str, delimiter: str, first: int = 1) -> Iterator[Row]:
    """Cut text into rows, each with the number of the line on which it starts."""
    reader = csv.reader(lines_of(data), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield first + done, cells
            done = reader.line_num
    except csv.Error:
        problem = (
            'a cell runs on, as after a quote (") that is not closed. Close or remove the quote.'
        )
        if reader.line_num == done + 1:
            problem = (
                f"a cell is longer than {csv.field_size_limit():,} characters. "
                "Shorten it, or check --delimiter."
            )
        raise InputError(f"{name}, row {first + done}: {problem}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= len(cells) and any(map(is_value, row)) for row in inner)


def _row_name(data: bytes, offset: int, name: str) -> str:
    number = data.count(b"\n", 0, offset) + 1
    return f"{name}, row {number}"
