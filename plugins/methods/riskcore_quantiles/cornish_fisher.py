"""The Cornish-Fisher expansion."""

import math

import attrs

import riskcore as rc
from riskcore_quantiles.cubic import NormalCubic

_LEAST_WINDOW = 4
_NOT_MONOTONE = (
    "the Cornish-Fisher expansion is not monotone at this skewness and kurtosis, so its values "
    "were put in rising order; compare with historical or pot"
)


@attrs.frozen
class CornishFisher(rc.QuantileEstimator):
    """Cornish-Fisher expansion: the normal quantile, corrected for skewness and kurtosis.

    With the window's mean m, standard deviation s, skewness S and kurtosis K (3 for the normal),
    the quantile at p is m + s·w(z), where z = Φ⁻¹(p) and

        w(z) = z + (z² − 1) S/6 + (z³ − 3z)(K − 3)/24 − (2z³ − 5z) S²/36.

    McCausland (2011), section 3.2.2. VaR, ES and PIT are those of m + s·w(Z) for a normal Z.

    Where w is not monotone it is no quantile function, but m + s·w(Z) still has a law, whose
    quantiles are the expansion's values in rising order. That law is used, with a notice.
    A window without variation has no fit.

    Only s divides by n − 1, and n must be at least 4. Without skewness, w is monotone for K from 3
    to 11. A far higher K, as in a stock with many zero returns, makes the law much too wide.
    """

    name = "cornish_fisher"
    uses_previous = False

    def fit(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        law, n = fit_expansion(residuals), len(residuals)
        notices = tuple(
            f"{n:,} days are too few for the {100 * level:.10g}% level, "
            "so its VaR and ES rest on the moments alone"
            for level, p in zip(context.levels, context.tail_probabilities, strict=True)
            if round(n * p, 10) < 1
        )
        return attrs.evolve(law, notices=law.notices + notices) if notices else law


def fit_expansion(residuals: rc.Array) -> NormalCubic:
    """Expand at the sample's moments. Only the standard deviation divides by n − 1."""
    n = len(residuals)
    if n < _LEAST_WINDOW:
        raise rc.InputError(
            f"The Cornish-Fisher expansion needs four moments, which a window of {n} does not "
            "give. Use a longer window."
        )
    if residuals.min() == residuals.max():
        raise rc.Undefined("the residuals are all equal, so they have no skewness or kurtosis")
    mean = float(residuals.mean())
    centred = residuals - mean
    spread = math.sqrt(centred @ centred / n)
    scores = centred / spread
    squares = scores * scores
    skewness, kurtosis = float(squares @ scores) / n, float(squares @ squares) / n
    return expansion(mean, spread * math.sqrt(n / (n - 1)), skewness, kurtosis)


def expansion(mean: float, deviation: float, skewness: float, kurtosis: float) -> NormalCubic:
    """Collect m + s·w(z) by powers of z."""
    s, k = skewness / 6, (kurtosis - 3) / 24
    # A cubic term far below rounding error spares the law a case for lower degrees.
    powers = (-s, 1 - 3 * k + 5 * s * s, s, (k - 2 * s * s) or 1e-20)
    c0, c1, c2, c3 = (deviation * power for power in powers)
    law = NormalCubic(mean + c0, c1, c2, c3)
    return law if law.rises else attrs.evolve(law, notices=(_NOT_MONOTONE,))
