"""The maximum of the likelihood in each of many windows.

The likelihood can have several maxima. A fit climbs from the one before it, and cold starts
challenge the result: all of them if it is in doubt or is beaten, and otherwise one now and then, in
turn. When the window moves by a day its maxima move little, so the lower ones, the rivals, are
followed too. The cold starts then only have to find a new one before it grows to be the highest.
"""

import math

import riskcore as rc
from riskcore_models.kernels.climb import climb
from riskcore_models.kernels.densities import sum_of_logs
from riskcore_models.kernels.filtering import filter_days
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import (
    CONSTANT,
    INNER,
    MEAN,
    OMEGA,
    OUTER,
    REORDER,
    SHOCK,
    VARIANCE,
)
from riskcore_models.kernels.maxima import add_maximum
from riskcore_models.kernels.recursion import load
from riskcore_models.kernels.regressor import add_to_days, load_exog
from riskcore_models.kernels.workspace import Workspace

# In log-likelihood. Rivals are common where a model beats constant variance by less than this.
_FIRM_EVIDENCE = 20.0
# A rival that falls this far behind is no longer followed.
_OUT_OF_REACH = 20.0
# A day may have reshaped the likelihood if the last fit has to climb by this much, or if a residual
# of this size is at either end of the window.
_LONG_CLIMB, _OUTLIER = 0.2, 3.5
# Cold starts per fit. The maxima of a window under _LONG_WINDOW days come and go faster, so there
# the rate for weak fits grows, with the square of the ratio.
_FIRM_RATE, _WEAK_RATE, _LONG_WINDOW = 1 / 8, 1 / 2, 1000


@rc.jit(**INNER, fastmath=REORDER)
def _moments(window: rc.Array) -> tuple[float, float]:
    """Return the mean and standard deviation; the latter is exactly 0 for a constant window."""
    total = squares = 0.0
    for t in range(len(window)):
        total += window[t] - window[0]
    mean = window[0] + total / len(window)
    for t in range(len(window)):
        squares += (window[t] - mean) * (window[t] - mean)
    return mean, math.sqrt(squares / len(window))


@rc.jit(**INNER, fastmath=REORDER)
def _standardise(path: rc.Array, residuals: rc.Array) -> bool:
    """Fill in the residuals, and tell whether the fit is firm.

    It is if its normal log-likelihood beats that of constant variance by a wide margin, plus the
    term of the largest residual: the ways to explain one outlier are rival maxima too.
    """
    days, squares = len(residuals), 0.0
    for t in range(days):
        residuals[t] = path[SHOCK, t] / math.sqrt(path[VARIANCE, t])
        squares += residuals[t] * residuals[t]
    margin = (days - squares - sum_of_logs(path, VARIANCE, days)) / 2 - _FIRM_EVIDENCE
    outliers = 0
    for t in range(days):
        outliers += residuals[t] * residuals[t] / 2 > margin
    return outliers == 0


@rc.jit(**INNER)
def _is_calm(climbed: float, residuals: rc.Array) -> bool:
    """Tell whether the days that came and went have left the likelihood much as it was.

    Each end has two days, since the day after an outlier tests the variance that it leads to.
    """
    ends = max(abs(residuals[0]), abs(residuals[1]), abs(residuals[-2]), abs(residuals[-1]))
    return bool(climbed < _LONG_CLIMB and ends < _OUTLIER)


@rc.jit(**OUTER)
def roll(
    series: rc.Array,
    stride: int,
    exog_series: rc.Array | None,
    exog_stride: int,
    exog: rc.Array | None,
    follows: rc.Array,
    previous: rc.Array,
    fits_made: int,
    warm: bool,
    starts: rc.Array,
    bounds: rc.Array,
    steps: int,
    mean: int,
    asymmetric: bool,
    law: int,
    points: rc.Array,
    residuals: rc.Array,
    tomorrow: rc.Array,
    units: rc.Array,
    work: Workspace,
) -> bool:
    """Fit a window of ``series`` per row of ``residuals``, ``stride`` apart. False on failure.

    ``follows`` tells for each window whether it is one day on from the last. ``previous`` has the
    last fit and then its rivals, with NaN for those that it lacks, and is kept up to date. The turn
    of the cold ``starts`` follows from ``fits_made``. So nothing depends on how the windows are
    split between calls.

    ``points`` gets the estimates and ``tomorrow`` three rows: mean, sigma, and sigma over the
    window's standard deviation. ``points`` and ``previous`` are in the units of the returns;
    ``starts`` and ``bounds`` are for a variance of 1, and ``units``, all ones at first, is room for
    the factors between the two. ``exog`` is room for a window of ``exog_series``, and both are
    None for a model without one.
    """
    compact()
    days, size = residuals.shape[1], len(units)
    path, x, maxima, heights = work.path, work.x, work.maxima, work.heights
    weak_rate = _WEAK_RATE * max(_LONG_WINDOW / days, 1.0) ** 2
    for row in range(len(residuals)):
        window = series[row * stride : row * stride + days]
        centre, scale = _moments(window)
        if not 0 < scale < math.inf:
            return False
        load(window, scale, mean, path)
        units[MEAN], units[OMEGA] = scale if mean == CONSTANT else 1.0, scale * scale
        exog_mean = load_exog(exog_series, row * exog_stride, exog)
        if exog is not None:
            units[-1] = scale * scale / exog_mean if exog_mean > 0 else 1.0
            bounds[1, -1] = math.inf if exog_mean > 0 else 0.0

        warm_starts = 0
        for k in range(len(heights)):
            heights[k] = -math.inf
            warm_starts += warm and (k == 0 or follows[row]) and not math.isnan(previous[k, 0])
        fits = fits_made + row
        turn, cold_starts = int(fits * _FIRM_RATE), len(starts)
        for attempt in range(warm_starts + len(starts)):
            if attempt >= warm_starts + cold_starts:
                break
            if attempt < warm_starts:
                for i in range(size):
                    x[i] = previous[attempt, i] / units[i]
                x[OMEGA] = max(x[OMEGA], bounds[0, OMEGA])
            else:
                for i in range(size):
                    x[i] = starts[(turn + attempt - warm_starts) % len(starts), i]
                x[MEAN] = centre / scale if mean == CONSTANT else 0.0
            if exog is not None and not exog_mean > 0:
                x[-1] = 0.0
            value, first = climb(asymmetric, law, bounds, steps, days, exog, follows[row], work)
            if not add_maximum(x, value, maxima, heights):
                continue

            expected = filter_days(x, asymmetric, mean, window, scale, 1.0, path)
            add_to_days(x, exog, path)
            tomorrow[0, row] = scale * expected
            tomorrow[1, row] = scale * math.sqrt(path[VARIANCE, days])
            firm, cold_starts = _standardise(path, residuals[row]), len(starts)
            calm = follows[row] and _is_calm(value - first, residuals[row])
            if attempt == 0 and warm_starts and (firm or calm):
                rate = _FIRM_RATE if firm else weak_rate
                turn = math.ceil(fits * rate)
                cold_starts = math.ceil((fits + 1) * rate) - turn
        if not math.isfinite(heights[0]):
            return False

        tomorrow[2, row] = tomorrow[1, row] / scale
        for i in range(size):
            points[row, i] = maxima[0, i] * units[i]
            for k in range(len(heights)):
                followed = heights[k] > heights[0] - _OUT_OF_REACH
                previous[k, i] = maxima[k, i] * units[i] if followed else math.nan
    return True
