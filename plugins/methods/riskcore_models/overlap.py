"""Rolling windows as the one series that they are views of."""

import numpy as np

import riskcore as rc


def as_series(windows: rc.Array) -> tuple[rc.Array, int]:
    """Return a new flat array, and the distance in it from the start of one row to the next."""
    if windows.strides[0] == windows.strides[1]:
        return np.concatenate([windows[0], windows[1:, -1]], dtype=float), 1
    return np.array(windows, float, order="C").ravel(), windows.shape[1]


def one_day_on(last: rc.Array | None, windows: rc.Array) -> rc.Array:
    """Tell for each window whether it is the one before it, rolled or extended by a day."""
    follows, days = np.ones(len(windows), bool), windows.shape[1]
    follows[0] = last is not None and np.array_equal(last[len(last) == days :], windows[0, :-1])
    if windows.strides[0] != windows.strides[1]:
        follows[1:] = (windows[:-1, 1:] == windows[1:, :-1]).all(axis=1)
    return follows
