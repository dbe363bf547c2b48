"""The spells between hits, as the duration tests count them."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

import riskcore as rc


class Spells(NamedTuple):
    """A row of spells per sample, in order. A length of 0 stands for no spell."""

    lengths: rc.Array
    complete: rc.Array
    """True where a spell runs from one hit to the next. The others are censored."""

    @classmethod
    def between(cls, hit_days: rc.Array, days: int) -> "Spells":
        """Cut at the hits: t₁, t₂ − t₁, …, T − t_N, with days counted from 1.

        A hit on the first or the last day leaves no censored spell at that end.
        """
        ends = np.minimum(hit_days + 1.0, days)
        lengths = np.diff(ends, axis=1, prepend=0, append=days)
        lengths[hit_days[:, 0] == 0, 0] = 0
        complete = np.zeros(lengths.shape, bool)
        complete[:, 1:-1] = hit_days[:, 1:] < days
        return cls(lengths, complete)

    def rows(self, chosen: rc.Array) -> "Spells":
        return Spells(self.lengths[chosen], self.complete[chosen])


class SpellTest(rc.Backtest):
    """A likelihood ratio test of exponential spells, of which the first and last are censored."""

    __slots__ = ()

    question = "independence"
    needs = ("hits",)
    _why_undefined = "needs three hits, or two with a longer spell before or after them"

    @abstractmethod
    def of_spells(self, spells: Spells) -> rc.Array:
        """Return the statistic of samples with two hits or more, NaN where it is undefined."""

    def statistic(self, sample: rc.Sample) -> float:
        hit_days = np.flatnonzero(sample.hits)
        if len(hit_days) < 2:
            raise rc.Undefined("needs at least two hits")
        value = self.of_spells(Spells.between(hit_days[None, :], sample.days))[0]
        if np.isnan(value):
            raise rc.Undefined(self._why_undefined)
        return float(value)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        values, enough = np.full(batch.size, np.nan), batch.counts >= 2
        if enough.any():
            values[enough] = self.of_spells(Spells.between(batch.hit_days[enough], batch.days))
        return values


class ShapeTest(SpellTest):
    """A test of b = 1 in a family of laws that closes in on one point as its shape b grows."""

    __slots__ = ()

    @abstractmethod
    def log_ratio(self, spells: Spells) -> rc.Array:
        """Return max log L(a, b) − max log L(a, 1), for samples where it is finite."""

    def of_spells(self, spells: Spells) -> rc.Array:
        shorter = spells.lengths < spells.lengths.max(axis=1, keepdims=True)
        bounded = (shorter & spells.complete).any(axis=1)
        # Equal spells are evidence of a pattern, but one spell is equal to itself.
        ratio = np.where(spells.complete.sum(axis=1) > 1, np.inf, np.nan)
        if bounded.any():
            ratio[bounded] = 2 * np.maximum(self.log_ratio(spells.rows(bounded)), 0)
        return ratio


def waits(batch: rc.SampleBatch) -> rc.Array:
    """The days up to each hit from the one before, or from day 0, in rows padded with 0."""
    return np.where(batch.hit_days < batch.days, np.diff(batch.hit_days, axis=1, prepend=-1), 0)
