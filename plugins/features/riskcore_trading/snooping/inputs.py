"""Reading a table of returns, its benchmark and its regimes, and refusing what is not one."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.dates import check_order
from riskcore.errors import InputError
from riskcore.forecasting.tags import tags_of
from riskcore.text import counted, day_name, place
from riskcore_trading.market import first_bar_out
from riskcore_trading.threads import slices

FEWEST_BARS = 20
# Mean absolute returns per bar: beyond any market's, and beyond nearly any.
_IMPOSSIBLE_MOVE, _SUSPECT_MOVE = 0.25, 0.06


@attrs.frozen(eq=False)
class SnoopingInputs:
    """Simple returns that have been checked. ``returns`` has a row per rule."""

    labels: tuple[Hashable, ...]
    names: tuple[str, ...]
    returns: Array
    benchmark: Array
    regimes: dict[Hashable, Array]
    """The positions of each regime's bars."""
    samples: dict[str, slice]
    """The bars in and out of sample, given a split."""
    split: Any
    """The label of the first bar out of sample."""
    notices: tuple[str, ...]


def checked_inputs(returns: Any, benchmark: Any, by: Any, split: Any) -> SnoopingInputs:
    """Check the arguments of ``snoop``. Series are never aligned: they must match already."""
    table = _table(returns, "returns")
    if not table.shape[1]:
        raise InputError("returns has no columns. Give a column of returns per rule.")
    if len(table) < FEWEST_BARS:
        raise InputError(
            f"returns has {counted(len(table), 'row')}, and the bootstrap needs at least "
            f"{FEWEST_BARS}. Give a row per bar and a column per rule."
        )
    names = _names(table.columns)
    if table.columns.has_duplicates:
        repeated = names[int(table.columns.duplicated().argmax())]
        raise InputError(f'returns has two columns named "{repeated}". Rename or drop one.')
    if isinstance(benchmark, Real) and not isinstance(benchmark, bool):
        benchmark = np.full(len(table), float(benchmark))
    rival = _table(benchmark, "benchmark")
    if rival.shape[1] != 1:
        raise InputError(
            f"benchmark has {rival.shape[1]:,} columns. Give one series of returns, or 0 for cash."
        )
    given = {"returns": returns, "benchmark": benchmark, "by": by}
    _check_alignment({name: each for name, each in given.items() if each is not None})
    values, base = _numbers(table, "returns"), _numbers(rival, "benchmark")
    notices = [
        *_check_returns(values, [f'Rule "{name}"' for name in names], table.index),
        *_check_returns(base, ["The benchmark"], rival.index),
    ]
    notices += [
        f"{name} is marked as log returns, but was read as simple returns. If it still holds "
        'logs, make it with rc.to_returns(prices, "simple").'
        for name, each in given.items()
        if name != "by" and tags_of(each).get("kind") == "log"
    ]
    regimes = {} if by is None else _regimes(by)
    if by is not None and (unlabelled := len(table) - sum(map(len, regimes.values()))):
        notices.append(f"No regime's test includes the {counted(unlabelled, 'unlabelled bar')}.")
    samples = {}
    if split is not None:
        first = first_bar_out(table.index, split)
        samples, split = (
            {"in": slice(0, first), "out": slice(first, len(table))},
            table.index[first],
        )
    return SnoopingInputs(
        tuple(table.columns), names, values, base[0], regimes, samples, split, tuple(notices)
    )


