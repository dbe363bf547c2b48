"""Wang, Wang and Ziegel's backtest by betting, which may be looked at every day."""

import math

import attrs
import numpy as np

import riskcore as rc

_LARGEST_STAKE = 0.5


@attrs.frozen
class EBacktest(rc.Backtest):
    """Would betting day by day that the forecast is too low have made money?

    A day with loss L has an e-value, whose mean is at most 1 under a correct forecast:

        measure=es   e = max(L − VaR, 0) / (p (ES − VaR))
        measure=var  e = 1/p if L > VaR, else 0

    measure=auto takes ES where it is given. The e-process M = Π (1 − λ + λe) starts at 1. The stake
    λ = Σ(e − 1) / Σ(e − 1)², kept within [0, ½], is the second-order approximation to the one that
    would have grown M fastest on the days before. betting=gree sums over their own e-values, grel
    over their losses set against today's forecast, and grem averages the two processes.

    The statistic is the log of the highest M so far. By Ville's inequality 1 / max M is a p-value
    whenever one stops, under any law; it is conservative. The details hold the last M as e_value,
    and as alarm_day the first day on which M reached ``threshold``: 20 goes with a significance of
    5%. A cautious VaR passes measure=var, but the test of ES takes VaR to be right, and either
    error in it counts against ES. A day whose ES equals its VaR takes the e-value of measure=var;
    if every day is such, the test of ES is undefined. Wang, Wang and Ziegel (2022), E-backtesting,
    as implemented in the authors' R code, but for the rule on such days.
    """

    name = "e_backtest"

    measure: str = rc.parameter(default="auto", choices=("auto", "es", "var"))
    betting: str = rc.parameter(default="grem", choices=("grem", "gree", "grel"))
    threshold: float = rc.parameter(default=20.0, above=1)

    @property
    def question(self) -> str:
        return "coverage" if self.measure == "var" else "shortfall"

    @property
    def needs(self) -> tuple[str, ...]:
        return ("returns", "var", *(["es"] if self.measure == "es" else []))

    @property
    def optional(self) -> tuple[str, ...]:
        return ("es",) if self.measure == "auto" else ()

    def statistic(self, sample: rc.Sample) -> float:
        if self._judges_es(sample) and _is_idle(sample).all():
            raise rc.Undefined("needs ES above VaR; measure=var tests VaR alone")
        return float(self._log_process(sample, (1, sample.days)).max(initial=0.0))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        highest = self._log_process(batch, (batch.size, batch.days)).max(axis=1, initial=0.0)
        idle = self._judges_es(batch) and _is_idle(batch).all(axis=-1)
        return np.where(idle, np.nan, highest)

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome:
        (path,) = self._log_process(sample, (1, sample.days))
        alarms = np.flatnonzero(path >= math.log(self.threshold))
        notes = [
            "tests ES given VaR" if self._judges_es(sample) else "tests VaR alone",
            "the p-value is 1 / the highest e-value so far, a bound that holds at any stopping "
            "time and assumes no law",
            f"the alarm is at an e-value of {self.threshold:g}",
        ]
        if self._judges_es(sample) and (idle := np.count_nonzero(_is_idle(sample))):
            notes.append(f"bets on VaR alone where ES equals VaR: {idle:,} of {sample.days:,} days")
        details = {
            "e_value": float(np.exp(path[-1])),
            "alarm_day": int(alarms[0]) if alarms.size else None,
        }
        return rc.Outcome(math.exp(-statistic), "exact", note="; ".join(notes), details=details)

    def _judges_es(self, inputs: rc.Sample | rc.SampleBatch) -> bool:
        return self.measure != "var" and "es" in inputs

    def _log_process(self, inputs: rc.Sample | rc.SampleBatch, shape: tuple[int, int]) -> rc.Array:
        """log M after each day, in a row per sample."""
        losses, var = -inputs.returns.reshape(shape), np.broadcast_to(inputs.var, shape).copy()
        of_es, unit = np.zeros(shape, bool), np.full(shape, inputs.p)
        if self._judges_es(inputs):
            of_es[:] = ~_is_idle(inputs)
            unit *= np.where(of_es, inputs.es - var, 1.0)
        e = np.where(of_es, np.maximum(losses - var, 0), losses > var) / unit
        paths = []
        if self.betting != "grel":
            paths.append(_log_wealth(e, _before(e), _before(e**2)))
        if self.betting != "gree":
            sums = np.zeros((2, *shape))
            _past_excesses(losses, np.argsort(-losses, axis=1), var, of_es, sums)
            paths.append(_log_wealth(e, sums[0] / unit, sums[1] / unit**2))
        return np.asarray(np.logaddexp.reduce(paths) - math.log(len(paths)))


def _is_idle(inputs: rc.Sample | rc.SampleBatch) -> rc.Array:
    """Mark the days whose ES equals their VaR up to rounding."""
    return np.asarray(inputs.es - inputs.var <= 1e-12 * np.abs(inputs.var))


def _before(values: rc.Array) -> rc.Array:
    """Sum over the days before each day."""
    sums = np.zeros(values.shape)
    np.cumsum(values[:, :-1], axis=1, out=sums[:, 1:])
    return sums


def _log_wealth(e: rc.Array, past: rc.Array, past_squares: rc.Array) -> rc.Array:
    """Compound the bets whose stakes come from Σe and Σe² over the days before."""
    days = np.arange(e.shape[1])
    gain, spread = past - days, past_squares - 2 * past + days
    stake = np.divide(gain, spread, out=np.zeros(e.shape), where=spread > 0)
    return np.cumsum(np.log1p(stake.clip(0, _LARGEST_STAKE) * (e - 1)), axis=1)


@rc.jit
def _past_excesses(
    losses: rc.Array, largest_first: rc.Array, var: rc.Array, of_es: rc.Array, sums: rc.Array
) -> None:
    """Sum the excesses of earlier losses over each day's VaR, and their squares; or count them."""
    for row in range(losses.shape[0]):
        for day in range(losses.shape[1]):
            for other in largest_first[row]:
                excess = losses[row, other] - var[row, day]
                if excess <= 0:
                    break
                if other < day:
                    sums[0, row, day] += excess if of_es[row, day] else 1.0
                    sums[1, row, day] += excess * excess if of_es[row, day] else 1.0
