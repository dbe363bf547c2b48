"""The view of the backtests of many series."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import attrs

from riskcore.backtesting import view as backtest_view
from riskcore.backtesting.book.report import BookReport, SummaryRow
from riskcore.backtesting.report import BacktestReport
from riskcore.backtesting.verdict.decision import Verdict
from riskcore.backtesting.verdict.headline import headline_of
from riskcore.levels import percent
from riskcore.notices import listing
from riskcore.report.added import added_sections
from riskcore.report.content import Block, Finding, Section, Table, View, probability

_CHARTED, _SHORT_TABLE = 24, 40
# A larger book has sections for the worst few only, and no table grows beyond its bound.
_MOST_SECTIONS, _WORST_FEW, _MOST_PRINTED, _MOST_ON_PAGE = 200, 10, 200, 500
_LEGEND = (
    "Zone: the traffic light, which counts any hypothetical P&L too; after a slash, that of the "
    "latest 250 days. Only 250 days at 99% are Basel's rule: other zones are our extension. p: of "
    "the verdict on the series alone. q: p adjusted for the number of series (Benjamini-Hochberg). "
    "Result: reject if q is at most {} for either P&L, or a rule rejects."
)


def view_of(book: BookReport) -> View:
    levels = sorted({standing.level for standing in book._rows}, reverse=True)
    at = {level: [s for s in book._rows if s.level == level] for level in levels}
    significance = book.record["significance"]
    subject = f"{len(book.reports) + len(book.failed):,} series"
    if "file" in book.record:
        subject = f"{book.record['file']}: {subject}"
        subject += f" by {book.record['by']}" if book.record.get("by", "series") != "series" else ""

    def sections() -> Iterator[Section]:
        legend = _LEGEND.format(f"{significance:g}")
        scope = [_scope(len(book.reports)), backtest_view.LEGEND.format(percent(significance))]
        tables = [_first(standings, _MOST_ON_PAGE) for standings in at.values()]
        yield Section("Summary", [*tables, *_failed_table(book, _MOST_ON_PAGE), legend, *scope])
        worst_level: dict[Any, float] = {}
        for standing in book._rows:
            worst_level.setdefault(standing.series, standing.level)
        shown = len(worst_level) if len(worst_level) <= _MOST_SECTIONS else _WORST_FEW
        for rank, (name, level) in enumerate(islice(worst_level.items(), shown)):
            blocks = _series_blocks(book.reports[name], level if rank < _CHARTED else None)
            yield Section(str(name), list(blocks))

    tables = [_short_table(standings) for standings in at.values()]
    legend = f"{tables[-1].legend}\n{_LEGEND.format(f'{significance:g}')}".strip()
    tables[-1] = attrs.evolve(tables[-1], legend=legend)
    findings = [_finding(standings, significance) for standings in at.values()]
    return View(
        "Backtest",
        subject,
        [*findings, *_rule_findings(book), *_failed_finding(book)],
        [*tables, *_failed_table(book, _SHORT_TABLE)],
        sections,
        tables_on_page=False,
        headline=_headline(book),
    )


def _headline(book: BookReport) -> Finding:
    """Name each rejected series with its faults. The status goes with the exit status."""
    rejected = dict.fromkeys(s.series for s in book._rows if s.rejected)
    reasons = [f"{name}. {_faults(book, name)}" for name in islice(rejected, _CHARTED)]
    total = len(book.reports)
    broken = sum(any(r.status == "error" for r in own.rows) for own in book._findings.values())
    doubted = {s.series for s in book._rows if s.doubted or s.verdict == "inconclusive"}
    counts = {
        "could not be judged in full": len(book.failed) + broken,
        "rejected": len(rejected),
        "in doubt": len(doubted - set(rejected)),
    }
    parts = ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)
    statuses = zip(("error", "reject", "warning"), counts.values(), strict=True)
    status = next((status for status, count in statuses if count), "pass")
    return Finding(
        f"Of {total + len(book.failed):,} series: {parts or 'all pass'}.", status, reasons
    )


def _faults(book: BookReport, name: object) -> str:
    """Give a series' headline, in which only a discovery counts as a verdict that rejects."""
    own, standings = (
        book._findings[name],
        {s.level: s for s in book._rows if s.series == name},
    )

    def among_all(verdict: Verdict, discovery: bool) -> Verdict:
        return attrs.evolve(verdict, status="reject" if discovery else "pass")

    actual = [among_all(v, standings[v.level].discovery) for v in own.verdicts]
    other = [among_all(v, standings[v.level].hypothetical_discovery) for v in own.hypothetical]
    return headline_of(actual, other, own.rules, room=math.inf).text


