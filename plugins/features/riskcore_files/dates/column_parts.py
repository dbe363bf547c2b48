"""Taking a whole column of dates apart, spelling each distinct day and time of day once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Array
from riskcore_files.dates.clocks import Blame, Clock
from riskcore_files.dates.east_asian import HALF_DAY
from riskcore_files.dates.spelling import Day, spell, spell_clock


class DateParts(NamedTuple):
    """Row i is ``days[day_codes[i]]`` at ``clocks[clock_codes[i]]``."""

    days: Sequence[Day]
    day_codes: Array
    clocks: Sequence[Clock]
    clock_codes: Array


def distinct(cells: Sequence[str]) -> tuple[list[str], Array]:
    """Return the texts in the order in which they first occur, and each cell's place among them."""
    places = {text: place for place, text in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def spell_whole(cells: Sequence[str], order: str | None, blame: Blame) -> DateParts:
    """Spell each distinct cell, and refuse the first that is not a date."""
    texts, codes = distinct(cells)
    days, clocks = [], []
    for text in texts:
        if (spelling := spell(text, order)) is None:
            remedy = "Write it as 2024-01-31, remove the row, or give another --date-column."
            raise blame(cells.index(text), f", which is not a date. {remedy}")
        days.append(spelling[0])
        clocks.append(spelling[1])
    return DateParts(days, codes, clocks, codes)


def spell_halves(cells: Sequence[str], order: str | None) -> DateParts | None:
    """Do as ``spell_whole`` where all cells have a time: days and times recur, though no cell does.

    None if any cell is out of the ordinary.
    """
    if ":" not in cells[0]:
        return None
    cuts = [cell.find(":") - 2 for cell in cells]
    if min(cuts) < 1 or max(cuts) > 45:
        return None
    heads, day_codes = distinct([cell[:cut] for cell, cut in zip(cells, cuts, strict=True)])
    tails, clock_codes = distinct([cell[cut:] for cell, cut in zip(cells, cuts, strict=True)])
    # The space before an hour of one digit falls to the tail, and otherwise to the head.
    in_head = np.array([head[-1] in " T" for head in heads])
    in_tail = np.array([tail[0] == " " for tail in tails])
    if (in_head[day_codes] == in_tail[clock_codes]).any() or any(map(HALF_DAY.search, heads)):
        return None
    spellings = (spell(head + ("00:00" if head[-1] in " T" else " 0:00"), order) for head in heads)
    days = [spelling[0] for spelling in spellings if spelling]
    clocks = [clock for tail in tails if tail[0] in " 012" and (clock := spell_clock(tail))]
    if len(days) < len(heads) or len(clocks) < len(tails):
        return None
    return DateParts(days, day_codes, clocks, clock_codes)
