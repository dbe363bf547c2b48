"""What a fit to one tail reads from its window: a unit, bounds, and how far the window moved."""

import math
from functools import cache

import numpy as np

import riskcore as rc

FLOOR = 0.1
"""The least VaR, as a share of the window's historical VaR."""

_FEWEST_LOSSES, _START_LEFT, _MOST_OF_NORMAL_RATIO = 5, 0.01, 2.5
_MARK, _FARTHEST = 8, 64


class Answer(dict[float, tuple[float, ...]]):
    """A day's figures by level, with what there is to say of them."""

    notices: tuple[str, ...] = ()


FLOORED = "VaR fell under a tenth of the window's historical VaR, and was raised to that"
CAPPED = (
    f"the ratio of ES to VaR was held to {_MOST_OF_NORMAL_RATIO} times the normal law's, though "
    "the window asks for more, as after a jump"
)


def historical_var(returns: rc.Array, p: float) -> float:
    """Give the unit in which a tail is fitted, so that the unit of the returns has no say."""
    if p * len(returns) < 1 - 1e-9:
        raise rc.InputError(
            f"A window of {len(returns):,} days is too short to fit the level {1 - p:g}: not one "
            f"loss beyond VaR is expected in it. Use a window of at least {math.ceil(1 / p):,} "
            f"days, and better {math.ceil(2 * _FEWEST_LOSSES / p):,}, or a lower level."
        )
    rank = math.ceil(p * len(returns) - 1e-9) - 1
    var = -float(np.partition(returns, rank)[rank])
    if not var > 0:
        raise rc.Undefined(f"fewer than {100 * p:g}% of the returns in the window are losses")
    return var


def thin_tail_notices(window: rc.Window) -> tuple[str, ...]:
    """Tell of a level that is fitted to a handful of losses."""
    p = min(window.tail_probabilities)
    if p * len(window.returns) >= _FEWEST_LOSSES - 1e-9:
        return ()
    return (
        f"the window holds under {_FEWEST_LOSSES} losses beyond the {100 * (1 - p):g}% VaR, too "
        f"few to fit it well; use a window of at least {math.ceil(_FEWEST_LOSSES / p):,} days",
    )


def greatest_persistence(days: int) -> float:
    """Bound the persistence so that a recursion's start is forgotten by the window's end."""
    return float(_START_LEFT ** (1 / days))


@cache
def greatest_es_ratio(p: float) -> float:
    """Bound ES over VaR, which one jump on a calm day could take to twenty."""
    normal, p = rc.Normal(), min(p, 0.45)
    return float(_MOST_OF_NORMAL_RATIO * normal.tail_mean(p) / normal.quantile(p))


def bookmark(returns: rc.Array) -> bytes:
    """Note where a window ends, for ``days_since``."""
    return returns[-_MARK:].tobytes()


def days_since(mark: bytes, returns: rc.Array) -> int | None:
    """Count the days by which a window is past a bookmark. None if that is far, or unknown."""
    latest = returns[-_FARTHEST:].tobytes()
    found = latest.rfind(mark, 0, len(latest) - 1)
    return None if found < 0 else (len(latest) - found - len(mark)) // returns.itemsize
