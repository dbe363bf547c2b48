"""Berkowitz's test of the size of the losses beyond VaR."""

import attrs
import numpy as np
from scipy.special import chdtrc, log_ndtr, ndtri

import riskcore as rc
from riskcore_backtests import regressors as known
from riskcore_backtests.censored_autoregression import likelihood_ratios

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@attrs.frozen
class BerkowitzTail(rc.Backtest):
    """Does the tail of the PIT have the right mass and shape?

    z = Φ⁻¹(PIT) is standard normal under a correct model. Values of z above c = Φ⁻¹(p) are
    censored, which gives the log-likelihood

        L(μ, σ) = Σ log(φ((z − μ)/σ) / σ) + m log(1 − Φ((c − μ)/σ))

    over the z below c and the m others. LR = 2 (max L − L(0, 1)), with the limit χ²(2). With no
    value in the tail it is −2T log(1 − p). Berkowitz (2001), as given in Małecka (2016), eq.
    2.81–82, where the first line of 2.81 lacks the factor 1/σ.

    ``floor`` raises lower PIT values to it, or to p/20 if that is less, in the sample and in the
    null alike. Without one, a single loss at the very end of a fitted tail outweighs thousands of
    days. The limit law is for the test without a floor.

    ``lags``=1 gives z the mean μ + ρ (zₜ₋₁ − μ) of eq. 2.79, and tests ρ = 0 too, given the first
    day. Yesterday's z is known, so it is not censored. Each lag adds a degree of freedom. LR is
    infinite if the lags fit the tail values exactly and put all others above c.

    ``regressors`` adds columns to that mean, with the names and meaning that dq gives them, as her
    section 2.5.1 allows. Each that is not constant or collinear adds a degree of freedom.
    """

    name = "berkowitz_tail"
    question = "shortfall"

    floor: float = rc.parameter(default=0.0, low=0, below=1)
    lags: int = rc.parameter(default=0, low=0, high=10)
    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)

    @property
    def needs(self) -> tuple[str, ...]:
        return known.inputs(["pit"], self.regressors)

    def statistic(self, sample: rc.Sample) -> float:
        if self.lags or self.regressors:
            if sample.days < self._least_days:
                raise rc.Undefined(f"needs at least {self._least_days} days")
            return float(self._regression(sample)[0])
        tail = sample.pit[sample.pit < sample.p]
        if sample.days == len(tail) == 1:
            raise rc.Undefined("needs more than one day")
        return float(_ratio(self._floored(tail[None, :], sample.p), sample.days, sample.p)[0])

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if self.lags or self.regressors:
            if batch.days < self._least_days:
                return np.full(batch.size, np.nan)
            return self._regression(batch)
        return _ratio(self._floored(batch.at_hits("pit"), batch.p), batch.days, batch.p)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float | None:
        rank = known.added_rank(known.columns(sample, self.regressors, self._start))
        return None if self.floor else float(chdtrc(2 + self.lags + rank, statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        return known.caveat(self.regressors)

    @property
    def _start(self) -> int:
        return known.first_day(self.lags, self.regressors)

    @property
    def _least_days(self) -> int:
        return self._start + self.lags + len(self.regressors) + 2

    def _regression(self, inputs: rc.Sample | rc.SampleBatch) -> rc.Array:
        pit = self._floored(np.atleast_2d(inputs.pit), inputs.p)
        further = known.columns(inputs, self.regressors, self._start)
        return likelihood_ratios(pit, inputs.p, self.lags, self._start, further)

    def _floored(self, pit: rc.Array, p: float) -> rc.Array:
        return np.maximum(pit, min(self.floor, p / 20))


@attrs.frozen
class _Tails:
    """The sufficient statistics of samples, in d = z − c: the count, Σd and Σd², and m."""

    n: rc.Array
    first: rc.Array
    second: rc.Array
    censored: rc.Array

    def log_likelihood(self, a: rc.Array, b: rc.Array) -> rc.Array:
        """L up to a constant, in a = (μ − c)/σ and b = 1/σ, in which it is concave."""
        squares = b * b * self.second - 2 * a * b * self.first + self.n * a * a
        return np.asarray(self.n * np.log(b) - squares / 2 + self.censored * log_ndtr(a))

    def best_b(self, a: rc.Array) -> rc.Array:
        """The b that maximises L for a given a: the positive root of a quadratic."""
        linear = a * self.first
        root = np.sqrt(linear**2 + 4 * self.n * self.second)
        larger = root + np.abs(linear)
        return np.asarray(np.where(linear < 0, 2 * self.n / larger, larger / (2 * self.second)))

    def newton_step(self, a: rc.Array) -> rc.Array:
        """Newton's step for the slope of L in a, with b at its best."""
        b = self.best_b(a)
        mills = np.exp(-a * a / 2 - _LOG_ROOT_2PI - log_ndtr(a))
        slope = b * self.first - self.n * a + self.censored * mills
        gain = self.first**2 / (self.second + self.n / b**2)
        return np.asarray(slope / (self.n + self.censored * mills * (a + mills) - gain))


def _ratio(tail_pit: rc.Array, days: int, p: float) -> rc.Array:
    """Compute LR for rows of PIT values below p, padded with NaN."""
    cut = float(ndtri(p))
    depth = np.minimum(ndtri(tail_pit) - cut, -1e-12)
    n = np.count_nonzero(~np.isnan(depth), axis=1)
    first, second = np.nansum(depth, axis=1), np.nansum(depth**2, axis=1)
    ratio = np.full(len(n), -2 * days * np.log1p(-p))
    # Equal values with nothing censored are fitted perfectly as σ goes to 0.
    unbounded = (n == days) & (n * second - first**2 <= 1e-12 * n * second)
    ratio[unbounded] = np.inf if days > 1 else np.nan
    rows = (n > 0) & ~unbounded
    tails = _Tails(n[rows], first[rows], second[rows], days - n[rows])
    a = -ndtri(tails.n / (days + 1))
    for _ in range(200):
        step = tails.newton_step(a)
        a += step
        if (np.abs(step) <= 1e-9 * (1 + np.abs(a))).all():
            break
    under_null = tails.log_likelihood(np.full(len(a), -cut), np.ones(len(a)))
    ratio[rows] = 2 * np.maximum(tails.log_likelihood(a, tails.best_b(a)) - under_null, 0)
    return ratio
