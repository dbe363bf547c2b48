"""The view of the backtests of many series."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import attrs

from riskcore.backtesting import view as backtest_view
from riskcore.backtesting.report import BacktestReport
from riskcore.backtesting.verdict.decision import Verdict
from riskcore.backtesting.verdict.headline import WORST_FIRST, headline_of
from riskcore.forecasting.forecasts import HYPOTHETICAL
from riskcore.levels import percent
from riskcore.notices import listing
from riskcore.report.added import added_sections
from riskcore.report.content import Block, Finding, Section, Table, View, probability
from riskcore.text import counted
from riskcore_validation.book.report import BookReport, SummaryRow
from riskcore_validation.capital import firm_among
from riskcore_validation.committee import page
from riskcore_validation.committee import tables as review_tables
from riskcore_validation.committee.desk import Desk
from riskcore_validation.committee.words import plainly

_CHARTED, _SHORT_TABLE = 24, 40
# A larger book has sections for the worst few only, and no table grows beyond its bound.
_MOST_SECTIONS, _WORST_FEW, _MOST_PRINTED, _MOST_ON_PAGE = 200, 10, 200, 500
_ZONES = (
    "Zone: the traffic light, which counts any hypothetical P&L too; after a slash, that of the "
    "latest 250 days. Only 250 days at 99% are Basel's rule: other zones are our extension."
)


def view_of(book: BookReport) -> View:
    at = _by_level(book)
    subject = _count(book, len(book.reports) + len(book.failed))
    if "file" in book.record:
        subject = f"{book.record['file']}: {subject}"
    if last := book.record.get("as_of"):
        subject += f", as of {last}"
    tables = [_short_table(book, standings) for standings in at.values()]
    tables[-1] = attrs.evolve(tables[-1], legend=f"{tables[-1].legend}\n{_legend(book)}".strip())
    if book.record.get("periods"):
        worst = {name: book._histories[name] for name in islice(_worst_first(book), _SHORT_TABLE)}
        tables += review_tables.asked_periods(worst, book.record)
        if more := len(book.reports) - len(worst):
            legend = f"{tables[-1].legend}\nThe periods of {more:,} more are in the JSON (--json)."
            tables[-1] = attrs.evolve(tables[-1], legend=legend.strip())
    if book._of_desks:
        tables += review_tables.waivers(book._judged)
    findings = [_finding(book, standings) for standings in at.values()]
    return View(
        "Backtest",
        subject,
        [*findings, *_rule_findings(book), *_failed_finding(book)],
        [*tables, *_failed_table(book, _SHORT_TABLE)],
        partial(_committee_sections if book._of_desks else _sections, book),
        tables_on_page=False,
        headline=_headline(book),
        front=partial(_front, book) if book._of_desks else None,
    )


def _by_level(book: BookReport) -> dict[float, list[SummaryRow]]:
    levels = sorted({standing.level for standing in book._rows}, reverse=True)
    return {level: [s for s in book._rows if s.level == level] for level in levels}


def _worst_first(book: BookReport) -> dict[Any, list[SummaryRow]]:
    by_name: dict[Any, list[SummaryRow]] = {}
    for standing in book._rows:
        by_name.setdefault(standing.series, []).append(standing)
    return by_name


def _shown_in_full(book: BookReport) -> int:
    return len(book.reports) if len(book.reports) <= _MOST_SECTIONS else _WORST_FEW


def _count(book: BookReport, number: int) -> str:
    return counted(number, "desk") if book._of_desks else f"{number:,} series"


def _legend(book: BookReport) -> str:
    one, significance = "desk" if book._of_desks else "series", book.record["significance"]
    counts = "Exc.: exceptions of the actual P&L. " if book._of_desks else ""
    alone = f"{counts}{_ZONES} p: of the verdict on the {one} alone."
    result = f"is at most {significance:g} for either P&L, or a rule rejects."
    if not book.record["fdr"]:
        return f"{alone} Result: reject if p {result}"
    adjusted = f"Adj. p: among all {_count(book, len(book.reports))} (Benjamini-Hochberg)."
    return f"{alone} {adjusted} Result: reject if that {result}"


def _summary_blocks(book: BookReport) -> list[Block]:
    tables = [_first(book, standings, _MOST_ON_PAGE) for standings in _by_level(book).values()]
    return [*tables, *_failed_table(book, _MOST_ON_PAGE), _legend(book), _scope(book)]


def _sections(book: BookReport) -> Iterator[Section]:
    legend = backtest_view.LEGEND.format(percent(book.record["significance"]))
    yield Section("Summary", [*_summary_blocks(book), legend])
    for rank, (name, own) in enumerate(islice(_worst_first(book).items(), _shown_in_full(book))):
        blocks = _series_blocks(book.reports[name], own[0].level if rank < _CHARTED else None)
        yield Section(str(name), list(blocks))


def _desks(book: BookReport, most: int) -> tuple[Desk | None, list[Desk]]:
    """Give the firm, and the worst desks with the firm before them."""
    rows, firm = _worst_first(book), firm_among(book.reports, book.record)
    names = dict.fromkeys([*([] if firm is None else [firm]), *islice(rows, most)])
    desks = []
    for name in names:
        report, results = book.reports[name], {_result(standing) for standing in rows[name]}
        results |= {report.headline.status} & {"error"}
        unconfirmed = [(s.level, "actual") for s in rows[name] if not s.discovery]
        unconfirmed += [(s.level, HYPOTHETICAL) for s in rows[name] if not s.hypothetical_discovery]
        verdicts = {"actual": report.verdict, HYPOTHETICAL: report.hypothetical_verdict}
        unconfirmed = [
            (level, kind)
            for level, kind in unconfirmed
            if level in verdicts[kind] and verdicts[kind][level].status == "reject"
        ]
        result = min(results, key=WORST_FIRST.index)
        desks.append(Desk(_shown(name), report, book.record, result, unconfirmed))
    return None if firm is None else desks[0], desks


def _front(book: BookReport) -> Iterator[Block]:
    firm, desks = _desks(book, _MOST_ON_PAGE)
    yield page.period(desks, book.record)
    yield attrs.evolve(_headline(book), reasons=())
    if firm:
        yield from page.of_firm(firm)
    significance = percent(book.record["significance"])
    more = f"Each desk is tested alone, at {significance} significance."
    if book.record["fdr"]:
        more = (
            f"The tests allow for the number of desks, at a false-discovery rate of {significance}."
        )
    if rest := len(book.reports) - len(desks):
        more += f" {rest:,} more desks, none worse than these, are in the JSON (--json)."
    yield page.summary(desks, more)
    yield from _failed_table(book, _SHORT_TABLE)
    if not firm and firm_among(book.failed, book.record) is None:
        yield from page.of_firm(None)


def _committee_sections(book: BookReport) -> Iterator[Section]:
    desks = _desks(book, _shown_in_full(book))[1]
    yield from page.overview(desks)
    yield from page.of_each(desks, _CHARTED)
    yield page.register(desks)
    yield page.signatures()
    findings = [_finding(book, standings) for standings in _by_level(book).values()]
    blocks = [*findings, *_rule_findings(book), *_summary_blocks(book)]
    yield Section("Statistical tests over the whole period", blocks, own_page=True)


def _headline(book: BookReport) -> Finding:
    """Name each rejected series with its faults. The status goes with the exit status."""
    rejected = dict.fromkeys(s.series for s in book._rows if s.rejected)
    reasons = [f"{name}. {_faults(book, name)}" for name in islice(rejected, _CHARTED)]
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
    everyone = len(book.reports) + len(book.failed)
    total = _count(book, everyone)
    if book._of_desks and everyone > 1 and firm_among(book.reports, book.record) is not None:
        total = f"{_count(book, everyone - 1)} and the firm"
    return Finding(f"Of {total}: {parts or 'all pass'}.", status, reasons)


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
    text = headline_of(actual, other, own.rules, room=math.inf).text
    return plainly(text) if book._of_desks else text


def _table(book: BookReport, standings: Sequence[SummaryRow]) -> Table:
    one, hits = ("Desk", "Exc.") if book._of_desks else ("Series", "Hits")
    p_values = ["p", "Adj. p"] if book.record["fdr"] else ["p"]
    header = [one, "Days", hits, "Zone", *p_values, "Result", "Verdict alone"]
    rows = [
        [
            str(s.series),
            f"{s.days:,}",
            f"{s.hits:,}",
            "/".join(filter(None, (s.zone, s.latest_zone))),
            *(
                ">0.5" if p > 0.5 else probability(p)
                for p in (s.p_value, s.q_value)[: len(p_values)]
            ),
            _result(s),
            (plainly(s.diagnosis) if book._of_desks else s.diagnosis) or s.verdict,
        ]
        for s in standings
    ]
    align = f"<>><{'>' * len(p_values)}<<"
    return Table(header, align, rows, f"At {percent(standings[0].level)}, worst first")


def _result(standing: SummaryRow) -> str:
    if standing.rejected:
        return "reject"
    return "warning" if standing.doubted else standing.verdict


def _short_table(book: BookReport, standings: Sequence[SummaryRow]) -> Table:
    """Keep the rejected series, and of the others only the worst."""
    rejected = sum(standing.rejected for standing in standings)
    return _first(book, standings, min(max(_SHORT_TABLE, rejected), _MOST_PRINTED))


def _first(book: BookReport, standings: Sequence[SummaryRow], shown: int) -> Table:
    table, rest = _table(book, standings[:shown]), standings[shown:]
    if not rest:
        return table
    rejected = f"{count:,}" if (count := sum(s.rejected for s in rest)) else "none"
    where = "the report and the JSON" if len(standings) <= _MOST_ON_PAGE else "the JSON (--json)"
    return attrs.evolve(table, legend=f"{len(rest):,} more, {rejected} rejected, are in {where}.")


def _finding(book: BookReport, standings: Sequence[SummaryRow]) -> Finding:
    total, level = _count(book, len(standings)), percent(standings[0].level)
    significance = book.record["significance"]
    found = [s.series for s in standings if s.discovery or s.hypothetical_discovery]
    alone = [
        s.series
        for s in standings
        if "reject" in (s.verdict, s.hypothetical_verdict)
        and not (s.discovery or s.hypothetical_discovery)
    ]
    short = [s.series for s in standings if s.verdict == "inconclusive"]
    control = "at a false-discovery rate" if book.record["fdr"] else "each alone at a significance"
    headline = (
        f"At {level}, the verdicts reject {f'{len(found):,}' if found else 'none'} of {total}, "
        f"{control} of {percent(significance)}."
    )
    reasons = [f"Rejected: {listing(found)}."] if found else []
    if alone:
        reasons.append(
            f"Rejected alone, but not once {total} are allowed for: {listing(alone)}. "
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
                    by_rule.setdefault(row.label + ours, []).append(name)
        if by_rule:
            count = len({name for each in by_rule.values() for name in each})
            reasons = [f"{rule}: {listing(each)}." for rule, each in by_rule.items()]
            yield Finding(
                f"The rules {verb} {count:,} of {_count(book, len(names))}.", status, reasons
            )


def _failed_finding(book: BookReport) -> Iterator[Finding]:
    if names := list(book.failed):
        headline = f"Not judged: {listing([_shown(n) for n in names])}."
        yield Finding(headline, "error")


def _failed_table(book: BookReport, most: int) -> Iterator[Table]:
    if rows := [[_shown(name), why] for name, why in islice(book.failed.items(), most)]:
        rest = len(book.failed) - len(rows)
        legend = f"{rest:,} more are in the JSON (--json)." if rest else ""
        header = ["Desk" if book._of_desks else "Series", "Why"]
        yield Table(header, "<<", rows, "Not judged", legend)


def _shown(name: object) -> str:
    return str(name) or "(no name)"


def _scope(book: BookReport) -> str:
    if (series := len(book.reports)) > _MOST_SECTIONS:
        return (
            f"There are sections for the worst {_count(book, _WORST_FEW)}. The JSON (--json) has "
            f"every test and exception of all {series:,}."
        )
    fewer = f" To keep the page small, only the worst {_CHARTED} have charts."
    return f"Each has a section of its own, as if alone.{fewer if series > _CHARTED else ''}"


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
