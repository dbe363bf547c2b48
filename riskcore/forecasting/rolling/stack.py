"""The laws of several days behind the interface of one batch law."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.forecasting.distribution import Distribution
from riskcore.registry.method import is_twin


class Stack(Distribution):
    """One law per day. Where a law leaves a value undefined, that day gets NaN."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self.laws = laws
        self.reasons: dict[str, str] = {}

    def quantile(self, p: float) -> Array:
        return self._per_law("quantile", lambda law: law.quantile(p))

    def tail_mean(self, p: float) -> Array:
        return self._per_law("tail_mean", lambda law: law.tail_mean(p))

    def cdf(self, x: Array) -> Array:
        values = np.full(len(self.laws), np.nan)
        for day, (law, point) in enumerate(zip(self.laws, x.tolist(), strict=True)):
            try:
                values[day] = law.cdf(point)
            except Undefined as reason:
                self.reasons.setdefault("cdf", str(reason))
        return values

    def interval(self, p: float) -> tuple[Array, Array] | None:
        intervals = [law.interval(p) for law in self.laws]
        if all(interval is None for interval in intervals):
            return None
        low, high = np.array([interval or (np.nan, np.nan) for interval in intervals], float).T
        return low, high

    def lower_tail(self, p: float) -> Distribution | None:
        if not all(is_twin(law, "lower_tail", "quantile") for law in self.laws):
            return None
        tails = [tail for law in self.laws if (tail := law.lower_tail(p))]
        return Stack(tails) if len(tails) == len(self.laws) else None

    @property
    def extras(self) -> Mapping[str, Array]:
        return as_columns([law.extras for law in self.laws])

    def _per_law(self, name: str, evaluate: Callable[[Distribution], Any]) -> Array:
        """Evaluate each law once, though it may serve many days in a row."""
        values = np.empty(len(self.laws))
        last, value = None, np.nan
        for day, law in enumerate(self.laws):
            if law is not last:
                try:
                    last, value = law, evaluate(law)
                except Undefined as reason:
                    last, value = law, np.nan
                    self.reasons.setdefault(name, str(reason))
            values[day] = value
        return values


def as_columns(rows: Sequence[Mapping[str, float]]) -> dict[str, Array]:
    """Turn a mapping per day into an array per name, with NaN where a day lacks the name."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
