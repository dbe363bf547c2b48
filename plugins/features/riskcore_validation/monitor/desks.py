"""One desk's morning: taking in its rows, and finding what is new."""

from collections.abc import Iterator

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, SettingError
from riskcore.text import counted
from riskcore_validation.monitor import alerts
from riskcore_validation.monitor.alerts import Alert
from riskcore_validation.monitor.evidence import Evidence
from riskcore_validation.monitor.history import DAY, History, Update, in_words
from riskcore_validation.monitor.rules import Rules
from riskcore_validation.monitor.state import Desk, Standing
from riskcore_validation.periods import YEAR


@attrs.frozen(eq=False)
class DeskNews:
    desk: Desk
    alerts: list[Alert]
    changed: bool
    """Whether the state has anything to learn."""
    notices: tuple[str, ...] = ()


@attrs.frozen
class DeskMonitor:
    """The rules and the settings of one run."""

    rules: Rules
    evidence: Evidence
    replace: bool
    """Whether the file overrules the state, from its first row on."""
    changed_flags: str
    """Those that differ from the last run's, in words."""

    def first_seen(self, rows: History, latest: np.datetime64 | None) -> DeskNews:
        """Take in a new desk. Its exceptions are news only after the state's ``latest`` day."""
        desk, found = self._judged(Desk(rows), len(rows) - 1, 0)
        if latest is not None:
            for day in np.flatnonzero(rows.dates > latest).tolist():
                found += _exception(rows, day)
        return DeskNews(desk, found, changed=True)

    def update(self, desk: Desk, rows: History) -> DeskNews:
        """Take in a known desk's rows.

        Rows that do not fit what is known raise ``InputError``: a ``SettingError`` if new flags
        may be the cause, which then concerns every desk.
        """
        update = Update.of(desk.history, rows)
        update, notices = self._with_columns_settled(update, rows)
        restated, lacking, added = update.restated, update.lacking, update.added
        lacking &= self.replace or update.repeats
        if self.changed_flags and restated.any() and not self.replace:
            raise SettingError(
                f"The flags have changed ({self.changed_flags}), and so have the figures of "
                f"{counted(int(restated.sum()), 'known day')}. Give the flags as before, or add "
                "--replace once if the new ones are right."
            )
        dates, last = update.after.dates, desk.history.dates[-1]
        found = [*self._restatements(update, desk, restated, lacking, added & (dates < last))]
        for day in np.flatnonzero(restated | added).tolist():
            found += _exception(update.after, day, update.before if restated[day] else None)
        if earlier := int((update.given & (dates < desk.history.dates[0])).sum()):
            notices.append(f"Took in {counted(earlier, 'day')} from before the first known one.")

        history = update.after.take(~lacking) if self.replace else update.after
        absent = lacking | np.isin(dates, np.array(desk.withdrawn, DAY))
        absent &= ~update.given & ~(lacking & self.replace)
        withdrawn = tuple(dates[absent].astype(str).tolist())
        first_new = int(history.dates.searchsorted(last, "right"))
        revised = bool(notices) or restated.any() or first_new != len(desk.history)
        revised = revised or (self.replace and lacking.any())
        if not revised and first_new == len(history):
            same = attrs.evolve(desk, withdrawn=withdrawn)
            return DeskNews(same, found, changed=withdrawn != desk.withdrawn)
        # A new column may be empty on the days that an earlier window would take in.
        start = len(history) - 1 if notices else min(first_new, len(history) - 1)
        judged, more = self._judged(
            Desk(history, desk.standing, withdrawn), start, 0 if revised else first_new
        )
        return DeskNews(judged, found + more, True, tuple(notices))

    def _with_columns_settled(self, update: Update, rows: History) -> tuple[Update, list[str]]:
        """Accept a new column that fills the window, and a lost one only at the user's word."""
        figures, notices = dict(update.after.figures), []
        for name in [name for name in figures if name not in update.before.figures]:
            if not update.given[-YEAR:].all():
                raise InputError(
                    f"The {in_words(name)} is new, and the rules need it on each of the last "
                    f"{YEAR} known days. Give a file that has them all, or start "
                    "another state."
                )
            notices.append(f"The {in_words(name)} is monitored from now on.")
        for name in [name for name in figures if name not in rows.figures]:
            # In a file of today's rows alone, an empty cell is all that there is of a column.
            was_there = ~np.isnan(update.before.figures[name][update.given])
            if self.replace:
                del figures[name]
                notices.append(f"The {in_words(name)} is no longer monitored.")
            elif was_there.any() or self.changed_flags:
                raise (SettingError if self.changed_flags else InputError)(
                    f"The {in_words(name)} has been monitored, and was not read this time. Restore "
                    "its column or its flag, or add --replace once to do without it."
                )
        return attrs.evolve(update, after=History(update.after.dates, figures)), notices

    def _restatements(
        self, update: Update, desk: Desk, restated: Array, lacking: Array, late: Array
    ) -> Iterator[Alert]:
        dates, before, after = update.after.dates, update.before, update.after
        for day in np.flatnonzero(restated).tolist():
            yield alerts.restated(dates[day], before.row(day), after.row(day))
        for day in np.flatnonzero(late).tolist():
            yield alerts.added(dates[day], after.row(day))
        for day in np.flatnonzero(lacking).tolist():
            if self.replace or str(dates[day]) not in desk.withdrawn:
                yield alerts.deleted(dates[day], before.row(day), kept=not self.replace)

    def _judged(self, desk: Desk, start: int, unchanged: int) -> tuple[Desk, list[Alert]]:
        """Apply the rules on each day from ``start``, as a run on each morning would have.

        The first ``unchanged`` days are as they were when the evidence was last looked at.
        """
        history, standing = desk.history, desk.standing
        found: list[Alert] = []
        for day in range(start, len(history)):
            date, ruling = history.dates[day], self.rules.on(history.take(slice(day + 1)))
            if ruling.zone != standing.zone:
                found.append(alerts.zone(date, standing.zone, ruling))
            if ruling.attribution not in (None, standing.attribution or "green"):
                found.append(
                    alerts.attribution(date, standing.attribution, str(ruling.attribution))
                )
            for level in ruling.over_limit:
                if level not in standing.over_limit:
                    found.append(
                        alerts.limit(date, level, ruling.counts[level], self.rules.limit(level))
                    )
            attribution = ruling.attribution or standing.attribution
            standing = Standing(
                ruling.zone, attribution, ruling.over_limit, standing.evidence, standing.stale
            )
        if standing.evidence is None or not unchanged:
            first = self.evidence.first_day(history, unchanged)
            if first is not None and standing.evidence is None:
                e_value = self.evidence.e_value(history.take(slice(first + 1)))
                found.append(alerts.evidence(history.dates[first], e_value))
            since = None if first is None else str(history.dates[first])
            standing = attrs.evolve(standing, evidence=since)
        return attrs.evolve(desk, standing=standing), found


def _exception(history: History, day: int, before: History | None = None) -> list[Alert]:
    """Alert on a day's exceptions, other than those that it had ``before`` it was restated."""
    today = history.take(slice(day, day + 1))
    pairs = [pair for pair in today.pairs() if today.exceptions(*pair)[0]]
    if before is not None:
        was = before.take(slice(day, day + 1))
        pairs = [
            pair for pair in pairs if pair in set(was.pairs()) and not was.exceptions(*pair)[0]
        ]
    return [alerts.exception(history, day, pairs)] if pairs else []
