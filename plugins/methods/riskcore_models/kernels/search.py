"""The maximum of the likelihood in each of many windows."""

import math

import riskcore as rc
from riskcore_models.kernels.densities import log_likelihood, sum_of_logs
from riskcore_models.kernels.filtering import filter_days
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import (
    BETA,
    CONSTANT,
    GAIN,
    INNER,
    LOSS,
    MEAN,
    OMEGA,
    OUTER,
    REORDER,
    SHOCK,
    SLACK,
    VARIANCE,
)
from riskcore_models.kernels.newton import aim
from riskcore_models.kernels.recursion import chain, load, recurse
from riskcore_models.kernels.regressor import add_to_chain, add_to_days, add_to_lanes, load_exog
from riskcore_models.kernels.workspace import Workspace

# In log-likelihood. The step that falls under a tolerance is still taken, which squares the error.
_PEAK_TOLERANCE, _PLATEAU_TOLERANCE = 1e-5, 1e-7
# A later start must win by this much, so that rounding never chooses between equal maxima.
_CLEAR_WIN = 1e-4
# Rival maxima are common where a model beats constant variance by less than this.
_FIRM_EVIDENCE = 20.0

_GUARD_EVERY = 8


# Inlined, since numba optimises all that a kernel calls once more for each level of calls.
@rc.jit(inline="always")
def _climb(
    asymmetric: bool,
    law: int,
    bounds: rc.Array,
    steps: int,
    days: int,
    exog: rc.Array | None,
    work: Workspace,
) -> float:
    """Move x to a local maximum, by Newton steps with backtracking. Return its value, or NaN."""
    path, states, gradient, hessian, x, origin, target, free, system = work
    size = len(x)
    value, slope, length = -math.inf, 0.0, 1.0
    for step in range(steps):
        trial = -math.inf
        if _is_feasible(x):
            recurse(x, asymmetric, days, path, states)
            add_to_lanes(x, exog, path)
            trial = log_likelihood(x, law, days, path, gradient, hessian)
        if not trial > value + 1e-4 * length * slope:
            if step == 0:
                break
            length *= 0.3
            for i in range(size):
                x[i] = origin[i] + length * (target[i] - origin[i])
            continue
        chain(x, law, asymmetric, days, path, states, gradient, hessian)
        add_to_chain(x, exog, asymmetric, path, states, gradient, hessian)
        slope, concave = aim(x, bounds, gradient, hessian, target, free, system)
        if math.isnan(slope):
            break
        value, length = trial, 1.0
        for i in range(size):
            origin[i], x[i] = x[i], target[i]
        if slope < (_PEAK_TOLERANCE if concave else _PLATEAU_TOLERANCE) and _is_feasible(x):
            return value + slope / 2
    return math.nan


@rc.jit(**INNER)
def _is_feasible(x: rc.Array) -> bool:
    """A step keeps to every bound but that of the largest share."""
    return bool(x[GAIN] >= 0 and x[LOSS] >= 0 and x[BETA] >= 0 and x[SLACK] >= 0)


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


@rc.jit(**OUTER)
def roll(
    series: rc.Array,
    stride: int,
    exog_series: rc.Array | None,
    exog_stride: int,
    exog: rc.Array | None,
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
    work: Workspace,
) -> bool:
    """Fit a window of ``series`` per row of ``residuals``, ``stride`` apart. False on failure.

    A fit climbs from the one before it. If the result is firm, the cold ``starts`` take turns to
    challenge it now and then; if it is not, or is beaten, all are tried. The turn follows from
    ``fits_made``, so it does not depend on how the windows are split between calls.

    ``points`` gets the estimates and ``tomorrow`` three rows: mean, sigma, and sigma over the
    window's standard deviation. ``points`` and ``previous`` (NaN if there is none) are in the units
    of the returns; ``starts`` and ``bounds`` are for a variance of 1. ``exog`` is room for a window
    of ``exog_series``, and both are None for a model without one.
    """
    compact()
    days, size = residuals.shape[1], len(previous)
    path, x = work.path, work.x
    for row in range(len(residuals)):
        window, best = series[row * stride : row * stride + days], points[row]
        centre, scale = _moments(window)
        if not 0 < scale < math.inf:
            return False
        load(window, scale, mean, path)
        mean_unit = scale if mean == CONSTANT else 1.0
        exog_mean = load_exog(exog_series, row * exog_stride, exog)
        turn, wait = divmod(fits_made + row, _GUARD_EVERY)

        best_value, firm = -math.inf, False
        for attempt in range(0 if warm else 1, len(starts) + 1):
            if firm and (wait > 0 or attempt > 1):
                break
            if attempt == 0:
                for i in range(size):
                    x[i] = previous[i]
                x[MEAN] /= mean_unit
                x[OMEGA] = x[OMEGA] / (scale * scale)
                if x[OMEGA] < bounds[0, OMEGA]:
                    x[OMEGA] = bounds[0, OMEGA]
                if exog is not None:
                    x[-1] *= exog_mean / (scale * scale)
            else:
                for i in range(size):
                    x[i] = starts[(turn + attempt - 1) % len(starts), i]
                x[MEAN] = centre / scale if mean == CONSTANT else 0.0
            if exog is not None:
                x[-1], bounds[1, -1] = (x[-1], math.inf) if exog_mean > 0 else (0.0, 0.0)
            value = _climb(asymmetric, law, bounds, steps, days, exog, work)
            if value > best_value + _CLEAR_WIN:
                best_value = value
                for i in range(size):
                    best[i] = x[i]
                expected = filter_days(best, asymmetric, mean, window, scale, 1.0, path)
                add_to_days(best, exog, path)
                firm = _standardise(path, residuals[row]) and attempt == 0
                tomorrow[0, row] = scale * expected
                tomorrow[1, row] = scale * math.sqrt(path[VARIANCE, days])
        if not math.isfinite(best_value):
            return False

        tomorrow[2, row] = tomorrow[1, row] / scale
        best[MEAN] *= mean_unit
        best[OMEGA] *= scale * scale
        if exog is not None:
            best[-1] *= scale * scale / exog_mean if exog_mean > 0 else 0.0
        previous = best
    return True
