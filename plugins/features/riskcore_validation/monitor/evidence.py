"""Evidence against a desk's VaR, from a test that may be looked at every day.

Each level and kind of P&L has its own e-process, which bets that exceptions are too frequent.
Under a true model each has a mean of at most 1 whenever one stops, and so has their average,
however they depend on each other. So it ever reaches 20 with a chance of at most 5%.
"""

import math

import numpy as np

from riskcore.arrays import Array
from riskcore.backtesting.sample import Sample
from riskcore.levels import tail_probability
from riskcore.registry.kinds import backtests
from riskcore_validation.monitor.history import History

THRESHOLD = 20.0
# These stakes depend on past exceptions alone, and need no compiled code.
_TEST = "riskcore_backtests.e_backtest(measure=var, betting=gree)"


class Evidence:
    """The test, prepared once for any number of desks."""

    def __init__(self) -> None:
        self.test = backtests.create(_TEST)
        self._rng = np.random.default_rng(0)  # The interface takes one. Nothing is drawn.

    def e_value(self, history: History) -> float:
        """Give the average on the last day."""
        values = []
        for sample in _samples(history):
            with np.errstate(over="ignore"):
                outcome = self.test.assess(0.0, sample, 0, self._rng) if sample.days else None
            values.append(outcome.details["e_value"] if outcome else 1.0)
        return min(sum(values) / len(values), np.finfo(float).max)

    def first_day(self, history: History, start: int = 0) -> int | None:
        """Find the first position from ``start`` at which the average reaches the threshold."""
        # It rises only on the day of an exception.
        marks: Array = np.any([history.exceptions(*pair) for pair in history.pairs()], axis=0)
        days = start + np.flatnonzero(marks[start:])
        if len(days) > 1 and not self._may_have_reached(history):
            return None
        reached = (d for d in days if self.e_value(history.take(slice(d + 1))) >= THRESHOLD)
        return next(map(int, reached), None)

    def _may_have_reached(self, history: History) -> bool:
        """An average is at most the average of the peaks, whose logs are the test's statistics."""
        peaks = [self.test.statistic(each) if each.days else 0.0 for each in _samples(history)]
        return bool(np.logaddexp.reduce(peaks) >= math.log(THRESHOLD * len(peaks)))


def _samples(history: History) -> list[Sample]:
    """A day without P&L or VaR is an exception under the rules, but no evidence."""
    samples = []
    for level, kind in history.pairs():
        pnl, var = history.figures[kind], history.var(level)
        whole = ~np.isnan(pnl + var)
        columns = {"returns": pnl[whole], "var": var[whole]}
        samples.append(Sample(int(whole.sum()), tail_probability(level), columns))
    return samples
