"""Zolotarev's integrals for the standard stable law, and their inverse.

For α ≠ 1 and a point y > 0 of the S1 form, let θ₀ = arctan(β tan(πα/2))/α, L = π/2 + θ₀ and
k = α/(α − 1). Split L into two angles a + b, and put

    g = (y sin b / sin αa)^k · (cos αθ₀)^(1/(α−1)) · sin(αa + b) / sin b.

Then P(Y > y) is ∫ exp(−g) da/π for α > 1 and ∫ (1 − exp(−g)) da/π for α < 1, and the density is
|k|/(πy) ∫ g exp(−g) da. Negative points follow from the symmetry (y, β) → (−y, −β).

The integrals run over the log-odds s of the split, along which g rises. There the integrands are
smooth and die out at both ends, so the error of the trapezoidal rule squares when its step halves.
No tail probability is found by subtraction, so each keeps its relative accuracy.
"""

import math

import numpy as np

import riskcore as rc

Angles = tuple[float, float, float, float]
"""α, L, π − L and π − αL. The last two vanish in a light tail, so they need all their digits."""

# Within this distance of α = 1 the integrals lose digits, and the law is interpolated in α.
_NEAR_ONE = 1e-4
_NEGLIGIBLE, _UNDERFLOW, _FARTHEST = 1e-12, 1e-305, 700.0
# Two rules that agree to this have a mean that is good to about its square.
_AGREEMENT = 1e-5


@rc.jit
def skew_factor(alpha: float) -> float:
    """Return tan(πα/2), without loss near α = 1 and α = 2."""
    if alpha > 1.5:
        return -math.tan(math.pi / 2 * (2 - alpha))
    return 1 / math.tan(math.pi / 2 * (1 - alpha))


@rc.jit
def _angles(alpha: float, beta: float) -> Angles:
    t = abs(skew_factor(alpha))
    first = math.atan2((1 + beta) * t, 1 - beta * t * t)
    second = math.atan2((1 + beta) * t, beta * t * t - 1)
    if alpha > 1:
        return alpha, second / alpha, ((alpha - 1) * math.pi + first) / alpha, first
    return alpha, first / alpha, math.atan2((1 - beta) * t, 1 + beta * t * t) / alpha, second


@rc.jit
def _log_factor(y: float, alpha: float, beta: float) -> float:
    """Return the part of log g that does not depend on the split."""
    return (alpha * math.log(y) - math.log(math.hypot(1, beta * skew_factor(alpha)))) / (alpha - 1)


@rc.jit
def _node(s: float, angles: Angles, log_factor: float) -> tuple[float, float, float, float]:
    """Return log g, the shares of L below and above s, and sin b / sin αa."""
    alpha, length, gap, alpha_gap = angles
    odds = math.exp(s)
    above = 1 / (1 + odds)
    below = odds * above
    if alpha > 1:
        a, b = length * above, length * below
        supplement = alpha_gap + (alpha - 1) * b
    else:
        a, b = length * below, length * above
        supplement = gap + (1 - alpha) * a
    sin_b = math.sin(min(b, gap + a))
    ratio = sin_b / math.sin(min(alpha * a, alpha_gap + alpha * b))
    rest = math.sin(min(alpha * a + b, supplement)) / sin_b
    return log_factor + alpha / (alpha - 1) * math.log(ratio) + math.log(rest), below, above, ratio


@rc.jit
def _transition(angles: Angles, log_factor: float, target: float) -> tuple[float, float]:
    """Return the s at which log g passes the target, and a step that resolves the passage."""
    low, high = -1.0, 1.0
    at_low, at_high = _node(low, angles, log_factor)[0], _node(high, angles, log_factor)[0]
    while at_low > target and low > -_FARTHEST:
        low, high, at_high = max(2 * low - 1, -_FARTHEST), low, at_low
        at_low = _node(low, angles, log_factor)[0]
    while at_high < target and high < _FARTHEST:
        low, high, at_low = high, min(2 * high + 1, _FARTHEST), at_high
        at_high = _node(high, angles, log_factor)[0]
    while (at_high - at_low > 2 or high - low > 2) and high - low > 1e-9:
        middle = (low + high) / 2
        at_middle = _node(middle, angles, log_factor)[0]
        if at_middle < target:
            low, at_low = middle, at_middle
        else:
            high, at_high = middle, at_middle
    return (low + high) / 2, 0.6 / max((at_high - at_low) / (high - low), 1.2)


@rc.jit
def _lattice_share(s: float, step: float) -> float:
    """Sum the weights of the nodes s − step/2, s − 3·step/2, …, by Euler and Maclaurin."""
    share = 1 / (1 + math.exp(-s))
    w, h2 = share * (1 - share), step * step
    series = 1 / 24 - h2 * (7 / 5760 * (1 - 12 * w) - h2 * 31 / 967680 * (1 - 60 * w + 360 * w * w))
    return share - h2 * w * (1 - 2 * share) * series


@rc.jit
def _trapezoid(
    start: float, step: float, angles: Angles, log_factor: float
) -> tuple[float, float, float]:
    """Return the means of exp(−g), 1 − exp(−g) and g exp(−g) over the angle."""
    kept = lost = peak = 0.0
    for direction in (-1.0, 1.0):
        s = start + min(direction, 0.0) * step
        while True:
            log_g, below, above, _ = _node(s, angles, log_factor)
            g = math.exp(min(log_g, 7.0))
            survival, weight = math.exp(-g), step * below * above
            kept += weight * survival
            lost += weight * (1 - survival if g > 1e-4 else g * (1 - g / 2 * (1 - g / 3)))
            peak += weight * g * survival
            ahead = below * min(g, 1.0) if direction < 0 else above * survival * (1 + g)
            if not (ahead > _NEGLIGIBLE * min(kept, peak) + _UNDERFLOW and abs(s) < _FARTHEST):
                break
            s += direction * step
        rest = _lattice_share(-direction * s - step / 2, step)
        kept += rest * survival
        lost += rest * (1 - survival) if direction > 0 or g > 1 else 0.0
    return kept, lost, peak


