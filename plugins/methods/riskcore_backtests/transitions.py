"""What the tests of the 2 × 2 table of transitions share: counting it, and its exact law."""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln

import riskcore as rc
from riskcore_backtests.counts import log_binomial

# Tables less likely than this are not enumerated. Their mass is bounded and counts as extreme.
_LOG_NEGLIGIBLE = math.log(1e-22)
_OMITTED_MASS = 1e-16


class Transitions(NamedTuple):
    """``n01`` counts the days without a hit that are followed by a hit, and so on."""

    n00: rc.Array
    n01: rc.Array
    n10: rc.Array
    n11: rc.Array


class TransitionTest(rc.Backtest):
    """A test whose statistic depends on the T − 1 transitions alone."""

    __slots__ = ()

    needs = ("hits",)
    _why_undefined: ClassVar[str] = "needs at least one hit and one day without"

    @abstractmethod
    def of_table(self, table: Transitions, p: float) -> rc.Array:
        """Return the statistic for each table, with NaN where it is undefined."""

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < 2:
            raise rc.Undefined("needs at least two days")
        pairs = (2 * sample.hits[:-1] + sample.hits[1:]).astype(int)
        table = Transitions(*np.bincount(pairs, minlength=4).astype(float)[:, None])
        with np.errstate(all="ignore"):
            value = self.of_table(table, sample.p)[0]
        if np.isnan(value):
            raise rc.Undefined(self._why_undefined)
        return float(value)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        days, hit_days = batch.days, batch.hit_days
        if days < 2:
            return np.full(batch.size, np.nan)
        repeats = ((np.diff(hit_days) == 1) & (hit_days[:, 1:] < days)).sum(axis=1)
        first, last = hit_days[:, 0] == 0, (hit_days == days - 1).any(axis=1)
        return self.of_table(_table(days, batch.counts, repeats, first, last), batch.p)

    def exact(self, sample: rc.Sample, shuffled: bool) -> tuple[rc.Array, rc.Array]:
        days = sample.days
        if shuffled:
            hits, log_weights = np.array([int(sample.hits.sum())]), np.zeros(1)
        else:
            log_weights = log_binomial(np.arange(days + 1), days, sample.p)
            hits = np.flatnonzero(log_weights > _LOG_NEGLIGIBLE)
            log_weights = log_weights[hits]
        table, probabilities = _enumerate(days, hits, log_weights)
        with np.errstate(all="ignore"):
            values = self.of_table(table, sample.p)
        extreme = -np.inf if self.tail == "lower" else np.inf
        return np.append(values, extreme), np.append(probabilities, _OMITTED_MASS)


def _table(
    days: int, hits: rc.Array, repeats: rc.Array, first: rc.Array, last: rc.Array
) -> Transitions:
    runs = (hits - repeats).astype(float)
    n01, n10 = runs - first, runs - last
    return Transitions(days - 1 - n01 - n10 - repeats, n01, n10, repeats.astype(float))


def _enumerate(days: int, hits: rc.Array, log_weights: rc.Array) -> tuple[Transitions, rc.Array]:
    """List the tables that each number of hits can give, with their probabilities.

    All placements of x hits are equally likely. The hits split into r runs in C(x − 1, r − 1) ways,
    and the runs take r of the T − x + 1 slots around the other days. The first day is a hit if the
    first slot is taken, and the last day if the last is.
    """
    log_factorial = gammaln(np.arange(days + 2) + 1.0)

    def log_choose(n: rc.Array | int, k: rc.Array) -> rc.Array:
        return np.asarray(log_factorial[n] - log_factorial[k] - log_factorial[n - k])

    # The number of repeats is nearly hypergeometric: outside this band it is negligible.
    mean = hits**2 / days
    spread = 10 * np.sqrt(mean) + 20
    low = np.maximum(np.maximum(mean - spread, 2 * hits - days - 1), 0).astype(int)
    high = np.minimum(mean + spread, np.maximum(hits - 1, 0)).astype(int)
    row, column = np.nonzero(np.arange((high - low).max() + 1) <= (high - low)[:, None])
    x, repeats = hits[row], low[row] + column
    runs, slots = x - repeats, days - x + 1
    log_p = (log_weights - log_choose(days, hits))[row] + log_choose(slots, runs)
    log_p += log_choose(np.maximum(x - 1, 0), repeats)
    kept = log_p > _LOG_NEGLIGIBLE
    x, repeats, runs, slots = x[kept], repeats[kept], runs[kept], slots[kept]
    free = slots - runs
    # With hits only, the one slot is both the first and the last.
    both = runs * (runs - 1) + (slots == 1)
    ways = np.array([free * (free - 1), runs * free, runs * free, both])
    probabilities = ways * (np.exp(log_p[kept]) / ways.sum(axis=0))
    first, last = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, :, None]
    possible = ways > 0
    cells = np.broadcast_arrays(*_table(days, x, repeats, first, last))
    return Transitions(*(cell[possible] for cell in cells)), probabilities[possible]
