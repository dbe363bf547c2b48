"""The search among the many maxima of the likelihood."""

from functools import cache

import attrs
import numpy as np

import riskcore as rc
from riskcore_forecasters.markov_garch.climbing import climb
from riskcore_forecasters.markov_garch.likelihood import COORDINATES

# For returns of mean square 1. The least variance keeps a regime from collapsing onto returns of 0.
BOUNDS = np.array(
    [
        [*np.log([0.005, 0.001, 0.001] * 2), -7, -7],
        [*np.log([1000, 1, 1] * 2), 7, 7],
    ]
)
COLD_STARTS, _DAYS_PER_START, _KEPT, _TABLE = 32, 3, 4, 1021
_SAME_HEIGHT = 0.02


@attrs.frozen(eq=False)
class Maxima:
    """The highest distinct maxima known, best first, and the best one's log-likelihood."""

    points: tuple[rc.Array, ...]
    height: float
    days_seen: int


def search(squares: rc.Array, previous: Maxima | None, days: int | None) -> Maxima:
    """Climb from the best known maximum. Every third day, also from the others and a new start."""
    known, seen = (list(previous.points), previous.days_seen) if previous else ([], 0)
    days = COLD_STARTS * _DAYS_PER_START if previous is None or days is None else days
    turns = range(seen // _DAYS_PER_START, (seen + days) // _DAYS_PER_START)
    if not turns:
        ((height, best),) = climbed(squares, known[:1])
        return Maxima((best, *known[1:]), height, seen + days)
    fresh = [cold_starts()[turn % _TABLE] for turn in turns]
    kept: list[tuple[float, rc.Array]] = []
    for height, point in climbed(squares, known + fresh):
        if all(abs(height - other) > _SAME_HEIGHT for other, _ in kept):
            kept.append((height, point))
    kept.sort(key=lambda found: -found[0])
    return Maxima(tuple(point for _, point in kept[:_KEPT]), kept[0][0], seen + days)


def climbed(squares: rc.Array, starts: list[rc.Array]) -> list[tuple[float, rc.Array]]:
    """Give the height and the place of the maximum above each start."""
    scores, last = np.empty((COORDINATES, len(squares) - 1)), np.empty(3)
    points = [start.copy() for start in starts]
    return [(climb(squares, point, BOUNDS, scores, last), point) for point in points]


@cache
def cold_starts() -> rc.Array:
    """Draw a calm and a wild regime, each with any persistence. The draws are fixed."""
    low, high = [-1.5, -4, -5, 0, -4, -5, -6, -6], [0, 0, 0, 2, 0, 0, 1, 4]
    starts = np.random.default_rng(0).uniform(low, high, (_TABLE, COORDINATES))
    starts[:, [0, 3]] += starts[:, [1, 4]]
    return np.asarray(starts.clip(*BOUNDS))
