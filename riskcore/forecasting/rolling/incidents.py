"""Turning what happened on single days of a run into a few notices."""

from collections import defaultdict
from collections.abc import Iterable

from riskcore.forecasting.series import Index
from riskcore.notices import Notice, code_of
from riskcore.text import counted, place


class Attributed(Notice):
    """A message that starts with the name of the method that it is about."""


def about_method(name: str, message: str, code: str = "") -> Attributed:
    """Put a method's name before a message, which keeps any code of its own."""
    return Attributed(f"{name}: {message}", code or code_of(message))


class Incidents:
    """Collects messages by day, and reports each once with its count."""

    def __init__(self) -> None:
        self._days: dict[tuple[str, int | None], list[int]] = defaultdict(list)
        self._causes: dict[str, str] = {}
        self.unforecast = 0
        """The number of days before the first good fit."""

    def add(
        self, message: str, days: Iterable[int], cause: str = "", *, about: int | None = None
    ) -> None:
        """Note a message for the days at these positions. Only the first cause is kept.

        The row at the position ``about`` is named in place of ``{day}``. A message that is a
        ``Notice`` keeps its code.
        """
        self._days[message, about].extend(days)
        self._causes.setdefault(message, cause)

    def drop(self, message: str) -> None:
        """Forget a message."""
        self._days.pop((message, None), None)

    def take(self, other: "Incidents", name: str = "") -> None:
        """Add what happened in another run, under its ``name`` unless a message has one."""
        for (message, about), days in other._days.items():
            named = not name or isinstance(message, Attributed)
            told = message if named else about_method(name, message)
            seen = set(self._days[told, about])
            self.add(told, [d for d in days if d not in seen], other._causes[message], about=about)

    def notices(
        self, index: Index, only: int | None = None, *, tomorrow: str = "the day after the last"
    ) -> tuple[str, ...]:
        """Write the notices of the whole run, or those of one day."""
        notices = []
        for (message, about), days in self._days.items():
            code = code_of(message)
            cause = f": {self._causes[message]}" if self._causes[message] else ""
            message = message.removesuffix(".")
            if about is not None:
                message, days = message.replace("{day}", place(index, about)), sorted(set(days))
            if only is None and days:
                when = tomorrow
                if past := [day for day in days if day < len(index)]:
                    when = f"{counted(len(past), 'day')}, first {place(index, past[0])}"
                notices.append(Notice(f"{message} ({when}{cause}).", code))
            elif only in days:
                notices.append(Notice(f"{message}{cause}.", code))
        return tuple(notices)
