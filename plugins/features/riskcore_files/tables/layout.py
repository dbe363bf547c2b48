"""Telling the header and the data from the titles above and the notes below."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from itertools import islice

import attrs

from riskcore.errors import InputError
from riskcore.text import counted
from riskcore_files.dates.reading import is_date
from riskcore_files.tables import headers
from riskcore_files.tables.numbers import is_null, is_number
from riskcore_files.tables.table import SourceTable, quoted

Row = tuple[int, list[str]]
_PAGE = re.compile(r"\W*(page|seite|strona|pagina) \d+( ?(of|von|z|sur|de|/) ?\d+)?\W*")
_FEWEST_ROWS = 3
_SAMPLE = 200
_MOST_HEADER_ROWS = 3


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: str) -> bool:
    return not (is_null(cell) or is_value(cell))


def filled(cells: Sequence[str]) -> bool:
    return bool("".join(cells).strip())


@attrs.frozen
class Layout:
    """Where the data start, and what a row of them looks like."""

    value_columns: Sequence[int]
    """The columns that hold mostly dates or numbers."""
    headers: Sequence[str] = ()
    first_row: int = 1
    notices: tuple[str, ...] = ()
    written: Sequence[str] = ()
    """The header's row as the file has it, if ``headers`` draws on other rows too."""
    titles: Sequence[Row] = ()
    """The rows above the data, which each page may repeat."""
    captions: Sequence[Sequence[str]] = ()
    """See ``SourceTable.captions``."""

    def telling(self, cells: Sequence[str]) -> list[str]:
        """Return the cells of a row that should be dates or numbers."""
        return [cells[c].strip() if c < len(cells) else "" for c in self.value_columns]

    def is_data(self, cells: Sequence[str]) -> bool:
        telling = self.telling(cells)
        values = sum(map(is_value, telling))
        return values > len(telling) / 2 and not is_text(telling[0])

    def is_header(self, cells: Sequence[str]) -> bool:
        header = self.written or self.headers
        return any(header) and self.telling(cells) == self.telling(header)

    def may_head(self, cells: Sequence[str]) -> bool:
        """Tell whether a row could be the header of this table or of another."""
        return self.is_header(cells) or (any(self.headers) and is_heading(cells))

    def turns_page(self, before: Sequence[str], cells: Sequence[str], after: Sequence[str]) -> bool:
        """Tell whether the header is repeated between two rows of the same table."""
        one, other = self.telling(before)[0], self.telling(after)[0]
        return self.is_header(cells) and not self._is_note(before) and not is_coarser(one, other)

    def table(self, name: str, rows: Iterable[Row]) -> SourceTable:
        """Keep the data of the first table among all the rows of a file."""
        body, following = self._first_body([row for row in rows if row[0] >= self.first_row])
        notes = []
        while body and self._is_note(body[-1][1]):
            if filled((row := body.pop())[1]):
                notes.append(row)
        # In a file of one column, an empty line is how a missing value looks.
        if len(self.headers) > 1:
            body = [row for row in body if filled(row[1])]
        notices = (*self._check_widths(name, body), *_skipped(notes[::-1], "below the data"))
        if following:
            notices += (
                f"Another table follows at row {following}, and was left out. "
                f"--header-row {following} reads it.",
            )
        table = SourceTable.of_rows(name, self.headers, body)
        return attrs.evolve(table, notices=self.notices + notices, captions=self.captions)

    def _first_body(self, rows: Sequence[Row]) -> tuple[list[Row], int | None]:
        """Return the first table's rows without page breaks, and the next one's header row."""
        body: list[Row] = []
        key, header = self.value_columns[0], self.telling(self.written or self.headers)[0]
        for at, row in enumerate(rows):
            first = row[1][key].strip() if key < len(row[1]) else ""
            if (first[:1].isdigit() and first != header) or not self.may_head(row[1]):
                body.append(row)
                continue
            end = len(body)
            while end and self._is_note(body[end - 1][1]):
                end -= 1
            between = body[end:]
            titles = [cells for _, cells in between if filled(cells)]
            later = (rows[i][1] for i in range(at + 1, min(at + _SAMPLE, len(rows))))
            after = next((cells for cells in later if any(map(is_value, cells))), None)
            if not self.is_header(row[1]):
                apart = end and row[0] - body[end - 1][0] - 1 > len(titles)
                if apart and after:
                    return body, row[0]
                body.append(row)
            elif end and after:
                paged = all(is_page_title(cells, self.titles) for cells in titles)
                if not (paged and self.turns_page(body[end - 1][1], row[1], after)):
                    return body, row[0]
                body[end:] = [kept for kept in between if not filled(kept[1])]
        return body, None

    def _is_note(self, cells: Sequence[str]) -> bool:
        first, *others = self.telling(cells)
        if not any(map(is_value, others)):
            # A lone cell that starts like a value is a damaged value, and must be reported.
            return not first or (is_text(first) and not re.match(r"[-+(]?[.,]?\d\S*$", first))
        return bool(_SUMMARY.fullmatch(headers.fold(first)))

    def _check_widths(self, name: str, body: Sequence[Row]) -> tuple[str, ...]:
        """Refuse a row with too many cells, whose values would land in the wrong columns."""
        width = len(self.headers)
        usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0] if body else 0
        named = max((c + 1 for c, header in enumerate(self.headers) if header), default=width)
        for number, cells in body:
            if len(cells) > width and filled(cells[named - (len(cells) > usual) :]):
                raise InputError(
                    f"{name}, row {number}: there are {len(cells)} cells for {width} columns. "
                    "Put quotes around any number or text that holds the delimiter, "
                    "or name every column in the header."
                )
        short = [number for number, cells in body if 0 < len(cells) < min(named, usual)]
        notice = f"Cells are lacking on {counted(len(short), 'row')}, first on row"
        return (f"{notice} {short[0]}. They were taken to be the last ones.",) if short else ()


