"""Counting exceptions of the actual and the hypothetical P&L. The greater count holds."""

from collections.abc import Mapping

import numpy as np

import riskcore as rc
from riskcore_regulatory import basel

_COUNTED = {"returns": "P&L", "var": "VaR", "hypothetical": "hypothetical P&L"}


class CountingRule(rc.Backtest):
    """A rule on the number of exceptions."""

    __slots__ = ()

    question = "coverage"
    is_rule = True
    needs = ("hits",)
    optional: tuple[str, ...] = tuple(_COUNTED)
    gaps_allowed: tuple[str, ...] = optional


def exceptions_in(sample: rc.Sample, days: int) -> dict[str, rc.Array]:
    """Mark each P&L's exceptions in the last days, with a last axis over levels if hits have."""
    marked = {"actual": sample.hits > 0}
    if "hypothetical" in sample:
        marked["hypothetical"] = beyond(sample["hypothetical"], sample.var)
    return {name: each[-days:] for name, each in marked.items()}


def beyond(pnl: rc.Array, var: rc.Array) -> rc.Array:
    """Mark the losses greater than VaR, and the days on which either is missing."""
    marked: rc.Array = ~(np.isfinite(pnl) & (pnl >= -var.T)).T
    return marked


def rolling_count(marked: Mapping[str, rc.Array]) -> rc.Array:
    """Give the greater count in each run of 250 days, from the one that ends on day 250."""
    totals = np.cumsum([np.r_[0, each] for each in marked.values()], axis=1)
    counts: rc.Array = (totals[:, basel.DAYS :] - totals[:, : -basel.DAYS]).max(axis=0)
    return counts


def missing_note(sample: rc.Sample, days: int) -> list[str]:
    """Tell of the last days that lack a P&L or VaR, if any do."""
    notes = []
    for name, what in _COUNTED.items():
        if name in sample:
            last = sample[name][-days:]
            if gaps := np.count_nonzero(np.isnan(last).reshape(len(last), -1).any(axis=1)):
                notes.append(f"days without {what}, counted as exceptions: {gaps:,}")
    return notes
