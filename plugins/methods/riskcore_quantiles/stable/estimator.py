"""Estimates of the α-stable law."""

import math

import attrs
import numpy as np
from scipy.special import exprel

import riskcore as rc
from riskcore_quantiles.stable.integrals import skew_factor
from riskcore_quantiles.stable.law import StableLaw

_LEAST_WINDOW, _LEAST_ALPHA, _MANY_TIES = 20, 0.1, 0.02
# The share of equal values that each method bears. Past it they pull α down and inflate the VaR.
_GREATEST_ATOM = {"regression": 0.25, "log_moment": _MANY_TIES}
# Under very heavy tails φ is too rough to settle fully, so a small last move is accepted.
_MOST_PASSES, _SETTLED, _ADRIFT = 6, 1e-3, 0.2
_T = np.arange(1, 11) / 10
_LOG_T = np.log(_T)
_MEAN_LOG_T = float(_LOG_T.mean())
_SLOPE_WEIGHTS = (_LOG_T - _MEAN_LOG_T) / (len(_T) * _LOG_T.var())
_PSI_0, _PSI_1 = -np.euler_gamma, math.pi**2 / 6


@attrs.frozen
class Stable(rc.QuantileEstimator):
    """An α-stable law, fitted to the characteristic function or to the moments of log|x|.

    The law has tail index α, skewness β, scale γ and centre δ. method=regression, a standard
    estimator, fits the sample's characteristic function φ at t = 0.1, 0.2, …, 1 by least squares:

        log(−log|φ|) = α log γ + α log t,    arg φ = δt + β tan(πα/2) ((γt)^α − γt).

    The sample is first centred on its median, and divided by its own scale until that settles.

    method=log_moment takes the mean L₁ and variance L₂ of log|x| and the mean sign m, where x is a
    residual less the sample's mean. With −ψ₀ Euler's constant and ψ₁ = π²/6,

        α = ((L₂ + (πm/2)²)/ψ₁ − ½)^(−½),    θ = παm/2,    β = tan θ / tan(πα/2),
        γ^α = cos θ · exp((L₁ − ψ₀)α + ψ₀).

    Kuruoglu (2001), as given in Czyżycki (2014), eqs. 13–17, with 14, 16 and θ corrected. Log
    moments are fragile, since values close to the mean weigh as much as the tails.

    α is clipped to [0.1, 2] and β to [−1, 1], with a notice. At α = 2 the law is normal, and
    β = 0. ES is infinite for α ≤ 1 unless β = 1. A stable law has no atom, so many equal values get
    a notice. Where one value would ruin the fit it is left out: the law is then that of the days on
    which the price moved. A window whose middle is all one value has no fit.

    n must be at least 20. The estimates are in the S1 form, and each day's α and β are the extras
    ``alpha`` and ``beta``. Quantiles, PIT and density come from Zolotarev's integrals, and are good
    to 1e-8 relative; ES and the quantiles of simulated paths are good to 1e-6. A model with a mean
    turns zero returns into residuals that are close but not equal. These are not left out and
    inflate VaR, so prefer ``historical`` or ``pot`` for a thinly traded stock.
    """

    name = "stable"
    uses_previous = False

    method: str = rc.parameter(default="regression", choices=("regression", "log_moment"))

    def fit(self, residuals: rc.Array, context: rc.Context) -> StableLaw:
        n = len(residuals)
        if n < _LEAST_WINDOW:
            raise rc.InputError(
                f"stable needs at least {_LEAST_WINDOW} returns, and the window has {n}. "
                "Use a longer window."
            )
        ordered = np.sort(residuals)
        if not np.isfinite(ordered).all():
            raise rc.Undefined("the window has values that are not finite")
        notices = _window_notices(ordered, context)
        if _spread(ordered) > 0 and _has_atom(ordered, _GREATEST_ATOM[self.method]):
            values, counts = np.unique(ordered, return_counts=True)
            ordered = ordered[ordered != values[counts.argmax()]]
            notices += ("the commonest value was left out of the fit",)
        if not _spread(ordered) > 0:
            raise rc.Undefined("the middle 44% of the window are equal, so the law has no scale")
        law = _regression(ordered) if self.method == "regression" else _log_moments(ordered)
        if _overshoots(law, ordered):
            notices += ("the fitted left tail is far wider than the window's, so VaR is doubtful",)
        return attrs.evolve(law, notices=law.notices + notices) if notices else law


def _regression(ordered: rc.Array) -> StableLaw:
    """Regress the sample's characteristic function φ at t = 0.1, 0.2, …, 1.

    In the S0 form, with scale γ and centre δ,

        log(−log|φ|) = α log γ + α log t,    arg φ = δt + β tan(πα/2) ((γt)^α − γt).

    The sample is centred on its median and divided by a scale from its quantiles. That scale
    decides which part of φ is seen, so the fit is repeated with its own scale until it settles.
    """
    median = _sample_quantile(ordered, 0.5)
    centred = ordered - median
    # A crowd of zero returns shrinks the inner quantiles. 6.16 is this range in a Cauchy law.
    outer = (_sample_quantile(ordered, 0.9) - _sample_quantile(ordered, 0.1)) / 6.16
    unit, scale = max(_spread(ordered), outer), 1.0
    for _ in range(_MOST_PASSES):
        unit *= scale
        phi = _characteristic_function(centred / unit)
        modulus = np.abs(phi)
        if not (modulus.min() > 0 and modulus.max() < 1 - 1e-12):
            raise rc.Undefined("the window takes too few distinct values")
        decay = np.log(-np.log(modulus))
        alpha, notices = _clip_alpha(float(_SLOPE_WEIGHTS @ decay))
        log_scale = decay.sum() / len(_T) / alpha - _MEAN_LOG_T
        scale = math.exp(log_scale)
        if abs(log_scale) < _SETTLED:
            break
    if abs(log_scale) > _ADRIFT:
        raise rc.Undefined("the scale does not settle, as happens when many returns are zero")

    phase = np.cumsum(np.angle(phi / np.concatenate([[1], phi[:-1]])))
    # tan(πα/2) (z^α − z) at z = γt, written so that α = 1 is no special point.
    factor = -2 / math.pi if alpha == 1 else (alpha - 1) * skew_factor(alpha)
    log_z = log_scale + _LOG_T
    skew = factor * scale * _T * log_z * exprel((alpha - 1) * log_z)
    curved = skew - _T * (skew @ _T) / (_T @ _T)
    beta, clipped = _clip_beta(float(curved @ phase / (curved @ curved)) if alpha < 2 else 0.0)
    centre = float((phase - beta * skew) @ _T / (_T @ _T))
    return StableLaw(alpha, beta, unit * scale, median + unit * centre, notices + clipped)


