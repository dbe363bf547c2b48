"""The covariance of the joint regression of a quantile and its tail mean, if q may be misspecified.

It is the sandwich Λ⁻¹ Σ Λ⁻¹ of Bayer and Dimitriadis (2020), with the estimators that R's esback
takes by default. Data are of order 1, and shifted so that the tail mean is below 0.
"""

import numpy as np
from scipy import optimize
from scipy.special import eval_hermitenorm, ndtr, ndtri

import riskcore as rc
from riskcore_backtests.joint_regression import fit_quantile

_BINS, _CUTS = 1000, 100


def tail_mean_covariance(
    y: rc.Array, q: rc.Array, e: rc.Array, q_design: rc.Array, e_design: rc.Array, p: float
) -> rc.Array:
    """Give the covariance of the coefficients of e. A design is ones and at most one regressor.

    With each day's density f and distribution function F of y at q, the variance v of y below q,
    m = (F − p)/p and k = (1 − p)/p, a day's two regressors are weighted by

        Λqq = −f/(pe)          Σqq = (k + (1 − 2p) m/p)/e²
        Λqe = m/e²             Σqe = −((k − m)(q − e) + kmq)/e³
        Λee = 1/e² − mq/e³     Σee = (v/p + k(q − e)² − 2mq(q − e))/e⁴

    Λee is as esreg computes it. Its manual, like the derivative of 1/e², has 2mq. Where the
    quantile is a line, m tends to 0 and the two agree.
    """
    mean, sd = _location_and_scale(y, q_design)
    residuals, cuts = (y - mean) / sd, (q - mean) / sd
    # The line passes through some days, which rounding must not put above it.
    m = np.searchsorted(np.sort(residuals), cuts + 1e-9) / len(y) / p - 1
    v = sd**2 * _variance_below(residuals, cuts)
    if not (v > 0).all():
        v = np.var((y - q)[y <= q + 1e-9], ddof=1)
    f, k, gap = _density(y, q_design[:, -1], p), (1 - p) / p, q - e

    def blocks(qq: rc.Array, qe: rc.Array, ee: rc.Array) -> rc.Array:
        cross = q_design.T * qe @ e_design
        return np.block(
            [[q_design.T * qq @ q_design, cross], [cross.T, e_design.T * ee @ e_design]]
        )

    bread = np.linalg.pinv(blocks(-f / (p * e), m / e**2, 1 / e**2 - m * q / e**3))
    meat = blocks(
        (k + (1 - 2 * p) * m / p) / e**2,
        -((k - m) * gap + k * m * q) / e**3,
        (v / p + k * gap**2 - 2 * m * q * gap) / e**4,
    )
    own = bread[q_design.shape[1] :]
    return np.asarray(own @ meat @ own.T)


def _location_and_scale(y: rc.Array, design: rc.Array) -> tuple[rc.Array, rc.Array]:
    """Fit y's mean and standard deviation as lines, by scoring a normal likelihood."""
    sd = np.full(len(y), y.std())
    for _ in range(200):
        least_squares = np.linalg.pinv(design / sd[:, None]) / sd
        mean = design @ (least_squares @ y)
        step = design @ (least_squares @ (((y - mean) ** 2 - sd**2) / (2 * sd)))
        change = np.abs(step / sd).max()
        # Half a step, and at most a quarter of any day's value, so that it stays above 0.
        sd = sd + step * 0.25 / max(change, 0.5)
        if change < 1e-7:
            break
    return mean, sd


def _density(y: rc.Array, regressor: rc.Array, p: float) -> rc.Array:
    """The difference quotient of two quantile regressions, at Hall and Sheather's bandwidth."""
    z, days = ndtri(p), len(y)
    width = (1.5 * ndtri(0.975) ** 2 * _normal_pdf(z) ** 2 / (2 * z**2 + 1) / days) ** (1 / 3)
    width = min(width, 0.99 * p, 0.99 * (1 - p))

    def quantile(level: float) -> rc.Array:
        line = np.full(days, np.sort(y)[int(days * level)])
        fit_quantile(y, regressor.copy(), np.ones(days), level, line, np.empty(days))
        return line

    spread = quantile(p + width) - quantile(p - width)
    return np.asarray(2 * width / np.where(spread > 1e-9, spread, np.inf))


def _variance_below(values: rc.Array, cuts: rc.Array) -> rc.Array:
    """The variance of a Gaussian kernel density below each cut; NaN if one is beyond its reach."""
    counts, edges = np.histogram(values, _BINS)
    width = _sheather_jones(values, counts, edges[1] - edges[0])
    if not cuts.min() > values.min() - 3 * width:
        return np.full(len(cuts), np.nan)
    centres, weights = (edges[1:] + edges[:-1])[counts > 0] / 2, counts[counts > 0]
    grid = np.linspace(cuts.min(), cuts.max(), _CUTS)
    z = (grid[:, None] - centres) / width
    below, at = ndtr(z), _normal_pdf(z)
    # Moments of the distance from the cut, in bandwidths.
    mass = below @ weights
    first = (z * below + at) @ weights / mass
    second = ((z**2 + 1) * below + z * at) @ weights / mass
    return np.asarray(np.interp(cuts, grid, width**2 * (second - first**2)))


def _sheather_jones(values: rc.Array, counts: rc.Array, bin_width: float) -> float:
    """Solve Sheather and Jones's equation for a bandwidth, on binned values. NaN if it has none."""
    n, pairs = len(values), np.correlate(counts, counts, "full")
    distances = bin_width * np.arange(1 - len(counts), len(counts))

    def roughness(order: int, h: float) -> float:
        """Estimate the integral of the square of the density's derivative of half this order."""
        kernel = eval_hermitenorm(order, distances / h) * _normal_pdf(distances / h)
        return float(abs(pairs @ kernel) / (n * (n - 1) * h ** (order + 1)))

    scale = min(values.std(ddof=1), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.349)
    if not scale > 0:
        return np.nan
    ratio = roughness(4, 1.24 * scale * n ** (-1 / 7)) / roughness(6, 1.23 * scale * n ** (-1 / 9))

    def excess(h: float) -> float:
        pilot = 1.357 * ratio ** (1 / 7) * h ** (5 / 7)
        return float((2 * np.sqrt(np.pi) * n * roughness(4, pilot)) ** -0.2 - h)

    low, high = scale * n**-0.2 * np.array([0.05, 3])
    if not excess(low) > 0 > excess(high):
        return np.nan
    return float(optimize.brentq(excess, low, high, rtol=1e-6))


def _normal_pdf(z: rc.Array | float) -> rc.Array:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
