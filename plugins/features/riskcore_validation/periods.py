"""A desk's standing under the regulatory rules on any day, which rests on the 250 days up to it.

The rules are the registered ones that a backtest applies: no threshold is repeated here.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest
from riskcore.backtesting.inputs import BacktestInputs, Missing
from riskcore.backtesting.sample import Sample
from riskcore.dates import dates_of
from riskcore.errors import InputError, Undefined
from riskcore.forecasting.forecasts import HYPOTHETICAL, Forecasts
from riskcore.registry.kinds import backtests
from riskcore.registry.parameters import check_choice
from riskcore_files.forecasts.remarks import exceptions_of
from riskcore_validation.register import register_of

YEAR, LEVEL = 250, 0.99
FREQUENCIES = {"month": "M", "quarter": "Q", "year": "Y"}
_RISK_THEORETICAL = "risk_theoretical"


@attrs.frozen
class Standing:
    """What the rules say at one level. What cannot be said is None or NaN."""

    date: Any
    level: float
    days: int
    exceptions: int
    """The greater of the two counts, which is the one that holds."""
    actual_exceptions: int | None
    hypothetical_exceptions: int | None
    zone: str | None
    extension: bool
    """The zone is not of 250 days at 99%, and so not Basel's."""
    multiplier: float
    frtb_multiplier: float
    attribution: str | None
    spearman: float
    ks: float
    eligible: bool | None
    exceptions_after_waivers: int
    zone_after_waivers: str | None
    multiplier_after_waivers: float
    eligible_after_waivers: bool | None


def main_level(forecasts: Forecasts) -> float:
    """The level that a regulator asks about first."""
    return LEVEL if LEVEL in forecasts.var else forecasts.levels[-1]


def standing_of(forecasts: Forecasts, level: float | None = None) -> Standing:
    """Give the standing on the last day, by default at 99% or else the highest level."""
    level = level or main_level(forecasts)
    return next(own for own in standings(forecasts, [len(forecasts) - 1]) if own.level == level)


def period_ends(forecasts: Forecasts, frequency: str) -> dict[str, int]:
    """Name each period, such as ``2018Q1``, and give the position of its last day."""
    code = FREQUENCIES[check_choice("frequency", frequency, tuple(FREQUENCIES))]
    if (dates := dates_of(forecasts.returns.index)) is None:
        raise InputError("Periods need dates, and these forecasts have none. Index them by date.")
    periods = dates.tz_localize(None).to_period(code)
    last = np.flatnonzero(~periods.duplicated(keep="last"))
    return dict(zip(map(str, periods[last]), last.tolist(), strict=True))


def periods_of(forecasts: Forecasts, frequency: str) -> pd.DataFrame:
    """Tabulate the standing at each period's end."""
    return periods_of_book({"": forecasts}, frequency).drop(columns="series")


def periods_of_book(histories: Mapping[Any, Forecasts], frequency: str) -> pd.DataFrame:
    """The same for each history in turn, after a column ``series``."""
    rows = []
    for name, forecasts in histories.items():
        ends = period_ends(forecasts, frequency)
        labels = np.repeat(list(ends), len(forecasts.levels)).tolist()
        for period, own in zip(labels, standings(forecasts, list(ends.values())), strict=True):
            rows.append((name, period, *attrs.astuple(own, recurse=False)))
    frame = pd.DataFrame(rows, columns=["series", "period", *attrs.fields_dict(Standing)])
    counts = dict.fromkeys(["actual_exceptions", "hypothetical_exceptions"], "Int64")
    return frame.astype(counts | dict.fromkeys(["eligible", "eligible_after_waivers"], "boolean"))


