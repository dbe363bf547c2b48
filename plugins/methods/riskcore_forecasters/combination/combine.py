"""The mean or the median of several pipelines' forecasts."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_forecasters.combination.law import MeanOfQuantiles
from riskcore_forecasters.combination.scores import Scores, figures_of


def _as_members(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


@attrs.frozen
class Combine(rc.Forecaster):
    """A combination of the VaR and ES of several pipelines.

    ``members`` are specs or pipelines. A spec takes this pipeline's window and refit, unless it has
    its own, as in pipeline(model=historical, window=250). ``weights`` is one of:

        equal    the mean of the members' VaR, and of their ES
        median   the median of their VaR, plus the median of their gaps from VaR to ES
        score    a mean with weights proportional to exp(−λ · the member's past FZ0 losses)

    The losses are summed over all earlier out-of-sample days, and averaged over the levels asked
    for, which share the weights. λ is the value, among 0 and ten from 0.001 to 1, whose combination
    has had the least loss so far. So the weights start equal. They change every refit days, and are
    in the params. Where a member has no finite, positive ES, the quantile loss over the members'
    mean VaR stands in. After the relative score combining of Taylor (2020).

    There is an ES if every member has one. If each has a distribution, a mean has one too, whose
    quantiles are the means of theirs. Its PIT is interpolated, to within about 1% of the tail's
    probability for smooth laws. A median has no distribution.
    """

    name = "combine"

    members: tuple[str | rc.Pipeline, ...] = attrs.field(
        default=("gjr_garch(dist=t)+pot", "ewma+historical"), converter=_as_members
    )
    weights: str = rc.parameter(default="equal", choices=("equal", "median", "score"))

    def __attrs_post_init__(self) -> None:
        if len(self.members) < 2:
            raise rc.InputError(
                "combine needs at least two members, as in combine(members=[garch+pot, ewma])."
            )

    def fit(self, window: rc.Window, previous: "Combination | None" = None) -> "Combination":
        return self._fits(window, previous)[1]

    def fit_batch(self, windows: rc.Window, previous: "Combination | None") -> tuple[Any, Any, Any]:
        each, last = self._fits(windows, previous)
        return each.predict(windows), each.params, last

    def _fits(
        self, window: rc.Window, previous: "Combination | None"
    ) -> tuple["Combination", "Combination"]:
        """Give the combination with each row's weights, and that of the last row."""
        if self.weights != "score":
            count = len(self.members)
            fixed = Combination(np.full(count, 1 / count) if self.weights == "equal" else None)
            return fixed, fixed
        earlier = previous.scores if previous and previous.scores else Scores()
        scores, weights, rates = earlier.after(window)
        rows = len(np.atleast_2d(window.returns))
        each = Combination(weights[:, -rows:], rates[-rows:], scores)
        return each, Combination(weights[:, -1], rates[-1], scores)


@attrs.frozen(eq=False)
class Combination:
    """A weight per member, or a row of them for a row of days. Without weights, the median."""

    weights: rc.Array | None
    rate: Any = None
    scores: Scores | None = None

    @property
    def params(self) -> Mapping[str, Any]:
        if self.scores is None or self.weights is None:
            return {}
        return {f"weight_{i + 1}": w for i, w in enumerate(self.weights)} | {"lambda": self.rate}

    def predict(self, window: rc.Window) -> Mapping[float, Any] | rc.Distribution:
        laws = [member.distribution for member in window.members if member.distribution]
        if self.weights is not None and len(laws) == len(window.members):
            return MeanOfQuantiles(laws, self.weights, window.tail_probabilities)
        days = -1 if window.returns.ndim == 1 else slice(-len(window.returns), None)
        answer = {}
        for level in window.levels:
            var, es = figures_of(window, level, days)
            middle, gap = self._middle(var), self._middle(es - var)
            # A day without ES in a row of days sends them all to the plain path.
            answer[level] = middle if np.isnan(gap).all() else (middle, middle + gap)
        return answer

    predict_batch = predict

    def _middle(self, values: rc.Array) -> Any:
        if self.weights is None:
            return np.median(values, axis=0)
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))
