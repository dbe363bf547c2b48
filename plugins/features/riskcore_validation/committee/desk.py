"""One desk in the committee's report: its row on the first page, its own page and its register."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from riskcore.backtesting import view as backtest_view
from riskcore.backtesting.report import BacktestReport
from riskcore.dates import dates_of
from riskcore.levels import percent
from riskcore.report.content import Block, Finding, Fold, Table
from riskcore.text import counted, day_name
from riskcore_validation.committee import tables
from riskcore_validation.committee.words import Money, plain_finding, plain_table, plainly
from riskcore_validation.periods import YEAR, Standing, period_ends

QUARTERS, _MOST_EXCEPTIONS = 8, 300


@attrs.frozen(eq=False)
class Desk:
    name: str
    report: BacktestReport
    record: Mapping[str, Any]
    """That of the whole run."""
    result: str
    unconfirmed: Sequence[tuple[float, str]] = ()
    """The levels and P&Ls whose verdict rejects alone, but not among all the desks."""

    @cached_property
    def levels(self) -> tables.Levels:
        return tables.by_day(self.report.forecasts, [len(self.report.forecasts) - 1])[0]

    @property
    def standing(self) -> Standing:
        return self.levels[0]

    @cached_property
    def money(self) -> Money:
        return Money.of(self.report.forecasts, self.record)

    def faults(self) -> str:
        """Say in a few words what the tests and the rules find."""
        firm: list[str] = []
        possible: list[str] = []
        for kind, verdicts in self._verdicts().items():
            for verdict in reversed([*verdicts.values()]):
                doubtful = (verdict.level, kind) in self.unconfirmed
                (possible if doubtful else firm).extend(verdict.diagnosis)
        words = [*firm, *(f"perhaps {cause}" for cause in possible if cause not in firm)]
        forecasts, standing = self.report.forecasts, self.standing
        # The columns show what the rules say of the last year, so their words only fill a silence.
        rules = self._rules_in_words("reject")[:1] if not firm else []
        if standing.attribution in ("amber", "red") and standing.days >= YEAR:
            words.append(f"P&L attribution {standing.attribution}")
        words += rules
        if standing.days < YEAR:
            words.append(f"only {counted(standing.days, forecasts._unit)}")
        if dropped := forecasts.record.get("dropped_days"):
            words.append(f"{counted(dropped, 'day')} dropped")
        words = words or self._rules_in_words("warning")[:1] or ["no fault found"]
        text = plainly("; ".join(dict.fromkeys(words)))
        return text[0].upper() + text[1:]

    def page(self, charted: bool) -> Iterator[Block]:
        """Show the desk as if it were alone."""
        report, level = self.report, self.standing.level
        yield report.forecasts._span()
        yield plain_finding(backtest_view.headline(report.headline))
        if self.unconfirmed:
            yield "This is the desk alone. The first page allows for the number of desks."
        if dates_of(report.forecasts.returns.index) is not None:
            frequency = self.record.get("periods")
            yield tables.periods(
                report.forecasts, frequency or "quarter", None if frequency else QUARTERS
            )
        if charted:
            from riskcore_validation.committee import charts

            yield charts.history(report.forecasts, level, self.money)
            if self.standing.attribution:
                yield charts.attribution(report.forecasts, self.standing, self.money)
        yield self._telling_verdict()

    def quarters(self) -> dict[str, Standing]:
        """Give the standing at the ends of the last quarters, if there are dates."""
        forecasts = self.report.forecasts
        if dates_of(forecasts.returns.index) is None:
            return {}
        ends = dict(list(period_ends(forecasts, "quarter").items())[-QUARTERS:])
        days = tables.by_day(forecasts, list(ends.values()))
        return {name: levels[0] for name, levels in zip(ends, days, strict=True)}

    def tests(self) -> Iterator[Block]:
        """Give every verdict and every test."""
        yield from map(plain_finding, backtest_view.findings(self.report))
        for level in (*reversed(self.report.forecasts.levels), None):
            title = "All levels together" if level is None else f"At {percent(level)}"
            table = plain_table(backtest_view.test_table(self.report, level))
            yield attrs.evolve(table, title=title)

    def register(self) -> Iterator[Block]:
        """List the exceptions at the main level, and fold those at the others away."""
        exceptions = self.report.exceptions
        for own in self.levels:
            rows = exceptions[exceptions.level == own.level]
            days = counted(rows.date.nunique(), "day")
            title = f"{self.name}: {days} with an exception at {percent(own.level)}"
            table = tables.register(rows, self.money, title)
            block: str | Table = _shortened(table) if table.rows else f"{title}."
            if own is self.standing:
                yield block
            elif table.rows:
                yield Fold(title, [block])

    def _rules_in_words(self, status: str) -> list[str]:
        """Sum up the rules that have this status, from the one at the main level."""
        rules = [row for row in self.report._rules if row.status == status]
        rules.sort(key=lambda row: row.level != self.standing.level)
        return [str(row.details.get("summary", row.label)) for row in rules]

    def _verdicts(self) -> dict[str, Any]:
        return {"actual": self.report.verdict, "hypothetical": self.report.hypothetical_verdict}

    def _telling_verdict(self) -> Finding:
        """Pick the worst verdict, and of equals that of the actual P&L at the main level."""
        order, both = ("reject", "inconclusive", "pass"), bool(self.report.hypothetical_verdict)
        found = [
            (kind, v) for kind, verdicts in self._verdicts().items() for v in verdicts.values()
        ]
        kind, verdict = min(
            found,
            key=lambda each: (order.index(each[1].status), each[1].level != self.standing.level),
        )
        both = both and not self.report.forecasts.record.get("no_actual_pnl")
        return plain_finding(backtest_view.finding(verdict, f" on the {kind} P&L" if both else ""))

    def ends_before(self, day: object) -> str:
        """Tell of a desk whose standing is not of the report's date."""
        own = day_name(self.standing.date)
        undated = dates_of(self.report.forecasts.returns.index) is None
        return "" if undated or own == day_name(day) else f"; last day {own}"


def _shortened(table: Table) -> Table:
    if (more := len(table.rows) - _MOST_EXCEPTIONS) <= 0:
        return table
    legend = f"{more:,} earlier days are in the file that --out writes, and in the JSON."
    return attrs.evolve(table, rows=table.rows[-_MOST_EXCEPTIONS:], legend=legend)
