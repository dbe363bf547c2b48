"""Windows from which no volatility can be estimated, or only one near zero."""

import numpy as np

import riskcore as rc
from riskcore_models.overlap import as_series
from riskcore_models.student import LEAST_NU

# Shrinking σ around k equal returns of n changes the t log-likelihood by (k − ν(n − k))·log(1/σ).
_MOST_TIES = LEAST_NU / (LEAST_NU + 1)

_LEAST_RELATIVE_SIGMA = 0.01
_COLLAPSED = (
    "the volatility forecast is under 1% of the window's standard deviation, so VaR may be far "
    "too low; check for stale prices"
)


def collapse_notices(relative_sigma: float | rc.Array) -> tuple[str, ...]:
    """Warn if any forecast of σ, as a share of its window's standard deviation, is near 0."""
    return (_COLLAPSED,) if np.min(relative_sigma) < _LEAST_RELATIVE_SIGMA else ()


def check_spread(windows: rc.Array, dist: str = "normal") -> None:
    """Raise ``Undefined`` if the returns in some row are too alike for this law."""
    days = windows.shape[1]
    series, stride = as_series(windows)
    so_far, firsts = (
        np.append(0, np.cumsum(series[1:] == series[:-1])),
        stride * np.arange(len(windows)),
    )
    repeats = so_far[firsts + days - 1] - so_far[firsts]
    if (repeats == days - 1).any():
        raise rc.Undefined("the returns in the window are all equal")
    if dist in ("t", "skew_t"):
        # k equal values make at least 2k − n − 1 equal neighbours, so most rows need no sort.
        suspects = windows[repeats >= (2 * _MOST_TIES - 1) * days - 1]
        if not len(suspects):
            return
        ties = np.count_nonzero(suspects == np.median(suspects, axis=1, keepdims=True), axis=1)
        if (ties >= _MOST_TIES * days).any():
            raise rc.Undefined(
                "over two thirds of the returns in the window are equal, so the t likelihood has "
                "no maximum; use dist=normal or returns over longer periods"
            )
