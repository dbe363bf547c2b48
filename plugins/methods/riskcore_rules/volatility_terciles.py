"""Low, medium and high volatility."""

from typing import Any, NamedTuple, Self

import attrs
import numpy as np
import pandas as pd

import riskcore as rc


class _Terciles(NamedTuple):
    """Estimated cut-offs. Unlike a user's they may be 0, as where prices often stand still."""

    low: float
    high: float


def _checked(cutoffs: Any) -> tuple[float, float] | None:
    if cutoffs is None or isinstance(cutoffs, _Terciles):
        return cutoffs
    try:
        low, high = np.asarray(cutoffs, dtype=float).tolist()
        if 0 < low < high < 1:
            return low, high
    except (TypeError, ValueError):
        pass
    text = repr(cutoffs)
    shown = text if len(text) <= 80 and "\n" not in text else f"<{type(cutoffs).__name__}>"
    raise rc.InputError(
        f"cutoffs={shown} is not valid: give two rising standard deviations of daily returns, as "
        "decimals, such as [0.0135, 0.0211]."
    )


@attrs.frozen
class VolatilityTerciles(rc.RegimeModel):
    """Is volatility low, medium or high?

    σ = the sample standard deviation of the last ``window`` simple daily returns. The ``cutoffs``
    default to the terciles of σ in sample, pooled over the assets. A value on a cut-off goes to
    the higher regime. McCausland (2011), section 2.4, takes the terciles over separate blocks of 50
    days; here every day counts.

    Neighbouring days share all but one of their returns, so regimes persist even in noise.
    """

    name = "volatility_terciles"
    regimes = ("low", "medium", "high")
    topic = "volatility"

    window: int = rc.parameter(default=50, low=2)
    cutoffs: tuple[float, float] | None = attrs.field(default=None, converter=_checked)

    @property
    def warm_up(self) -> int:
        return self.window

    def fit(self, closes: pd.DataFrame) -> Self:
        if self.cutoffs is not None:
            return self
        if len(closes) < self.window + 3:
            # One more day is in sample: that for which the last close sets the regime.
            raise rc.InputError(
                f"Regimes need {self.window + 4} days in sample, and there are {len(closes) + 1}. "
                "Give more data, a later split or a shorter window."
            )
        low, high = np.nanquantile(self._volatility(closes), [1 / 3, 2 / 3])
        if not low < high:
            raise rc.InputError(
                f"Both cut-offs are {low:.4g}: volatility hardly varies in sample. Give cutoffs."
            )
        return attrs.evolve(self, cutoffs=_Terciles(float(low), float(high)))

    def classify(self, closes: pd.DataFrame) -> rc.Array:
        volatility = self._volatility(closes)
        return np.where(np.isnan(volatility), -1, np.digitize(volatility, self._limits))

    def indicators(self, closes: pd.DataFrame) -> dict[str, rc.Array]:
        return {"volatility": self._volatility(closes)}

    def describe(self) -> str:
        low, high = self._limits
        return f"Daily volatility is low under {low:.2%} and high from {high:.2%}"

    @property
    def _limits(self) -> tuple[float, float]:
        if self.cutoffs is None:
            raise rc.InputError("There are no cut-offs yet. Call fit first, or give cutoffs.")
        return self.cutoffs

    def _volatility(self, closes: pd.DataFrame) -> rc.Array:
        return (closes / closes.shift() - 1).rolling(self.window).std().to_numpy()