def _table(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    try:
        return pd.DataFrame(data, copy=False)
    except (TypeError, ValueError):
        expected = "a column per rule" if name == "returns" else "one series, or 0 for cash"
        raise InputError(
            f"{name} cannot be read as returns: it is a {type(data).__name__} without rows and "
            f"columns. Give a row per bar, and {expected}."
        ) from None


def _numbers(table: pd.DataFrame, name: str) -> Array:
    for dtype in set(table.dtypes):
        if dtype.kind not in "iuf":
            column = _names(table.columns)[list(table.dtypes).index(dtype)]
            raise InputError(
                f'Column "{column}" of {name} holds {dtype}, not numbers. Give returns only, with '
                "any dates in the index."
            )
    return table.to_numpy(float).T


def _names(columns: "pd.Index[Any]") -> tuple[str, ...]:
    if not isinstance(columns, pd.MultiIndex):
        return tuple(map(day_name, columns))
    prefixes = ["" if level is None else f"{level}=" for level in columns.names]
    return tuple(
        ", ".join(f"{prefix}{part}" for prefix, part in zip(prefixes, label, strict=True))
        for label in columns
    )


def _check_alignment(given: dict[str, Any]) -> None:
    if "by" in given and np.ndim(given["by"]) != 1:
        raise InputError("by must be one series, with a label per bar.")
    bars = len(_table(given["returns"], "returns"))
    indexes = {n: d.index for n, d in given.items() if isinstance(d, pd.Series | pd.DataFrame)}
    remedy = "Give both for the same bars, in the same order and time zone."
    for name, data in given.items():
        if name != "returns" and (rows := len(_table(data, name))) != bars:
            raise InputError(f"returns has {bars:,} rows, but {name} has {rows:,}. {remedy}")
    if not indexes:
        return
    (first, index), *others = indexes.items()
    for name, other in others:
        if index.equals(other):
            continue
        row = next((i for i, (a, b) in enumerate(zip(index, other, strict=True)) if a != b), None)
        if row is not None:
            raise InputError(
                f"{first} and {name} are not aligned: row {row + 1:,} is {index[row]} in one and "
                f"{other[row]} in the other. {remedy}"
            )
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not (
        index.is_monotonic_increasing and index.is_unique
    ):
        raise InputError(
            f"The dates of {first} are out of order or repeated, and the bootstrap draws runs of "
            "bars. Give each bar once, oldest first."
        )
    check_order(index, first)


def _check_returns(values: Array, subjects: list[str], index: "pd.Index[Any]") -> list[str]:
    moves, lowest = _sizes(values)
    if not np.isfinite(moves).all():
        rule = int(np.isfinite(moves).argmin())
        bar = int(np.isfinite(values[rule]).argmin())
        raise InputError(
            f"{subjects[rule]} has a return of {values[rule, bar]} at {place(index, bar)}. Drop "
            "that bar from every series, or give 0 where a rule held cash."
        )
    for rule in map(int, np.flatnonzero((lowest > 0) & (moves > 0.005))):
        # Interest is positive and persistent too, but smaller than nearly any price.
        wanders = np.diff(values[rule]).std() < 0.5 * values[rule].std() - 1e-13
        if moves[rule] > _IMPOSSIBLE_MOVE or wanders:
            raise InputError(
                f"{subjects[rule]} is always positive ({lowest[rule]:g} to "
                f"{values[rule].max():g}), so it looks like prices or growth factors. Give returns "
                'per bar: rc.to_returns(prices, "simple").'
            )
    rule = int(moves.argmax())
    size = f"{subjects[rule]} moves by {moves[rule]:.0%} a bar on average"
    if moves[rule] > _IMPOSSIBLE_MOVE:
        raise InputError(
            f"{size}, so it looks like percent or money. Give fractions, 0.01 for 1%: divide "
            "percent by 100."
        )
    if lowest.min() <= -1:
        rule = int(lowest.argmin())
        raise InputError(
            f"{subjects[rule]} loses 100% or more ({lowest[rule]:g}) at "
            f"{place(index, int(values[rule].argmin()))}, which has no log return. If these are "
            "percent, divide by 100; otherwise correct that bar or leave the series out."
        )
    suspect = moves[rule] > _SUSPECT_MOVE
    return [f"{size}. If the returns are in percent, divide them by 100."] if suspect else []


def _sizes(values: Array) -> tuple[Array, Array]:
    """Give each row's mean absolute value and its least, reading in the order of the memory."""
    rules, bars = values.shape
    total, lowest = np.zeros(rules), np.full(rules, np.inf)
    tiles = [(part, slice(None)) for part in slices(rules, bars)]
    if values.strides[0] < values.strides[1]:
        tiles = [(slice(None), part) for part in slices(bars, rules)]
    for rows, columns in tiles:
        total[rows] += np.abs(values[rows, columns]).sum(axis=1)
        lowest[rows] = np.minimum(lowest[rows], values[rows, columns].min(axis=1))
    return total / bars, lowest


def _regimes(by: Any) -> dict[Hashable, Array]:
    labels = pd.Categorical(by).remove_unused_categories()
    return {label: np.flatnonzero(labels.codes == i) for i, label in enumerate(labels.categories)}
