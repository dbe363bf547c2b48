"""One run of the monitor: from a state and a file to the alerts and the next state."""

import hashlib
import json
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from riskcore.errors import InputError, SettingError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.notices import listing, merged
from riskcore.registry.identity import identify, versions
from riskcore.registry.kinds import backtests
from riskcore.text import day_name, plain
from riskcore_validation.monitor import alerts
from riskcore_validation.monitor.alerts import KINDS, Alert
from riskcore_validation.monitor.desks import DeskMonitor, DeskNews
from riskcore_validation.monitor.evidence import THRESHOLD, Evidence
from riskcore_validation.monitor.feed import GRACE_WITHOUT_CALENDAR, Due, TradingDays
from riskcore_validation.monitor.history import History, Update
from riskcore_validation.monitor.result import MonitorReport, standing_of
from riskcore_validation.monitor.rules import Rules
from riskcore_validation.monitor.state import Desk, State
from riskcore_validation.register import register_of

if TYPE_CHECKING:
    from riskcore_files.forecasts.calendar import Calendar

# Without --as-of, a run that brings nothing new within this time is the last one, repeated.
RERUN_WITHIN = timedelta(hours=12)
_ONE_DAY = np.timedelta64(1, "D")
_ROWS_TO_TELL_THE_UNIT = 20
# These may add a day or leave one out, but change no figure.
_HARMLESS = ("missing", "calendar", "total", "comment_column", "waiver_column")


@attrs.frozen(kw_only=True)
class Request:
    """All that a run depends on, besides the state and the file."""

    now: datetime
    flags: Mapping[str, Any] = attrs.Factory(dict)
    """Those that say how the file is read, and that should stay the same from day to day."""
    as_of: str | None = None
    calendar: "Calendar | None" = None
    grace: int | None = None
    replace: bool = False
    after: int | None = None


def morning_of(
    state: State, read: Forecasts | Book, request: Request
) -> tuple[MonitorReport, State]:
    """Give the result and the next state, which for a repeated run is ``state`` itself."""
    if request.after is not None and request.after > len(state.alerts):
        raise InputError(
            f"--after is {request.after}, but the last alert in this state is {len(state.alerts)}. "
            f"If it is the right state, give --after {len(state.alerts)} or less."
        )
    last_run = state.runs[-1] if state.runs else None
    flags = plain(request.flags)
    earlier = last_run["flags"] if last_run else flags
    changes, telling = _changes(earlier, flags), _changes(earlier, flags, but=_HARMLESS)
    monitor = DeskMonitor(Rules(), Evidence(), request.replace, telling)
    rows, failed = _rows_of(read, state)
    digest = _hash_of(rows)
    if last_run and digest == last_run["figures_sha256"] and last_run["replace"] >= request.replace:
        news: dict[str, DeskNews] = {}  # These very rows have been taken in.
        failed |= {name: why for name, why in last_run["failed"].items() if name in rows}
    else:
        if state.desks and rows and not request.replace:
            _check_belongs(state, rows, failed, digest)
        news, unfit = _take_in(state, rows, monitor, request)
        failed |= unfit
        if not news:
            name, why = next(iter(failed.items()))
            first = f'No desk can be monitored. The first is "{name}": ' if name else ""
            raise InputError(first + why)
    desks = {**state.desks, **{name: each.desk for name, each in news.items()}}
    days = {name: TradingDays.of(name, d.history, request.calendar) for name, d in desks.items()}
    latest = max(desk.history.dates[-1] for desk in desks.values())

    unchanged = not any(each.changed for each in news.values())
    repeats = unchanged and last_run is not None and _is_rerun(last_run, request, failed)
    now = datetime.fromisoformat(state.runs[-1]["time"]) if repeats else request.now
    due = _due(state, latest, request.as_of, now)
    found = {name: list(news[name].alerts) if name in news else [] for name in desks}
    for name in desks:
        desks[name], stale = _with_feed_checked(
            state.desks.get(name), desks[name], days[name], due, request
        )
        found[name] += [] if name in failed else stale
    for name, forecasts in _by_name(read).items():
        if found.get(name) and forecasts.record.get("remarks"):
            _add_remarks(found[name], forecasts)
    for name in failed.keys() - set(last_run["failed"] if last_run else ()):
        last = desks[name].history.dates[-1] if name in desks else None
        found[name] = [alerts.unreadable(latest, last, failed[name])]

    source = read.record
    if not repeats or any(found.values()):
        run = {
            "time": request.now.isoformat(timespec="seconds"),
            "riskcore": versions()["riskcore"],
            "file": source.get("file"),
            "file_sha256": source.get("file_sha256"),
            "figures_sha256": digest,
            "flags": request.flags,
            "replace": request.replace,
            "as_of": request.as_of,
            "last_day": str(latest),
            "failed": failed,
            "notices": _notices(state, news, changes),
            "alerts": _numbered(found, len(state.alerts)) if last_run else [],
        }
        state = State(desks, (*state.runs, plain(run)))
    run = state.runs[-1]
    methods = [identify(backtests, m) for m in (*monitor.rules.methods, monitor.evidence.test)]
    result = MonitorReport(
        day=str(latest),
        first=len(state.runs) == 1,
        alerts=run["alerts"] if request.after is None else state.alerts[request.after :],
        last_id=len(state.alerts),
        standings=[
            standing_of(name, desk, days[name], monitor.rules, monitor.evidence)
            for name, desk in desks.items()
        ],
        failed=failed,
        notices=(*_of_reading(read), *run["notices"]),
        record={
            **source,
            "tests": [method.spec for method in methods],
            "threshold": THRESHOLD,
            "versions": versions(methods),
        },
    )
    return result, state


