"""Setting scenario vectors beside the P&L that came, as forecasts to backtest."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.many.book import Book
from riskcore.forecasting.quality.mismatch import mismatches
from riskcore.forecasting.series import Series
from riskcore.levels import ByLevel
from riskcore.notices import listing
from riskcore.registry.parameters import check_choice
from riskcore.text import counted, day_name
from riskcore_files.forecasts import gaps
from riskcore_files.options import check_flag
from riskcore_files.tables.grouping import read_by_name
from riskcore_validation.scenarios.days import TOTAL, pit_of
from riskcore_validation.scenarios.figures import Figures, absences
from riskcore_validation.scenarios.outcomes import Outcomes, outcomes_by_desk, summed
from riskcore_validation.scenarios.pairing import (
    NONE,
    Pairing,
    of_the_firm,
    paired,
    span_of,
    with_returning_desks,
)
from riskcore_validation.scenarios.reconciliation import reconciliation

if TYPE_CHECKING:
    from riskcore_validation.scenarios.vectors import ScenarioVectors

__all__ = ["Outcomes", "history_of"]

_OF_OTHER_DAYS = ("missing_days", "missing_var_days", "dropped_days", "dropped_dates", "cut")


def history_of(
    vectors: "ScenarioVectors",
    pnl: Outcomes,
    levels: Sequence[float],
    applies_to: str | None,
    missing: str | None,
) -> Book:
    """Pair each desk's P&L with its vectors. What is wrong with one desk costs that desk only."""
    check_flag("--missing", missing, gaps.POLICIES)
    if vectors._days[0].date is None:
        raise InputError(
            "The vectors have no dates, so no day's P&L belongs to them. Add a column of dates."
        )
    applies_to, notices = _timing(vectors, applies_to)
    given = outcomes_by_desk(pnl, vectors.desks, vectors.record.get("total"))
    own, failed = dict(given), dict(given.failed)
    if not own:
        raise _none_to_judge(failed)
    _check_horizon(vectors, own)
    dates = pd.DatetimeIndex([day.date for day in vectors._days])
    first, last = span_of(own.values(), dates[-1], applies_to)
    # A desk that opened later, or had closed, is no part of this backtest.
    present = _presence(vectors)
    is_open = np.asarray(present[(dates >= first) & (dates <= last)].any(axis=0))
    columns = {name: column for column, name in enumerate(vectors.desks)}
    if [*own, *failed] != [TOTAL]:
        lacking = (n for n, c in columns.items() if is_open[c] and n not in own and n not in failed)
        failed |= dict.fromkeys(list(lacking), "It has vectors, but no P&L.")
    elif len(columns) > 1:
        notices.append(
            f"The P&L was taken as the whole firm's, against the sum of {len(columns):,} desks' "
            "vectors. If it is one desk's, name that desk in a column (--by)."
        )

    def pair(name: str) -> Pairing:
        if name not in columns:
            raise InputError(f"It has P&L, but no vectors. Those are of {listing(vectors.desks)}.")
        rows = np.flatnonzero(present[:, columns[name]])
        return paired(own[name], dates[rows], rows, applies_to, last)

    desks = [name for name in own if name != TOTAL or len(columns) == 1]
    pairs, unpaired = read_by_name(desks, pair)
    failed |= unpaired
    if len(columns) > 1 and TOTAL not in failed:
        try:
            if failed and TOTAL not in own:
                raise InputError(f"It needs the P&L and vectors of {listing(list(failed))} too.")
            reporting = {c: own[n].returns.index for n, c in columns.items() if n in own}
            of_desks = {columns[name]: each for name, each in pairs.items()}
            parts = None if TOTAL in own else of_desks
            if parts is not None:
                own[TOTAL] = summed([own[name] for name in pairs])
            columns[TOTAL] = len(vectors.desks)
            firm = paired(own[TOTAL], dates, np.arange(len(dates)), applies_to, last)
            if applies_to == "next_day" and isinstance(vectors._scenarios, pd.DatetimeIndex):
                firm, days = with_returning_desks(firm, of_desks, vectors._days)
                vectors = attrs.evolve(vectors, days=days)
            pairs[TOTAL] = firm = of_the_firm(firm, _presence(vectors), reporting, parts)
            judged = [vectors._days[row] for row in firm.vectors[firm.complete]]
            notices += absences(judged, vectors.desks)
        except InputError as error:
            failed[TOTAL] = str(error)
    figures, pit = vectors._figures(levels), _pit(vectors, own, pairs, columns)
    settings = {"levels": levels, "applies_to": applies_to, "missing": missing}
    record = {**given.record, "scenarios": {**vectors.record, **settings}}

    def named(name: str) -> str:
        return str(record.get("total", TOTAL)) if name == TOTAL else name

    def forecasts(name: str) -> Forecasts:
        made = _joined(own[name], pairs[name], figures, pit, columns[name])
        of_desk = {**made.record, "scenarios": record["scenarios"]}
        return _without_gaps(made._replace(name=named(name), record=of_desk), missing)

    made, refused = read_by_name(list(pairs), forecasts)
    failed = {named(name): why for name, why in (failed | refused).items()}
    if not made:
        raise _none_to_judge(failed)
    notices += reconciliation(vectors, own, pairs, columns, figures)
    said = (*given.notices, *vectors.notices, *notices, *figures.notices)
    return Book({named(name): desk for name, desk in made.items()}, failed, said, record)