def _table(standings: Sequence[SummaryRow]) -> Table:
    header = ["Series", "Days", "Hits", "Zone", "p", "q", "Result", "Verdict alone"]
    rows = [
        [
            str(s.series),
            f"{s.days:,}",
            f"{s.hits:,}",
            "/".join(filter(None, (s.zone, s.latest_zone))),
            *(">0.5" if p > 0.5 else probability(p) for p in (s.p_value, s.q_value)),
            _result(s),
            s.diagnosis or s.verdict,
        ]
        for s in standings
    ]
    return Table(header, "<>><>><<", rows, f"At {percent(standings[0].level)}, worst first")


def _result(standing: SummaryRow) -> str:
    if standing.rejected:
        return "reject"
    return "warning" if standing.doubted else standing.verdict


def _short_table(standings: Sequence[SummaryRow]) -> Table:
    """Keep the rejected series, and of the others only the worst."""
    rejected = sum(standing.rejected for standing in standings)
    return _first(standings, min(max(_SHORT_TABLE, rejected), _MOST_PRINTED))


def _first(standings: Sequence[SummaryRow], shown: int) -> Table:
    table, rest = _table(standings[:shown]), standings[shown:]
    if not rest:
        return table
    rejected = f"{count:,}" if (count := sum(s.rejected for s in rest)) else "none"
    where = "the report and the JSON" if len(standings) <= _MOST_ON_PAGE else "the JSON (--json)"
    return attrs.evolve(table, legend=f"{len(rest):,} more, {rejected} rejected, are in {where}.")


def _finding(standings: Sequence[SummaryRow], significance: float) -> Finding:
    total, level = len(standings), percent(standings[0].level)
    found = [s.series for s in standings if s.discovery or s.hypothetical_discovery]
    alone = [
        s.series
        for s in standings
        if "reject" in (s.verdict, s.hypothetical_verdict)
        and not (s.discovery or s.hypothetical_discovery)
    ]
    short = [s.series for s in standings if s.verdict == "inconclusive"]
    headline = (
        f"At {level}, the verdicts reject {f'{len(found):,}' if found else 'none'} of {total:,} "
        f"series, at a false-discovery rate of {percent(significance)}."
    )
    reasons = [f"Rejected: {listing(found)}."] if found else []
    if alone:
        reasons.append(
            f"Rejected alone, but not once {total:,} series are allowed for: {listing(alone)}. "
            f"Chance alone rejects up to {percent(significance)} of correct models."
        )
    if short:
        reasons.append(f"Inconclusive: {listing(short)}.")
    return Finding(headline, "reject" if found else "warning" if reasons else "pass", reasons)


def _rule_findings(book: BookReport) -> Iterator[Finding]:
    """Rules are applied as written, with no allowance for the number of series."""
    names = dict.fromkeys(standing.series for standing in book._rows)
    for status, verb in (("reject", "reject"), ("warning", "warn of")):
        by_rule: dict[str, list[Any]] = {}
        for name in names:
            for row in book._findings[name].rules:
                if row.status == status:
                    ours = " (our extension)" if row.details.get("extension") else ""
                    by_rule.setdefault(row.test + backtest_view._at(row) + ours, []).append(name)
        if by_rule:
            count = len({name for each in by_rule.values() for name in each})
            reasons = [f"{rule}: {listing(each)}." for rule, each in by_rule.items()]
            yield Finding(f"The rules {verb} {count:,} of {len(names):,} series.", status, reasons)


def _failed_finding(book: BookReport) -> Iterator[Finding]:
    if names := list(book.failed):
        headline = f"Not judged: {listing([_shown(n) for n in names])}."
        yield Finding(headline, "error")


def _failed_table(book: BookReport, most: int) -> Iterator[Table]:
    if rows := [[_shown(name), why] for name, why in islice(book.failed.items(), most)]:
        rest = len(book.failed) - len(rows)
        legend = f"{rest:,} more are in the JSON (--json)." if rest else ""
        yield attrs.evolve(Table(["Series", "Why"], "<<", rows, "Not judged"), legend=legend)


def _shown(name: object) -> str:
    return str(name) or "(no name)"


def _scope(series: int) -> str:
    if series > _MOST_SECTIONS:
        return (
            f"Sections follow for the worst {_WORST_FEW} series. The JSON (--json) has every test "
            f"of all {series:,}."
        )
    charted = "each" if series <= _CHARTED else f"only the worst {_CHARTED}, to keep the page small"
    return f"A section per series follows, worst first, as if alone. Charts are for {charted}."


def _series_blocks(report: BacktestReport, charted_level: float | None) -> Iterator[Block]:
    yield report.forecasts._span()
    yield backtest_view.headline(report.headline)
    yield from backtest_view.findings(report)
    if charted_level is not None:
        yield from backtest_view.charts(report, charted_level)
        sections, failures = added_sections(report)
        yield from (block for section in sections for block in section.blocks)
        yield from failures
    for level in (*report.forecasts.levels, None):
        title = "All levels together" if level is None else f"At {percent(level)}"
        yield attrs.evolve(backtest_view.test_table(report, level), title=title)
    yield from report.notices
