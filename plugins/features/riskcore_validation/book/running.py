"""Many series at once: each judged as if alone, and then all ranked, worst first.

To judge a stream without keeping its histories, call a ``BacktestRunner`` where each one is made,
and give what it returns to ``ranked``.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import Any

import attrs
import numpy as np

from riskcore import parallel, progress
from riskcore.backtesting.batteries import Tests
from riskcore.backtesting.inputs import BacktestInputs
from riskcore.backtesting.nulls.p_values import keeping_large_nulls
from riskcore.backtesting.runner import BacktestFindings, BacktestRunner
from riskcore.backtesting.settings import Settings
from riskcore.backtesting.verdict.decision import Verdict, p_value_of
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.many.failures import SeriesFailure, successes
from riskcore.levels import percent
from riskcore.notices import listing, merged
from riskcore_validation.book.fdr import benjamini_hochberg, doubtful, draws_for
from riskcore_validation.book.pickling import PackedHistory
from riskcore_validation.book.report import BookReport, Reports, SummaryRow
from riskcore_validation.review import is_forecast_here

_RULE_STATUSES = ("pass", "warning", "reject")
_DRAWN_DAYS_A_TASK, _LEAST_TASKS = 125_000_000, 16
# The least that a series takes, and a day of one draw of the clustering test.
_SECONDS_A_SERIES, _SECONDS_A_DRAWN_DAY = 1e-3, 5e-9


def _check_book(book: Mapping[Any, object]) -> None:
    """Refuse a mapping that is empty, or holds anything but Forecasts."""
    if not book:
        raise InputError("There are no series to backtest. Give a mapping of name to Forecasts.")
    for name, series in book.items():
        if not isinstance(series, Forecasts):
            raise InputError(
                f"backtest takes Forecasts, but {name!r} is a {type(series).__name__}. "
                "Make each with rc.Forecasts(returns=..., var={0.99: ...}) or with a Pipeline."
            )


def backtest_book(
    book: Mapping[Any, Forecasts], tests: Tests, settings: Settings, fdr: bool
) -> BookReport:
    """Judge each series where ``parallel.using`` said, and rank them."""
    _check_book(book)
    histories, runner = dict(book), BacktestRunner.choosing(tests, settings, book.values())
    outcomes: dict[Any, BacktestFindings | SeriesFailure] = {}
    groups, run = list(_groups(histories, runner.settings.n_sims)), partial(_judged, runner)
    seconds = _SECONDS_A_SERIES * len(histories)
    with progress.task("Series", len(histories)) as advance, progress.shown_on(None):
        while groups:
            tasks = ([PackedHistory(histories[name]) for name in names] for names in groups)
            found = parallel.spread(run, tasks, len(groups), seconds=seconds, lost=_why_lost)
            singly: list[list[Any]] = []
            for own, names in zip(found, groups, strict=True):
                if len(own) == len(names):
                    outcomes.update(zip(names, own, strict=True))
                    advance(len(names))
                else:
                    singly += ([name] for name in names)
            # One of these kills its process, so none may be tried in this one.
            groups, seconds = singly, math.inf
    in_order = {name: outcomes[name] for name in histories}
    report = ranked(in_order, histories, runner, book if isinstance(book, Book) else None, fdr)
    return attrs.evolve(report, of_desks=not any(map(is_forecast_here, report._judged.values())))


def ranked(
    outcomes: Mapping[Any, BacktestFindings | SeriesFailure],
    histories: Mapping[Any, Forecasts],
    runner: BacktestRunner,
    source: Book | None = None,
    fdr: bool = True,
) -> BookReport:
    """Set the verdicts at each level against one another.

    ``histories`` may make each history when asked: only the few series that need more draws, and
    those that a page shows in full, are looked up. Of ``source``, only the failures, notices and
    record are read.
    """
    source = Book({}, {}, (), {}) if source is None else source
    failed = dict(source.failed)
    by_name: dict[Any, BacktestFindings] = dict(successes(outcomes.items(), failed))
    by_level = defaultdict(list)
    for name, findings in by_name.items():
        for verdict in findings.verdicts:
            by_level[verdict.level].append(_summary_row(name, findings, verdict))
    everyone = "All series: " if source.record.get("by", "series") == "series" else "All desks: "
    notices = [*source.notices, *merged({n: own.notices for n, own in by_name.items()}, everyone)]
    rows: list[SummaryRow] = []
    for level in sorted(by_level):
        if not fdr:
            rows += map(_alone, by_level[level])
            continue
        own = _controlled(by_level[level], histories, runner.settings, notices)
        rows += _controlled(own, histories, runner.settings, notices, hypothetical=True)
    rows.sort(key=_rank)
    return BookReport(
        Reports(by_name, histories, runner.settings, runner.record),
        failed,
        tuple(notices),
        {**source.record, **runner.record, "fdr": bool(fdr)},
        tuple(rows),
        by_name,
        histories,
    )


def _groups(histories: Mapping[Any, Forecasts], n_sims: int) -> Iterator[list[Any]]:
    """Make a task of series that share their nulls, so that fewer workers simulate each."""
    keys = {name: _shared_nulls(forecasts) for name, forecasts in histories.items()}
    for (days, _), alike in groupby(sorted(keys, key=keys.__getitem__), lambda n: keys[n][:2]):
        names = list(alike)
        size = max(1, min(_DRAWN_DAYS_A_TASK // (days * n_sims), len(keys) // _LEAST_TASKS))
        yield from (names[start : start + size] for start in range(0, len(names), size))


def _shared_nulls(forecasts: Forecasts) -> tuple[int, ...]:
    """The days, and the hits at each level."""
    returns = forecasts.returns.to_numpy()
    hits = (np.count_nonzero(returns < -var.to_numpy()) for var in forecasts.var.values())
    return (len(returns), *map(int, hits))


def _judged(
    runner: BacktestRunner, group: list[PackedHistory]
) -> list[BacktestFindings | SeriesFailure]:
    return [runner(each.forecasts) for each in group]


def _why_lost(group: list[PackedHistory], why: str) -> list[BacktestFindings | SeriesFailure]:
    """One reason, which is an outcome only for a group of one."""
    return [SeriesFailure(why, of_plugin=True)]


def _rank(row: SummaryRow) -> tuple[int, float]:
    # Amber has its own tier, since a rule that lacks data may warn of every series alike.
    if row.rejected:
        return 0, row.p_value
    if "amber" in (row.zone, row.latest_zone):
        return 1, row.p_value
    return 2 if row.doubted or row.verdict == "inconclusive" else 3, row.p_value


def _summary_row(name: object, findings: BacktestFindings, verdict: Verdict) -> SummaryRow:
    level = verdict.level
    rules = [row for row in findings.rules if row.level == level or math.isnan(row.level)]
    hypothetical = next((each for each in findings.hypothetical if each.level == level), None)
    light = next((r.details for r in rules if r.level == level and "zone" in r.details), {})
    faults = [f"{row.test} {row.note}" for row in rules if row.status != "pass"]
    return SummaryRow(
        name,
        level,
        verdict.days,
        verdict.hits,
        verdict.expected_hits,
        verdict.status,
        verdict.p_value,
        zone=light.get("zone"),
        latest_zone=light.get("latest_zone"),
        rules=max((row.status for row in rules), key=_RULE_STATUSES.index, default=None),
        note="; ".join([*(f"fails {question}" for question in verdict.faults), *faults]),
        diagnosis=", ".join(verdict.diagnosis),
        hypothetical_verdict=None if hypothetical is None else hypothetical.status,
        hypothetical_p_value=math.nan if hypothetical is None else hypothetical.p_value,
    )


def _alone(row: SummaryRow) -> SummaryRow:
    """Without control of false discoveries, every verdict that rejects is one."""
    found = row.verdict == "reject", row.hypothetical_verdict == "reject"
    return attrs.evolve(row, discovery=found[0], hypothetical_discovery=found[1])


def _controlled(
    rows: list[SummaryRow],
    histories: Mapping[Any, Forecasts],
    settings: Settings,
    notices: list[str],
    *,
    hypothetical: bool = False,
) -> list[SummaryRow]:
    """Add the q-values of one P&L to the rows at one level."""
    others = [s for s in rows if hypothetical and s.hypothetical_verdict is None]
    rows = [s for s in rows if not hypothetical or s.hypothetical_verdict is not None]
    if not rows:
        return others
    prefix, level = "hypothetical_" if hypothetical else "", rows[0].level
    p_values = np.array([getattr(row, f"{prefix}p_value") for row in rows])
    again = sorted(doubtful(p_values, settings), key=lambda i: (rows[i].days, rows[i].hits))
    if again:
        draws = draws_for(len(rows), settings.significance)
        run = partial(_sharper, level, hypothetical, attrs.evolve(settings, n_sims=draws))
        tasks = (PackedHistory(histories[rows[i].series]) for i in again)
        seconds = _SECONDS_A_DRAWN_DAY * draws * sum(rows[i].days or 0 for i in again)
        anew = parallel.spread(run, tasks, len(again), seconds=seconds, lost=lambda *_: math.nan)
        sharper = np.array(list(anew))
        lost = np.isnan(sharper)
        p_values[again] = np.where(lost, p_values[again], sharper)
        if not lost.all():
            notices.append(
                f"At {percent(level)}, the summary's {prefix}p_value for {(~lost).sum():,} of the "
                f"series was found with {draws:,} draws, since too few could hide a discovery."
            )
        if lost.any():
            names = [rows[i].series for i in np.array(again)[lost]]
            notices.append(
                f"At {percent(level)}, a worker died on further draws for {listing(names)}, so "
                "too few draws could hide a discovery there."
            )
    controlled = []
    for row, p, q in zip(rows, p_values, benjamini_hochberg(p_values), strict=True):
        found = {
            "p_value": float(p),
            "q_value": float(q),
            "discovery": bool(q <= settings.significance),
        }
        changes: dict[str, Any] = {prefix + key: value for key, value in found.items()}
        controlled.append(attrs.evolve(row, **changes))
    return controlled + others


def _sharper(level: float, hypothetical: bool, settings: Settings, task: PackedHistory) -> float:
    inputs = BacktestInputs((hypothetical and task.forecasts._hypothetical) or task.forecasts)
    # Bonferroni's bound over overlapping periods raises the least p-value that draws can give.
    settings = attrs.evolve(settings, n_sims=settings.n_sims * inputs.stride)
    # Both the draws and the series that need them grow with the book, so nulls must be shared.
    with keeping_large_nulls():
        return p_value_of(inputs, level, settings)