_PERIOD = re.compile("(start|end)date")
_SUMMARY = re.compile(
    rf"(grand )?({headers.TOTAL}|count|min|max)( general| koncowa)?\W*|.*:"
    r"|(source|generated|exported|created|printed|updated|as of|page|rows)\b.*"
)


def find_layout(rows: Iterable[Row], name: str, header_row: int | None = None) -> Layout:
    """Work out the layout from the rows of a file, of which only the first few are consumed.

    ``header_row`` is a row's number, or 0 for no header. Pass all the rows, since it may be any.
    """
    rest, above = (row for row in rows if filled(row[1])), deque[Row](maxlen=_MOST_HEADER_ROWS)
    head = []
    for row in rest:
        if row[0] >= (header_row or 0):
            head = first_table([row, *_sample(rest)])
            break
        above.append(row)
    if header_row and (not head or head[0][0] != header_row):
        raise InputError(
            f"{name}: row {header_row} is empty or past the end. Give --header-row the number of "
            "the row that names the columns, or 0 if there is none."
        )
    rows_below = (cells for _, cells in head if not _PERIOD.fullmatch(headers.key(cells[0][:100])))
    counts = Counter(c for cells in rows_below for c, cell in enumerate(cells) if is_value(cell))
    if head and "riskcore_format" in head[0][1]:
        # In a file that riskcore wrote these hold names, even if most of them look like numbers.
        for column, cell in enumerate(head[0][1]):
            if cell in ("series", "day"):
                del counts[column]
    if not counts:
        raise InputError(
            f"{name}: found no rows of dates or numbers. Give a table whose columns are "
            "separated by commas, semicolons or tabs."
        )
    most = max(counts.values())
    layout = Layout(sorted(column for column, count in counts.items() if count > most / 2))
    start = next((i for i, (_, cells) in enumerate(head) if layout.is_data(cells)), len(head))

    def likeness(position: int) -> tuple[bool, int, int, int]:
        cells = head[position][1]
        covers = sum(map(bool, layout.telling(cells))) >= len(layout.value_columns) - 1
        return covers, sum(map(headers.is_known, cells)), sum(map(is_text, cells)), position

    tops = (layout.telling(cells) for _, cells in head[:start])
    candidates = [i for i, t in enumerate(tops) if any(map(is_text, t)) and not is_value(t[0])]
    if header_row is not None:
        candidates = [0] if header_row else []
    if not candidates:
        width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
        return attrs.evolve(layout, headers=[""] * width, first_row=head[0][0])
    header = max(candidates, key=likeness)
    written, first = [" ".join(cell.split()) for cell in head[header][1]], header + 1
    while first < start and continues_header(written, head[first][1]):
        first += 1
    above.extend(head[:header])
    names, tickers = column_names(written, head[header + 1 : first], above)
    skipped = [row for row in (*head[:header], *head[header + 1 : first]) if row != tickers]
    notices = _skipped(skipped, "around the header")
    if tickers:
        notices += (f"The names in row {tickers[0]} were added to the headers.",)
    first_row = head[first][0] if first < len(head) else head[-1][0] + 1
    captions = [cells for _, cells in (*head[:header], *above, *head[header + 1 : first])]
    return Layout(layout.value_columns, names, first_row, notices, written, head[:first], captions)


