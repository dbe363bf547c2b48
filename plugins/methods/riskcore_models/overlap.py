"""Rolling windows as the one series that they are views of."""

import numpy as np

import riskcore as rc


def as_series(windows: rc.Array) -> tuple[rc.Array, int]:
    """Return a new flat array, and the distance in it from the start of one row to the next."""
    if windows.strides[0] == windows.strides[1]:
        return np.concatenate([windows[0], windows[1:, -1]], dtype=float), 1
    return np.array(windows, float, order="C").ravel(), windows.shape[1]
