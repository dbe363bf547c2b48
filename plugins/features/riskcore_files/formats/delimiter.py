"""Finding the character that parts the cells of a text file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from riskcore_files.formats.lines import WHOLE
from riskcore_files.tables.layout import is_value
from riskcore_files.tables.numbers import is_number

_LINES, _PARSED, _CHARACTERS = 200, 30, 2_000
_NAMES = {"\t": "tab", " ": "space"}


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
