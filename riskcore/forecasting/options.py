"""What is being forecast: the position, the horizon, and how days add up to it."""

import math
from numbers import Real
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError, SettingError, shown
from riskcore.forecasting.returns import is_decimal, typical_move
from riskcore.forecasting.series import Series, notices_of
from riskcore.forecasting.tags import MADE_AS
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_memory

DEFAULT_PATHS = 20_000
CONVERTED = (
    "The returns were taken to be log returns and converted to simple returns, in which profit "
    "and loss adds up. If they are simple already, say kind=simple."
)
_CONVERTED_SURELY = (
    "The log returns were converted to simple returns, in which profit and loss adds up."
)
_LONGEST_HORIZON = 1_000_000


@attrs.frozen
class ForecastOptions:
    horizon: int = 1
    scaling: str = "simulation"
    n_paths: int = DEFAULT_PATHS
    seed: int = 0
    value: float | None = None
    short: bool = False

    def __attrs_post_init__(self) -> None:
        check_choice("scaling", self.scaling, ("simulation", "sqrt"))
        check_count("seed", self.seed, 0)
        days, paths = (
            check_count("horizon", self.horizon, 1),
            check_count("n_paths", self.n_paths, 100),
        )
        if days > _LONGEST_HORIZON:
            raise SettingError(
                f"horizon={days} is not valid: use at most {_LONGEST_HORIZON:,} days."
            )
        if self.simulated:
            # Shocks, returns and two steps of compounding for each day, and five arrays of totals.
            check_memory(8 * paths * (4 * days + 5), n_paths=paths, horizon=days)
        value: object = self.value
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise SettingError(
                f"value={shown(value)} is not valid. Give the size of the position as a positive "
                "amount, and mark a short one with short=True or --short."
            )

    @property
    def simulated(self) -> bool:
        return self.horizon > 1 and self.scaling == "simulation"

    def record(self) -> dict[str, Any]:
        """The options that differ from one day of a long position."""
        return {
            **({"horizon": self.horizon, "scaling": self.scaling} if self.horizon > 1 else {}),
            **({"n_paths": self.n_paths, "seed": self.seed} if self.simulated else {}),
            **({"value": self.value} if self.value else {}),
            **({"short": True} if self.short else {}),
        }

    def position(self, returns: Series) -> Series:
        """Turn an asset's daily returns into the position's, per unit of its value."""
        held, kind = self.value is not None or self.short, returns.attrs["kind"]
        if kind in ("difference", "pnl"):
            return self._of_amounts(returns, kind)
        if held or (kind == "simple" and self.horizon > 1):
            _check_decimal(returns)
        if not held:
            return returns
        # Profit and loss is linear in simple returns only, so only they carry ES over exactly.
        position = (returns if kind == "simple" else returns.apply(np.expm1)) * self._sign
        converted = _CONVERTED_SURELY if returns.attrs.get(MADE_AS) == "log" else CONVERTED
        notices = (*notices_of(returns), *([converted] if kind == "log" else []))
        position.attrs = {**returns.attrs, "kind": "simple", "notices": notices}
        return position

    def _of_amounts(self, amounts: Series, kind: str) -> Series:
        if self.value is not None:
            held = "money" if kind == "pnl" else "differences"
            raise InputError(
                f"A position's value applies to decimal returns, and these are {held}. Leave the "
                "value out, and multiply the figures by what a move of 1 is worth."
            )
        position = 0.0 - amounts if self.short else amounts
        position.attrs = amounts.attrs
        return position

    def total(self, daily: Array, kind: str) -> Array:
        """Add up the position's daily returns along the first axis. It is held, not rebalanced."""
        if kind != "simple":
            return np.asarray(daily.sum(axis=0))
        # An asset cannot lose more than everything, whatever a fitted law allows.
        return np.asarray(self._sign * (np.maximum(1 + self._sign * daily, 0).prod(axis=0) - 1))

    def ruins(self, daily: Array, kind: str) -> bool:
        """Tell whether ``total`` has to cut any of these returns."""
        return kind == "simple" and bool((self._sign * daily < -1).any())

    @property
    def _sign(self) -> float:
        return -1.0 if self.short else 1.0


def _check_decimal(returns: Series) -> None:
    if not is_decimal(returns):
        move = typical_move(returns)
        raise InputError(
            f"The returns look like percent or money: a typical day moves {move:.3g}, "
            f"and the worst {returns.min():.3g}. Compounding them, or valuing a position, needs "
            "decimal returns: divide percent by 100."
        )
