"""Berkowitz's likelihood ratio test of the PIT against a regression on its past."""

from itertools import combinations_with_replacement

import attrs
import numpy as np
from scipy.special import chdtrc, ndtri

import riskcore as rc

# A sum of squares that falls to this share of itself is rounding error.
_NEGLIGIBLE = 1e-12


@attrs.frozen
class BerkowitzGeneral(rc.Backtest):
    """Is z = Φ⁻¹(PIT) standard normal, with a mean that its past does not predict?

    The alternative is zₜ = μ + Σ ρₕ zₜ₋ₕ + Σ γₖ z²ₜ₋ₖ + εₜ over h = 1..``lags`` and
    k = 1..``squared_lags``, with normal εₜ of variance σ². The likelihood is conditional on the
    first days, so least squares maximise it. On the n days left, with residual sum of squares RSS,

        LR = Σ zₜ² − n − n log(RSS / n),

    with the limit χ²(lags + squared_lags + 2). The squares enter the mean, not the variance: this
    is no test of volatility clustering. Collinear regressors are projected out, and a perfect fit
    gives infinity. Berkowitz (2001), as given in Małecka (2016), eq. 2.46.
    """

    name = "berkowitz_general"
    question = "distribution"
    needs = ("pit",)

    lags: int = rc.parameter(default=1, low=0)
    squared_lags: int = rc.parameter(default=1, low=0)

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        *regressors, z = self._columns(ndtri(sample.pit))
        design = np.column_stack([np.ones(len(z)), *regressors])
        residuals = z - design @ np.linalg.lstsq(design, z, rcond=1e-10)[0]
        return float(_ratio(z @ z, residuals @ residuals, len(z)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        columns = self._columns(ndtri(batch.pit))
        z = columns[-1]
        return _ratio(_dot(z, z), _residual_squares(columns), z.shape[1])

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self.lags + self.squared_lags + 2, statistic))

    @property
    def _least_days(self) -> int:
        return max(self.lags, self.squared_lags) + self.lags + self.squared_lags + 2

    def _columns(self, z: rc.Array) -> list[rc.Array]:
        """Return the lags of z, the lags of z², and last z itself."""
        first, squares = max(self.lags, self.squared_lags), z * z
        return [
            *(z[..., first - h : -h] for h in range(1, self.lags + 1)),
            *(squares[..., first - h : -h] for h in range(1, self.squared_lags + 1)),
            z[..., first:],
        ]


def _ratio(total: rc.Array, residual: rc.Array, n: int) -> rc.Array:
    variance = np.where(residual > _NEGLIGIBLE * total, residual / n, 0)
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(total - n - n * np.log(variance), 0))


def _dot(a: rc.Array, b: rc.Array) -> rc.Array:
    return np.asarray(np.einsum("it,it->i", a, b))


def _residual_squares(columns: list[rc.Array]) -> rc.Array:
    """Regress the last column on a constant and the others, by elimination in the Gram matrix."""
    centred = [column - column.mean(axis=1, keepdims=True) for column in columns]
    gram = np.empty((len(columns), len(columns), len(columns[0])))
    for i, j in combinations_with_replacement(range(len(columns)), 2):
        gram[i, j] = gram[j, i] = _dot(centred[i], centred[j])
    for i, column in enumerate(columns[:-1]):
        pivot = np.where(gram[i, i] > _NEGLIGIBLE * _dot(column, column), gram[i, i], np.inf)
        gram -= gram[:, i, None] * gram[i] / pivot
    return np.asarray(gram[-1, -1])