def _rows_of(read: Forecasts | Book, state: State) -> tuple[dict[str, History], dict[str, str]]:
    """Give each desk's rows, and why the others cannot be used, which costs no other desk."""
    failed = {str(name): why for name, why in getattr(read, "failed", {}).items()}
    rows = {}
    for name, forecasts in _by_name(read).items():
        try:
            rows[name] = History.of(forecasts)
            is_long = name not in state.desks and len(forecasts) >= _ROWS_TO_TELL_THE_UNIT
            if is_long and forecasts._unit != "day":
                raise InputError(
                    f"The monitor is for daily figures, and these rows are {forecasts._unit}s. "
                    "Judge them with riskcore backtest."
                )
        except InputError as error:
            rows.pop(name, None)
            failed[name] = str(error)
    return rows, failed


def _with_lost_days(name: str, known: History, rows: History, request: Request) -> History:
    """Count a trading day that fell between two files, as the reader does one within a file."""
    if request.calendar is None or request.flags.get("missing") != "exception":
        return rows
    calendar = request.calendar.of_desk(name)
    lost = calendar.trading_days(known.dates[-1] + _ONE_DAY, rows.dates[0] - _ONE_DAY)
    if not lost.size:
        return rows
    try:
        calendar.check_covers(lost)
    except InputError as error:
        raise InputError(f"There is no row for {lost[0]}, and {error}") from None
    return rows.on(np.concatenate([lost, rows.dates]))


def _hash_of(rows: Mapping[str, History]) -> str:
    digest = hashlib.sha256()
    for name, history in sorted(rows.items()):
        digest.update(json.dumps([name, *sorted(history.figures), len(history)]).encode())
        columns = (values for _, values in sorted(history.figures.items()))
        digest.update(np.array([history.dates.astype(float), *columns], "<f8").tobytes())
    return digest.hexdigest()


def _take_in(
    state: State, rows: Mapping[str, History], monitor: DeskMonitor, request: Request
) -> tuple[dict[str, DeskNews], dict[str, str]]:
    """Give each desk's news, and why the others' rows do not fit the state."""
    latest = max((desk.history.dates[-1] for desk in state.desks.values()), default=None)
    news, failed = {}, {}
    for name, history in rows.items():
        try:
            if name in state.desks:
                desk = state.desks[name]
                whole = _with_lost_days(name, desk.history, history, request)
                news[name] = monitor.update(desk, whole)
            else:
                news[name] = monitor.first_seen(history, latest)
        except SettingError:
            raise
        except InputError as error:
            failed[name] = str(error)
    return news, failed


def _by_name(read: Forecasts | Book) -> dict[str, Forecasts]:
    return (
        {str(name): each for name, each in read.items()} if isinstance(read, Book) else {"": read}
    )


def _add_remarks(found: list[Alert], forecasts: Forecasts) -> None:
    """Carry the register's comments and waivers. A waived exception still alerts, and counts."""
    written = {
        (day_name(row["date"])[:10], row["level"], row["pnl_kind"]): row
        for row in register_of(forecasts).to_dict("records")
    }
    for alert in found:
        for each in alert["details"]["exceptions"] if alert["kind"] == "exception" else ():
            row = written.get((alert["date"], each["level"], each["pnl_kind"]), {})
            each |= {key: row.get(key, "") for key in ("comment", "waiver")}


