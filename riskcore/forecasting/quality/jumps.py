"""Jumps in a price that look like an unadjusted split or a misprint, and not like the market."""

import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.series import Index
from riskcore.text import place

# Smaller splits, such as 5 for 4, cannot be told from bad news.
_SPLITS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8])
_SMALLEST = 1.35
_BEYOND_ANY_MARKET = np.log(7.5)
_SIGMAS = 8
_AROUND = np.r_[-20:0, 2:22]


def jump_notices(prices: Array, index: Index) -> list[str]:
    """Give at most one notice of spikes that revert at once, and one of jumps like splits."""
    with np.errstate(over="ignore"):
        growth = prices[1:] / prices[:-1]
    at = np.flatnonzero((growth > _SMALLEST) | (growth < 1 / _SMALLEST))
    if not at.size or len(growth) < 4:
        return []
    if at.size > max(2, len(growth) / 5):
        at = at[np.abs(_moves(prices, at)) > _BEYOND_ANY_MARKET]
    moves, sigma = _moves(prices, at), _local_volatility(prices, at)
    size = np.abs(moves)
    huge = size > _BEYOND_ANY_MARKET
    rare = huge | (size > _SIGMAS * sigma)
    undone = np.abs(moves[1:] + moves[:-1]) < 0.15 * size[:-1]
    spikes = at[:-1][rare[:-1] & (np.diff(at) == 1) & undone]
    # The market moves on the day of a split too. Hardly any firm merges three shares into two.
    off = np.abs(size[:, None] - np.log(_SPLITS)).min(axis=1)
    round_ratio = (off < np.clip(3 * sigma, 0.03, 0.07)) & ((moves < 0) | (size > np.log(1.8)))
    like_split = rare & (round_ratio | (size > np.log(2.75)))
    splits = np.setdiff1d(at[like_split], np.r_[spikes, spikes + 1])
    return [*_of_spikes(prices, index, spikes), *_of_splits(prices, index, splits)]


def _moves(prices: Array, at: Array) -> Array:
    moves: Array = np.log(prices[at + 1]) - np.log(prices[at])
    return moves


def _local_volatility(prices: Array, at: Array) -> Array:
    """Estimate it from the upper quartile of the nearby moves, which other jumps leave alone."""
    nearby = (at[:, None] + _AROUND) % (len(prices) - 1)
    sizes = np.sort(np.abs(_moves(prices, nearby)), axis=1)
    sigma: Array = sizes[:, 3 * len(_AROUND) // 4 - 1] / 1.15
    return sigma


def _of_spikes(prices: Array, index: Index, at: Array) -> list[str]:
    if not at.size:
        return []
    before, odd, after = prices[at[0] : at[0] + 3]
    count = f" There are {at.size:,} such spikes." if at.size > 1 else ""
    return [
        f"The price at {place(index, at[0] + 1)} is {odd:g}, between {before:g} and {after:g}, "
        f"as from a misplaced decimal mark or another unit.{count} If it is wrong, correct or "
        "empty the cell: it makes a false gain and a false loss."
    ]


def _of_splits(prices: Array, index: Index, at: Array) -> list[str]:
    if not at.size:
        return []
    before, after = map(float, prices[at[0] : at[0] + 2])
    verb, kind = ("falls", "split") if after < before else ("rises", "reverse split")
    factor = max(before, after) / min(before, after)
    cause = "a change of unit" if factor > 70 else f"an unadjusted {kind}"
    later = ", ".join(place(index, row + 1) for row in at[1:5]) + (", ..." if at.size > 5 else "")
    count = f" There are {at.size:,} such jumps; the others are at {later}." if later else ""
    if at.size == 2:
        count = f" There are 2 such jumps; the other is at {later}."
    return [
        f"The price {verb} from {before:g} to {after:g} at {place(index, at[0] + 1)}, by a factor "
        f"of {factor:,.2f}, which looks like {cause}.{count} Each jump counts as a return. If it "
        "is not real, use prices adjusted for splits (--column), or rescale the earlier ones."
    ]
