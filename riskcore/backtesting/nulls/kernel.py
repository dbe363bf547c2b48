"""The inner loops of drawing from a null: the days with a hit, and the returns on those days."""

import numpy as np

from riskcore.arrays import Array
from riskcore.compilation import jit


@jit
def add_gaps(last: Array, waits: Array, rate: float, days: int) -> Array:
    """Go on from each sample's last hit by gaps of 1 + ⌊wait / rate⌋, but never beyond ``days``."""
    hit_days = np.empty(waits.shape, np.int64)
    for row in range(len(waits)):
        day = last[row]
        for i in range(waits.shape[1]):
            day += int(min(waits[row, i] / rate, days)) + 1
            hit_days[row, i] = min(day, days)
    return hit_days


@jit
def read_tails(table: Array, hit_days: Array, positions: Array) -> Array:
    """Interpolate each hit day's row of the table, and leave NaN in the padding."""
    days, knots = table.shape
    values = np.full(hit_days.shape, np.nan)
    for row in range(len(hit_days)):
        for i in range(hit_days.shape[1]):
            day, position = hit_days[row, i], positions[row, i]
            if day >= days:
                break
            below = min(int(position), knots - 2)
            lower = table[day, below]
            values[row, i] = lower + (position - below) * (table[day, below + 1] - lower)
    return values
