"""Taking written dates apart, without yet deciding which part is the day."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Array
from riskcore_files.dates.clocks import CLOCK, Blame, Clock, clock_of
from riskcore_files.tables.headers import fold

HALF_DAY = re.compile("(上午|午前|오전)|下午|午後|오후")
# The year before the first of each era. Japan's ministries abbreviate them: H30.12.28.
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERAS |= {"s": 1925, "h": 1988, "r": 2018}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?([0-9]{{1,3}}|元)(?=年|[./][0-9]+[./])")
_WEEKDAY = re.compile(r"\(.{1,3}\)|(星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日?|.요일")
_DATE = re.compile(r"([0-9]{2,4}) ?[年년] ?([0-9]{1,2}) ?[月월](?: ?([0-9]{1,2}) ?[日일号]?)?")
_TIME = re.compile(r"([0-9]{1,2})[时時点시] ?([0-9]{1,2})[分분](?: ?([0-9]{1,2})[秒초])?")
_MONTH_NAMES = (
    "january januar janner janvier enero styczen stycznia",
    "february februar fevrier febrero luty lutego",
    "march marz maerz mrz mars marzo marzec marca",
    "april avril abril kwiecien kwietnia",
    "may mai mayo maj maja",
    "june juni juin junio czerwiec czerwca",
    "july juli juillet julio lipiec lipca",
    "august aout agosto sierpien sierpnia",
    "september septembre septiembre setiembre wrzesien wrzesnia",
    "october oktober octobre octubre pazdziernik pazdziernika",
    "november novembre noviembre listopad listopada",
    "december dezember decembre diciembre grudzien grudnia",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # It starts both juin and juillet.
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|of|del?|r"
)


class Day(NamedTuple):
    parts: tuple[str, ...]
    """The three numbers of the date."""
    order: str | None
    """Their order, if this date alone shows it."""
    form: str = ""
    """``named`` if the month is a word, or ``month`` for "Feb 20", whose 20 may be a day."""


def spell(cell: str, order: str | None = None) -> tuple[Day, Clock] | None:
    """Return the parts of a date, or None if the text is not written like one."""
    text, year_first = western(fold(cell).removeprefix("'") if len(cell) < 100 else "")
    clock: Clock | None = Clock()
    if time := CLOCK.search(text):
        text, clock = text[: time.start()], clock_of(time)
    day = _day(text, order)
    if day and year_first:
        day = day._replace(order="ymd")
    return None if day is None or clock is None else (day, clock)


def spell_clock(cell: str) -> Clock | None:
    """Return a time of day that stands alone."""
    time = CLOCK.fullmatch(" " + fold(cell)) if len(cell) < 50 else None
    return clock_of(time) if time else None


def _day(text: str, order: str | None) -> Day | None:
    if re.fullmatch(r"[0-9]{8}", text):
        if order in ("dmy", "mdy") and not re.match(r"(19|20)\d\d(0\d|1[012])", text):
            return Day((text[:2], text[2:4], text[4:]), order)
        return Day((text[:4], text[4:6], text[6:]), "ymd") if "18" <= text[:2] <= "21" else None
    if month := re.fullmatch(r"([0-9]{4})[-/m](0[1-9]|1[012])", text):
        return Day((month[1], month[2], "1"), "ymd")
    if month := re.fullmatch(r"(0?[1-9]|1[012])[-/]([0-9]{4})", text):
        return Day((month[2], month[1], "1"), "ymd")
    if not re.fullmatch(r"[a-z0-9][-–/.,' a-z0-9]*", text):
        return None
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[a-z]+", text) if not _FILLER.fullmatch(word)]
    lengths = [len(number) for number in numbers]
    if not set(lengths) <= {1, 2, 4} or lengths.count(4) > 1:
        return None
    if not words and len(numbers) == 3 and lengths[1] < 4:
        if lengths[0] == 4:
            return Day(tuple(numbers), "ymd")
        return Day(tuple(numbers), None) if lengths[2] > 1 or order == "ymd" else None
    if len(words) != 1 or words[0] not in _MONTHS:
        return None
    named = str(_MONTHS[words[0]])
    if lengths == [4]:
        return Day((numbers[0], named, "1"), "ymd", "named")
    if re.fullmatch(r"[a-z]+[-. ']+[0-9]{2}", text):
        return Day((numbers[0], named, "1"), "ymd", "month")
    if len(numbers) != 2:
        return None
    year_first = lengths[0] == 4 or (order == "ymd" and lengths[1] < 4)
    return Day((numbers[0], named, numbers[1]), "ymd" if year_first else "dmy", "named")


def western(text: str) -> tuple[str, bool]:
    """Give ``2018-12-31 3:30 pm`` for ``2018年12月31日 下午3时30分``, and whether a year led."""
    if era := _ERA.match(text):
        text = f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}"
    if text.isascii():
        return text, False
    text = _WEEKDAY.sub(" ", unicodedata.normalize("NFC", text))
    if date := _DATE.match(text):
        text = f"{date[1]}-{date[2]}-{date[3] or 1} {text[date.end() :]}"
    text = _TIME.sub(lambda time: f"{time[1]}:{time[2]:0>2}:{time[3] or '':0>2}", text)
    if half := HALF_DAY.search(text):
        text = f"{text[: half.start()]} {text[half.end() :]} {'am' if half[1] else 'pm'}"
    return " ".join(text.split()), date is not None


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
