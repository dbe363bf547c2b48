"""The view of a backtest."""

import math
from collections.abc import Iterator

import numpy as np

from riskcore.backtesting.backtest import QUESTIONS
from riskcore.backtesting.engine import BacktestReport
from riskcore.backtesting.rows import Row
from riskcore.backtesting.verdict.decision import Verdict
from riskcore.backtesting.verdict.headline import Headline
from riskcore.forecasting import view as forecast_view
from riskcore.levels import percent
from riskcore.report.content import Chart, Finding, Section, Table, View, number, probability

_HEADLINES = {
    "pass": "The {} forecasts pass{}",
    "reject": "The {} forecasts are rejected{}",
    "inconclusive": "The verdict on the {} forecasts is inconclusive{}",
}
_METHODS = {"monte_carlo": "simulated"}
LEGEND = (
    "Each test's result is at {} significance, uncorrected, so among many tests a correct model "
    "fails some. The verdict corrects for that, over its own fixed tests."
)


def view_of(report: BacktestReport) -> View:
    forecasts = report.forecasts
    levels = [*forecasts.levels, *([None] if _rows_at(report, None) else [])]
    legend = LEGEND.format(percent(report.record["significance"]))

    def sections() -> Iterator[Section]:
        if forecasts.prediction:
            yield Section(
                "The next forecast", [forecast_view.prediction_table(forecasts.prediction)]
            )
        for level in levels:
            drawn = [] if level is None else charts(report, level)
            yield Section(_title(level), [*drawn, test_table(report, level), legend])
        yield from forecast_view.estimates(forecasts)

    return View(
        "Backtest",
        forecast_view.subject(forecasts),
        findings(report),
        [_short_table(report, level) for level in levels],
        sections,
        tables_on_page=False,
        headline=headline(report.headline),
    )


def headline(found: Headline) -> Finding:
    """Put a desk's headline in a box."""
    return Finding(found.text, found.status, found.rest)


def findings(report: BacktestReport) -> list[Finding]:
    """Put the verdicts into words, worst first, and tell of rules that the table lacks."""
    actual, hypothetical = report.verdict.values(), report.hypothetical_verdict.values()
    if not hypothetical:
        found = [finding(verdict) for verdict in actual]
    elif list(actual) == list(hypothetical):
        found = [finding(verdict, " on both P&Ls") for verdict in actual]
    else:
        found = [finding(verdict, " on the actual P&L") for verdict in actual]
        found += [finding(verdict, " on the hypothetical P&L") for verdict in hypothetical]
    if notes := [f"{row.label}: {row.note}." for row in report._aside if row.note]:
        found.append(Finding("The rules apply whichever tests are chosen.", "neutral", notes))
    order = ("reject", "inconclusive", "pass", "neutral")
    return sorted(found, key=lambda each: order.index(each.status))


def finding(verdict: Verdict, on: str = "") -> Finding:
    """Put a verdict into words."""
    opening = _HEADLINES[verdict.status].format(percent(verdict.level), on)
    return Finding(f"{opening}: {verdict._in_words()}.", verdict.status, verdict.reasons)


def charts(report: BacktestReport, level: float) -> list[Chart]:
    """Draw the actual P&L, and the hypothetical if it is another."""
    from riskcore.forecasting.charts import history

    actual, hypothetical = report.forecasts, report.forecasts._hypothetical
    if hypothetical is None:
        return [history(actual, level)]
    if np.array_equal(actual.returns, hypothetical.returns, equal_nan=True):
        return [history(actual, level, "Actual and hypothetical P&L")]
    return [history(actual, level, "Actual P&L"), history(hypothetical, level, "Hypothetical P&L")]


def test_table(report: BacktestReport, level: float | None) -> Table:
    """Tabulate the tests at one level, or those of all levels, under the questions they answer."""
    rows: list[list[str]] = []
    question = None
    for row in _rows_at(report, level):
        if row.question != question:
            question = row.question
            rows.append([QUESTIONS.get(question, "Tests that could not be loaded")])
        rows.append([*_cells(row), row.note])
    header = ["Test", "Statistic", "p-value", "Asymptotic", "Method", "Result", "Note"]
    return Table(header, "<>>><<<", rows)


def _short_table(report: BacktestReport, level: float | None) -> Table:
    """The same for a terminal, where notes go below, each once."""
    full = test_table(report, level)
    notes: dict[str, list[str]] = {}
    for row in _rows_at(report, level):
        if row.note:
            notes.setdefault(row.note, []).append(row.test)
    legend = "\n".join(f"{', '.join(tests)}: {note}" for note, tests in notes.items())
    rows = [row[:6] for row in full.rows if len(row) > 1]
    return Table(full.header[:6], full.align[:6], rows, _title(level), legend)


def _cells(row: Row) -> list[str]:
    whole = row.statistic.is_integer() and abs(row.statistic) < 1e12
    return [
        row.test,
        f"{row.statistic:,.0f}" if whole else number(row.statistic),
        probability(row.p_value),
        probability(row.p_asymptotic),
        _METHODS.get(row.method or "", row.method or ""),
        row.status,
    ]


def _rows_at(report: BacktestReport, level: float | None) -> list[Row]:
    return [r for r in report._rows if (math.isnan(r.level) if level is None else r.level == level)]


def _title(level: float | None) -> str:
    return "Tests of all levels together" if level is None else f"Tests at {percent(level)}"
