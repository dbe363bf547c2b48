"""Christoffersen's regression of the losses beyond ES on past returns."""

import attrs
import numpy as np
from scipy.special import fdtrc

import riskcore as rc
from riskcore_backtests import regressors as known

# Sums of squares under this share of their total count as zero.
_NEGLIGIBLE = 1e-12
# With no more hits to spare than this, F has a very long tail.
_FEW_SPARE = 3


@attrs.frozen
class EsRegression(rc.Backtest):
    """Can the loss in excess of ES be predicted, by a constant or by past returns?

    On the n days with a hit, the first ``lags`` days aside, least squares fits

        y = −return − ES = a + b₁ return(t − 1) + … + b_lags return(t − lags) + error.

    With k = lags + 1, F = ((Σy² − RSS) / k) / (RSS / (n − k)) tests that all coefficients are 0,
    the constant too. Its textbook law is F(k, n − k), which takes the errors for normal.
    standardised=True divides y by σ. It is undefined with n ≤ k, collinear regressors or a perfect
    fit. Christoffersen (2012), as given in Małecka (2016), eq. 2.96–97.

    ``regressors`` adds columns, with the names and meaning that dq gives them, and k counts them
    too. ``tested``=slopes leaves the constant free, and tested=constant the slopes: Σy² then gives
    way to the RSS without the q tested columns, and F has the textbook law F(q, n − k).

    The null draws have their own numbers of hits. Where n − k is 3 or less, and at most half of
    what is expected, F is often large for that reason alone, and the result says so.
    """

    name = "es_regression"
    question = "shortfall"

    lags: int = rc.parameter(default=1, low=0)
    standardised: bool = rc.parameter(default=False)
    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)
    tested: str = rc.parameter(default="all", choices=("all", "slopes", "constant"))

    def __attrs_post_init__(self) -> None:
        if self.lags and "returns" in self.regressors:
            raise rc.InputError(
                "es_regression has yesterday's return among its lags already. Leave returns out "
                "of regressors, or set lags=0."
            )
        if self.tested == "slopes" and self._width == 1:
            raise rc.InputError("es_regression has no slope to test. Give lags or regressors.")

    @property
    def needs(self) -> tuple[str, ...]:
        own = ("returns", "var", "es", *(["sigma"] if self.standardised else []))
        return known.inputs(own, self.regressors)

    def statistic(self, sample: rc.Sample) -> float:
        days, k = self._days(sample), self._width
        if len(days) <= k:
            raise rc.Undefined(f"needs at least {k + 1} hits whose lagged returns are known")
        y = -sample.returns[days] - sample.es[days]
        if self.standardised:
            y = y / sample.sigma[days]
        lagged = [sample.returns[days - lag] for lag in range(1, self.lags + 1)]
        further = [
            x[days - self._start] for x in known.columns(sample, self.regressors, self._start)
        ]
        x = _unit_columns(np.column_stack([np.ones(len(days)), *lagged, *further]))
        coefficients, _, _, singular_values = np.linalg.lstsq(x, y, rcond=None)
        if singular_values[-1] ** 2 <= _NEGLIGIBLE:
            what = "regressors at" if self.regressors else "returns before"
            raise rc.Undefined(f"needs {what} the hits that differ")
        fitted = x @ coefficients
        unexplained = np.sum((y - fitted) ** 2)
        if unexplained <= _NEGLIGIBLE * (y @ y):
            raise rc.Undefined("needs losses that the regression does not fit exactly")
        free = x[:, self._free]
        gain = fitted - free @ np.linalg.lstsq(free, y, rcond=None)[0]
        return float((gain @ gain / (k - len(self._free))) / (unexplained / (len(days) - k)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        days, k = batch.hit_days, self._width
        used = (days >= self._start) & (days < batch.days)
        y = -batch.at_hits("returns") - batch.at_hits("es")
        y = np.where(used, y / batch.at_hits("sigma") if self.standardised else y, 0.0)
        lagged = [
            np.take_along_axis(batch.returns, (days - lag).clip(0), axis=1)
            for lag in range(1, self.lags + 1)
        ]
        columns = [np.ones(days.shape), *lagged, *known.on_days(batch, self.regressors, days)]
        x = _unit_columns(np.stack(columns, axis=2) * used[..., None])
        gram, spare = x.swapaxes(1, 2) @ x, used.sum(axis=1) - k
        defined = (spare > 0) & (np.linalg.eigvalsh(gram)[:, 0] > _NEGLIGIBLE)
        gram[~defined] = np.eye(k)

        def fit(x: rc.Array, gram: rc.Array) -> rc.Array:
            return np.asarray((x @ np.linalg.solve(gram, x.swapaxes(1, 2) @ y[..., None]))[..., 0])

        fitted, free = fit(x, gram), self._free
        unexplained = np.sum((y - fitted) ** 2, axis=1)
        defined &= unexplained > _NEGLIGIBLE * np.sum(y**2, axis=1)
        gain = fitted - fit(x[..., free], gram[:, free][..., free]) if free else fitted
        explained = np.sum(gain**2, axis=1) / (k - len(free))
        return np.where(defined, explained / (unexplained / spare), np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        k = self._width
        return float(fdtrc(k - len(self._free), len(self._days(sample)) - k, statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        caveat, spare = known.caveat(self.regressors), len(self._days(sample)) - self._width
        if spare > _FEW_SPARE or 2 * spare > sample.days * sample.p - self._width:
            return caveat
        note = (
            f"so few hits leave F with n − k = {spare}, far less than in most null draws, so a "
            "small p-value may say no more than that VaR is high"
        )
        return rc.Outcome(note=f"{note}; {caveat.note}" if caveat else note)

    @property
    def _width(self) -> int:
        return 1 + self.lags + len(self.regressors)

    @property
    def _free(self) -> list[int]:
        """The columns whose coefficients are not tested."""
        return {"all": [], "slopes": [0], "constant": list(range(1, self._width))}[self.tested]

    @property
    def _start(self) -> int:
        return known.first_day(self.lags, self.regressors)

    def _days(self, sample: rc.Sample) -> rc.Array:
        days = np.flatnonzero(sample.returns < -sample.var)
        return days[days >= self._start]


def _unit_columns(x: rc.Array) -> rc.Array:
    """Scale regressors to length 1, so that collinearity is judged alike in any unit."""
    lengths = np.sqrt(np.einsum("...tk,...tk->...k", x, x))[..., None, :]
    return np.asarray(x / np.where(lengths > 0, lengths, 1.0))
