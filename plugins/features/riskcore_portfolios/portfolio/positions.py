"""Matching weights and margins to a portfolio's assets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from riskcore.errors import InputError, shown
from riskcore.forecasting.pipeline import Pipeline
from riskcore.notices import Notice, listing
from riskcore.text import counted

T = TypeVar("T")
PerAsset: TypeAlias = tuple[T, ...] | dict[str, T]

OF_WEIGHTS = "weights"
"""The code of notices that other holdings make stale."""
_MOST_NAMES = 20


def check_margins(margins: Any, window: int, refit: int) -> Pipeline | PerAsset[Pipeline]:
    """Make pipelines of specs. A pipeline keeps its own window and refit."""

    def pipeline(margin: Any) -> Pipeline:
        return margin if isinstance(margin, Pipeline) else Pipeline(margin, None, window, refit)

    if isinstance(margins, Mapping):
        return {str(name): pipeline(margin) for name, margin in margins.items()}
    return tuple(map(pipeline, margins)) if isinstance(margins, list | tuple) else pipeline(margins)


def check_weights(weights: Any) -> PerAsset[float] | None:
    """Refuse weights that are not finite numbers, or that hold nothing."""
    if weights is None:
        return None
    checked: PerAsset[float]
    if isinstance(weights, pd.DataFrame):
        weights = _by_name(weights)
    if isinstance(weights, pd.Series) and weights.index.has_duplicates:
        raise InputError("weights names an asset twice. Give one weight for each.")
    if isinstance(weights, Mapping | pd.Series):
        checked = {str(name): _weight(weight) for name, weight in weights.items()}
    elif isinstance(weights, Iterable) and not isinstance(weights, str | set):
        checked = tuple(map(_weight, weights))
    else:
        raise InputError(
            f"weights={shown(weights)} is not valid. Give a list in the order of the assets, or a "
            "mapping by name."
        )
    if not any(checked.values() if isinstance(checked, dict) else checked):
        raise InputError("No weight differs from 0, so nothing is held. Give an asset a weight.")
    return checked


def _by_name(table: pd.DataFrame) -> "pd.Series[Any]":
    """Take a row per asset, named in a column or in the index, or one row with a column each."""
    numbers, names = table.select_dtypes("number"), table.select_dtypes(exclude="number")
    if len(table) == 1 and numbers.shape[1] > 1:
        return numbers.iloc[0]
    if numbers.shape[1] != 1 or names.shape[1] > 1:
        raise InputError(
            f"weights is a table of {counted(len(table), 'row')} and "
            f"{counted(table.shape[1], 'column')}. Give one column of names and one of numbers, "
            "a Series by name, or a row per date with the dates as the index."
        )
    return numbers.iloc[:, 0].set_axis(pd.Index(names.iloc[:, 0]) if names.size else table.index)


def by_asset(given: PerAsset[T], assets: Sequence[str], noun: str) -> list[T]:
    """Put what was given for each asset in the assets' order."""
    names = ", ".join(assets) if len(assets) <= _MOST_NAMES else listing(assets)
    remedy = f"Give one for each of: {names}."
    if not isinstance(given, dict):
        if len(given) != len(assets):
            raise InputError(
                f"{counted(len(given), noun)} cannot be matched to {len(assets)} assets. {remedy}"
            )
        return list(given)
    if strangers := [name for name in given if name not in assets]:
        raise InputError(f'There is a {noun} for "{strangers[0]}", which is no asset. {remedy}')
    if missing := [name for name in assets if name not in given]:
        raise InputError(f'There is no {noun} for "{missing[0]}". {remedy}')
    return [given[name] for name in assets]


def sum_notices(weights: Any) -> list[str]:
    """Say how weights that do not sum to 1 are read. They may have a row per day."""
    rows = np.unique(np.atleast_2d(weights), axis=0)
    totals = sorted({round(math.fsum(row), 9) + 0.0 for row in rows if row.any()})
    if totals in ([], [1]):
        return []
    low, high = totals[0], totals[-1]
    total = f"{low:.10g}" if low == high else f"between {low:.6g} and {high:.6g}"
    rest = " or ".join(["cash"] * (low < 1) + ["a loan"] * (high > 1))
    notice = (
        f"The weights sum to {total}, not 1, and were not rescaled: each is a multiple of the "
        f"portfolio's value, and the rest is {rest} without interest."
    )
    return [Notice(notice, OF_WEIGHTS)]


def _weight(weight: object) -> float:
    if isinstance(weight, bool) or not (isinstance(weight, Real) and math.isfinite(weight)):
        raise InputError(
            f"A weight is {shown(weight)}. Give a share of the portfolio's value, such as 0.25, or "
            "-0.25 for a short position."
        )
    return float(weight)
