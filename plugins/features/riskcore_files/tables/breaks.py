"""Signs that one table has ended and another begins, or that only a page has."""

import re
from collections.abc import Sequence

from riskcore_files.tables import headers
from riskcore_files.tables.row_kinds import Row, is_text, is_value

_PAGE = re.compile(r"\W*(page|seite|strona|pagina) \d+( ?(of|von|z|sur|de|/) ?\d+)?\W*")
_FEWEST_ROWS = 3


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
