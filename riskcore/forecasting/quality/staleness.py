"""Runs of one value that are too long for a series that is alive."""

import math

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.forecasting.series import Index
from riskcore.text import place

_LEAST_ROWS = 10
_LEAST_TIME = np.timedelta64(2, "h")
_CHANCE = 1e-4


def stale_notices(values: Array, index: Index, noun: str) -> list[str]:
    """Give at most one notice. A price that often repeats, as on a coarse tick, may rest longer."""
    same = values[1:] == values[:-1]
    repeats = np.count_nonzero(same)
    if repeats < _LEAST_ROWS - 1:
        return []
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False))
    first, last = edges[::2], edges[1::2]
    lengths = last - first
    # How often the value repeats outside its longest run.
    share = (repeats - lengths.max() + 1) / (len(same) - lengths.max() + 2)
    by_chance = math.log(_CHANCE / len(same)) / math.log(min(share, 0.9))
    runs = np.flatnonzero(lengths >= max(_LEAST_ROWS - 1, by_chance))
    if isinstance(index, pd.DatetimeIndex):
        runs = runs[index[last[runs]] - index[first[runs]] >= _LEAST_TIME]
    if not runs.size:
        return []
    run = runs[lengths[runs].argmax()]
    count = f", the longest of {runs.size:,} such runs" if runs.size > 1 else ""
    return [
        f"The {noun} stays at {values[first[run]]:g} for {lengths[run] + 1:,} rows, from "
        f"{place(index, first[run])} to {place(index, last[run])}{count}. Stale values distort "
        "the risk: unless they are real, correct or remove those rows."
    ]
