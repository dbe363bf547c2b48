"""Quantiles of an equal mixture of kernels of one ``form``.

Mass is counted in kernels, so the whole law has mass n. The centres are ascending.
"""

import math

import numpy as np

import riskcore as rc
from riskcore_quantiles.kernel.shapes import BIWEIGHT, EPANECHNIKOV, GAUSSIAN, TRIANGULAR

# A Gaussian tail underflows this many widths away.
_UNDERFLOW = 39.0
# A Gaussian kernel whose u² exceeds the nearest one's by this much has under 1e-11 of its tail.
_NEGLIGIBLE = 52.0
_NEWTON_STEPS, _MOST_STEPS = 12, 100
_LEAST_FOR_TABLE, _MOST_CELLS = 200, 50_000
# In standard deviations, for a table of half the resolution, which errs at least 4 times as much.
_TABLE_TOLERANCE = 2e-5


@rc.jit(fastmath=True)
def _tails(
    centres: rc.Array, widths: rc.Array, form: int, x: float
) -> tuple[int, float, float, float, float]:
    """Split the mass below x into parts that keep their precision in a tail or a gap.

    Return the number of centres below x, the mass that their kernels put above x, the mass that
    the other kernels put below x, and the density of each of the two groups.
    """
    squares, nearest = np.empty(len(centres)), _UNDERFLOW**2
    passed = 0
    for i in range(len(centres)):
        squares[i] = ((x - centres[i]) / widths[i]) ** 2
        passed += centres[i] < x
    if form == GAUSSIAN:
        for i in range(max(passed - 1, 0), min(passed + 1, len(centres))):
            nearest = min(nearest, squares[i])
    limit = nearest + _NEGLIGIBLE if form == GAUSSIAN else 1.0
    lost = gained = lost_density = gained_density = 0.0
    for i in range(len(centres)):
        if squares[i] < limit:
            u = math.sqrt(squares[i])
            if form == EPANECHNIKOV:
                tail, height = (1 - u) ** 2 * (2 + u) / 4, 0.75 * (1 - squares[i])
            elif form == BIWEIGHT:
                tail = (1 - u) ** 3 * (8 + 9 * u + 3 * squares[i]) / 16
                height = 15 / 16 * (1 - squares[i]) ** 2
            elif form == TRIANGULAR:
                tail, height = (1 - u) ** 2 / 2, 1 - u
            else:
                tail = math.erfc(u / math.sqrt(2)) / 2
                height = math.exp(-0.5 * squares[i]) / math.sqrt(2 * math.pi)
            if i < passed:
                lost, lost_density = lost + tail, lost_density + height / widths[i]
            else:
                gained, gained_density = gained + tail, gained_density + height / widths[i]
    return passed, lost, gained, lost_density, gained_density


@rc.jit
def invert(centres: rc.Array, widths: rc.Array, form: int, p: float) -> float:
    """Return the least x with F(x) ≥ p, by Newton's method inside a shrinking bracket.

    n(F − p) is written as a difference of two positive terms. The log of their ratio is close to
    linear in x even far out in a tail, and is what Newton's method sees.
    """
    if not 0 < p < 1:
        return math.nan
    n, widest = len(centres), 0.0
    for i in range(n):
        widest = max(widest, widths[i])
    whole = round(n * p)
    fraction = -n * (1 - p) if whole == n else n * p - whole
    if whole < n and abs(fraction) < 1e-14 * whole:
        fraction = 0.0  # rounding must not carry the quantile across a gap between kernels
    rank = max(whole + (fraction > 0), 1)
    x, reach = centres[rank - 1], widest * (_UNDERFLOW if form == GAUSSIAN else 1.0)
    low, high = x - reach, x + reach
    for step in range(_MOST_STEPS):
        passed, lost, gained, lost_density, gained_density = _tails(centres, widths, form, x)
        balance = (passed - whole) - fraction
        over, under = gained + max(balance, 0.0), lost + max(-balance, 0.0)
        low, high = (low, x) if over >= under else (x, high)
        newton = math.nan
        if over > 0 and under > 0:
            gap = math.log(over / under)
            newton = x - gap / (gained_density / over + lost_density / under)
            if abs(gap) < 1e-6 and low <= newton <= high:
                return float(newton)
        if high - low < 1e-12 * widest:
            break
        x = newton if step < _NEWTON_STEPS and low < newton < high else (low + high) / 2
    return float(high)


def invert_many(centres: rc.Array, widths: rc.Array, form: int, p: rc.Array) -> rc.Array:
    """Return ``invert`` at each p: from a table where the law is smooth, else one by one."""
    x = np.full(len(p), np.nan)
    # A compact kernel has corners, which a cubic follows only over short cells.
    cells_per_width = 4 if form == GAUSSIAN else 32
    cells = math.ceil((centres[-1] - centres[0]) / widths.min() * cells_per_width)
    if len(p) >= _LEAST_FOR_TABLE and cells <= _MOST_CELLS:
        grid, step = np.linspace(centres[0], centres[-1], cells + 1, retstep=True)
        table = np.array([_tails(centres, widths, form, at) for at in grid.tolist()])
        passed, lost, gained, lost_density, gained_density = table.T
        mass, slope = passed - lost + gained, (lost_density + gained_density) * step
        target = len(centres) * p
        cell = (np.searchsorted(mass, target) - 1).clip(0, cells - 1)
        smooth = _follows_cubic(mass, slope, _TABLE_TOLERANCE * float(centres.std()) / step)
        usable = (smooth[:-1] & smooth[1:])[cell] & (mass[0] < target) & (target < mass[-1])
        cell = cell[usable]
        rise, height = target[usable] - mass[cell], np.diff(mass)[cell]
        share = _invert_cubic(rise / height, slope[cell] / height, slope[cell + 1] / height)
        x[usable] = grid[cell] + step * share
    rest = np.flatnonzero(np.isnan(x))
    x[rest] = [invert(centres, widths, form, one) for one in p[rest].tolist()]
    return x


def _follows_cubic(mass: rc.Array, slope: rc.Array, tolerance: float) -> rc.Array:
    """Say which nodes the cubic through their two neighbours finds, to ``tolerance`` cells."""
    before, here, after = slope[:-2], slope[1:-1], slope[2:]
    mass_error = (mass[:-2] + mass[2:]) / 2 + (before - after) / 4 - mass[1:-1]
    slope_error = 0.75 * (mass[2:] - mass[:-2]) - (before + after) / 4 - here
    least = np.minimum(np.minimum(before, after), here)
    found = np.zeros(len(mass), bool)
    # Where the mass rises by next to nothing, rounding hides the error.
    error = np.abs(mass_error) + np.abs(slope_error) / 2 + 1e-14 * mass[-1]
    found[1:-1] = error < min(tolerance, 1e-2) * least
    return found


def _invert_cubic(y: rc.Array, first: rc.Array, last: rc.Array) -> rc.Array:
    """Solve H(t) = y, where the cubic H runs from (0, 0) to (1, 1) with these end slopes."""
    square, cube, t = 3 - 2 * first - last, first + last - 2, y
    for _ in range(3):
        excess = t * (first + t * (square + t * cube)) - y
        t = t - excess / (first + t * (2 * square + 3 * t * cube))
    return t