def _sample(rows: Iterable[Row]) -> Iterable[Row]:
    """Take the first rows, and fewer of a very wide table, since each cell will be parsed."""
    cells = 0
    for count, row in enumerate(islice(rows, _SAMPLE - 1), 1):
        yield row
        if (cells := cells + len(row[1])) > 100_000 and count >= 20:
            return


def _skipped(rows: Sequence[Row], where: str) -> tuple[str, ...]:
    if not rows:
        return ()
    number, cells = rows[0]
    text = quoted(" ".join(cells).strip())
    count = counted(len(rows), "row")
    return (f"Skipped {count} {where} (--header-row), first row {number}: {text}.",)


def is_heading(cells: Sequence[str]) -> bool:
    """Tell a row that names columns from a remark, such as "Market closed, holiday"."""
    words = [cell for cell in cells if cell.strip()]
    if len(words) < 2 or not all(map(is_text, words)) or re.search("[0-9]", cells[0]):
        return False
    return not cells[0].strip() or any(map(headers.is_known, words))


def is_coarser(before: str, after: str) -> bool:
    """Tell whether days give way to months, or months to years: 202506, then 1964."""
    lengths = (len(before), len(after))
    return before.isdigit() and after.isdigit() and lengths in ((8, 6), (8, 4), (6, 4))


def is_page_title(cells: Sequence[str], titles: Sequence[Row]) -> bool:
    """Tell whether a row numbers a page, or repeats one from the top of the file."""
    text = headers.fold(" ".join(cells))
    return bool(_PAGE.fullmatch(text)) or any(text == headers.fold(" ".join(t)) for _, t in titles)


def first_table(head: list[Row]) -> list[Row]:
    """Cut a file's first filled rows at a second table, whose columns must not decide."""
    count, apart = 0, False
    for at, (number, cells) in enumerate(head):
        apart = apart or (at > 0 and number > head[at - 1][0] + 1)
        if is_value(next(cell for cell in cells if cell.strip())):
            count, apart = count + 1, False
        elif count >= _FEWEST_ROWS and apart and is_heading(cells):
            return head[:at]
    return head


def continues_header(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Tell a row of tickers or units from a row of data that is damaged or has no values."""
    if headers.means(cells[0], headers.TICKER):  # In Asia they are numbers.
        return True
    if any(is_value(cell) or re.match(r" *-?\d", cell) for cell in cells):
        return False
    # Without a date, a row of dashes is not a day that lacks its values.
    return any(map(is_text, cells)) or any(headers.means(name, headers.DATE) for name in names)


def column_names(
    header: Sequence[str], below: Sequence[Row], above: Sequence[Row]
) -> tuple[list[str], Row | None]:
    """Return the names, and the row whose tickers were added to them where they repeat."""
    names = [" ".join(cell.split()) for cell in header]
    for _, cells in below:
        for column, cell in enumerate(cells[: len(names)]):
            if headers.means(cell, headers.DATE):
                names[column] = cell.strip()
    counts = Counter(filter(None, names))
    if max(counts.values(), default=0) > 1:
        dates = {name for name in counts if headers.means(name, headers.DATE)}
        plain = {"", *(name for name in dates if counts[name] == 1)}
        for row in (*below, *reversed(above)):
            if joined := _with_tickers(names, row[1], plain):
                return joined, row
    return names, None


def _with_tickers(names: Sequence[str], cells: Sequence[str], plain: set[str]) -> list[str] | None:
    """Add to each name the ticker at or to the left of it, if that tells all columns apart."""
    if any(is_date(cell) for cell in cells):
        return None
    joined, ticker = [], ""
    for column, name in enumerate(names):
        if column < len(cells):
            ticker = " ".join(cells[column].split()) or ticker
        joined.append(name if name in plain else f"{name} {ticker}".strip())
    return joined if max(Counter(filter(None, joined)).values()) == 1 else None