def _log_moments(ordered: rc.Array) -> StableLaw:
    """Match the mean L₁ and variance L₂ of log|x|, and the mean sign m, around the mean.

        α = ((L₂ + (πm/2)²)/ψ₁ − ½)^(−½),    θ = παm/2,    β = tan θ / tan(πα/2),
        scale^α = cos θ · exp((L₁ − ψ₀)α + ψ₀),

    where −ψ₀ is Euler's constant and ψ₁ = π²/6. These are Czyżycki's eqs. 14–16, corrected. The
    mean is the S1 location. Values equal to it have no logarithm, and are left out.
    """
    mean = float(ordered.mean())
    x = ordered - mean
    # Rounding leaves a value that equals the mean a little off zero.
    x = x[np.abs(x) > 1e-12 * _spread(ordered) + 1e-15 * abs(mean)]
    logs, sign = np.log(np.abs(x)), float(np.sign(x).mean())
    inverse_square = (logs.var() + (math.pi * sign / 2) ** 2) / _PSI_1 - 0.5
    alpha, notices = _clip_alpha(inverse_square**-0.5 if inverse_square > 0 else math.inf)
    if len(x) < len(ordered):
        notices += ("values equal to the mean have no logarithm, and were left out",)
    if alpha <= 1:
        notices += ("α is at most 1, so the mean is a poor centre for log moments",)

    # Past a right angle the tangent would change sign, and β with it.
    theta = min(max(math.pi * alpha * sign / 2, -math.pi / 2), math.pi / 2)
    tangent = 0.0 if alpha == 1 else skew_factor(alpha)
    beta, clipped = _clip_beta(math.tan(theta) / tangent if tangent else 0.0)
    cos_theta = 1 / math.hypot(1, beta * tangent)
    scale = math.exp(logs.mean() - _PSI_0 + (_PSI_0 + math.log(cos_theta)) / alpha)
    return StableLaw(alpha, beta, scale, mean + beta * scale * tangent, notices + clipped)


def _characteristic_function(x: rc.Array) -> np.typing.NDArray[np.complex128]:
    """Return the mean of exp(itx) at each t. The t are multiples of the first, so powers do."""
    first = np.exp(1j * _T[0] * x)
    power, sums = first.copy(), np.empty(len(_T), complex)
    for k in range(len(_T)):
        sums[k] = power.sum() / len(x)
        power *= first
    return sums


def _spread(ordered: rc.Array) -> float:
    """Estimate the scale from the 72% quantile, which is near 0.827 scales for any α ≥ 1."""
    return (_sample_quantile(ordered, 0.72) - _sample_quantile(ordered, 0.28)) / 1.654


def _sample_quantile(ordered: rc.Array, p: float) -> float:
    rank, part = divmod(p * (len(ordered) - 1), 1)
    low, high = ordered[int(rank) : int(rank) + 2].tolist()
    return float(low + part * (high - low))


def _clip_alpha(alpha: float) -> tuple[float, tuple[str, ...]]:
    if alpha > 2:
        return 2.0, ("α came out above 2 and was clipped to 2, the normal law",)
    if alpha < _LEAST_ALPHA:
        return _LEAST_ALPHA, (f"α came out below {_LEAST_ALPHA} and was clipped to it",)
    return alpha, ()


def _clip_beta(beta: float) -> tuple[float, tuple[str, ...]]:
    if beta > 1:
        return 1.0, ("β came out above 1 and was clipped to 1, which makes the left tail light",)
    if beta < -1:
        return -1.0, ("β came out below −1 and was clipped to −1",)
    return beta, ()


def _overshoots(law: StableLaw, ordered: rc.Array) -> bool:
    """Is the law's 1% quantile over twice as far below the median as the sample's?"""
    p = max(0.01, 5 / len(ordered))  # fewer than five losses say too little
    doubled = 2 * _sample_quantile(ordered, p) - _sample_quantile(ordered, 0.5)
    return bool(law.cdf(doubled) > p)


def _has_atom(ordered: rc.Array, share: float) -> bool:
    run = max(int(share * len(ordered)), 2)
    return bool((ordered[run:] == ordered[:-run]).any())


def _window_notices(ordered: rc.Array, context: rc.Context) -> tuple[str, ...]:
    notices = tuple(
        f"the window is too short to reach the {100 * level:.10g}% level, so VaR is extrapolated"
        for level, p in zip(context.levels, context.tail_probabilities, strict=True)
        if round(len(ordered) * p, 9) < 1
    )
    if _has_atom(ordered, _MANY_TIES):
        notices += (
            f"over {_MANY_TIES:.0%} of the window is one value, such as a zero return, "
            "which distorts a stable fit",
        )
    return notices