def standings(forecasts: Forecasts, ends: list[int]) -> list[Standing]:
    """Give the standing on the days at these positions, at each level from the highest."""
    inputs, index = BacktestInputs(forecasts), forecasts.returns.index
    marked = {key: marks for key, (_, _, marks) in exceptions_of(forecasts).items()}
    waived = _waived(forecasts)
    light, limits, attribution = _rules()
    of_levels = {level: _sample(inputs, light, level) for level in forecasts.levels}
    of_desk, of_pnls = _sample(inputs, limits, None), _sample(inputs, attribution, None)
    net_levels = {level: _net(own, waived, [level]) for level, own in of_levels.items()}
    net_desk = _net(of_desk, waived, forecasts.levels)
    found = []
    for end in ends:
        year = slice(max(end + 1 - YEAR, 0), end + 1)
        pla, desk = _details(attribution, of_pnls, year), _details(limits, of_desk, year)
        desk_after = _details(limits, net_desk, year) if waived else desk
        for level in reversed(forecasts.levels):
            own = {kind: marks[year] for (at, kind), marks in marked.items() if at == level}
            counts = {kind: int(marks.sum()) for kind, marks in own.items()}
            let_off = {k: int(waived[level, k][year].sum()) if waived else 0 for k in own}
            zone = _details(light, of_levels[level], year)
            zone_after = _details(light, net_levels[level], year) if waived else zone
            standing = Standing(
                date=index[end],
                level=level,
                days=year.stop - year.start,
                exceptions=max(counts.values()),
                actual_exceptions=counts.get("actual"),
                hypothetical_exceptions=counts.get(HYPOTHETICAL),
                zone=zone.get("zone"),
                extension=bool(zone.get("extension")),
                multiplier=zone.get("multiplier", math.nan),
                frtb_multiplier=zone.get("frtb_multiplier", math.nan),
                attribution=pla.get("zone"),
                spearman=pla.get("spearman", math.nan),
                ks=pla.get("ks", math.nan),
                eligible=desk.get("eligible"),
                exceptions_after_waivers=max(counts[kind] - let_off[kind] for kind in own),
                zone_after_waivers=zone_after.get("zone"),
                multiplier_after_waivers=zone_after.get("multiplier", math.nan),
                eligible_after_waivers=desk_after.get("eligible"),
            )
            found.append(standing)
    return found


@cache
def _rules() -> tuple[Backtest, ...]:
    names = (defaults.TRAFFIC_LIGHT, defaults.DESK_LIMITS, defaults.ATTRIBUTION)
    return tuple(map(backtests.create, names))


def _sample(inputs: BacktestInputs, rule: Backtest, level: float | None) -> Sample | None:
    try:
        return inputs.sample(rule, level)
    except Missing:
        return None


def _details(rule: Backtest, whole: Sample | None, days: slice) -> Mapping[str, Any]:
    """Apply a rule to some days. It gives nothing where it does not apply."""
    if whole is None:
        return {}
    columns = {name: whole[name][days] for name in whole._columns}
    sample = Sample(days.stop - days.start, whole._p, columns, history=whole.history)
    try:
        outcome = rule.assess(rule.statistic(sample), sample, 0, np.random.default_rng(0))
    except Undefined:
        return {}
    return outcome.details if outcome else {}


def _waived(forecasts: Forecasts) -> dict[tuple[float, str], Array]:
    """Mark the waived exceptions by level and kind of P&L. It is empty if there is none."""
    if not any(remark["waiver"] for remark in forecasts.record.get("remarks", ())):
        return {}
    register, index = register_of(forecasts), forecasts.returns.index
    rows = register[register.waived]
    return {
        (level, kind): index.isin(rows.date[(rows.level == level) & (rows.pnl_kind == kind)])
        for level, kind in exceptions_of(forecasts)
    }


def _net(
    sample: Sample | None, waived: Mapping[tuple[float, str], Array], levels: Any
) -> Sample | None:
    """Give a rule's inputs as they would be without the waived exceptions."""
    if sample is None or not waived:
        return sample
    columns = {name: sample[name] for name in sample._columns}

    def marks(kind: str) -> Array:
        return np.transpose([waived[level, kind] for level in levels]).reshape(sample.hits.shape)

    main = "actual" if sample.history.has_actual_pnl else HYPOTHETICAL
    columns["hits"] = np.where(marks(main), 0.0, sample.hits)
    if HYPOTHETICAL in sample:
        # Attribution reads this P&L too, so the VaR moves instead. A day without the P&L gets a
        # loss that only a waiver covers, and stays out of the attribution.
        absent = np.isnan(sample[HYPOTHETICAL])
        columns["var"] = np.where(marks(HYPOTHETICAL), np.inf, sample.var)
        columns[HYPOTHETICAL] = np.where(absent, np.finfo(float).min, sample[HYPOTHETICAL])
        if _RISK_THEORETICAL in sample:
            columns[_RISK_THEORETICAL] = np.where(absent, np.nan, sample[_RISK_THEORETICAL])
    return Sample(sample.days, sample._p, columns, history=sample.history)
