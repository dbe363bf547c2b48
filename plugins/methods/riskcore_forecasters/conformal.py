"""Correcting a pipeline's VaR by its own hits."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Conformal(rc.Forecaster):
    """A pipeline's VaR, raised after each hit and lowered on the other days.

    ``base`` is a spec or a pipeline. Each level tracks the quantile q of its scaled errors,
    (loss − VaR) / |VaR|, from q = 0:

        forecast = VaR + q · |VaR|
        q′ = q + rate · (hit − p)

    So a hit raises the forecast by ``rate`` times the base's VaR. If the scaled errors stay within
    ±B, the share of hits in T days is within (B + rate) / (rate · T) of p, whatever the returns do.
    That buys the right number of hits, and no better timing: on a sound base it costs a little
    loss. ES is scaled alike, with no such guarantee, and there is no distribution.

    q moves daily; the params hold it as of the last refit. Levels are tracked apart, and are
    sorted if they cross. The quantile tracking of Angelopoulos et al. (2023), as R's
    conformalForecast states it.
    """

    name = "conformal"

    base: str | rc.Pipeline = "garch"
    rate: float = rc.parameter(default=0.02, above=0, high=1)

    @property
    def members(self) -> tuple[str | rc.Pipeline]:
        return (self.base,)

    def fit(self, window: rc.Window, previous: "Tracker | None" = None) -> "Tracker":
        start = previous or Tracker(self.rate, 0, dict.fromkeys(window.levels, 0.0))
        now = {level: path[-1] for level, path in start.paths(window).items()}
        return Tracker(self.rate, len(window.members[0].returns), now)


@attrs.frozen(eq=False)
class Tracker:
    """Each level's q after the base's first ``days`` forecasts."""

    rate: float
    days: int
    q: Mapping[float, float]

    @property
    def params(self) -> Mapping[str, float]:
        return {f"q_{level}": q for level, q in self.q.items()}

    def paths(self, window: rc.Window) -> dict[float, list[float]]:
        """Go on through the days since: q on the eve of each, and of tomorrow."""
        (base,) = window.members
        returns, paths = base.returns[self.days :].tolist(), {}
        for level, p in zip(window.levels, window.tail_probabilities, strict=True):
            path = paths[level] = [self.q[level]]
            for outcome, var in zip(returns, base.var[level][self.days : -1].tolist(), strict=True):
                hit = outcome < -(var + path[-1] * abs(var))
                path.append(path[-1] + self.rate * (hit - p))
        return paths

    def predict(self, window: rc.Window) -> Mapping[float, Any]:
        (base,) = window.members
        answer: dict[float, Any] = {}
        for level, path in self.paths(window).items():
            q, var, es = path[-1], float(base.var[level][-1]), float(base.es[level][-1])
            var += q * abs(var)
            es = es if np.isinf(es) else es + q * abs(es)
            answer[level] = var if np.isnan(es) else (var, max(es, var))
        return answer
