"""Estimates of the generalised Pareto law, P(Y > y) = (1 + ξy/β)^(−1/ξ).

Each function takes one sample of excesses per row, ascending, and returns (ξ, β) per row, or β
for a given ξ. Both are NaN where a row has no estimate.
"""

import numpy as np

import riskcore as rc

# The search runs over t = log(1 + θ·max y), which maps the admissible θ to the real line.
_STEP, _MOST_STEPS, _HALVINGS = 0.5, 60, 18
_SCALE_HALVINGS = 50


def weighted_moments(excesses: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Match the unbiased probability-weighted moments a₀ = E[Y] and a₁ = E[Y (1 − F(Y))].

    ξ = 2 − a₀/(a₀ − 2a₁) and β = 2a₀a₁/(a₀ − 2a₁). There is no estimate if the excesses are all
    equal (a₀ = 2a₁), or if at most one is positive (a₁ = 0).
    """
    a0, a1 = _moments(excesses)
    spread = np.where(np.minimum(a0 - 2 * a1, a1) > 1e-12 * a0, a0 - 2 * a1, np.nan)
    return 2 - a0 / spread, 2 * a0 * a1 / spread


def maximum_likelihood(excesses: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Climb the likelihood from the exponential law to the nearest maximum.

    Given θ = ξ/β the best ξ is the mean of log(1 + θy), so the search is over θ alone. Only a
    local maximum is of use: the likelihood is unbounded for ξ < −1, and also for large ξ if an
    excess is zero. Small or tied samples may have none. Each row needs a positive excess.
    """
    largest = excesses[:, -1]
    y = excesses / largest[:, None]
    near, far = _bracket(y)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        rising = _slope(y, middle) * (far - near) > 0
        near, far = np.where(rising, middle, near), np.where(rising, far, middle)
    at_near, at_far = _slope(y, near), _slope(y, far)
    theta = np.expm1(near + (far - near) * at_near / (at_near - at_far))
    shape = np.log1p(theta[:, None] * y).mean(axis=-1)
    scale = np.divide(shape, theta, out=y.mean(axis=-1), where=theta != 0)
    return shape, scale * largest


def scale_by_moments(excesses: rc.Array, shape: rc.Array, lowered: rc.Array) -> rc.Array:
    """Given ξ, match a₀ = β/(1 − ξ), or where ξ was ``lowered`` a₁ = β/(2(2 − ξ)).

    A shape is too high when the largest excess stands alone, and a₁ gives that one no weight.
    """
    a0, a1 = _moments(excesses)
    scale: rc.Array = np.where(lowered, 2 * (2 - shape) * a1, (1 - shape) * a0)
    return scale


def likeliest_scale(excesses: rc.Array, shape: rc.Array) -> rc.Array:
    """Given ξ > −1, solve (1 + ξ)·mean(y/(β + ξy)) = 1, whose left side falls as β rises."""
    low, high = np.maximum(-shape, 0) * excesses[:, -1], excesses[:, -1]
    for _ in range(_SCALE_HALVINGS):
        middle = (low + high) / 2
        ratios = excesses / (middle[:, None] + shape[:, None] * excesses)
        too_low = (1 + shape) * ratios.mean(axis=-1) > 1
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.asarray(high)


def _moments(excesses: rc.Array) -> tuple[rc.Array, rc.Array]:
    return excesses.mean(axis=-1), (excesses * np.linspace(1, 0, excesses.shape[-1])).mean(axis=-1)


def _bracket(y: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Step uphill from t = 0, and return the two ends of the step in which the slope turns."""
    step = np.where(_slope(y, np.zeros(len(y))) > 0, _STEP, -_STEP)
    far = np.full(len(y), np.nan)
    climbing = np.arange(len(y))
    for count in range(1, _MOST_STEPS + 1):
        t = count * step[climbing]
        turned = _slope(y[climbing], t) * t <= 0
        far[climbing[turned]] = t[turned]
        climbing = climbing[~turned]
        if not climbing.size:
            break
    return far - step, far


def _slope(y: rc.Array, t: rc.Array) -> rc.Array:
    """Return the derivative in θ of the mean log-likelihood, −log(ξ/θ) − ξ − 1."""
    theta = np.expm1(t)
    scaled = theta[:, None] * y
    shape = np.log1p(scaled).mean(axis=-1)
    weight = (scaled / (1 + scaled)).mean(axis=-1)
    zero = theta == 0
    slope: rc.Array = (shape - weight * (1 + shape)) / np.where(zero, 1, theta * shape)
    if zero.any():
        mean = y[zero].mean(axis=-1)
        slope[zero] = (y[zero] ** 2).mean(axis=-1) / (2 * mean) - mean
    return slope
