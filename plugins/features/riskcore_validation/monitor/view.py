"""What a run of the monitor shows."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from riskcore.levels import percent
from riskcore.notices import listing
from riskcore.report.content import Finding, Section, Table, View
from riskcore.text import counted
from riskcore_validation.monitor.alerts import KINDS, Alert
from riskcore_validation.monitor.result import MonitorReport

Row = Mapping[str, Any]
_MOST_ROWS = 30
_ZONES = ("red", "amber", "green")
_LEGEND = (
    "Room: further exceptions that leave the zone as it is. Falls: when the count next falls; "
    "without --calendar, holidays put that off. To limit: exceptions left under FRTB's limits."
)


def view_of(morning: MonitorReport) -> View:
    """List the desks, worst first, and then the alerts."""
    rows = sorted(morning.standings, key=_gravity)
    named = any(row["series"] for row in rows)

    def sections() -> Iterator[Section]:
        if morning.alerts:
            yield Section("Alerts", [_alerts(morning.alerts, named, None)])
        yield Section("Desks", [_desks(rows, named, None)])
        if any(row["expiries"] for row in rows):
            yield Section("When exceptions expire", [_expiries(rows, named)])

    tables = [_desks(rows, named, _MOST_ROWS)]
    tables += [_alerts(morning.alerts, named, _MOST_ROWS)] if morning.alerts else []
    subject = f"{morning.record.get('file')}: {counted(len(rows), 'desk')}, to {morning.day}"
    return View("Monitor", subject, [], tables, sections, False, _headline(morning, rows))


def _gravity(row: Row) -> tuple[Any, ...]:
    return not _troubles([row]), _ZONES.index(row["zone"]), -row["exceptions"]


def _headline(morning: MonitorReport, rows: Sequence[Row]) -> Finding:
    reasons = []
    for trouble, names in _troubles(rows).items():
        reasons.append(f"{trouble}: {listing(names)}." if all(names) else f"{trouble}.")
    reasons += [f'"{name}" was not read: {why}' for name, why in [*morning.failed.items()][:5]]
    if morning.alerts:
        kinds = Counter(alert["kind"] for alert in morning.alerts)
        each = ", ".join(f"{kind} ({kinds[kind]:,})" for kind in KINDS if kind in kinds)
        return Finding(f"{counted(len(morning.alerts), 'new alert')}: {each}.", "reject", reasons)
    text = "First run: the standing is recorded." if morning.first else "No new alert."
    return Finding(text, "warning" if reasons else "pass", reasons)


def _troubles(rows: Sequence[Row]) -> dict[str, list[str]]:
    """Name the desks with each lasting trouble, whether or not it is news."""
    tests: dict[str, Callable[[Row], object]] = {
        "In the red zone": lambda row: row["zone"] == "red",
        "Over a limit": lambda row: any(limit["headroom"] < 0 for limit in row["limits"]),
        "P&L attribution is red": lambda row: row["attribution"] == "red",
        "Evidence against the model": lambda row: row["evidence"],
        "Stale": lambda row: row["stale"],
    }
    found = {words: [row["series"] for row in rows if has(row)] for words, has in tests.items()}
    return {words: names for words, names in found.items() if names}


def _desks(rows: Sequence[Row], named: bool, most: int | None) -> Table:
    cells = []
    for row in rows[:most]:
        left = min((limit["headroom"] for limit in row["limits"]), default=None)
        cells.append(
            [
                row["series"] or "",
                row["date"],
                str(row["exceptions"]),
                row["zone"] + "*" * row["extension"],
                "" if row["headroom"] is None else str(row["headroom"]),
                row["next_expiry"] or "",
                "" if left is None else "over" if left < 0 else str(left),
                _e_value(row["e_value"]),
            ]
        )
    levels = {row["level"] for row in rows}
    count = f"At {percent(levels.pop())}" if len(levels) == 1 else "Count"
    header = ["Desk", "Last day", count, "Zone", "Room", "Falls", "To limit", "e-value"]
    legend = _LEGEND
    if any(row["extension"] for row in rows[:most]):
        legend += "\n* Our extension of Basel's rule, to fewer days or to another level."
    return _table(
        header, "<<><><>>", cells, "Exceptions in the last year", legend, named, len(rows)
    )


def _e_value(value: float) -> str:
    return ">1,000" if value > 1000 else f"{value:.0f}" if value >= 100 else f"{value:.1f}"


def _alerts(alerts: Sequence[Alert], named: bool, most: int | None) -> Table:
    shown = alerts
    if most is not None and len(alerts) > most:  # Keep those of the rarer kinds in view.
        kinds = Counter(alert["kind"] for alert in alerts)
        kept = sorted(alerts, key=lambda alert: (kinds[alert["kind"]], -alert["id"]))[:most]
        shown = sorted(kept, key=lambda alert: alert["id"])
    cells = [[a["series"] or "", a["date"], a["kind"], a["text"]] for a in shown]
    title = "Alerts" if most else ""  # On a page, the section says so.
    return _table(["Desk", "Date", "Kind", "What"], "<<<<", cells, title, "", named, len(alerts))


def _expiries(rows: Sequence[Row], named: bool) -> Table:
    cells = [
        [row["series"] or "", e["date"], percent(e["level"]), e["pnl_kind"], e["expires"] or ""]
        for row in rows
        for e in sorted(row["expiries"], key=lambda each: each["date"])
        if e["level"] == row["level"]
    ]
    header = ["Desk", "Exception", "Level", "P&L", "Expires"]
    legend = "Without a calendar, each holiday on the way adds a day."
    return _table(header, "<<><<", cells, "", legend, named, len(cells))


def _table(
    header: list[str],
    align: str,
    cells: list[list[str]],
    title: str,
    legend: str,
    named: bool,
    count: int,
) -> Table:
    """A file of one desk has no name for the first column."""
    first, more = int(not named), count - len(cells)
    legend += f"\n{more:,} more are in the JSON and the report." if more else ""
    return Table(header[first:], align[first:], [row[first:] for row in cells], title, legend)