def _check_belongs(
    state: State, rows: Mapping[str, History], failed: Mapping[str, str], digest: str
) -> None:
    """Refuse another book's file, and an old one, which would undo what was restated since.

    A file that ends early is welcome if it has only late days and corrections.
    """
    if state.desks.keys().isdisjoint([*rows, *failed]):
        held = "one desk, read without --by" if "" in state.desks else listing(list(state.desks))
        raise InputError(
            f"None of the file's desks is in the state, which has {held}. Check the file, --by "
            "and --state. If all the desks are new, add --replace once."
        )
    ends = max(history.dates[-1] for history in rows.values())
    known = {name: state.desks[name].history for name in rows if name in state.desks}
    reached = max((history.dates[-1] for history in known.values()), default=ends)
    if ends < reached and (
        any(run["figures_sha256"] == digest for run in state.runs)
        or any(Update.of(history, rows[name]).repeats for name, history in known.items())
    ):
        raise InputError(
            f"The figures end on {ends}, and the state has reached {reached}. Nothing was changed. "
            "Give the latest file. If the days in between were wrong, add --replace once."
        )


def _changes(before: Mapping[str, Any], now: Mapping[str, Any], but: Collection[str] = ()) -> str:
    return ", ".join(
        f"--{name.replace('_', '-')} was {_flag(before.get(name))} and is {_flag(now.get(name))}"
        for name in sorted({*before, *now}.difference(but))
        if before.get(name) != now.get(name)
    )


def _flag(value: Any) -> str:
    if value is None:
        return "absent"
    return " ".join(map(_flag, value)) if isinstance(value, list) else f'"{value}"'


def _is_rerun(last_run: Mapping[str, Any], request: Request, failed: Mapping[str, str]) -> bool:
    recent = request.now - datetime.fromisoformat(last_run["time"]) < RERUN_WITHIN
    same = last_run["as_of"] == request.as_of and last_run["failed"].keys() == failed.keys()
    return same and (recent or request.as_of is not None)


def _due(state: State, latest: np.datetime64, as_of: str | None, now: datetime) -> Due:
    """A morning's file has the day before. Only a date or the clock tells that all have stopped."""
    if as_of is not None:
        return Due(max(latest, np.datetime64(as_of) - _ONE_DAY))
    arrived = None
    for run in reversed(state.runs):
        if run["last_day"] != str(latest):
            break
        arrived = np.datetime64(run["time"][:10])
    return Due(latest, None if arrived is None else (arrived, np.datetime64(now.date())))


def _with_feed_checked(
    old: Desk | None, desk: Desk, days: TradingDays, due: Due, request: Request
) -> tuple[Desk, list[Alert]]:
    """A desk is stale from when it is too far behind until it has a new row."""
    grace = request.grace
    if grace is None:
        grace = 0 if request.calendar else GRACE_WITHOUT_CALENDAR
    dates, found = desk.history.dates, []
    was_stale, moved = desk.standing.stale, old is None or dates[-1] > old.history.dates[-1]
    if old is not None and moved and not was_stale:  # Mornings may have been skipped.
        before = old.history.dates[-1]
        resumed = dates[dates.searchsorted(before, "right")]
        if len(skipped := days.after(before, resumed - _ONE_DAY)) > grace:
            found.append(alerts.stale(skipped[-1], before, len(skipped)))
    missed = due.missed(dates[-1], days)
    stale = missed > grace or (was_stale and not moved)
    if stale and not was_stale:
        expected = days.after(dates[-1], dates[-1] + (7 * missed + 60) * _ONE_DAY)[:missed]
        found.append(alerts.stale(expected[-1], dates[-1], missed))
    if stale == was_stale:
        return desk, found
    return attrs.evolve(desk, standing=attrs.evolve(desk.standing, stale=stale)), found


def _numbered(found: Mapping[str, list[Alert]], earlier: int) -> list[Alert]:
    named = [{"series": name or None, **alert} for name, own in found.items() for alert in own]
    named.sort(key=lambda alert: (alert["date"], alert["series"] or "", KINDS.index(alert["kind"])))
    return [{"id": number, **alert} for number, alert in enumerate(named, earlier + 1)]


def _notices(state: State, news: Mapping[str, DeskNews], changes: str) -> list[str]:
    notices = [f"The flags differ from the last run's: {changes}."] if changes else []
    if state.runs and (new := [name for name in news if name not in state.desks]):
        notices.append(f"Monitored from now on: {listing(new)}.")
    own = {name: each.notices for name, each in news.items()}
    return notices + merged(own, "" if "" in own else "All desks: ")


def _of_reading(read: Forecasts | Book) -> list[str]:
    if not isinstance(read, Book):
        return list(read.notices)
    return [
        *read.notices,
        *merged({name: each.notices for name, each in read.items()}, "All desks: "),
    ]
