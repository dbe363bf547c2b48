"""What a sample could have caught: the exact power of the verdict's test of coverage."""

from functools import lru_cache

import attrs
import numpy as np
from scipy.special import xlog1py, xlogy

from riskcore import defaults
from riskcore.backtesting.nulls.p_values import p_values
from riskcore.backtesting.nulls.sampling import Null
from riskcore.backtesting.sample import Sample
from riskcore.levels import percent
from riskcore.registry.kinds import backtests
from riskcore.text import counted

_WANTED = 0.8
# Below this tail probability the count is Poisson, and the days needed grow as 1 / p.
_POISSON = 0.002


@attrs.frozen
class Power:
    """What the count of hits alone could have caught. The verdict's other tests only add to it.

    Attributes
    ----------
    rate : float
        The true hit rate that is supposed: twice what the level promises.
    chance : float
        The exact chance that the count, at its share of the size, then rejects.
    days : int
        The length of the sample.
    days_for_80_percent : int
        The length at which that chance is 80%.

    Examples
    --------
    >>> import numpy as np, riskcore as rc
    >>> pnl = np.random.default_rng(0).normal(0, 1.5, 500)
    >>> rc.backtest(rc.Forecasts(pnl, {0.99: 3.5}), []).verdict[0.99].power.rate
    0.02
    """

    rate: float
    chance: float
    days: int
    days_for_80_percent: int

    def in_words(self, unit: str) -> str:
        """Put it in a sentence that counts in days, or in longer periods."""
        if self.chance >= 0.995:
            cases = "in over 99 cases out of 100"
        elif self.chance >= 0.3:
            cases = f"in {100 * self.chance:.0f} cases out of 100"
        elif self.chance >= 0.001:
            cases = f"in 1 case out of {1 / self.chance:,.0f}"
        else:
            cases = "in under 1 case out of 1,000"
        more = f"; 80% power needs about {self.days_for_80_percent:,} {unit}s" * (
            self.days < self.days_for_80_percent and self.chance < _WANTED
        )
        return (
            f"By the count of hits, {counted(self.days, unit)} would catch a true hit rate of "
            f"{percent(self.rate)} {cases}{more}."
        )


def power(days: int, p: float, size: float) -> Power:
    """Measure the test at this size against twice the hit rate that the level promises."""
    return Power(_doubled(p), _chance(days, p, size), days, _days_needed(p, size))


def _doubled(p: float) -> float:
    return min(2 * p, (1 + p) / 2)


@lru_cache(maxsize=256)
def _chance(days: int, p: float, size: float) -> float:
    test, hits = backtests.create(defaults.COVERAGE), np.arange(days + 1)
    sample = Sample(days, p, {"hits": np.zeros(days)})
    statistics, _ = test.exact(sample, False)  # in the order of the number of hits
    rejects = p_values(test, statistics, Null(sample, False), 0, 0).values <= size
    rate = _doubled(p)
    log_choose = np.r_[0, np.cumsum(np.log((days - hits[:-1]) / hits[1:]))]
    return float(
        np.exp(log_choose + xlogy(hits, rate) + xlog1py(days - hits, -rate))[rejects].sum()
    )


@lru_cache(maxsize=64)
def _days_needed(p: float, size: float) -> int:
    """The least number with two significant digits from which on all such have enough power.

    Power rises with the days in a sawtooth, so the search runs down from where it surely is enough.
    """
    if p < _POISSON:
        return round(float(f"{_days_needed(_POISSON, size) * _POISSON / p:.2g}"))
    days = 10
    while _chance(days, p, size) < 0.95:
        days *= 2
    days = round(float(f"{days:.2g}"))
    while True:
        fewer = days - 10 ** max(0, len(str(days - 1)) - 2)
        if fewer < 1 or _chance(fewer, p, size) < _WANTED:
            return days
        days = fewer
