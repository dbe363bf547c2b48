"""Taking one written date apart, without yet deciding which part is the day."""

import re
from typing import NamedTuple

from riskcore_files.dates.clocks import CLOCK, Clock, clock_of
from riskcore_files.dates.east_asian import western
from riskcore_files.tables.headers import fold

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
