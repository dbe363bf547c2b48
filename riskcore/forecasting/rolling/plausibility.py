"""Telling when VaR or ES is absurd, by the window of returns that it came from."""

import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.rolling.incidents import Incidents

# The worst loss stands alone at this multiple of the next. The S&P 500's of 1987 falls short of it.
_ALONE = 5
# ES is this far beyond the second worst loss only if the worst has put it there.
_BEYOND_THE_REST = 1.5
_MOST_OF_LARGEST_MOVE = 3
_LEAST_OF_TYPICAL_MOVE = 0.1
_ONE_LOSS = (
    f"ES rests on one loss, that of {{day}}, which is over {_ALONE} times any other in the window, "
    "in size or against its day's volatility. Check that row, and compare with another model"
)


def note_absurd_figures(
    returns: Array,
    window: int,
    days: Array,
    figures: tuple[Array, Array, Array],
    p: float,
    incidents: Incidents,
    expanding: bool = False,
) -> None:
    """Judge the mean, VaR and ES for the positions ``days``, on the scale of one day's return."""
    mean, var, es = figures
    starts = np.maximum(days - window, 0)
    # Of two sets that share the window's losses, the lesser maximum is at most the second worst.
    halves = np.zeros((3, len(returns)))
    halves[0, ::2], halves[1, 1::2], halves[2] = -returns[::2], -returns[1::2], returns
    stops = starts + window
    if expanding:
        starts = 0 * starts
        even, odd, gain = np.maximum.accumulate(halves, axis=1)[:, stops - 1]
    else:
        even, odd, gain = _rolling_max(halves, window)[:, starts]
    worst, lesser = np.maximum(even, odd), np.minimum(even, odd)
    for row in np.flatnonzero((worst > _ALONE * lesser) & (es > _BEYOND_THE_REST * lesser)):
        note_one_loss(returns[starts[row] : stops[row]], es[row], days[row], incidents)
    # A level whose losses are rarer than one a window lies further out, as in a cubic tail.
    most = _MOST_OF_LARGEST_MOVE * max(1.0, (p * window) ** (-1 / 3)) * np.maximum(worst, gain)
    incidents.add(
        f"VaR or ES is far out of line with its window: over {_MOST_OF_LARGEST_MOVE} times what "
        "the largest move in it suggests. Compare with another model",
        days[_highest(var, es) > most].tolist(),
    )
    if p <= 0.1:
        moves = np.r_[0, np.abs(np.diff(returns)).cumsum()]
        typical = (moves[stops - 1] - moves[starts]) / (stops - starts - 1) / np.sqrt(2)
        incidents.add(
            "VaR is far out of line with its window: it allows for under a tenth of the mean move "
            "in it, as after stale prices. Compare with another model",
            days[var + mean < _LEAST_OF_TYPICAL_MOVE * typical].tolist(),
        )


def note_one_loss(window: Array, es: float, day: int, incidents: Incidents) -> None:
    """Tell if ES lies beyond all the returns or residuals before ``day`` but one far outlier."""
    worst, second = np.maximum(-np.partition(window, 1)[:2], 0)
    if worst > _ALONE * second and es > _BEYOND_THE_REST * second:
        culprit = max(day - len(window), 0) + int(window.argmin())
        incidents.add(_ONE_LOSS, [int(day)], about=culprit)


def note_ruin(var: Array, es: Array, days: Array, kind: str, incidents: Incidents) -> None:
    """Tell of figures above 1, in decimal returns of the position."""
    message = "VaR or ES exceeds the whole value of the position"
    if kind == "log":
        message = "VaR or ES exceeds 1, which as a log return is a loss of over 63% of the position"
    incidents.add(message, days[_highest(var, es) > 1].tolist())


def _highest(var: Array, es: Array) -> Array:
    """ES, or VaR without one. An infinite ES has a notice of its own."""
    return np.where(np.isinf(es), np.nan, np.fmax(var, es))


def _rolling_max(rows: Array, window: int) -> Array:
    span = 1
    while span < window:
        step = min(span, window - span)
        rows, span = np.maximum(rows[:, :-step], rows[:, step:]), span + step
    return rows
