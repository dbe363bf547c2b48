"""Bayer and Dimitriadis's regression of the returns' ES on its forecast."""

import attrs
import numpy as np
from scipy.special import chdtrc, ndtr

import riskcore as rc
from riskcore_backtests.joint_covariance import tail_mean_covariance
from riskcore_backtests.joint_regression import fit_lines

_LEAST_EXPECTED_HITS = 5


@attrs.frozen
class BayerDimitriadis(rc.Backtest):
    """Does a regression of the returns' tail mean on the ES forecast give that forecast back?

    The p-quantile q and the tail mean e of y are fitted together as straight lines, by minimising
    Σ z/e + log(−e) with z = q + min(y − q, 0)/p, after y is shifted to have the maximum 0:

                           y            q          e          null
        variant=strict     return       a − b ES   c − d ES   c = 0, d = 1
        variant=auxiliary  return       a − b VaR  c − d ES   c = 0, d = 1
        variant=intercept  return + ES  a − b ES   c          c = 0

    The first two give a Wald statistic, with the limit χ²(2). The last gives c over its standard
    error, with a normal limit; low values reject. The limits reject far too often in samples of a
    few years, so the null is simulated, with a fit for each draw. It is undefined with under five
    expected hits, without a hit, with ES of 0 or less, and where a slope is tested on a constant
    forecast.

    Bayer and Dimitriadis (2020), as implemented in R's esback, but the search is not random: it
    starts at the forecast and fits q and e by turns until neither moves. The asymptotic p-value has
    esback's default covariance, which allows for a misspecified quantile, and is left out where
    that is not positive definite. The statistic and its simulated p-value have a simpler one: the
    variance of z is proportional to ES² (for the intercept, it is the sample variance).
    """

    name = "bayer_dimitriadis"
    question = "shortfall"
    needs = ("returns", "var", "es")

    variant: str = rc.parameter(default="strict", choices=("strict", "auxiliary", "intercept"))

    @property
    def tail(self) -> str:
        return "lower" if self.variant == "intercept" else "upper"

    def statistic(self, sample: rc.Sample) -> float:
        for reason, applies in self._obstacles(sample).items():
            if applies:
                raise rc.Undefined(reason)
        value = float(self._fit(sample, (1, sample.days)).statistic[0])
        if np.isnan(value):
            raise rc.Undefined("needs more varied losses: the regression has no proper solution")
        return value

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        undefined = np.zeros(batch.size, bool)
        for applies in self._obstacles(batch).values():
            undefined |= applies
        if undefined.all():
            return np.full(batch.size, np.nan)
        return np.where(undefined, np.nan, self._fit(batch, (batch.size, batch.days)).statistic)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        fit = self._fit(sample, (1, sample.days))
        q_design = _design(sample.var if self.variant == "auxiliary" else sample.es)
        e_design = np.ones((sample.days, 1)) if self.variant == "intercept" else _design(sample.es)
        covariance = tail_mean_covariance(
            fit.y[0], fit.q[0], fit.e[0], q_design, e_design, sample.p
        )
        if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance).min() <= 0:
            return np.nan
        departure = np.linalg.lstsq(e_design, fit.departure[0], rcond=None)[0]
        if self.variant == "intercept":
            return float(ndtr(departure[0] / np.sqrt(covariance[0, 0])))
        return float(chdtrc(2, departure @ np.linalg.solve(covariance, departure)))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        (fitted,) = self._fit(sample, (1, sample.days)).tail_mean
        if self.variant == "intercept":
            return rc.Outcome(details={"intercept": float(fitted[0])})
        slope, intercept = np.polyfit(-sample.es, fitted, 1)
        return rc.Outcome(details={"intercept": float(intercept), "slope": float(slope)})

    def _obstacles(self, inputs: rc.Sample | rc.SampleBatch) -> dict[str, rc.Array]:
        short = np.asarray(round(inputs.days * inputs.p, 8) < _LEAST_EXPECTED_HITS)
        obstacles = {
            f"needs enough days to expect {_LEAST_EXPECTED_HITS} hits": short,
            "needs ES above 0 on every day": np.asarray((inputs.es <= 0).any(axis=-1)),
            "needs at least one hit": np.asarray((inputs.returns >= -inputs.var).all(axis=-1)),
        }
        if self.variant != "intercept":
            regressor = inputs.var if self.variant == "auxiliary" else inputs.es
            constant = _is_constant(inputs.es) | _is_constant(regressor)
            obstacles["needs forecasts that vary; variant=intercept does not"] = constant
        return obstacles

    def _fit(self, inputs: rc.Sample | rc.SampleBatch, shape: tuple[int, int]) -> "_Fit":
        unit = inputs.es.mean(axis=-1, keepdims=True)
        es, returns = inputs.es / unit, inputs.returns.reshape(shape) / unit
        u = inputs.var / unit if self.variant == "auxiliary" else es
        if self.variant == "intercept":
            y, start, null = returns + es, np.zeros(es.shape), np.zeros(es.shape)
        else:
            y, start, null = returns, -u, -es
        rank = int(inputs.days * inputs.p)
        q = start + np.partition(y - start, rank, axis=1)[:, rank, None]
        top = y.max(axis=1, keepdims=True)
        y, q, e = y - top, q - top, null - np.maximum(top, 0) - 0.1
        fit_lines(y, _rows(u, shape), _rows(null, shape), inputs.p, q, e)
        errors, departure = q + np.minimum(y - q, 0) / inputs.p - e, e + top - null
        if self.variant == "intercept":
            statistic = departure[:, 0] * np.sqrt(inputs.days / _mean_square(errors))
        else:
            statistic = _wald(departure, es, 1 / e**2) / _mean_square(errors / es)
        return _Fit(statistic, (e + top) * unit, y, q, e, departure)


@attrs.frozen
class _Fit:
    statistic: rc.Array
    tail_mean: rc.Array
    y: rc.Array
    """As the regression saw it, like q and e: shifted, and in units of the mean ES."""
    q: rc.Array
    e: rc.Array
    departure: rc.Array
    """e less its value under the null."""


def _design(forecast: rc.Array) -> rc.Array:
    ones = np.ones((len(forecast), 1))
    if _is_constant(forecast):
        return ones
    return np.column_stack([ones, (forecast - forecast.mean()) / forecast.std()])


def _wald(departure: rc.Array, es: rc.Array, weights: rc.Array) -> rc.Array:
    """δ′Λ Σ⁻¹ Λδ for the departure Xδ from the null, with Λ = X′WX and Σ = X′W ES² WX."""
    variances = (weights * es) ** 2
    total = variances.sum(axis=1)
    # Centred like this, the regressor makes Σ diagonal.
    x = es - ((variances * es).sum(axis=1) / total)[:, None]
    scores = weights * departure
    level, slope = scores.sum(axis=1), (scores * x).sum(axis=1)
    return np.asarray(level**2 / total + slope**2 / (variances * x**2).sum(axis=1))


def _mean_square(errors: rc.Array) -> rc.Array:
    """NaN for a perfect fit, which leaves nothing to estimate a variance from."""
    mean_square = np.mean(errors**2, axis=1)
    return np.where(mean_square > 1e-16, mean_square, np.nan)


def _is_constant(forecast: rc.Array) -> rc.Array:
    return np.asarray(np.ptp(forecast, axis=-1) <= 1e-6 * np.abs(forecast).max(axis=-1))


def _rows(values: rc.Array, shape: tuple[int, int]) -> rc.Array:
    return np.broadcast_to(values, shape).copy()
