"""The view of a comparison on many series. Its size has a bound."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from riskcore.backtesting.comparison.many import BookComparison
from riskcore.forecasting.many.view import FAILURES_ON_SCREEN, failure_findings, more_note, rows_of
from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number
from riskcore.text import counted

_ON_PAGE = 500


def view_of(book: BookComparison) -> View:
    frame, summary, count = book.to_frame(), book.summary, len(book._series)
    by_level = {level: summary[summary.level == level] for level in book.record["levels"]}
    findings = [_finding(frame[frame.level == a], table, a) for a, table in by_level.items()]

    def sections() -> Iterator[Section]:
        from riskcore.backtesting.comparison.charts import across

        for level, table in by_level.items():
            yield Section(f"The models at {percent(level)}", [across(table, level)])
            yield Section(f"Each series at {percent(level)}", [_each(frame[frame.level == level])])
        if len(book.failed) > FAILURES_ON_SCREEN:
            rows = [[str(name), why] for name, why in list(book.failed.items())[:_ON_PAGE]]
            legend = more_note(len(book.failed), _ON_PAGE).strip()
            yield Section("Failed series", [Table(["Series", "Why"], "<<", rows, legend=legend)])

    return View(
        "Comparison of risk models",
        f"{counted(len(book.record['models']), 'model')} on {count:,} series",
        [*findings, *failure_findings(book.failed)],
        [_across(table, level) for level, table in by_level.items()],
        sections,
    )


def _across(summary: pd.DataFrame, level: float) -> Table:
    counts = ("series", "passed", "rejected", "ranked_first", "in_mcs")
    rows = [
        [row.model, f"{row.mean_rank:.2f}", *(f"{getattr(row, name):,}" for name in counts)]
        for row in rows_of(summary)
    ]
    legend = (
        "The counts are of series. First: ranks best by loss. In MCS: in the model confidence "
        "set. Each series is judged alone, so chance rejects even a correct model on a few. "
        "--json gives every series' ranking."
    )
    header = ["Model", "Mean rank", "Series", "Pass", "Reject", "First", "In MCS"]
    return Table(header, "<>>>>>>", rows, f"Across series at {percent(level)}", legend)


def _finding(table: pd.DataFrame, summary: pd.DataFrame, level: float) -> Finding:
    best = rows_of(summary)[0]
    level_with = list(summary.model[summary.mean_rank == best.mean_rank])[1:]
    reasons = [
        f"It ranks first on {best.ranked_first:,} of {best.series:,} series, and passes the "
        f"backtests on {best.passed:,}."
    ]
    if level_with:
        reasons.append(f"The same mean rank goes to: {', '.join(level_with)}.")
    if hopeless := table.series.nunique() - table.series[table.status == "pass"].nunique():
        reasons.append(f"No model passes on {hopeless:,} of the series.")
    headline = f"At {percent(level)}: {best.model} has the best mean rank, {best.mean_rank:.2f}."
    return Finding(headline, "neutral", reasons)


def _each(table: pd.DataFrame) -> Table:
    rankings: dict[Any, list[Any]] = {}
    for row in rows_of(table):
        rankings.setdefault(row.series, []).append(row)
    passing = {
        name: [row.model for row in own if row.status == "pass"] for name, own in rankings.items()
    }
    rows = []
    for name in sorted(rankings, key=lambda name: len(passing[name]))[:_ON_PAGE]:
        best, good = rankings[name][0], passing[name]
        share = f"{len(good)} of {len(rankings[name])}"
        rows.append(
            [
                *(str(name), f"{best.days:,}", share, best.model, best.status, f"{best.hits:,}"),
                *(f"{best.expected_hits:,.1f}", number(best.next_var), good[0] if good else ""),
            ]
        )
    header = ["Series", "Days", "Passing", "Best by loss", "Verdict", "Hits", "Expected"]
    legend = (
        "The series on which fewest models pass come first. Verdict, hits and next VaR are those "
        f"of the best model.{more_note(len(rankings), _ON_PAGE)}"
    )
    return Table([*header, "Next VaR", "Best that passes"], "<>><<>>><", rows, legend=legend)
