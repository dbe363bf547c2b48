"""The views of predictions and comparisons for many series. Their size has a bound."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from riskcore.backtesting.comparison_book import BookComparison
from riskcore.forecasting.book_prediction import BookPrediction
from riskcore.levels import percent
from riskcore.report.content import Finding, Section, Table, View, number, view_of
from riskcore.report.forecast_view import unit_of
from riskcore.results import counted, day_name

_ON_SCREEN, _FAILURES_ON_SCREEN, _ON_PAGE = 20, 10, 500
_LEVELS_ABREAST = 2


@view_of.register
def _prediction_view(book: BookPrediction) -> View:
    frame = book.to_frame()
    levels, model, horizon = list(frame.level.unique()), frame.model[0], int(frame.horizon[0])
    top = frame[frame.level == levels[-1]]
    period = "day" if horizon == 1 else f"{horizon} days"
    unit = unit_of(book.kind, book.record)
    legend = f"VaR and ES are losses, {unit}, over the {period} after the last return."
    tables = [
        _figures(frame, levels[at : at + _LEVELS_ABREAST], f"{legend}{_more(len(top), _ON_SCREEN)}")
        for at in range(0, len(levels), _LEVELS_ABREAST)
    ]
    worst = top.iloc[int(top["var"].argmax())]
    headline = (
        f'The highest {percent(levels[-1])} VaR is {number(worst["var"])}, of "{worst.series}". '
        f"The median is {number(top['var'].median())}."
    )
    findings = [Finding(headline, "neutral"), *_failures(book.failed)]
    return View("Forecast", f"{model}: {len(top):,} series", findings, tables)


def _figures(frame: pd.DataFrame, levels: list[float], legend: str) -> Table:
    parts = [_rows(frame[frame.level == level].head(_ON_SCREEN)) for level in levels]
    rows = [
        [
            str(own[0].series),
            day_name(own[0].as_of),
            *(_figure(value) for row in own for value in (row.var, row.es)),
        ]
        for own in zip(*parts, strict=True)
    ]
    header = [f"{measure} {percent(level)}" for level in levels for measure in ("VaR", "ES")]
    return Table(["Series", "As of", *header], "<<" + ">" * len(header), rows, legend=legend)


def _figure(value: float) -> str:
    return "undefined" if math.isnan(value) else number(value)


@view_of.register
def _comparison_view(book: BookComparison) -> View:
    frame, summary, count = book.to_frame(), book.summary, len(book._series)
    by_level = {level: summary[summary.level == level] for level in book.record["levels"]}
    findings = [_finding(frame[frame.level == a], table, a) for a, table in by_level.items()]

    def sections() -> Iterator[Section]:
        for level in by_level:
            yield Section(f"Each series at {percent(level)}", [_each(frame[frame.level == level])])
        if len(book.failed) > _FAILURES_ON_SCREEN:
            rows = [[str(name), why] for name, why in list(book.failed.items())[:_ON_PAGE]]
            legend = _more(len(book.failed), _ON_PAGE).strip()
            yield Section("Failed series", [Table(["Series", "Why"], "<<", rows, legend=legend)])

    return View(
        "Comparison of risk models",
        f"{counted(len(book.record['models']), 'model')} on {count:,} series",
        [*findings, *_failures(book.failed)],
        [_across(table, level) for level, table in by_level.items()],
        sections,
    )


def _across(summary: pd.DataFrame, level: float) -> Table:
    counts = ("series", "passed", "rejected", "ranked_first", "in_mcs")
    rows = [
        [row.model, f"{row.mean_rank:.2f}", *(f"{getattr(row, name):,}" for name in counts)]
        for row in _rows(summary)
    ]
    legend = (
        "The counts are of series. First: ranks best by loss. In MCS: in the model confidence "
        "set. Each series is judged alone, so chance rejects even a correct model on a few. "
        "--json gives every series' ranking."
    )
    header = ["Model", "Mean rank", "Series", "Pass", "Reject", "First", "In MCS"]
    return Table(header, "<>>>>>>", rows, f"Across series at {percent(level)}", legend)


def _finding(table: pd.DataFrame, summary: pd.DataFrame, level: float) -> Finding:
    best = _rows(summary)[0]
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
    for row in _rows(table):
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
        f"of the best model.{_more(len(rankings), _ON_PAGE)}"
    )
    return Table([*header, "Next VaR", "Best that passes"], "<>><<>>><", rows, legend=legend)


def _failures(failed: Mapping[Any, str]) -> Iterator[Finding]:
    if failed:
        shown = list(failed.items())[:_FAILURES_ON_SCREEN]
        reasons = [f"{'(no name)' if name == '' else name}: {why}" for name, why in shown]
        more = _more(len(failed), _FAILURES_ON_SCREEN)
        yield Finding(f"{len(failed):,} series failed.{more}", "error", reasons)


def _more(count: int, shown: int) -> str:
    return f" These are the first {shown} of {count:,}: --json gives all." if count > shown else ""


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples())