@rc.jit
def _integrate(x: float, alpha: float, beta: float) -> tuple[float, float, float]:
    """Return P(X ≤ x), P(X > x) and the density in the S0 form, for α ≠ 1."""
    y = x + beta * skew_factor(alpha)
    mirrored = y < 0 or (y == 0 and beta > 0)
    y, beta = max(abs(y), 1e-100), -beta if mirrored else beta
    angles = _angles(alpha, beta)
    _, length, gap, alpha_gap = angles
    log_factor = _log_factor(y, alpha, beta)
    light = (alpha_gap if alpha > 1 else gap) == 0
    least_g = math.exp(_node(-40.0, angles, log_factor)[0]) if light else 0.0
    kept, lost, peak = 0.0, 1.0, 0.0
    if length > 0 and least_g < _FARTHEST and y < math.inf:
        start, step = _transition(angles, log_factor, math.log1p(least_g))
        kept, lost, peak = _trapezoid(start, step, angles, log_factor)
        for _ in range(10):
            between = _trapezoid(start + step / 2, step, angles, log_factor)
            settled = (
                abs(between[0] - kept) <= _AGREEMENT * kept + _UNDERFLOW
                and abs(between[2] - peak) <= _AGREEMENT * peak + _UNDERFLOW
            )
            kept, lost = (kept + between[0]) / 2, (lost + between[1]) / 2
            peak, step = (peak + between[2]) / 2, step / 2
            if settled:
                break
    beyond, within = (kept, lost) if alpha > 1 or y == math.inf else (lost, kept)
    outer, inner = length * beyond / math.pi, (gap + length * within) / math.pi
    outer, inner = (outer, 1 - outer) if outer < inner else (1 - inner, inner)
    density = alpha / abs(alpha - 1) * length / math.pi * peak / y
    return (outer, inner, density) if mirrored else (inner, outer, density)


@rc.jit
def evaluate(x: float, alpha: float, beta: float) -> tuple[float, float, float]:
    """Return P(X ≤ x), P(X > x) and the density of the standard S0 law."""
    if math.isnan(x):
        return x, x, x
    if abs(alpha - 1) >= _NEAR_ONE:
        return _integrate(x, alpha, beta)
    # The S0 law is analytic in α, so a cubic through four neighbours gives each logarithm.
    knots = (-2.0, -1.0, 1.0, 2.0)
    lower = upper = density = 1.0
    for knot in knots:
        power = 1.0
        for other in knots:
            if other != knot:
                power *= ((alpha - 1) / _NEAR_ONE - other) / (knot - other)
        values = _integrate(x, 1 + knot * _NEAR_ONE, beta)
        lower *= values[0] ** power if values[0] else 0.0
        upper *= values[1] ** power if values[1] else 0.0
        density *= values[2] ** power if values[2] else 0.0
    return (lower, 1 - lower, density) if lower < upper else (1 - upper, upper, density)


@rc.jit
def evaluate_many(points: rc.Array, alpha: float, beta: float) -> rc.Array:
    """Return the three results of ``evaluate`` as rows, with a column for each point."""
    values = np.empty((3, len(points)))
    for i in range(len(points)):
        values[0, i], values[1, i], values[2, i] = evaluate(points[i], alpha, beta)
    return values


@rc.jit
def invert(p: float, guess: float, alpha: float, beta: float) -> float:
    """Solve P(X ≤ x) = p ≤ ½ by Newton's method for log P in arsinh x, kept within a bracket."""
    low, high = -710.0, 10.0
    u = max(math.asinh(guess), low)
    for _ in range(200):
        x = math.sinh(u)
        lower, _, density = evaluate(x, alpha, beta)
        low, high = (u, high) if lower < p else (low, u)
        lower = np.float64(lower)  # It may be 0, and Python's own floats would then raise.
        miss = np.log(lower / p)
        # Far out the density underflows before the probability does, and the tail is a power.
        slope = alpha if x < -1e30 else density / lower * math.cosh(u)
        proposal = u - miss / slope
        if abs(miss) < 3e-6 and low <= proposal <= high:
            return math.sinh(proposal)
        if not low < proposal < high:
            proposal = max((low + high) / 2, high - 1 - abs(high))
        if not low < proposal < high:
            break
        u = proposal
    return -math.inf if high < -709 else math.sinh(high)


@rc.jit
def mean_beyond(y: float, alpha: float, beta: float) -> float:
    """Return E[Y; Y > y] in the S1 form, for α > 1 and y ≥ 0. Its cost grows as 1/(α − 1).

    It is ky/π ∫ [sin(αa + 2b)/sin αa + α (sin b / sin αa)²] exp(−g) da.
    """
    y = max(y, 1e-12)
    angles, log_factor = _angles(alpha, beta), _log_factor(y, alpha, beta)
    _, length, _, alpha_gap = angles
    k = alpha / (alpha - 1)
    s, step, total, below = 6 + max(-math.log(y), 0.0), 0.35 / k, 0.0, 1.0
    while below > _NEGLIGIBLE * step * total and s > -_FARTHEST:
        log_g, below, above, ratio = _node(s, angles, log_factor)
        if log_g < 7:
            b = length * below
            first = math.sin(alpha_gap - (2 - alpha) * b) / math.sin(b) * ratio
            total += (first + alpha * ratio**2) * math.exp(-math.exp(log_g)) * below * above
        s -= step
    return k * y / math.pi * length * step * total