def _none_to_judge(failed: Mapping[str, str]) -> InputError:
    name, why = next(iter(failed.items()))
    return InputError(f'No desk has both P&L and vectors to judge. The first is "{name}": {why}')


def _presence(vectors: "ScenarioVectors") -> Array:
    """Mark the desks that have a vector, with a row per day."""
    present = np.zeros((len(vectors._days), len(vectors.desks)), bool)
    for row, day in zip(present, vectors._days, strict=True):
        row[day.desks] = True
    return present


def _check_horizon(vectors: "ScenarioVectors", own: Mapping[str, Forecasts]) -> None:
    days = vectors.record.get("horizon")
    if other := next((d.horizon for d in own.values() if days not in (None, d.horizon)), None):
        raise InputError(
            f"By their header the vectors are for {counted(days or 1, 'day')}, and the P&L is for "
            f"{counted(other, 'day')}. Give vectors of the same days or, if the P&L is of "
            f"{days} too, say so: --horizon {days}."
        )


def _timing(vectors: "ScenarioVectors", given: str | None) -> tuple[str, list[str]]:
    """A vector that has its own date among its scenarios was made after that day's close."""
    labels = vectors._scenarios
    knowing = isinstance(labels, pd.DatetimeIndex) and any(
        (labels[day.scenarios] == day.date).any() for day in vectors._days
    )
    if given is not None:
        check_choice("applies_to", given, ("same_day", "next_day"))
    if not knowing or given == "next_day":
        return given or "same_day", []
    seen = "The vectors have their own date among their scenarios, so they were made at its close"
    if given is None:
        return "next_day", [f"{seen}, and were set against the next day's P&L (--applies-to)."]
    return given, [f"{seen}. Against that same day's P&L they are no forecasts (--applies-to)."]


def _pit(
    vectors: "ScenarioVectors",
    own: Mapping[str, Forecasts],
    pairs: Mapping[str, Pairing],
    columns: Mapping[str, int],
) -> Array:
    """Rank each P&L among its scenarios. The table has the shape of those in ``Figures``."""
    firm = len(vectors.desks)
    table = np.full((len(vectors._days), firm + 1), np.nan)
    for name, pair in pairs.items():
        known = pair.complete
        outcomes = own[name].returns.to_numpy()[pair.outcomes[known]]
        table[pair.vectors[known], columns[name]] = outcomes
    for row, day in zip(table, vectors._days, strict=True):
        at = np.append(day.desks, firm)
        row[at] = pit_of(day.with_total(), row[at])
    return table


def _joined(own: Forecasts, pair: Pairing, figures: Figures, pit: Array, column: int) -> Forecasts:
    def of_vectors(table: Array) -> Series:
        values = table[pair.vectors, column]
        return pd.Series(np.where(pair.vectors == NONE, np.nan, values), pair.days)

    reported = np.where(pair.outcomes == NONE, np.nan, own.returns.to_numpy()[pair.outcomes])
    returns = pd.Series(reported, pair.days, name=own.returns.name)
    var = ByLevel({level: of_vectors(table) for level, table in figures.var.items()})
    extras = own.extras.iloc[pair.outcomes].set_axis(pair.days)
    if (pair.outcomes == NONE).any():
        extras = extras[pair.outcomes != NONE].reindex(pair.days)
    kept = {key: value for key, value in own.record.items() if key not in _OF_OTHER_DAYS}
    return Forecasts._assemble(
        returns=returns,
        var=var,
        es=ByLevel({level: of_vectors(table) for level, table in figures.es.items()}),
        pit=of_vectors(pit),
        sigma=None,
        extras=extras,
        kind=own.kind,
        horizon=own.horizon,
        name=None,
        notices=(
            *own.notices,
            *pair.notices,
            *mismatches(returns, var, own.horizon),
        ),
        record=kept,
    )


def _without_gaps(forecasts: Forecasts, missing: str | None) -> Forecasts:
    """Refuse, drop or keep the days that lack their P&L or their vector."""
    found = gaps.positions(forecasts)
    if not found:
        return forecasts
    rows, index = found["missing_days"], forecasts.returns.index
    if missing == "exception":
        notices = (*forecasts.notices, *gaps.notice(forecasts))
        return forecasts._replace(notices=notices, record={**forecasts.record, **found})
    lacks = "a vector" if rows[0] in found["missing_var_days"] else "its P&L"
    first = f"first {day_name(index[rows[0]])}, which lacks {lacks}"
    if missing is None:
        raise InputError(
            f"The P&L or a vector is missing on {counted(len(rows), 'day')}, {first}. Fill it in, "
            "or pass --missing exception or --missing drop. If the market was closed, give "
            "--calendar."
        )
    kept = forecasts._take(np.delete(np.arange(len(index)), rows))
    notice = f"Dropped {counted(len(rows), 'day')} without P&L or a vector, {first}."
    dropped = {"dropped_days": len(rows), "dropped_dates": list(map(day_name, index[rows]))}
    return kept._replace(notices=(*kept.notices, notice), record={**kept.record, **dropped})
