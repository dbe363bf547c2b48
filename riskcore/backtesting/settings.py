"""The settings that all tests of one run share."""

import math

import attrs

from riskcore.backtesting.nulls.p_values import TIES
from riskcore.backtesting.nulls.sampling import NULLS
from riskcore.errors import SettingError
from riskcore.levels import check_significance
from riskcore.registry.parameters import check_choice, check_count
from riskcore.size_limits import check_draws


@attrs.frozen
class Settings:
    significance: float = 0.05
    n_sims: int = 9999
    seed: int = 0
    null: str = "auto"
    ties: str = "conservative"

    def __attrs_post_init__(self) -> None:
        check_significance(self.significance)
        check_count("seed", self.seed, 0)
        check_choice("null", self.null, NULLS)
        check_choice("ties", self.ties, TIES)
        least = math.ceil(round(1 / self.significance, 9)) - 1
        if check_count("n_sims", self.n_sims, 1) < least:
            raise SettingError(
                f"n_sims={self.n_sims} can never reject at significance {self.significance:g}. "
                f"Use at least {least:,} draws."
            )
        check_draws("n_sims", self.n_sims)

    def enough_draws(self, series: int = 1) -> int:
        """Give the draws, but never so few that a verdict on so many series could not reject."""
        return max(self.n_sims, math.ceil(20 * series / self.significance))
