"""McNeil and Frey's test of the mean loss beyond VaR."""

import math

import attrs
import numpy as np
from scipy.special import ndtr

import riskcore as rc
from riskcore_backtests.shortfall_kernel import resampled_t
from riskcore_backtests.tail_days import row_means, tail_days, tail_gaps

_LEAST_VALUES = 3
_BOOTSTRAP_VALUES = 2**20


@attrs.frozen
class McNeilFrey(rc.Backtest):
    """Are the losses beyond VaR larger on average than ES?

    U = √N ē / s, where ē and s are the mean and standard deviation of the residuals
    (return + ES) / σ on the N days with a hit; without σ they are left unscaled. Low values reject.
    The p-value comes from a bootstrap of the residuals, centred on their mean, in which a resample
    without variance counts as extreme. It is undefined with under three hits. McNeil and Frey
    (2000), as given in Małecka (2016), eq. 2.99–104, where the centring is misprinted.

    select=quantile takes the days on which return + ES is below its own p-quantile instead
    (eq. 2.106–107). The bootstrap ignores that selection and rejects far too often, so this
    variant's null is simulated.

    ``tail_sd`` names an extra column to divide by in place of σ: each day's standard deviation of
    the return given a hit, in the units of the returns. The residuals then have unit variance even
    if the tail's shape changes (eq. 2.102, which prints the variance for the standard deviation).
    """

    name = "mcneil_frey"
    question = "shortfall"
    tail = "lower"

    select: str = rc.parameter(default="var", choices=("var", "quantile"))
    tail_sd: str | None = rc.parameter(default=None)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("returns", "var", "es", *([] if self.tail_sd is None else [self.tail_sd]))

    @property
    def optional(self) -> tuple[str, ...]:
        return ("sigma",) if self.tail_sd is None else ()

    def statistic(self, sample: rc.Sample) -> float:
        residuals = self._residuals(sample)
        if len(residuals) < _LEAST_VALUES:
            raise rc.Undefined("needs at least three losses in the tail")
        value = _t_statistics(residuals[None, :], 0.0)[0]
        if np.isnan(value):
            raise rc.Undefined("needs losses in the tail that differ")
        return float(value)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        scale = self._scale(batch)
        residuals = tail_gaps(batch, self.select, scale)
        count, mean = np.count_nonzero(~np.isnan(residuals), axis=1), row_means(residuals)
        deviation = np.sqrt(np.nansum((residuals - mean[:, None]) ** 2, axis=1) / (count - 1))
        defined = (count >= _LEAST_VALUES) & (deviation > 1e-12 * np.abs(mean))
        if self.tail_sd is not None:
            defined &= (batch[self.tail_sd] > 0).all(axis=-1)
        return np.where(defined, mean * np.sqrt(count) / deviation, np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float | None:
        return float(ndtr(statistic)) if self.select == "var" else None

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        note = "" if self._scale(sample) else "no sigma was given, so the residuals are not scaled"
        if self.select == "quantile":
            return rc.Outcome(note=note)
        residuals = self._residuals(sample)
        if len(residuals) == _LEAST_VALUES:
            note = "; ".join(filter(None, [note, "with three hits the p-value is at least 1/9"]))
        extreme, most = 0, max(1, _BOOTSTRAP_VALUES // len(residuals))
        for start in range(0, n_sims, most):
            picks = rng.integers(len(residuals), size=(min(most, n_sims - start), len(residuals)))
            draws = resampled_t(residuals, picks, residuals.mean())
            extreme += int(np.count_nonzero(~(draws > statistic + 1e-9)))
        return rc.Outcome((1 + extreme) / (1 + n_sims), "bootstrap", note=note)

    def _scale(self, inputs: rc.Sample | rc.SampleBatch) -> str | None:
        return self.tail_sd or ("sigma" if "sigma" in inputs else None)

    def _residuals(self, sample: rc.Sample) -> rc.Array:
        if self.tail_sd is not None and (sample[self.tail_sd] <= 0).any():
            raise rc.Undefined(f'needs a standard deviation above 0 in "{self.tail_sd}" every day')
        gaps, scale = sample.returns + sample.es, self._scale(sample)
        return np.asarray((gaps / sample[scale] if scale else gaps)[tail_days(sample, self.select)])


def _t_statistics(rows: rc.Array, centre: float) -> rc.Array:
    """The t statistic of each row's mean against ``centre``; NaN if its values are all equal."""
    mean, deviation = rows.mean(axis=1), rows.std(axis=1, ddof=1)
    deviation[deviation <= 1e-12 * np.abs(mean)] = np.nan
    return np.asarray((mean - centre) * math.sqrt(rows.shape[1]) / deviation)
