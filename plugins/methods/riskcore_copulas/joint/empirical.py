"""Filtered historical simulation."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_copulas.points import as_day, as_residuals, as_sample, check_draws, names_of


@attrs.frozen(eq=False, repr=False)
class FittedEmpirical:
    """The window's days, oldest first, as residuals or, if ``ranked``, as pseudo-observations."""

    scenarios: rc.Array
    names: tuple[str, ...] | None
    ranked: bool

    def __attrs_post_init__(self) -> None:
        self.scenarios.flags.writeable = False

    def update(self, point: Any) -> "FittedEmpirical":
        """Return the fit for the next day: this day joins the scenarios, and the oldest leaves."""
        day = as_day(point, self.scenarios.shape[1], self.names, ranked=self.ranked)
        return attrs.evolve(self, scenarios=np.vstack([self.scenarios[1:], day]))

    def simulate(self, n: int, rng: np.random.Generator) -> rc.Array:
        """Draw n days, and spread each value evenly over the probabilities that its rank holds."""
        check_draws(n, rng)
        days, dimension = self.scenarios.shape
        drawn, draws = rng.integers(days, size=n), rng.random((dimension, n))
        for values, draw in zip(self.scenarios.T, draws, strict=True):
            ordered = np.sort(values)
            below, through = ordered.searchsorted(values), ordered.searchsorted(values, "right")
            draw[:] = (below[drawn] + draw * (through - below)[drawn]) / days
        return draws.T.clip(2.0**-53, 1 - 2.0**-53)

    def to_frame(self) -> pd.DataFrame:
        """Return one row: the numbers of series and of scenarios."""
        days, dimension = self.scenarios.shape
        return pd.DataFrame([{"series": dimension, "scenarios": days}])

    def __repr__(self) -> str:
        days, dimension = self.scenarios.shape
        return f"<Empirical dependence of {dimension:,} series on {days:,} days>"


@attrs.frozen
class EmpiricalJoint(rc.JointModel):
    """Filtered historical simulation: the assets' standardised residuals of the same days.

    Each day s of the window is a scenario, in which asset i returns μᵢ + σᵢ zᵢₛ, with tomorrow's
    mean and volatility. Nothing is estimated and nothing is drawn, so the margins' distributions
    and the number of paths play no part. The window moves on every day. This is ``historical``
    after a volatility model, as in Małecka (2016), eq. 4.11, with whole days kept together.

    Any number of assets will do, also duplicate or constant ones, and the cost grows in step with
    it. No scenario is worse than the window's worst day, and 500 days leave five beyond the 99%
    VaR, so give a long window for a high level.

    The fit has ``scenarios``, ``update``, ``to_frame`` and ``simulate``, which draws days and
    spreads each rank over its own stretch of probabilities.
    """

    name = "empirical"

    def fit(self, points: Any) -> FittedEmpirical:
        return FittedEmpirical(as_sample(points).copy(), names_of(points), ranked=True)

    def fit_residuals(self, residuals: Any, previous: object = None) -> FittedEmpirical:
        return FittedEmpirical(as_residuals(residuals).copy(), names_of(residuals), ranked=False)
