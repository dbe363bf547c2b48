"""Putting several series on one calendar: the days that all of them have, or that any has."""

from collections.abc import Mapping
from functools import reduce

import pandas as pd

from riskcore.errors import InputError
from riskcore.forecasting.series import Series, is_dated
from riskcore.text import counted, day_name

_MOST_LINES = 12


def on_common_days(series: Mapping[str, Series], least: int) -> tuple[pd.DataFrame, list[str]]:
    """Join series that were read from files, and say what each lost."""
    undated = [name for name, one in series.items() if not is_dated(one.index)]
    if undated:
        _check_rows_match(series, undated)
        notices = ["There are no dates, so rows were matched by their position."]
    else:
        series, notices = _on_one_clock(series)
    common = reduce(pd.Index.intersection, (one.index for one in series.values())).sort_values()
    if len(common) < least:
        spans = "; ".join(f"{name} has {_span(one)}" for name, one in series.items())
        raise InputError(
            f"The series have {counted(len(common), 'day')} in common, and at least {least:,} are "
            f"needed: {spans}. Give series that overlap for longer."
        )
    dropped = {}
    for name, one in series.items():
        lost = one.index.difference(common)
        before, after = int((lost < common[0]).sum()), int((lost > common[-1]).sum())
        between = lost[before : len(lost) - after]
        parts = [f"{before:,} before {day_name(common[0])}"] if before else []
        if len(between):
            parts.append(f"{len(between):,} in between (first {day_name(between[0])})")
        if after:
            parts.append(f"{after:,} after {day_name(common[-1])}")
        if parts:
            lacked = f"{counted(len(lost), 'day')} that another series lacks"
            dropped[name] = f"dropped {lacked}: {', '.join(parts)}."
    if len(dropped) > _MOST_LINES:
        shortest = min(series, key=lambda name: len(series[name]))
        most = max(map(len, series.values())) - len(common)
        notices.append(
            f"{len(dropped):,} series lost up to {counted(most, 'day')} that another lacks. The "
            f"shortest is {shortest}: {_span(series[shortest])}."
        )
    else:
        notices += [f"{name}: {loss}" for name, loss in dropped.items()]
    return pd.DataFrame(
        {n: one.loc[common].to_numpy() for n, one in series.items()}, common
    ), notices


def on_all_days(series: Mapping[str, Series], least: int) -> tuple[pd.DataFrame, list[str]]:
    """Join series that were read from files, with NaN on the days that one lacks."""
    if not all(is_dated(one.index) for one in series.values()):
        return on_common_days(series, least)
    series, notices = _on_one_clock(series)
    days = reduce(pd.Index.union, (one.index for one in series.values()))
    columns = {name: pd.Series(one.to_numpy(), one.index) for name, one in series.items()}
    return pd.DataFrame(columns, days), notices


def _check_rows_match(series: Mapping[str, Series], undated: list[str]) -> None:
    remedy = "Add a column of dates, or name it with --date-column."
    if len(undated) < len(series):
        raise InputError(f"{undated[0]} has no dates, while another series has. {remedy}")
    for name, one in series.items():
        if missing := one.attrs["read"]["missing"]:
            raise InputError(
                f"{name} has no dates and {counted(missing, 'row')} without a value, so its days "
                f"cannot be matched with the others'. {remedy}"
            )
    if len({len(one) for one in series.values()}) > 1:
        lengths = ", ".join(f"{name} {len(one):,}" for name, one in series.items())
        raise InputError(
            f"The series have no dates and differ in length ({lengths}), so their days cannot be "
            f"matched. {remedy}"
        )


def _on_one_clock(series: Mapping[str, Series]) -> tuple[Mapping[str, Series], list[str]]:
    """Match daily series by their local date, since markets close at different times."""
    stamps = {name: pd.DatetimeIndex(one.index) for name, one in series.items()}
    local = {name: index.tz_localize(None) for name, index in stamps.items()}
    daily = [name for name, index in local.items() if index.normalize().is_unique]
    if len(daily) == len(series):
        timed = any((index != index.normalize()).any() for index in local.values())
        timed = timed or any(one.attrs.get("lost_times") for one in series.values())
        notices = ["Rows were matched by their date, whatever the time of day."] if timed else []
        return {
            name: one.set_axis(local[name].normalize()) for name, one in series.items()
        }, notices
    if daily:
        raise InputError(
            f"{daily[0]} has one row a day, while another series has several. "
            "Give series of the same frequency."
        )
    naive = [name for name, index in stamps.items() if index.tz is None]
    if len(naive) == len(series):
        return series, []
    if naive:
        raise InputError(
            f"The times of {naive[0]} have no time zone, while another series' have one. "
            "Write all of them with an offset, or all without."
        )
    return {name: one.set_axis(stamps[name].tz_convert("UTC")) for name, one in series.items()}, []


def _span(series: Series) -> str:
    if not is_dated(series.index):
        return counted(len(series), "row")
    return f"{day_name(series.index[0])} to {day_name(series.index[-1])}"
