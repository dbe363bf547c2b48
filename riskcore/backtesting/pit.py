"""PIT values as the tests take them: strictly inside (0, 1), and perhaps on a grid."""

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import Forecasts
from riskcore.levels import tail_probability
from riskcore.text import counted, place

LEAST, GREATEST = float(np.finfo(float).tiny), float(np.nextafter(1, 0))
# A finer grid cannot be told from a continuous PIT, and a coarser one is not made by ranks.
_GRID_SIZES = range(20, 5002)


@attrs.frozen(eq=False)
class Pit:
    """``grid`` holds the equally likely values of a PIT that is a rank, else it is None."""

    values: Array
    grid: Array | None
    notices: tuple[str, ...]


def prepare(forecasts: Forecasts) -> Pit | None:
    """Move any 0 or 1 inward, and find the grid."""
    if forecasts.pit is None:
        return None
    raw = forecasts.pit.to_numpy()
    known = raw[~np.isnan(raw)]
    grid = _grid(known)
    edges = np.flatnonzero((raw == 0) | (raw == 1))
    if grid is None and not edges.size:
        return Pit(raw, None, ())
    low, high = _stand_ins(forecasts, known, grid)
    notices = []
    if edges.size:
        notices.append(
            f"The PIT is exactly 0 or 1 on {counted(edges.size, 'day')}, first "
            f"{place(forecasts.returns.index, edges[0])}. That does not say how extreme the day "
            f"was, so tests of the PIT take 0 as {low:.2g} and 1 as 1 − {1 - high:.2g}."
        )

    def inward(values: Array) -> Array:
        return np.where(values == 0, low, np.where(values == 1, high, values))

    return Pit(inward(raw), None if grid is None else inward(grid), tuple(notices))


def _stand_ins(forecasts: Forecasts, known: Array, grid: Array | None) -> tuple[float, float]:
    """Go half the way to the nearest other value, be it seen or only to be expected.

    That is the grid's next point, or without a grid at most one over the number of days.
    """
    inner = known if grid is None else grid
    inner = inner[(inner > 0) & (inner < 1)]
    expected = 1 / len(known) if grid is None else 0.5
    low, high = inner.min(initial=expected), inner.max(initial=1 - expected)
    zero = forecasts.pit is not None and forecasts.pit.to_numpy() == 0
    for level, hits in forecasts.hits.items():
        if (hits.to_numpy() & zero).any():  # a hit must stay in the tail
            low = min(low, tail_probability(level))
    return max(low / 2, LEAST), min((1 + high) / 2, GREATEST)


def _grid(raw: Array) -> Array | None:
    """Find evenly spaced points in [0, 1] that hold every value, as historical simulation gives."""
    seen = np.unique(raw)
    if len(seen) < 10 or len(seen) == len(raw):
        return None
    least = np.diff(seen).min()
    if least < 1 / _GRID_SIZES.stop:
        return None
    counts = np.r_[0, np.cumsum(np.round(np.diff(seen) / least))]
    step = (seen[-1] - seen[0]) / counts[-1]
    # The tolerance allows for a file that holds the PIT to four decimals.
    if np.abs(seen - seen[0] - counts * step).max() > step / 20:
        return None
    before = int(seen[0] / step + 0.05)
    size = before + int((1 - seen[0]) / step + 0.05) + 1
    if size not in _GRID_SIZES:
        return None
    grid: Array = (seen[0] + step * (np.arange(size) - before)).round(12)
    grid[grid < step / 20], grid[grid > 1 - step / 20] = 0.0, 1.0
    grid[before + counts.astype(int)] = seen
    return grid
