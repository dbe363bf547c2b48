"""Berkowitz's likelihood ratio test of the PIT against a regression on its past."""

from itertools import combinations_with_replacement

import attrs
import numpy as np
from scipy.special import chdtrc, ndtri

import riskcore as rc
from riskcore_backtests import regressors as known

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

    ``regressors`` adds columns to the mean, with the names and meaning that dq gives them, as her
    section 2.3.2 allows. Each that is not constant or collinear adds a degree of freedom. With var
    or es among them the test runs at each level.
    """

    name = "berkowitz_general"
    question = "distribution"

    lags: int = rc.parameter(default=1, low=0)
    squared_lags: int = rc.parameter(default=1, low=0)
    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)

    @property
    def needs(self) -> tuple[str, ...]:
        return known.inputs(["pit"], self.regressors)

    @property
    def per_level(self) -> bool:
        return bool({"var", "es"} & set(self.regressors))

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        *regressors, z = self._columns(sample)
        design = np.column_stack([np.ones(len(z)), *regressors])
        residuals = z - design @ np.linalg.lstsq(design, z, rcond=1e-10)[0]
        return float(_ratio(z @ z, residuals @ residuals, len(z)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        columns = self._columns(batch)
        z = columns[-1]
        return _ratio(_dot(z, z), _residual_squares(columns), z.shape[1])

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        rank = known.added_rank(known.columns(sample, self.regressors, self._start))
        return float(chdtrc(self.lags + self.squared_lags + rank + 2, statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        return known.caveat(self.regressors)

    @property
    def _start(self) -> int:
        return known.first_day(max(self.lags, self.squared_lags), self.regressors)

    @property
    def _least_days(self) -> int:
        return self._start + self.lags + self.squared_lags + len(self.regressors) + 2

    def _columns(self, inputs: rc.Sample | rc.SampleBatch) -> list[rc.Array]:
        """Return the lags of z, those of z², the regressors in a unit of their own, and last z."""
        first, z = self._start, ndtri(inputs.pit)
        squares, own = z * z, z[..., first:]
        further = known.columns(inputs, self.regressors, first)
        basis = known.orthonormal([np.ones(own.shape[-1]), *further])[:, 1:].swapaxes(0, 1)
        return [
            *(z[..., first - h : -h] for h in range(1, self.lags + 1)),
            *(squares[..., first - h : -h] for h in range(1, self.squared_lags + 1)),
            *(np.broadcast_to(unit, np.atleast_2d(own).shape).reshape(own.shape) for unit in basis),
            own,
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
